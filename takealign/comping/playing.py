"""Passes and the reference alike, as things that can be cut between."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from takealign.model.session import Pass, Session, Source, Take
from takealign.util import maps
from takealign.util.arrays import Floats

if TYPE_CHECKING:
    from takealign.audio.features import Recording

Listen = Callable[[Source], "Recording"]
_HANDLE_S = 0.14


@dataclass(frozen=True, eq=False)
class Playing:
    """A pass, or a part of the reference, with its map."""

    source: Source
    number: int  # Of the pass within its take, from 1. The reference has 0.
    take_s: Floats
    ref_s: Floats
    start_s: float  # In the take, with lead-in and ring-out.
    end_s: float
    cents: float = 0.0
    level_db: float = 0.0
    tempo: float = 1.0
    trusted: bool = True  # Whether its place is beyond doubt.
    copy_of: str = ""  # The playing of which it is a second recording.
    lacks: tuple[str, ...] = ()  # Microphones of the reference.

    @property
    def is_witness(self) -> bool:
        """Whether it shows how the music went at its place, as a performance of its own."""
        return self.trusted and not self.copy_of

    @property
    def is_spare(self) -> bool:
        """Whether it may be cut in without being asked for."""
        return self.is_witness and not self.lacks

    @property
    def is_reference(self) -> bool:
        return not self.number

    @property
    def name(self) -> str:
        return self.source.name + ("" if self.is_reference else f" pass {self.number}")

    @property
    def first(self) -> float:
        """The reference time of its first note."""
        return float(self.ref_s[0])

    @property
    def last(self) -> float:
        return float(self.ref_s[-1])

    def at(self, ref_s: Floats | float) -> Floats:
        """Give the time in its take of a time in the reference."""
        return maps.through(ref_s, self.ref_s, self.take_s)

    def ref_at(self, take_s: Floats | float) -> Floats:
        """Give the time in the reference of a time in its take."""
        return maps.through(take_s, self.take_s, self.ref_s)

    def has_handle(self, take_s: float) -> bool:
        """Tell whether a fade fits there, within one file."""
        source = self.source
        lengths = [file.samples for m in source.microphones[:1] for file in m.files]
        edges_s = np.cumsum([0, *lengths]) / (source.sample_rate or 1)
        return take_s > 0 and bool(np.abs(edges_s - take_s).min() > _HANDLE_S)


def of_pass(source: Source, number: int, found: Pass) -> Playing:
    take_s, ref_s = np.fromiter(chain.from_iterable(found.map), float).reshape(-1, 2).T.copy()
    measures = found.tuning_cents, found.level_db, found.tempo, found.verdict == "confident"
    original = source.copy_of.get(number) if isinstance(source, Take) else None
    limits = original.name if original else "", tuple(found.lacks)
    return Playing(source, number, take_s, ref_s, found.start_s, found.end_s, *measures, *limits)


def of_reference(source: Source, duration_s: float, offset_s: float = 0) -> Playing:
    ends = np.array([0, duration_s])
    return Playing(source, 0, ends, ends + offset_s, 0, duration_s)


def playings(session: Session) -> list[Playing]:
    """List each part of the run-through, if the day has one, and then every pass."""
    found: list[Playing] = []
    for part in session.reference.parts if session.reference.kind == "run-through" else ():
        found.append(of_reference(part, part.duration_s, found[-1].last if found else 0))
    return found + [of_pass(take, one.number, one) for take in session.takes for one in take.passes]
