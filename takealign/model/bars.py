"""Places in the music as musicians name them."""

import bisect
import re
from collections.abc import Sequence

from takealign.model.session import Bar
from takealign.util.errors import TakealignError
from takealign.util.text import folded

_PLACE = re.compile(r"(?:b|bar|m|measure)\.? ?(\d{1,5})(?:[.,:](\d{1,2}))?")
_TURN = re.compile(r"(.+?) ?\((\d{1,2})\w*(?: time)?\)")
_EARLY_S = 0.15  # A pass may begin this long before the bar that it is said to begin on.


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
    offset = position - bars[n].position + _missing(bars, n)
    return bars[n], round(1 + offset / beat_quarters(bars[n].metre), 3)


def _missing(bars: Sequence[Bar], n: int) -> float:
    count, unit = bars[n].metre
    return max(4 * count / unit - bars[n].quarters, 0) if n == 0 and len(bars) > 1 else 0


def bar_range(bars: Sequence[Bar], from_s: float, to_s: float) -> tuple[str, str]:
    """Return the numbers of the first and the last bar in a stretch of time.

    Both are empty if there are no bars.
    """
    if not bars:
        return "", ""
    first, last = (
        bar_at(bars, t) for t in (from_s + _EARLY_S, max(to_s - _EARLY_S, from_s + _EARLY_S))
    )
    return first.number, last.number


def bar_words(bars: Sequence[Bar], from_s: float, to_s: float) -> str:
    """Name a stretch of time as `bar 5` or `bars 5-8`. The name is empty if there are no bars."""
    first, last = bar_range(bars, from_s, to_s)
    if not first:
        return ""
    return f"bar {first}" if first == last else f"bars {first}-{last}"


def locate(bars: Sequence[Bar], written: str, *, end: bool = False) -> float | None:
    """Find the time of `b45`, `b45.3`, `b45 (2)` or a rehearsal mark.

    Returns None if `written` is none of these.

    As the `end` of a range, a bar or a beat is included, and a rehearsal mark is not.
    """
    text, turn = folded(written), 1
    if repeated := _TURN.fullmatch(text):
        text, turn = repeated[1], int(repeated[2])
    place = _PLACE.fullmatch(text)
    mark = re.sub(r"^(letter|mark|figure|fig\.?|rehearsal) ", "", text)
    if not bars:
        if place:
            raise TakealignError(
                f'"{written}" is a bar. Run `takealign prepare` with --score first.'
            )
        return None
    marked = [n for n, bar in enumerate(bars) if bar.mark and folded(bar.mark) == mark]
    if marked and not (place and not place[2] and len(marked) < turn):
        found, place = marked, None
    elif place:
        found = [n for n, bar in enumerate(bars) if bar.number == str(int(place[1]))]
    else:
        return None
    if not 0 < turn <= len(found):
        raise TakealignError(
            f'"{written}" is not in the reference, which plays bars {bars[0].number} to '
            f"{bars[-1].number}" + (f", and that one {len(found)} time(s)." if found else ".")
        )
    n = found[turn - 1]
    bar = bars[n]
    if not place or not place[2]:
        return bar.end_s if end and place else bar.start_s
    offset = (int(place[2]) - 1) * beat_quarters(bar.metre) - _missing(bars, n)
    if not 0 <= offset < bar.quarters:
        raise TakealignError(f'"{written}": bar {bar.number} has no beat {int(place[2])}.')
    beat = round(offset / beat_quarters(bar.metre))
    if end:
        beat += 1
    return [bar.start_s, *bar.beats_s, bar.end_s][min(beat, len(bar.beats_s) + 1)]
