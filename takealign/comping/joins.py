"""Making one cut: ranked afresh, moved by the user, or with one side held as it was."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal

import msgspec

from takealign.comping.crossfade import settle
from takealign.comping.cuts import CutPoint, ranked, risk_of
from takealign.comping.flaws import faults_in
from takealign.comping.grades import NO_GRADES, Grades
from takealign.comping.pair import Way
from takealign.comping.plan import Change
from takealign.comping.playing import Listen, Playing
from takealign.comping.sides import Side
from takealign.comping.spans import Span, marked
from takealign.model.comp import Flaw
from takealign.model.decisions import KeptCut, Lock, Moment
from takealign.model.places import Places
from takealign.util.arrays import Floats
from takealign.util.digests import fingerprint

_OFFERED, _APART_S = 8, 0.12
_NEAR_S = 0.4  # Either side of a place that is asked for.
_FAILED = 0.01  # With a greater risk, a better join is looked for further away.


@dataclass(frozen=True)
class Joiner:
    """Makes cuts between the playings of one session."""

    places: Places
    listen: Listen
    flaws: Sequence[Flaw]
    out: Path
    rate: int
    rank: Callable[..., list[CutPoint]] = ranked
    written: Floats | None = None  # The `written_notes` of the reference, if it has a score.
    blocks: dict[Playing, dict[int, Floats]] = field(default_factory=dict)  # See `Side`.
    grades: Grades = NO_GRADES

    def best(self, change: Change, gains_db: Sequence[float] | None) -> KeptCut:
        """Make the best cut in a change's window. Without the clips' gains, only a quick one."""
        a, b = change.leaves, change.enters
        sides = self._sides(a, b, gains_db)
        near_s, far_s = (change.low_s, change.high_s), change.far_s
        points = self.rank(sides[0], sides[1], *near_s, change.wanted_s, quick=gains_db is None)
        if gains_db is not None and far_s != near_s and (points[0].risk or 0) > _FAILED:
            points = self.rank(sides[0], sides[1], *far_s, change.wanted_s)
        offered: list[CutPoint] = []
        for point in points:
            if len(offered) < _OFFERED and all(
                abs(point.ref_s - o.ref_s) > _APART_S for o in offered
            ):
                offered.append(point)
        further_s = max(near_s[0] - points[0].ref_s, points[0].ref_s - near_s[1])
        return msgspec.structs.replace(
            self.explained(self._settled(a, b, points[0]), change),
            offered_s=[self.places.moment(a.source, round(o.out_s, 4)).at_s for o in offered],
            further_s=round(max(further_s, 0.0), 2),
        )

    def explained(self, cut: KeptCut, change: Change) -> KeptCut:
        """Give a cut the reason of a change."""
        return msgspec.structs.replace(cut, reason=change.reason, flaw=self._flaw(change))

    def holding(self, change: Change, old: KeptCut, side: Literal["leaves", "enters"]) -> KeptCut:
        """Make a cut that leaves or enters at the very sample where `old` did."""
        a, b = change.leaves, change.enters
        held = old.leaves if side == "leaves" else old.enters
        held_s = self.places.take_s(held.recording, held.at_s)
        ref_s = float((a if side == "leaves" else b).ref_at(held_s))
        points = self._near(a, b, ref_s, None)
        nearest = min(points, key=lambda point: abs(point.ref_s - ref_s))
        point = _shifted(nearest, held_s - (nearest.out_s if side == "leaves" else nearest.in_s))
        cut = self._settled(a, b, replace(point, fade_s=old.fade_s, risk=None))
        if side == "enters":  # Settling on the waveform moves the entry, so both move back.
            leave_s = self.places.take_s(a.source.audio, cut.leaves.at_s)
            leave_s += round((held.at_s - cut.enters.at_s) * self.rate) / self.rate
            cut = msgspec.structs.replace(
                cut, leaves=self.places.moment(a.source, leave_s), enters=held
            )
        others_s = [cut.leaves.at_s]
        for other in points:
            at_s = self.places.moment(a.source, round(other.out_s, 4)).at_s
            if len(others_s) < _OFFERED and all(abs(at_s - known) > _APART_S for known in others_s):
                others_s.append(at_s)
        return msgspec.structs.replace(
            self.explained(cut, change),
            id=old.id if old.locked else cut.id,
            locked=old.locked,
            offered_s=others_s,
            further_s=old.further_s,
        )

    def finished(
        self,
        lock: Lock,
        a: Playing,
        b: Playing,
        bounds_s: Sequence[float],
        gains_db: Sequence[float],
    ) -> KeptCut:
        """Work out what is pending in a cut that the user has set, between two reference times."""
        cut = lock.cut
        out_s, in_s = (self.places.take_s(m.recording, m.at_s) for m in (cut.leaves, cut.enters))
        if lock.pending == "risk":
            risk = self._risk(a, b, Way(out_s, in_s, cut.fade_s))
            return msgspec.structs.replace(cut, risk=round(risk, 4))
        if lock.pending == "curve":
            point = CutPoint(float(a.ref_at(out_s)), out_s, in_s, cut.fade_s, 0, cut.costs)
        else:
            asked_s = float(a.ref_at(out_s))
            ref_s = min(max(asked_s, bounds_s[0]), bounds_s[1])
            points = self._near(a, b, ref_s, gains_db, bounds_s=bounds_s)
            point = min(points, key=lambda other: abs(other.ref_s - ref_s))
            if lock.pending == "entry" and ref_s == asked_s:
                point = _shifted(point, out_s - point.out_s)
        made = self._settled(a, b, replace(point, fade_s=lock.fade_s or point.fade_s, risk=None))
        return msgspec.structs.replace(
            made,
            curve=lock.curve or made.curve,
            step_db=cut.step_db,
            id=cut.id,
            reason=cut.reason,
            flaw=cut.flaw,
            offered_s=cut.offered_s,
            further_s=cut.further_s,
            locked=True,
        )

    def within(self, playing: Playing, ref_s: float, fade_s: float, reason: str) -> KeptCut:
        """Make a cut from a playing into itself, across which its gain can change."""
        at_s = round(float(playing.at(ref_s)) * self.rate) / self.rate
        moment = self.places.moment(playing.source, at_s)
        return KeptCut(
            id=fingerprint([moment, moment])[:10],
            leaves=moment,
            enters=moment,
            in_reference=self.places.in_reference(ref_s),
            fade_s=fade_s,
            curve="linear",
            reason=reason,
            offered_s=[moment.at_s],
            risk=0.0,
        )

    def with_risks(self, spans: Sequence[Span]) -> list[Span]:
        """Give a risk to each cut that was kept without one, and change nothing else."""
        found = list(spans)
        for n, (a, b) in enumerate(pairwise(spans), 1):
            if a.playing and b.playing and b.cut and b.cut.risk is None:
                risk = self._risk(a.playing, b.playing, Way(a.end_s, b.start_s, b.cut.fade_s))
                found[n] = replace(b, cut=msgspec.structs.replace(b.cut, risk=round(risk, 4)))
        return found

    def _risk(self, a: Playing, b: Playing, way: Way) -> float:
        if a is b and abs(way.out_s - way.in_s) * self.rate < 1:
            return 0.0
        return risk_of(self._side(a, None), self._side(b, None), way)

    def _flaw(self, change: Change) -> Moment | None:
        if not (flaw := change.flaw):
            return None
        source = next(s for s in self.places.sources.values() if s.name == flaw.take)
        return self.places.moment(source, flaw.start_s)

    def _near(
        self,
        a: Playing,
        b: Playing,
        ref_s: float,
        gains_db: Sequence[float] | None,
        bounds_s: Sequence[float] | None = None,
    ) -> list[CutPoint]:
        low_s, high_s = ref_s - _NEAR_S, ref_s + _NEAR_S
        if bounds_s:
            low_s, high_s = max(low_s, bounds_s[0]), min(high_s, bounds_s[1])
        sides = self._sides(a, b, gains_db)
        return self.rank(sides[0], sides[1], low_s, high_s, ref_s)

    def _sides(self, a: Playing, b: Playing, gains_db: Sequence[float] | None) -> list[Side]:
        return list(map(self._side, (a, b), gains_db or (None, None)))

    def _side(self, playing: Playing, gain_db: float | None) -> Side:
        flaws, blocks = faults_in(playing, self.flaws), self.blocks.setdefault(playing, {})
        return Side(playing, self.listen(playing.source), flaws, gain_db, self.written, blocks)

    def _settled(self, a: Playing, b: Playing, point: CutPoint) -> KeptCut:
        join = settle(a.source, b.source, point, self.out, self.rate)
        leaves = self.places.moment(a.source, join.leave / self.rate)
        enters = self.places.moment(b.source, join.enter / self.rate)
        risk = 0.0 if join.exact else point.risk
        if risk is None:
            risk = self._risk(a, b, Way(point.out_s, point.in_s, point.fade_s))
        cut = KeptCut(
            id=fingerprint([leaves, enters])[:10],
            leaves=leaves,
            enters=enters,
            in_reference=leaves,
            fade_s=join.fade / self.rate,
            curve=join.curve,
            step_db=float(join.step_db),
            costs={name: round(cost, 2) for name, cost in point.costs.items()},
            risk=round(risk, 4),
        )
        return marked(cut, float(a.ref_at(join.leave / self.rate)), self.places)


def _shifted(point: CutPoint, by_s: float) -> CutPoint:
    """Move a cut point a little along both takes."""
    return replace(
        point, ref_s=point.ref_s + by_s, out_s=point.out_s + by_s, in_s=point.in_s + by_s
    )
