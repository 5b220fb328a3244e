"""The score's bars on a timeline: markers, and a ruler that follows them."""

import bisect
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from takealign.model.bars import bar_label
from takealign.model.session import Bar
from takealign.timeline.notes import EDITED_COLOUR
from takealign.util import maps
from takealign.util.maps import Pairs
from takealign.util.text import listed
from takealign_adapters.arrangement import Arrangement, Marker
from takealign_adapters.settings import Measure

_BAR_COLOUR, _MARK_COLOUR = "#999999", "#cc79a7"
_MOST_BARS, _STEPS = 100, (1, 5, 10, 20, 50, 100)
_MOST_EDITS = 12  # In one comment.
_EARLY_S = 0.1  # A bar's first note may be played a little before it.


def with_bars(
    arrangement: Arrangement,
    bars: Sequence[Bar],
    moved: Pairs | None = None,
    edits: Sequence[tuple[float, str]] = (),
) -> Arrangement:
    """Add a measure of the ruler for each bar, and markers for as many as can be read.

    `moved` is the map from the bars' times to the timeline's. Each of `edits`, a time and its
    words, is counted in the marker before it. The markers come out in order.
    """
    times_s = np.array([*(bar.start_s for bar in bars), bars[-1].end_s] if bars else [])
    times_s = (maps.through(times_s, *np.transpose(moved)) if moved else times_s).clip(0).tolist()
    played = [(bar, *span) for bar, span in zip(bars, pairwise(times_s), strict=True)]
    played = [(bar, start_s, end_s) for bar, start_s, end_s in played if end_s > start_s]
    measures = [
        Measure(start_s, end_s, *_metre(bar), _number(bar)) for bar, start_s, end_s in played
    ]
    marked = [played[n] for n in _worth_a_marker([bar for bar, *_ in played])]
    edited: dict[int, list[str]] = defaultdict(list)
    for at_s, words in sorted(edits):
        n = bisect.bisect(marked, at_s + _EARLY_S, key=lambda one: one[0].start_s)
        edited[max(n - 1, 0)].append(words)
    markers = [
        _marker(bar, round(start_s * arrangement.rate), edited[n])
        for n, (bar, start_s, _) in enumerate(marked)
    ]
    markers = sorted([*arrangement.markers, *markers], key=lambda marker: marker.start)
    return replace(arrangement, markers=markers, measures=measures)


def _worth_a_marker(bars: Sequence[Bar]) -> list[int]:
    """Choose every bar of a short piece. In a long one: round numbers, marks, and after jumps."""
    step = next((step for step in _STEPS if len(bars) <= step * _MOST_BARS), _STEPS[-1])
    return [
        n
        for n, bar in enumerate(bars)
        if not n or bar.mark or not _number(bar) % step or _number(bar) != _number(bars[n - 1]) + 1
    ]


def _marker(bar: Bar, at: int, edits: Sequence[str]) -> Marker:
    name = f"Bar {bar_label(bar)}" + f" ({bar.turn})" * (bar.turn > 1)
    name += "?" * (bar.origin == "estimate")
    name = f"[{bar.mark}] {name}" if bar.mark else name
    if edits:
        counted = f"{name}: {len(edits)} edit{'s' * (len(edits) > 1)}"
        return Marker(counted, at, 0, EDITED_COLOUR, listed(edits, _MOST_EDITS))
    return Marker(name, at, 0, _MARK_COLOUR if bar.mark else _BAR_COLOUR)


def _number(bar: Bar) -> int:
    return int(bar.number) if bar.number.isdecimal() and len(bar.number) < 7 else 1


def _metre(bar: Bar) -> tuple[int, int]:
    """Return a metre that holds the bar exactly, also if it is a pickup."""
    beats = Fraction(bar.quarters * bar.metre[1] / 4).limit_denominator(4)
    doubled = 4 if beats.denominator == 3 else beats.denominator
    return min(max(round(beats * doubled), 1), 255), min(bar.metre[1] * doubled, 256)
