"""The places where one playing could give way to another, ranked by named costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from takealign.comping.network import chance, stored
from takealign.comping.pair import Pair, Way
from takealign.comping.risk import signs
from takealign.comping.sides import Side
from takealign.comping.slips import slipping
from takealign.util.arrays import Floats

GAIN_LIMIT_DB = 6.0
CHECKED = 8  # The best ways, whose joins are rendered and checked.
_SAFE = 0.002  # Below about this risk, the other costs decide.
_FLAW = 40.0  # More than a note that is sure to be spoilt.


@dataclass(frozen=True)
class CutPoint:
    """A possible cut, with its named costs. Times are those of the crossfade's centre."""

    ref_s: float
    out_s: float  # In the take that is left.
    in_s: float  # In the take that is entered.
    fade_s: float
    step_db: float  # By how much the one that is left is louder, over its whole length.
    costs: dict[str, float]
    risk: float | None = None  # The chance that it drops or doubles a note, if that is known.

    @property
    def cost(self) -> float:
        """The sum of the named costs. Lower is better."""
        return sum(self.costs.values())


def ranked(
    a: Side, b: Side, low_s: float, high_s: float, wanted_s: float, *, quick: bool = False
) -> list[CutPoint]:
    """Rank the ways from `a` into `b` between two reference times, best first. There is always one.

    With `quick`, only the clearest attacks are tried, if there are any. Only the first few have a
    risk.
    """
    pair = Pair(a, b, low_s, high_s)
    ways = pair.ways(quick=quick)
    slips = slipping(stored("slips"), pair.suspects(ways), len(ways))
    found = [_point(a, b, pair, way, count) for way, count in zip(ways, slips, strict=True)]
    for point in found:
        # Only flaws that some other place in the window would keep out make a difference.
        kept = [f for f in a.flaws if low_s < f.ref_start_s < point.ref_s + point.fade_s]
        kept += [f for f in b.flaws if point.ref_s - point.fade_s < f.ref_end_s < high_s]
        ringing = sum(max(1 - abs(point.ref_s - f.ref_end_s), 0) for f in b.flaws)
        point.costs["flaw"] = _FLAW * len(kept) + 6 * ringing
        point.costs["distance"] = 0.3 * abs(point.ref_s - wanted_s)
    order = np.argsort([point.cost for point in found], kind="stable")
    best, rest = order[:CHECKED], order[CHECKED:]
    risks = _risks(a, b, pair, [ways[n] for n in best], slips[best])
    checked = [
        replace(found[n], risk=risk, costs={**found[n].costs, "notes": _notes_cost(risk)})
        for n, risk in zip(best, risks, strict=True)
    ]
    return sorted(checked, key=lambda point: point.cost) + [found[n] for n in rest]


def risk_of(a: Side, b: Side, way: Way) -> float:
    """Give the chance that one given cut drops or doubles a note."""
    ref_s = float(a.playing.ref_at(way.out_s))
    pair = Pair(a, b, ref_s, ref_s)
    return _risks(a, b, pair, [way], slipping(stored("slips"), pair.suspects([way]), 1))[0]


def _risks(a: Side, b: Side, pair: Pair, ways: Sequence[Way], slips: Floats) -> list[float]:
    return [float(r) for r in chance(stored("risk"), signs(a, b, ways, pair.step_db, slips))]


def _notes_cost(risk: float) -> float:
    return float(3 * np.log1p(min(risk, 1) / _SAFE))


def _point(a: Side, b: Side, pair: Pair, way: Way, slips: float) -> CutPoint:
    ours, theirs = a.playing, b.playing
    ref_s = float(ours.ref_at(way.out_s))
    # The level of whole passes, so that all the patches of one pass get the same gain.
    step_db = ours.level_db - theirs.level_db
    gain_db = float(np.clip(step_db, -GAIN_LIMIT_DB, GAIN_LIMIT_DB))
    if a.gain_db is not None and b.gain_db is not None:
        gain_db = b.gain_db - a.gain_db
    spans = [float(np.diff(p.at(ref_s + np.array([-1.0, 1])))[0]) for p in (ours, theirs)]
    costs = {
        "notes": _notes_cost(slips),
        "attack": 0 if way.masked else 1.5,
        "certainty": min(pair.doubt_s(way) / 0.03, 3),
        "pulse": min(pair.limp_s(way) / 0.015, 4),
        "spectrum": 2 * pair.unlikeness(way),
        "level": abs(pair.apart_db(way) - gain_db) / 2,
        "tempo": abs(np.log(spans[0] / spans[1])) / 0.3,
        "tuning": abs(ours.cents - theirs.cents) / 20,
    }
    named = {name: float(cost) for name, cost in costs.items()}
    return CutPoint(ref_s, way.out_s, way.in_s, way.fade_s, step_db, named)
