"""Bars where there is no score, filled in around those that the user has marked."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.model import limits
from takealign.model.decisions import BarMark
from takealign.model.movements import roman
from takealign.model.places import Places
from takealign.model.session import Bar, BarOrigin, Reference, Session
from takealign.project.workspace import Workspace
from takealign.results.reference import reference_key, reference_recording
from takealign.util.digests import key_of
from takealign.util.text import clock

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_BAR_S = (0.3, 30.0)  # The shortest and the longest that a bar can be.
# The pulse is followed for so many bars past the outermost marks, and between two.
_BEYOND, _FURTHEST = 32, 256
_UNLIKE = 1.5  # Bars this much longer than all others may hide a repeat, or a wrong number.
_BESIDE_S, _LATE_S = 0.5, 0.2
_Lines = list[tuple[float, bool]]  # When bars begin, and whether that is sure.


class Mark(NamedTuple):
    """A mark on the present timeline."""

    at_s: float
    bar: int
    decision: int


@dataclass
class Marked:
    """An unbroken stretch of one work, with the marks in it that agree with each other."""

    work: int  # Its index.
    from_s: float
    to_s: float
    marks: list[Mark] = field(default_factory=list)


def sorted_marks(
    marks: Sequence[BarMark], session: Session, places: Places
) -> tuple[list[Marked], dict[int, str]]:
    """Give each mark to its stretch, and say why the others cannot be used. Earlier ones hold."""
    stretches = [Marked(n, *ends) for n, w in enumerate(session.works) for ends in w.stretches]
    scored_s = [(bar.start_s + bar.end_s) / 2 for bar in session.bars if bar.origin == "score"]
    waiting = {}
    for one in marks:
        at_s = places.ref_s(one.place)
        if at_s is None or not (stretch := stretch_at(stretches, at_s)):
            waiting[one.number] = "its place is not in the present reference."
        elif any(stretch.from_s <= middle_s <= stretch.to_s for middle_s in scored_s):
            waiting[one.number] = "the score gives the bars there."
        else:
            mark = Mark(round(max(at_s, 0), 3), one.bar, one.number)
            others = (m for s in stretches if s.work == stretch.work for m in s.marks)
            if why := next(filter(None, (_clash(mark, m, m in stretch.marks) for m in others)), ""):
                waiting[one.number] = why
            else:
                stretch.marks = sorted([*stretch.marks, mark])
    return stretches, waiting


def stretch_at(stretches: Sequence[Marked], at_s: float) -> Marked | None:
    """Find the stretch in which a bar that begins at some time would lie."""
    there = (s for s in reversed(stretches) if s.from_s - _BESIDE_S <= at_s < s.to_s)
    return next(there, None)


def _clash(mark: Mark, other: Mark, unbroken: bool) -> str:
    """Say why two marks of one work cannot both be right, if so."""
    said = f"bar {other.bar} begins at {clock(other.at_s)}"
    said += f" (decision {other.decision})" * (other.decision > 0)
    count, apart_s = mark.bar - other.bar, mark.at_s - other.at_s
    if count * apart_s <= 0:
        return f"{said}, and bars must count upwards through a work."
    if unbroken and not _BAR_S[0] <= apart_s / count <= _BAR_S[1]:
        return f"{said}, so a bar would last {apart_s / count:.2g} s."
    return ""


def with_marked_bars(session: Session, work: Workspace) -> tuple[Session, dict[int, str]]:
    """Give the session with those bars, and say which marks wait."""
    scored = [bar for bar in session.bars if bar.origin == "score"]
    if not (marks := work.project.decided(BarMark)):
        return replace(session, bars=scored), {}
    stretches, waiting = sorted_marks(marks, session, Places(session, work.project.takes))
    pulse, bars = _Pulse(session.reference, work.day_cache), list[Bar]()
    for stretch in stretches:
        if len(stretch.marks) == 1:
            waiting[stretch.marks[0].decision] = (
                "one mark gives no tempo. Mark another bar near it."
            )
        elif stretch.marks:
            # Over a gap, the bars must still count upwards.
            others = [m.bar for s in stretches if s.work == stretch.work for m in s.marks]
            taken = [int(b.number) for b in bars if _work_of(b, session) == stretch.work]
            lowest = max([0, *taken, *(n for n in others if n < stretch.marks[0].bar)]) + 1
            highest = min((n - 1 for n in others if n > stretch.marks[-1].bar), default=limits.BARS)
            bars += _bars(stretch, pulse, lowest, highest)
    return replace(session, bars=_with_movements(scored, bars, session)), waiting


class _Pulse:
    """Finds bar lines in the reference, through the cache. The audio is loaded only if needed."""

    def __init__(self, reference: Reference, cache: Cache) -> None:
        self._reference, self._cache, self._key = reference, cache, reference_key(reference, cache)

    @cached_property
    def _recording(self) -> "Recording":
        return reference_recording(self._reference, self._cache.recording)

    def between(self, first: Mark, last: Mark) -> _Lines:
        """Find where the bars between two marks begin."""
        count = last.bar - first.bar
        if not 1 < count <= _FURTHEST:
            return [(float(s), False) for s in np.linspace(first.at_s, last.at_s, count + 1)[1:-1]]

        def follow() -> _Lines:
            from takealign.score.bar_lines import attacks_in, bar_lines  # Slow to load.

            attacks = attacks_in(self._recording, first.at_s, last.at_s)
            lines = bar_lines(attacks, (last.at_s - first.at_s) / count, count, closed=True)
            return [(first.at_s + line.at_s, line.sure) for line in lines[:-1]]

        return self._cached(follow, first.at_s, last.at_s, count)

    def beyond(self, mark: Mark, stretch: Marked, bar_s: float, count: int, way: int) -> _Lines:
        """Find up to `count` bar lines in the music after a mark, or with `way` -1 before it."""

        def follow() -> _Lines:
            from takealign.score import bar_lines as found  # Slow to load.

            first_s, last_s = found.played_between(self._recording, stretch.from_s, stretch.to_s)
            room_s = min(last_s + _LATE_S, stretch.to_s - _BAR_S[0]) - mark.at_s
            if way < 0:
                room_s = mark.at_s - max(first_s - _LATE_S, stretch.from_s)
            if (most := min(count, _BEYOND, int(1.5 * room_s / bar_s))) < 1:
                return []
            far_s = mark.at_s + way * min(room_s, 1.5 * most * bar_s)
            attacks = found.attacks_in(self._recording, *sorted((mark.at_s, far_s)))[::way]
            lines = found.bar_lines(attacks, bar_s, most, closed=False)
            while len(lines) < count and lines[-1].at_s < room_s:
                lines.append(found.BarLine(lines[-1].at_s + bar_s, False))
            return [(mark.at_s + way * one.at_s, one.sure) for one in lines if one.at_s < room_s]

        given = mark.at_s, stretch.from_s, stretch.to_s, bar_s, count, way
        return self._cached(follow, *given) if count > 0 else []

    def _cached(self, make: Callable[[], _Lines], *given: float) -> _Lines:
        key = key_of("bar lines", self._key, given)
        if (found := self._cache.get(key, _Lines)) is None:
            self._cache.put(key, found := make())
        return found


def _bars(stretch: Marked, pulse: _Pulse, lowest: int, highest: int) -> Iterator[Bar]:
    """Fill a stretch with bars, whose numbers beyond its marks stay within bounds."""
    marks, first, last = stretch.marks, stretch.marks[0], stretch.marks[-1]
    lengths_s = [(b.at_s - a.at_s) / (b.bar - a.bar) for a, b in pairwise(marks)]
    before = pulse.beyond(first, stretch, lengths_s[0], first.bar - lowest, -1)
    starts = [*_with_origins(before[::-1]), (first.at_s, "marked")]
    for n, (a, b) in enumerate(pairwise(marks)):
        others_s = lengths_s[:n] + lengths_s[n + 1 :]
        odd = bool(others_s) and lengths_s[n] > _UNLIKE * max(others_s)
        between = [(at_s, sure and not odd) for at_s, sure in pulse.between(a, b)]
        starts += [*_with_origins(between), (b.at_s, "marked")]
    after = pulse.beyond(last, stretch, lengths_s[-1], highest - last.bar, 1)
    starts += _with_origins(after)
    times_s = [round(at_s, 3) for at_s, _ in starts]
    times_s.append(round(min(2 * times_s[-1] - times_s[-2], stretch.to_s), 3))
    for n, (_, origin) in enumerate(starts):
        number = first.bar - len(before) + n
        # The metre is not known. A DAW's ruler needs one, and 4/4 is its own default.
        yield Bar(
            number=str(number),
            position=4.0 * (number - 1),
            quarters=4.0,
            metre=(4, 4),
            start_s=times_s[n],
            end_s=times_s[n + 1],
            origin=origin,
        )


def _with_origins(lines: _Lines) -> list[tuple[float, BarOrigin]]:
    return [(at_s, "pulse" if sure else "estimate") for at_s, sure in lines]


def _work_of(bar: Bar, session: Session) -> int:
    middle_s = (bar.start_s + bar.end_s) / 2
    return max(sum(one.start_s <= middle_s for one in session.works) - 1, 0)


def _with_movements(scored: list[Bar], marked: list[Bar], session: Session) -> list[Bar]:
    """Put all the bars in order. Where several works have some, each counts as a movement."""
    bars = sorted([*scored, *marked], key=lambda bar: bar.start_s)
    if not marked or len({_work_of(bar, session) for bar in bars}) < 2:
        return bars
    taken = {bar.movement for bar in scored}
    names = [one.name if roman(n) in taken else roman(n) for n, one in enumerate(session.works, 1)]
    return [
        bar if bar.movement else replace(bar, movement=names[n], title=session.works[n].name)
        for bar in bars
        for n in [_work_of(bar, session)]
    ]
