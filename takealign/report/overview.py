"""All that an output folder holds, as the report and the review page need it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from takealign.model.bars import bar_words
from takealign.model.comp import Comp, Flaw
from takealign.model.decisions import Decided
from takealign.model.edit import NoteEdit
from takealign.model.labels import Labels
from takealign.model.session import Pass, Session, Take
from takealign.util.arrays import Floats, Ints, runs
from takealign.util.text import clock

PEAK_S = 0.02
_GAP_S = 3.0


@dataclass(frozen=True)
class Placed:
    """A pass, with its take."""

    take: Take
    number: int
    found: Pass

    @property
    def name(self) -> str:
        return f"{self.take.name} pass {self.number}"

    @property
    def is_copy(self) -> bool:
        return self.number in self.take.copy_of

    @property
    def drawback(self) -> str:
        return self.take.drawback(self.found)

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
class Overview:
    """The results of an output folder that are shown."""

    title: str
    session: Session | None
    peaks: Floats  # Of the reference, each `PEAK_S`, from 0 to 1.
    comp: Comp | None
    edit: NoteEdit | None
    labels: Labels | None
    decisions: list[Decided]
    # Each open comment of the artist's: its words, and where it is in the reference.
    comments: list[tuple[str, tuple[float, float] | None]] = field(default_factory=list)
    unedited: list[Flaw] = field(default_factory=list)  # The flaws, while there is no comp.

    @property
    def flaws(self) -> list[Flaw]:
        return self.comp.flaws if self.comp else self.unedited

    @property
    def passes(self) -> list[Placed]:
        takes = self.session.takes if self.session else []
        return [Placed(take, found.number, found) for take in takes for found in take.passes]

    def coverage(self, times_s: Floats, *, ringing: bool = False) -> Ints:
        """Count the passes that play each of some rising times of the reference."""
        count = np.zeros(len(times_s), int)
        for placed in (one for one in self.passes if not one.is_copy):
            ring_s = placed.found.end_s - placed.found.map[-1][0] if ringing else 0
            first = np.searchsorted(times_s, placed.found.ref_start_s)
            count[first : np.searchsorted(times_s, placed.found.ref_end_s + ring_s, "right")] += 1
        return count

    def gaps(self) -> Iterator[tuple[float, float]]:
        """Find where the reference plays and no take does."""
        for start, stop in runs(
            self.coverage(np.arange(len(self.peaks)) * PEAK_S, ringing=True) == 0
        ):
            playing = start + np.flatnonzero(self.peaks[start:stop] > 0.05)
            if len(playing) * PEAK_S > _GAP_S / 2 and np.ptp(playing) * PEAK_S > _GAP_S:
                yield float(playing[0] * PEAK_S), float(playing[-1] * PEAK_S)

    def place(self, from_s: float, to_s: float | None = None) -> str:
        """Write a time or a range of the reference, with its bars if they are known."""
        bars = bar_words(self.session.bars if self.session else [], from_s, to_s or from_s)
        times = f"{clock(from_s, 0)} to {clock(to_s, 0)}" if to_s else clock(from_s, 0)
        return f"{times} ({bars})" if bars else times
