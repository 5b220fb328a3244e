"""Cuts into segments: each pass keeps its own tempo, and what follows ripples."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from takealign.comping.crossfade import Join
from takealign.comping.cuts import GAIN_LIMIT_DB, CutPoint
from takealign.comping.plan import Change
from takealign.comping.playing import Playing
from takealign.model.comp import Cut, Segment
from takealign.model.session import Pairs
from takealign.util import maps
from takealign.util.arrays import Floats


@dataclass(frozen=True)
class Made:
    """A change that was carried out. Two parts of the reference meet without any `point`."""

    change: Change
    join: Join
    point: CutPoint | None = None
    others: Sequence[CutPoint] = ()


def cut_id(change: Change) -> str:
    return f"{change.leaves.name}>{change.enters.name}@{change.wanted_s:.0f}"


def assemble(
    opening: Playing, made: Sequence[Made], rate: int
) -> tuple[list[Segment], list[Cut], Pairs]:
    """The segments, the cuts between them, and the map from the reference to the comp."""
    cast = [opening, *(m.change.enters for m in made)]
    starts = [max(round(float(opening.at(0.0)) * rate), 0), *(m.join.enter for m in made)]
    ends = [*(m.join.leave for m in made), round(cast[-1].end_s * rate)]
    ends = [max(end, start + 1) for start, end in zip(starts, ends, strict=True)]
    places = np.r_[0, np.cumsum(np.subtract(ends, starts))].tolist()
    segments, curves = [], []
    for playing, start, end, place, gain_db in zip(
        cast, starts, ends, places, _gains_db(cast, made), strict=False
    ):
        inner = playing.take_s[(playing.take_s > start / rate) & (playing.take_s < end / rate)]
        take_s = np.r_[start / rate, inner, (end - 0.5) / rate]
        curves.append([playing.ref_at(take_s), take_s + (place - start) / rate])
        segments.append(
            Segment(
                take=playing.source.name,
                pass_number=playing.number,
                file=playing.source.files[0],
                source_start_s=start / rate,
                source_end_s=end / rate,
                timeline_start_s=place / rate,
                ref_start_s=round(float(curves[-1][0][0]), 3),
                ref_end_s=round(float(curves[-1][0][-1]), 3),
                gain_db=round(float(gain_db), 4) + 0.0,
            )
        )
    cuts = []
    for n, m in enumerate(made, 1):
        if m.point:
            # Half a fade takes at most half of each segment, and no more handle than there is.
            handles = starts[n], round(cast[n - 1].source.duration_s * rate) - ends[n - 1]
            fade = min(
                m.join.fade, *np.diff(places[n - 1 : n + 2]), *(2 * max(h, 0) for h in handles)
            )
            cuts.append(
                Cut(
                    id=cut_id(m.change),
                    segment=n,
                    timeline_s=places[n] / rate,
                    ref_s=round(m.point.ref_s, 3),
                    fade_s=int(fade) // 2 * 2 / rate,
                    curve=m.join.curve,
                    reason=m.change.reason,
                    costs={name: round(cost, 2) for name, cost in m.point.costs.items()},
                    ranked_ref_s=[round(other.ref_s, 3) for other in m.others],
                )
            )
    ref_s, timeline_s = np.hstack(curves)
    rising = np.r_[True, ref_s[1:] > np.maximum.accumulate(ref_s)[:-1] + 1e-3]
    return segments, cuts, maps.compact(ref_s[rising], timeline_s[rising])


def _gains_db(cast: Sequence[Playing], made: Sequence[Made]) -> Floats:
    """The gains that leave the smallest steps at the cuts. The reference stays as it is."""
    gains_db = np.zeros(len(cast))
    fixed = [-1, *(n for n, playing in enumerate(cast) if playing.is_reference), len(cast)]
    for before, after in pairwise(fixed):
        first, last = max(before, 0), min(after, len(cast) - 1)
        climbed = np.r_[0, np.cumsum([m.join.step_db for m in made[first:last]])]
        if before >= 0 and after < len(cast):  # What does not add up is shared among the cuts.
            climbed -= np.linspace(0, climbed[-1], len(climbed))
        elif before < 0:
            climbed -= climbed[-1] if after < len(cast) else climbed.mean()
        gains_db[first : last + 1] = climbed
    return gains_db.clip(-GAIN_LIMIT_DB, GAIN_LIMIT_DB)
