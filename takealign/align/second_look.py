"""Where the playing may lie that the filter lost, by the index over a longer stretch.

The filter weighs the last few seconds. One section of an orchestra is so little like the whole that
it takes ten or more to tell its place from any other.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from takealign.align.candidates import Explorer
from takealign.align.extent import CoarsePath
from takealign.align.lanes import OFF_PITCH_SHARE
from takealign.audio.features import FRAME_S, SHIFTS

_WINDOW_S = 12.0
_PLACES = 3
_HINT_REACH_S = 20.0


def long_guides(
    explorer: Explorer, stretches: Sequence[tuple[int, int]], hints_s: Sequence[float] = ()
) -> list[CoarsePath]:
    """Return straight paths through the likeliest places of each stretch, and those near hints."""
    guides = []
    for first, last in stretches:
        edges = np.linspace(first, last, max(round((last - first) * FRAME_S / _WINDOW_S), 1) + 1)
        for start, stop in zip(edges[:-1].astype(int), edges[1:].astype(int), strict=True):
            places = _places(explorer, start, stop)
            chosen = places[:_PLACES]
            for hint_s in hints_s:
                # A hint most often means where the playing begins.
                high_s = hint_s + (start - first) * FRAME_S + _HINT_REACH_S
                starts_s = ((middle - (stop - start) // 2) * FRAME_S for middle, _ in places)
                near = (hint_s - _HINT_REACH_S < start_s < high_s for start_s in starts_s)
                chosen += [*compress(places, near)][:2]
            guides += [CoarsePath.straight(start, stop, *place) for place in chosen]
    return guides


def _places(explorer: Explorer, start: int, stop: int) -> list[tuple[float, float]]:
    """Give where the middle of a stretch may lie, and at which shift, best first."""
    scored = []
    for shift in SHIFTS.tolist():
        share = OFF_PITCH_SHARE if abs(shift) > 0.5 else 1
        for middle, score in explorer.places(start, stop, shift):
            scored.append((share * score, middle, shift))
    return [(middle, shift) for _, middle, shift in sorted(scored, reverse=True)]
