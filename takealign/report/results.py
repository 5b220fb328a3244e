"""All that an output folder holds, as the report and the review page need it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from takealign.model.bars import bar_words
from takealign.model.comp import Comp
from takealign.model.edit import NoteEdit
from takealign.model.labels import Labels
from takealign.model.session import Pass, Session, Take
from takealign.util.arrays import Floats, Ints, runs
from takealign.util.text import clock

PEAK_S = 0.02
_GAP_S = 3.0


@dataclass(frozen=True)
class Placed:
    take: Take
    number: int
    found: Pass

    @property
    def name(self) -> str:
        return f"{self.take.name} pass {self.number}"

    @property
    def measures(self) -> list[str]:
        """Tempo, level and tuning against the reference."""
        found = self.found
        return [
            f"{found.tempo - 1:+z.0%}",
            f"{found.level_db:+z.1f} dB",
            f"{found.tuning_cents:+z.0f} cents",
        ]


@dataclass(frozen=True)
class Results:
    title: str
    session: Session | None
    peaks: Floats  # Of the reference, each `PEAK_S`, from 0 to 1.
    comp: Comp | None
    edit: NoteEdit | None
    labels: Labels | None

    @property
    def passes(self) -> list[Placed]:
        takes = self.session.takes if self.session else []
        return [Placed(take, n, found) for take in takes for n, found in enumerate(take.passes, 1)]

    def coverage(self, times_s: Floats, *, ringing: bool = False) -> Ints:
        """How many passes play each moment of the reference."""
        count = np.zeros(len(times_s), int)
        for placed in self.passes:
            ring_s = (placed.found.end_s - placed.found.map[-1][0]) * ringing
            count += (times_s >= placed.found.ref_start_s) & (
                times_s <= placed.found.ref_end_s + ring_s
            )
        return count

    def gaps(self) -> Iterator[tuple[float, float]]:
        """Where the reference plays and no take does."""
        for start, stop in runs(
            self.coverage(np.arange(len(self.peaks)) * PEAK_S, ringing=True) == 0
        ):
            playing = start + np.flatnonzero(self.peaks[start:stop] > 0.05)
            if len(playing) * PEAK_S > _GAP_S / 2 and np.ptp(playing) * PEAK_S > _GAP_S:
                yield float(playing[0] * PEAK_S), float(playing[-1] * PEAK_S)

    def place(self, from_s: float, to_s: float | None = None) -> str:
        """A time or a range of the reference, with its bars if they are known."""
        bars = bar_words(self.session.bars if self.session else [], from_s, to_s or from_s)
        return (
            clock(from_s, 0) + (f" to {clock(to_s, 0)}" if to_s else "") + f" ({bars})" * bool(bars)
        )
