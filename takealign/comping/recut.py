"""Cutting one stretch of the comp anew, while all around it stays as it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import msgspec
import numpy as np

from takealign.comping.cuts import GAIN_LIMIT_DB
from takealign.comping.earlier import ROOM_S, Earlier, Matcher
from takealign.comping.flaws import faults_in
from takealign.comping.grades import NO_GRADES
from takealign.comping.joins import Joiner
from takealign.comping.plan import NEAR_S, Change, Stretch, is_by_grade, plan
from takealign.comping.playing import Playing
from takealign.comping.ranges import Range
from takealign.comping.runs import rung_out_s
from takealign.comping.spans import Span, span_of
from takealign.comping.usable import Usable
from takealign.model.decisions import KeptCut, Moment
from takealign.util.parallel import Workers

REACH_S = NEAR_S + 0.5  # How far outside its range a choice can change the comp.
_SLIVER_S, _LOCKED_SLIVER_S = 1.0, 0.5  # A neighbour with less than this left is not worth a cut.
_TOUCH_S = 0.1
_GAIN_FADE_S = 0.25
_LEAD_IN_S = 0.3  # Of the room, before a run's first note.


def reach_s(cut: KeptCut | None) -> float:
    """Give how far from a range a cut may lie and still be that range's own."""
    return REACH_S + (cut.further_s if cut else 0)


