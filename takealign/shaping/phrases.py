"""Where phrases begin, at four levels from 4, the longest, to 7."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from takealign.model.session import Bar
from takealign.shaping.voice import Voice
from takealign.util.arrays import Floats

ASSUMED_BARS = {5: 4, 6: 2, 7: 1}
Starts = dict[int, Floats]  # Positions, by level. A longer phrase's start is a shorter one's too.
_LEAST_QUARTERS = {5: 6, 6: 3, 7: 0}


@dataclass(frozen=True)
class Phrase:
    """A run of a voice's onsets, from `first` to `last` inclusive."""

    first: int  # Onsets of a voice.
    last: int
    closes: int = 0  # How many longer phrases end with it.


def marked_starts(melody: Voice) -> Starts:
    """Find where phrases begin, from the fermatas, rests and slurs of the melody.

    A level that has none is left out.
    """
    slur_ends = np.r_[False, melody.slurred[:-1] & ~melody.slurred[1:]]
    cues = {5: melody.fermatas | melody.rests, 6: slur_ends | melody.rests, 7: slur_ends}
    starts: Starts = {4: np.zeros(0)}
    for level, ends in cues.items():
        kept = [melody.positions[0]]
        for position in melody.positions[1:][ends[:-1]]:
            if position - kept[-1] >= _LEAST_QUARTERS[level]:
                kept.append(position)
        if kept[1:]:
            starts[level] = np.array(kept[1:])
    return starts


def assumed_starts(level: int, bars: Sequence[Bar], first: float) -> Floats:
    """Return a phrase start every few bars, on the same beat as the first note."""
    n = max(sum(bar.position <= first for bar in bars) - 1, 0)
    upbeat = (bars[n].position + bars[n].quarters - first) % bars[n].quarters
    upbeat = (
        bars[n].quarters if bars[n].quarters < 4 * bars[n].metre[0] / bars[n].metre[1] else upbeat
    )
    first_full = n + 1 if upbeat else n
    return np.array([bar.position - upbeat for bar in bars[first_full :: ASSUMED_BARS[level]]])


def phrases_of(voice: Voice, starts: Starts, level: int) -> list[Phrase]:
    """Divide a voice into the phrases of one level."""

    def firsts(level: int) -> set[int]:
        positions = np.concatenate(
            [[], *(starts.get(longer, []) for longer in range(4, level + 1))]
        )
        return {0, len(voice.ms), *np.searchsorted(voice.positions, positions - 1e-6).tolist()}

    edges, longer = sorted(firsts(level)), [firsts(above) for above in range(4, level)]
    return [Phrase(a, b - 1, sum(b in ends for ends in longer)) for a, b in pairwise(edges)]
