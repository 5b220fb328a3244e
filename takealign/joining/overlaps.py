"""How far one chain agrees with another, from its start to where either ends."""

from dataclasses import dataclass, replace

import numpy as np

from takealign.align.extent import CoarsePath
from takealign.align.hearing import HeardTake
from takealign.align.lanes import ROW_S, lane_along, prices
from takealign.align.reference import IndexedReference
from takealign.align.route import FORCED, STEP, forced_leg
from takealign.joining import weights
from takealign.joining.chains import Chain, frames_in
from takealign.joining.search import Lead, SharedIndex
from takealign.util.arrays import Floats, Ints

_BLOCK, _KEPT, _CONTEXT = frames_in(16), frames_in(12), frames_in(2)
_FIRST_RADIUS_S, _RADIUS_S = 5.0, 6.0
_USUAL_OVERLAP = frames_in(5)
_GIVE_UP = 2.5  # Evidence lost since the best point.
_FAR_S = 12.0  # More disagreement than this is no worse.
_MOST_LOG_ODDS = 8.0


@dataclass(frozen=True, eq=False)
class Overlap:
    """A path through two chains, over the frames in which they agree."""

    ours: Chain
    theirs: Chain
    our_frames: Ints
    their_frames: Ints
    evidence: float  # Likeness above chance, times seconds.
    stumble: float  # The most of it that was lost in one go along the way.
    # For how long both play, and differ, before the path and after it.
    before_s: float
    after_s: float

    @property
    def duration_s(self) -> float:
        return len(self.our_frames) * ROW_S

    @property
    def features(self) -> dict[str, float]:
        """The measures that benchmarks/fitting/joins.py weighs."""
        return {
            "evidence": float(np.log(0.1 + self.evidence)),
            "density": self.evidence / (self.duration_s + 1),
            "stumble": self.stumble / (1 + self.evidence) ** 0.5,
            "before": min(self.before_s, _FAR_S) ** 0.5,
            "after": min(self.after_s, _FAR_S) ** 0.5,
            "length": float(np.log(self.duration_s + 1)),
        }

    def odds(self) -> float:
        """Give how much likelier its sound makes it that the two chains overlap just so."""
        total = weights.BIAS + sum(weights.JOIN[k] * v for k, v in self.features.items())
        # Where the two part for good, one of them is elsewhere, however long they agreed.
        most = _MOST_LOG_ODDS if max(self.before_s, self.after_s) < _FAR_S else -_MOST_LOG_ODDS
        return float(np.exp(min(total, most)))

    def chance(self, prior_odds: float = 1.0) -> float:
        """Give the chance that it is true."""
        return 1 - 1 / (1 + prior_odds * self.odds())

    def runs_with(self, other: "Overlap") -> bool:
        """Tell whether another path through the same two chains is much the same."""
        lags = np.interp(self.our_frames, other.our_frames, other.their_frames - other.our_frames)
        return bool(np.abs(self.their_frames - self.our_frames - lags).min() < _CONTEXT / 2)

    def as_far_as_it_goes(self) -> "Overlap":
        """Give the same path, as if nothing lay beyond it."""
        return replace(self, before_s=0, after_s=0)


def overlaps_near(
    ours: Chain, theirs: Chain, start: int = 0, stop: int | None = None
) -> list[Overlap]:
    """Find the likeliest overlaps in which our chain begins within some frames of another."""
    stop = theirs.length if stop is None else stop
    leads = SharedIndex([(theirs, start, stop)]).leads(ours, 2)
    usual = Lead(theirs, theirs.length - _USUAL_OVERLAP)
    if stop == theirs.length and all(abs(usual.at - one.at) > frames_in(2) for one in leads):
        leads.append(usual)
    return [found for lead in leads if (found := overlap_at(ours, lead))]


def overlap_at(ours: Chain, lead: Lead) -> Overlap | None:
    """Follow a chain through another, block by block. None if they never agree."""
    theirs, start, at, pace = lead.chain, 0, lead.at, 1.0
    blocks: list[Floats] = []
    while start < ours.length and at < theirs.length:
        block = _block(ours, start, replace(lead, at=at), pace)
        last = start + _BLOCK >= ours.length or block[1, -1] >= theirs.length
        blocks.append(block if last else block[:, : _KEPT // STEP])
        total = np.cumsum(np.concatenate([one[2] for one in blocks]))
        if last or total.max() - total[-1] > _GIVE_UP or total.max() < 0.3:
            break
        pace = float(np.clip((pace + (block[1, -1] - block[1, 0]) / _BLOCK) / 2, 0.7, 1.4))
        start, at = start + _KEPT, int(block[1, _KEPT // STEP])
    if not blocks:
        return None
    our_frames, their_frames, gain, both_play = np.hstack(blocks)
    total = np.r_[0, np.cumsum(gain)]
    stop = int((total - np.minimum.accumulate(total)).argmax())
    first = stop - int(total[: stop + 1][::-1].argmin())
    if stop - first < 1 / ROW_S:
        return None
    along = total[first : stop + 1]
    unheard = min(ours.length - our_frames[-1], theirs.length - their_frames[-1]) / STEP
    return Overlap(
        ours,
        theirs,
        our_frames[first:stop].astype(int),
        their_frames[first:stop].astype(int).clip(0, theirs.length - 1),
        evidence=float(along[-1] - along[0]),
        stumble=float((np.maximum.accumulate(along) - along).max()),
        before_s=float(both_play[:first].sum()) * ROW_S,
        after_s=float(both_play[stop:].sum() + max(unheard - 1, 0)) * ROW_S,
    )


def _block(ours: Chain, start: int, lead: Lead, pace: float) -> Floats:
    """Find the best path for some seconds of our chain. Beyond the other's ends it earns nothing.

    Gives four rows: our frames, theirs, the gain, and how much both have to say there.
    """
    stop, radius_s = min(start + _BLOCK, ours.length), _RADIUS_S if start else _FIRST_RADIUS_S
    margin = frames_in(radius_s) + _CONTEXT
    low, high = lead.at - margin, lead.at + round(pace * (stop - start)) + margin
    take = HeardTake(ours.heard(start - _CONTEXT, stop + _CONTEXT))
    reference = IndexedReference(lead.chain.heard(low, high))
    guide = CoarsePath(_CONTEXT, margin + pace * np.arange(stop - start), lead.shift)
    lane = lane_along(take, reference, guide, range(guide.start, guide.stop), radius_s)
    cells = low + STEP * (lane.offsets[:, None] + np.arange(lane.gain.shape[1]))
    lane.gain[(cells < 0) | (cells >= lead.chain.length)] = 0
    if start:  # It goes on from where the last block was.
        lane.gain[0, np.abs(cells[0] - lead.at) > 2 * STEP] = -FORCED / 10
    usual, rows = prices(take, reference), lane.first_row + np.arange(len(lane.offsets))
    leg = forced_leg(lane, usual.wait[rows], usual.race)
    their_frames = low + STEP * leg.columns
    inside = (their_frames >= 0) & (their_frames < lead.chain.length)
    news = np.minimum(take.news[rows * STEP], reference.news[leg.columns * STEP])
    our_frames = start - _CONTEXT + rows * STEP
    return np.stack([our_frames, their_frames, leg.earned * ROW_S * inside, news * inside])