@dataclass(frozen=True)
class Recutter:
    """Plans stretches of one session's comp, and makes their cuts."""

    joiner: Joiner
    offers: Mapping[Playing, Usable]
    workers: Workers
    run_s: tuple[float, float] | None = None  # With no run-through: the run that it keeps to.

    def recut(
        self,
        spans: Sequence[Span],
        range_s: tuple[float, float],
        ranges: Sequence[Range],
        auto: bool,
        earlier: Sequence[Earlier],
        former: Sequence[Span] = (),
    ) -> list[Span]:
        """Give `spans` with a range of the reference, and any hole that it touches, cut anew.

        `ranges` are all that apply. A span of `former` that comes back keeps its gain.
        """
        first, last, stretch = self._stretch(spans, *range_s, ranges)
        grades = self.joiner.grades if auto else NO_GRADES
        opening, changes = plan(self.offers, ranges, self.joiner.flaws, auto, stretch, grades)
        before = spans[first] if stretch.before else None
        after = spans[last] if stretch.after else None
        if before and after and not changes:
            made = self._merged(before, after, stretch)
        else:
            old = [*spans[first + 1 : last], *former]
            matcher = Matcher(self.joiner.places, self.offers, self.joiner.flaws)
            held = matcher.held(changes, earlier, ranges)
            made = self._made(opening, changes, before, after, held, old)
        return [*spans[: max(first, 0)], *made, *spans[last + 1 :]]

    def _stretch(
        self, spans: Sequence[Span], from_s: float, to_s: float, ranges: Sequence[Range]
    ) -> tuple[int, int, Stretch]:
        """Find the spans that stay on either side of a range, and how far cuts may go into them."""
        start_s, end_s = self.run_s or (0.0, self.joiner.places.duration_s)
        first = sum(span.from_s < from_s - _TOUCH_S for span in spans) - 1
        last = len(spans) - sum(span.to_s > to_s + _TOUCH_S for span in spans)
        for n, span in enumerate(spans):  # A hole may be too short to be found by its times.
            if not span.playing and (span.from_s, span.to_s) == (from_s, to_s):
                first, last = min(first, n - 1), max(last, n + 1)
        low_s, high_s = from_s, to_s
        while first >= 0 and self._gives_way(spans, first, (from_s, to_s), ranges, "before"):
            low_s = spans[first].from_s
            from_s = from_s if spans[first].playing else low_s
            first -= 1
        while last < len(spans) and self._gives_way(spans, last, (from_s, to_s), ranges, "after"):
            high_s = spans[last].to_s
            to_s = to_s if spans[last].playing else high_s
            last += 1
        stretch = Stretch(
            start_s if first < 0 else from_s, end_s if last == len(spans) else to_s, start_s, end_s
        )
        if first >= 0:
            cut = spans[first].cut
            floor_s = spans[first].from_s + max(ROOM_S, cut.fade_s if cut else 0)
            stretch = replace(stretch, far_s=(floor_s, stretch.far_s[1]))
            floor_s = max(floor_s, min(from_s - REACH_S, low_s - ROOM_S), start_s)
            stretch = replace(stretch, before=spans[first].playing, floor_s=floor_s)
        if last < len(spans):
            cut = spans[last + 1].cut if last + 1 < len(spans) else None
            ceiling_s = spans[last].to_s - max(ROOM_S, cut.fade_s if cut else 0)
            stretch = replace(stretch, far_s=(stretch.far_s[0], ceiling_s))
            ceiling_s = min(ceiling_s, max(to_s + REACH_S, high_s + ROOM_S), end_s)
            stretch = replace(stretch, after=spans[last].playing, ceiling_s=ceiling_s)
        return first, last, stretch

    def _gives_way(
        self,
        spans: Sequence[Span],
        n: int,
        range_s: tuple[float, float],
        ranges: Sequence[Range],
        side: Literal["before", "after"],
    ) -> bool:
        """Tell whether what a range leaves of a span on one side is not worth keeping."""
        span = spans[n]
        if not span.playing:
            return True
        if span.shares_s(*range_s) < _TOUCH_S:
            return False
        if side == "before":
            low_s, high_s, cut, outermost = span.from_s, range_s[0], span.cut, n == 0
        else:
            outermost = n == len(spans) - 1
            low_s, high_s, cut = range_s[1], span.to_s, None if outermost else spans[n + 1].cut
        own = [one.edit for one in ranges if one.playing is span.playing]
        if any(e.from_s < high_s + _TOUCH_S and e.to_s > low_s - _TOUCH_S for e in own):
            return False
        if high_s - low_s < (_LOCKED_SLIVER_S if cut and cut.locked else _SLIVER_S):
            return True
        if high_s - low_s > reach_s(None if span.cut_as_reference else cut):
            return False
        if span.cut_as_reference:
            return outermost and span.playing.is_reference  # A take may open or close the comp.
        # It is only the margin of an earlier choice, unless it hides a flaw.
        flaws = [f for p in self.offers if p.is_reference for f in faults_in(p, self.joiner.flaws)]
        return not any(f.ref_start_s < high_s and f.ref_end_s > low_s for f in flaws)

    def _merged(self, before: Span, after: Span, stretch: Stretch) -> list[Span]:
        """Join two spans of one playing. Where their gains differ, each keeps its own."""
        assert before.playing
        whole = before.between(before.start_s, after.end_s)
        # A span that lies within the range but for its margin is the range's to change.
        inside = [
            span.shares_s(stretch.from_s, stretch.to_s) > _TOUCH_S for span in (before, after)
        ]
        if before.gain_db == after.gain_db or (inside[1] and after.to_s - stretch.to_s < REACH_S):
            return [whole]
        if inside[0] and stretch.from_s - before.from_s < REACH_S:
            return [replace(whole, gain_db=after.gain_db, matched_db=after.matched_db)]
        middle_s = (stretch.from_s + stretch.to_s) / 2
        cut = self.joiner.within(before.playing, middle_s, _GAIN_FADE_S, "only the level changes")
        at_s = self._take_s(cut.leaves)
        return [
            before.between(before.start_s, at_s),
            replace(after.between(at_s, after.end_s), cut=cut),
        ]

    def _made(
        self,
        opening: Playing,
        changes: Sequence[Change],
        before: Span | None,
        after: Span | None,
        held: Mapping[int, tuple[Earlier, str]],
        old: Sequence[Span],
    ) -> list[Span]:
        """Make the cuts of a plan, and give its spans from `before` to `after`."""
        changes = [_clear_of(change, n, held) for n, change in enumerate(changes)]
        cast = [opening, *(change.enters for change in changes)]

        def cut(n: int, gains_db: Sequence[float] | None) -> KeptCut | None:
            change = changes[n]
            if change.leaves.is_reference and change.enters.is_reference:
                return None  # One movement ends, and the next begins.
            if n not in held:
                return self.joiner.best(change, gains_db)
            one, sides = held[n]
            if sides == "both" and one.cut.step_db is None:
                return msgspec.structs.replace(
                    one.cut, step_db=self.joiner.best(change, None).step_db
                )
            if sides == "both" and not one.lock and is_by_grade(one.cut.reason + change.reason):
                return self.joiner.explained(one.cut, change)  # The same cut, for another cause.
            if sides == "both":
                return one.cut
            return self.joiner.holding(change, one.cut, "leaves" if sides == "leaves" else "enters")

        def spans(cuts: Sequence[KeptCut | None]) -> list[Span]:
            rate = self.joiner.rate
            opens_s = opening.take_s[0] - _LEAD_IN_S if self.run_s else opening.at(0.0)
            starts_s = [before.start_s if before else max(round(float(opens_s) * rate), 0) / rate]
            starts_s += [self._take_s(one.enters) if one else 0.0 for one in cuts]
            ends_s = [
                self._take_s(one.leaves)
                if one
                else p.source.samples * rate // p.source.sample_rate / rate
                for one, p in zip(cuts, cast, strict=False)
            ]
            ends_s.append(after.end_s if after else round(self._closes_s(cast[-1]) * rate) / rate)
            entries = [before.cut if before else None, *cuts]
            made = list(map(span_of, cast, starts_s, ends_s, entries))
            known: dict[int, Span] = {}
            for n, span in enumerate(made):
                same = [
                    o
                    for o in old
                    if o.playing is span.playing and o.shares_s(span.from_s, span.to_s) > 0
                ]
                if same and (n in held or n - 1 in held):
                    known[n] = max(same, key=lambda o: o.shares_s(span.from_s, span.to_s))
            known |= {n: side for n, side in ((0, before), (len(made) - 1, after)) if side}
            for n, span in known.items():
                made[n] = replace(
                    made[n], cut_as_reference=span.cut_as_reference, matched_db=span.matched_db
                )
            fixed_db = {n: 0.0 for n, playing in enumerate(cast) if playing.is_reference}
            fixed_db |= {n: span.gain_db for n, span in known.items()}
            gains_db = _gains_db([(one.step_db or 0) if one else 0 for one in cuts], fixed_db)
            return [replace(span, gain_db=db) for span, db in zip(made, gains_db, strict=True)]

        # A clip's gain depends on the cuts at both its ends, and the best cut on that gain.
        every = range(len(changes))
        rough = self.workers.map("Matching levels", lambda n: cut(n, None), every)
        gains_db = [span.gain_db for span in spans(rough)]
        return spans(
            self.workers.map(
                "Finding cut points",
                lambda n: rough[n] if n in held else cut(n, gains_db[n : n + 2]),
                every,
            )
        )

    def _closes_s(self, playing: Playing) -> float:
        """Give where a playing ends that nothing follows."""
        return (
            rung_out_s(playing, self.joiner.listen(playing.source)) if self.run_s else playing.end_s
        )

    def _take_s(self, moment: Moment) -> float:
        return self.joiner.places.take_s(moment.recording, moment.at_s)


