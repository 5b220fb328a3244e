"""The order in which the bars are played."""

from collections.abc import Sequence

from takealign.score.written import Measure, ScoreError, check_size

# Where players may depart from the page: a bar whose repeat or jump is left out, or AGAIN, for
# repeats that are taken once more after a da capo.
Departures = frozenset[int]
AGAIN = -1
_JUMPS = {"dacapo", "dalsegno"}


def choices(measures: Sequence[Measure]) -> list[int]:
    """List every departure from the page that these bars allow: all that `Departures` can hold."""
    repeats = sorted({first for first, _, _ in _repeats(measures)})
    jumps = [_jump_key(n, measures) for n, m in enumerate(measures) if m.signs & _JUMPS]
    again = [AGAIN] if repeats and jumps else []
    return repeats + jumps + again


def _jump_key(bar: int, measures: Sequence[Measure]) -> int:
    return len(measures) + bar  # A bar may hold both a repeat sign and a jump.


def _repeats(measures: Sequence[Measure]) -> list[tuple[int, int, int]]:
    """Find the repeated sections, each as (first bar, bar after the last ending, times)."""
    found, opened, unopened, n = [], [], 0, 0
    while n < len(measures):
        if measures[n].opens:
            opened.append(n)
        end, played = n + 1, set(measures[n].endings)
        while played and end < len(measures) and measures[end].endings:
            if (
                measures[end].endings != measures[end - 1].endings
                and measures[end].endings & played
            ):
                break  # The next repeat's first ending.
            played |= measures[end].endings
            end += 1
        times = max(measure.times for measure in measures[n:end])
        if times:
            # An ending that closes with a repeat sign is followed by one more time through.
            closed = [max(m.endings) + 1 for m in measures[n:end] if m.times and m.endings]
            first = opened.pop() if opened else unopened
            found.append((first, end, max(times, *played, *closed, 1)))
            # A closing sign with no opening one goes back around any complete pair of signs.
            unopened = end if first == unopened else unopened
        opened += [k for k in range(n + 1, end) if measures[k].opens]
        n = end
    return found


def bar_order(measures: Sequence[Measure], departures: Departures = frozenset()) -> list[int]:
    """Return the indices of the bars in playing order, with repeats and jumps followed."""
    repeats = _repeats(measures)
    first_time = _with_repeats(measures, repeats, departures)
    skipped = departures if AGAIN in departures else frozenset(first for first, _, _ in repeats)
    later = _with_repeats(measures, repeats, skipped)
    codas = [n for n, m in enumerate(measures) if "coda" in m.signs]
    leaving = {n for n, m in enumerate(measures) if "tocoda" in m.signs} or set(codas[:-1])
    order: list[int] = []
    taken: set[int] = set()
    bars, at = first_time, 0
    last_visit = {id(way): {bar: n for n, bar in enumerate(way)} for way in (first_time, later)}
    while at < len(bars):
        bar, signs = bars[at], measures[bars[at]].signs
        order.append(bar)
        check_size(len(order))
        final, at = last_visit[id(bars)][bar] == at, at + 1
        if final and bars is later and "fine" in signs:
            break
        if final and bars is later and bar in leaving and codas and codas[-1] > bar:
            bars, at = first_time, _first_from(first_time, codas[-1])
        elif final and signs & _JUMPS and bar not in taken:
            taken.add(bar)
            if _jump_key(bar, measures) not in departures:
                bars, at = later, _first_from(later, _jump_target(measures, bar))
    return order


def _first_from(bars: list[int], target: int) -> int:
    return next((n for n, bar in enumerate(bars) if bar >= target), len(bars))


def _jump_target(measures: Sequence[Measure], bar: int) -> int:
    if "dalsegno" not in measures[bar].signs:
        return 0
    if not (segnos := [n for n in range(bar + 1) if "segno" in measures[n].signs]):
        raise ScoreError(
            f"bar {measures[bar].number} says D.S., but no segno comes before. Add it."
        )
    return segnos[-1]


def _with_repeats(
    measures: Sequence[Measure], repeats: list[tuple[int, int, int]], left_out: Departures
) -> list[int]:
    """Return the indices of the bars with all repeats but `left_out` written out.

    Inner repeats come first in `repeats`, so each is written out before the one around it.
    """
    bars = [[n] for n in range(len(measures))]
    settled: set[int] = set()
    for first, end, times in repeats:
        played: list[int] = []
        for turn in range(times if first in left_out else 1, times + 1):
            for n in range(first, end):
                if n in settled or not measures[n].endings or turn in measures[n].endings:
                    played += bars[n]
                elif n == first and measures[n].opens and not measures[n].times:
                    played += bars[n]  # The last ending of one repeat opens the next.
            check_size(len(played) + turn)
        bars[first:end] = [played, *([] for _ in range(end - first - 1))]
        settled |= set(range(first, end))
    return [bar for written_out in bars for bar in written_out]
