"""Bars and beats: where a time lies among them, and what to call that place."""

import bisect
from collections.abc import Sequence

from takealign.model.session import Bar

_EARLY_S = 0.15  # A pass may begin this long before the bar that it is said to begin on.
_BESIDE_S = 3.0


def beat_quarters(metre: tuple[int, int]) -> float:
    """Return the length in quarters of the beat that is counted: in 6/8, a dotted quarter."""
    count, unit = metre
    return 4 / unit * (3 if count > 3 and count % 3 == 0 and unit >= 8 else 1)


def bar_at(bars: Sequence[Bar], time_s: float) -> Bar:
    """Return the last bar that has begun by `time_s`, or the first if none has."""
    return bars[max(bisect.bisect(bars, time_s, key=lambda bar: bar.start_s) - 1, 0)]


def bar_and_beat(bars: Sequence[Bar], position: float) -> tuple[Bar, float]:
    """Return the bar and the beat at a position in quarters.

    The beat counts from 1. A pickup's beats are the last of a bar.
    """
    n = max(bisect.bisect(bars, position + 1e-4, key=lambda bar: bar.position) - 1, 0)
    offset = position - bars[n].position + quarters_before(bars, n)
    return bars[n], round(1 + offset / beat_quarters(bars[n].metre), 3)


def quarters_before(bars: Sequence[Bar], n: int) -> float:
    """Return the quarters of a full bar that lie before this one. Old files do not store them."""
    count, unit = bars[n].metre
    if bars[n].offset or n or len(bars) == 1:
        return bars[n].offset
    return max(4 * count / unit - bars[n].quarters, 0)


def bar_label(bar: Bar) -> str:
    """Write a bar's number, after its movement if it has one, as in `II/12`."""
    return f"{bar.movement}/{bar.number}" if bar.movement else bar.number


def _outer_bars(bars: Sequence[Bar], from_s: float, to_s: float) -> tuple[Bar, Bar]:
    return bar_at(bars, from_s + _EARLY_S), bar_at(bars, max(to_s - _EARLY_S, from_s + _EARLY_S))


def _has_bars(bars: Sequence[Bar], from_s: float, to_s: float) -> bool:
    """Tell whether a stretch of time lies in or beside some bar. Another work may have no score."""
    n = bisect.bisect(bars, to_s + _BESIDE_S, key=lambda bar: bar.start_s)
    return n > 0 and bars[n - 1].end_s > from_s - _BESIDE_S


def bar_range(bars: Sequence[Bar], from_s: float, to_s: float) -> tuple[str, str]:
    """Return the labels of the first and the last bar in a stretch of time.

    Both are empty if there are no bars.
    """
    if not _has_bars(bars, from_s, to_s):
        return "", ""
    first, last = _outer_bars(bars, from_s, to_s)
    return bar_label(first), bar_label(last)


def bar_words(bars: Sequence[Bar], from_s: float, to_s: float, *, turns: bool = False) -> str:
    """Name a stretch of time as `bar 5`, `bars 5-8` or `bars II/5-8`, or nothing with no bars.

    With `turns`, a bar that is being played again says so, as in `bars 5 (2)-8 (2)`.
    """
    if not _has_bars(bars, from_s, to_s):
        return ""
    first, last = _outer_bars(bars, from_s, to_s)
    start, end = (
        bar_label(bar) + f" ({bar.turn})" * (turns and bar.turn > 1) for bar in (first, last)
    )
    if start == end:
        return f"bar {start}"
    return f"bars {start}-{end.removeprefix(f'{first.movement}/')}"