def _clear_of(change: Change, n: int, held: Mapping[int, tuple[Earlier, str]]) -> Change:
    """Narrow a change's window, so that it does not reach the cuts that are held beside it."""
    floor_s = held[n - 1][0].ref_s + ROOM_S if n - 1 in held else -np.inf
    ceiling_s = held[n + 1][0].ref_s - ROOM_S if n + 1 in held else np.inf
    low_s, high_s = (min(max(at_s, floor_s), ceiling_s) for at_s in (change.low_s, change.high_s))
    far_s = min(max(change.far_s[0], floor_s), low_s), max(min(change.far_s[1], ceiling_s), high_s)
    return replace(change, low_s=low_s, high_s=high_s, far_s=far_s)


def _gains_db(steps_db: Sequence[float], fixed_db: Mapping[int, float]) -> list[float]:
    """Give each clip the gain that leaves the smallest steps at the cuts, but for those fixed."""
    count = len(steps_db) + 1
    gains_db = np.zeros(count)
    for before, after in pairwise([-1, *sorted(fixed_db), count]):
        first, last = max(before, 0), min(after, count - 1)
        climbed = np.r_[0.0, np.cumsum(steps_db[first:last])] + fixed_db.get(before, 0)
        if before >= 0 and after < count:  # What does not add up is shared among the cuts.
            climbed -= np.linspace(0, climbed[-1] - fixed_db[after], len(climbed))
        elif before < 0:
            climbed -= climbed[-1] - fixed_db[after] if after < count else climbed.mean()
        gains_db[first : last + 1] = climbed
    rounded = [round(float(db), 4) + 0.0 for db in gains_db.clip(-GAIN_LIMIT_DB, GAIN_LIMIT_DB)]
    return [fixed_db.get(n, db) for n, db in enumerate(rounded)]
