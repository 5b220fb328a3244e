"""Notes as the rules see them: one after another, each lasting until the next begins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from takealign.score.written import Note
from takealign.util.arrays import Flags, Floats


@dataclass(frozen=True)
class Voice:
    """Notes as one line. Arrays have an item for each onset. A chord counts as its top note."""

    positions: Floats
    quarters: Floats  # To the next onset.
    ms: Floats  # Likewise: what the rules' authors call D.
    pitches: Floats
    rests: Flags  # Whether a rest follows.
    slurred: Flags
    staccato: Flags
    fermatas: Flags

    @property
    def starts_ms(self) -> Floats:
        """The time of each onset, from the first."""
        return np.cumsum(self.ms) - self.ms

    @property
    def repeats(self) -> Flags:
        """Whether the next note has the same pitch."""
        return np.asarray(np.r_[np.diff(self.pitches) == 0, False] & ~self.rests)


def voice_of(notes: Sequence[Note], seconds: Callable[[Floats], Floats]) -> Voice:
    """Reduce notes to one voice.

    `notes` are in a score's order. `seconds` gives the time of positions.
    """
    chords = [list(chord) for _, chord in groupby(notes, key=lambda note: note.position)]
    tops = [max(chord, key=lambda note: note.pitch) for chord in chords]
    ends = np.maximum.accumulate([max(note.end for note in chord) for chord in chords])
    edges = np.array([*(note.position for note in tops), max(ends[-1], tops[-1].position + 0.01)])
    # MIDI notes stop short of the next by a little, and that is no rest.
    rests = edges[1:] - ends > np.minimum(0.24, 0.45 * np.diff(edges))
    flags = [
        np.array([getattr(note, name) for note in tops])
        for name in ("slurred", "staccato", "fermata")
    ]
    ms = np.maximum(1000 * np.diff(seconds(edges)), 1e-6)
    return Voice(
        edges[:-1],
        np.diff(edges),
        ms,
        np.array([note.pitch for note in tops], float),
        rests,
        *flags,
    )
