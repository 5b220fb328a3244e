"""Bars and beats: where a time lies among them, and what to call that place."""

import bisect
from collections.abc import Sequence

import numpy as np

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


def time_in(bar: Bar, quarters: float) -> float:
    """Return the time at some quarters into a bar."""
    beats = [n * beat_quarters(bar.metre) for n in range(len(bar.beats_s) + 1)]
    return float(
        np.interp(quarters, [*beats, bar.quarters], [bar.start_s, *bar.beats_s, bar.end_s])
    )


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


def lead_s(bars: Sequence[Bar], time_s: float) -> float:
    """Give how long before a beat a cut may lie, to count as on it. It is less in quick music."""
    if not _has_bars(bars, time_s, time_s):
        return 0.0
    near = bar_at(bars, time_s)
    return min(_EARLY_S, (near.end_s - near.start_s) / (len(near.beats_s) + 1) / 4)


def beat_label(bars: Sequence[Bar], time_s: float) -> str:
    """Name the beat that begins at or holds a time, as `12.3` or `II/12.3 (2)`. Empty with no bars.

    A bar that is not from a score has no beats, and one that is only an estimate has a `?`.
    """
    if not _has_bars(bars, time_s, time_s):
        return ""
    time_s += lead_s(bars, time_s)
    n = max(bisect.bisect(bars, time_s, key=lambda bar: bar.start_s) - 1, 0)
    bar = bars[n]
    if bar.origin != "score":
        return bar_label(bar) + "?" * (bar.origin == "estimate")
    step, beats = beat_quarters(bar.metre), _beats(bars, n)
    before = quarters_before(bars, n)
    begun = [beat for beat in beats if time_in(bar, (beat - 1) * step - before) <= time_s]
    beat = max(begun, default=beats.start)
    # The halves of a bar that a repeat sign splits are not played equally often.
    turn = sum(
        (other.number, other.movement) == (bar.number, bar.movement) and beat in _beats(bars, k)
        for k, other in enumerate(bars[: n + 1] if bar.turn > 1 else ())
    )
    return f"{bar_label(bar)}.{beat}" + f" ({turn})" * (turn > 1)


def _beats(bars: Sequence[Bar], n: int) -> range:
    """Give the numbers of the beats that a bar holds, wholly or in part."""
    step, before = beat_quarters(bars[n].metre), quarters_before(bars, n)
    first = int(before / step + 1e-6) + 1
    return range(first, max(int((before + bars[n].quarters) / step - 1e-6) + 1, first) + 1)
