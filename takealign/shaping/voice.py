"""Notes as the rules see them: one after another, each lasting until the next begins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from takealign.score.harmony import Chord
from takealign.score.written import Note
from takealign.util.arrays import Flags, Floats, Ints


@dataclass(frozen=True)
class Voice:
    """Notes as one line. Arrays have an item for each onset. A chord counts as its top note."""

    positions: Floats
    quarters: Floats  # To the next onset.
    ms: Floats  # Likewise: what the rules' authors call D.
    held: Floats  # The quarters until it and all before it have ended.
    pitches: Floats
    rests: Flags  # Whether a rest follows.
    slurred: Flags
    staccato: Flags
    fermatas: Flags

    @property
    def edges(self) -> Floats:
        """The position of each onset, and of the end."""
        return np.append(self.positions, self.positions[-1] + self.quarters[-1])

    def timed(self, seconds: Callable[[Floats], Floats]) -> "Voice":
        """Give the same notes in another timing."""
        return replace(self, ms=_lengths_ms(self.edges, seconds))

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
    return Voice(
        edges[:-1],
        np.diff(edges),
        _lengths_ms(edges, seconds),
        np.maximum(ends - edges[:-1], 1e-3),
        np.array([note.pitch for note in tops], float),
        rests,
        *flags,
    )


def chords_under(positions: Floats, chords: Sequence[Chord]) -> Ints:
    """Give the index of the chord in force at each position. The first holds before it too."""
    after = np.searchsorted([chord.position for chord in chords], positions + 1e-6, "right")
    return np.asarray((after - 1).clip(0))


def _lengths_ms(edges: Floats, seconds: Callable[[Floats], Floats]) -> Floats:
    return np.maximum(1000 * np.diff(seconds(edges)), 1e-6)
