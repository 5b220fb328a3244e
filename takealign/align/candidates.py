"""From the filter's anchors to candidates: the stretches of a take that may be passes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.align.extent import CoarsePath, agreement, follow_from, reach
from takealign.align.hearing import HeardTake
from takealign.align.lanes import MOST_GAIN, ROW_S, lane_along, prices
from takealign.align.reference import IndexedReference
from takealign.align.regions import Anchor
from takealign.align.route import STEP, Leg, best_route, forced_leg
from takealign.audio.features import FRAME_S, Recording
from takealign.util.arrays import Floats, moving_mean

_RADIUS_S = 6.0
_BEYOND_S = 10.0  # A lane runs on straight from where its walks gave up.
_LEAST_EVIDENCE = 0.15  # A walk with less is not worth a lane.
_SAME_PLACE_S = 0.6
_OWN_SHARE, _PLAYED_SHARE = 0.25, 0.05  # Of a pass's usual gain, which its ends must reach.
_AS_CLEAR = 0.8
_BREAK_COST = 0.3  # Of an end where the players do not begin or stop.


@dataclass(frozen=True)
class Candidate:
    """A path, and what each of its frames earns above chance."""

    path: CoarsePath
    gain: Floats

    @property
    def evidence(self) -> float:
        """The gain of the whole path, in likeness times seconds."""
        return float(self.gain.sum())

    @property
    def duration_s(self) -> float:
        return len(self.gain) * FRAME_S

    def within(self, start: int, stop: int) -> "Candidate":
        """Return the part that lies in frames `start` to `stop` of the take."""
        path = self.path.within(start, stop)
        return Candidate(path, self.gain[path.start - self.path.start :][: len(path.position)])

    def ref_s(self, take_s: Floats) -> Floats:
        """Return where some times of the take lie in the reference."""
        return self.path.at(np.rint(take_s / FRAME_S).astype(int)) * FRAME_S

    def passes_through(self, anchor: Anchor) -> bool:
        """Return whether the path is near the anchor's position at the anchor's frame."""
        here = self.path.within(anchor.frame, anchor.frame + 1).position
        return bool((np.abs(here - anchor.position) < _SAME_PLACE_S / FRAME_S).any())


class Explorer:
    """A follower of one take through the reference."""

    def __init__(
        self, take: Recording, reference: IndexedReference, particles: int, rng: np.random.Generator
    ) -> None:
        self.take, self.reference = HeardTake(take), reference
        self._particles, self._rng = particles, rng
        self._prices = prices(self.take, reference)
        self._places: dict[tuple[int, int, float], list[tuple[float, float]]] = {}

    def places(self, start: int, stop: int, shift: float) -> list[tuple[float, float]]:
        """Ask the index where the middle of some frames may lie: (position, score), best first."""
        if (key := (start, stop, shift)) not in self._places:
            frames = self.take.contrasted.frames(shift, start, stop)
            self._places[key] = self.reference.index.places(frames)
        return self._places[key]

    def walks(self, anchors: Sequence[Anchor]) -> list[CoarsePath]:
        """Walk both ways from each anchor that no walk has yet run through."""
        found: list[Candidate] = []
        for anchor in anchors:
            if not any(one.passes_through(anchor) for one in found):
                found.append(self._walk(anchor))
        return [one.path for one in found if one.evidence > _LEAST_EVIDENCE]

    def route(self, guides: Sequence[CoarsePath]) -> list[Candidate]:
        """Divide the take into the stretches that follow the reference near some of `guides`."""
        beyond = round(_BEYOND_S / FRAME_S)
        lanes = [
            lane_along(
                self.take, self.reference, g, range(g.start - beyond, g.stop + beyond), _RADIUS_S
            )
            for g in guides
        ]
        return [
            self._candidate(leg, guides[int(np.bincount(leg.lanes).argmax())].shift)
            for leg in best_route(lanes, self._prices)
        ]

    def trimmed(self, found: Candidate) -> Candidate:
        """Cut off the ends that fall far short of the rest.

        Talk after a pass breaks about even against chance, so a route may run on into it.
        """
        take, start, stop = self.take, found.path.start, found.path.stop
        counts = (take.news * take.heard)[start:stop]
        # The best stretches set the level, since half of the route may be talk.
        second = round(1 / FRAME_S)
        level = np.percentile(
            moving_mean(found.gain, second) / (moving_mean(counts, second) + 0.1), 75
        )
        # Playing that matches poorly is still the pass, so it is held to less than talk is.
        clear = moving_mean(take.clarity[start:stop], second)
        played = clear > _AS_CLEAR * np.percentile(clear, 75)
        shares = np.where(played, _PLAYED_SHARE, _OWN_SHARE)
        total = np.r_[0, np.cumsum(found.gain - shares * max(level, 0) * counts)]
        opened = total[:-1] + _BREAK_COST * (1 - take.entries[start:stop])
        closed = total[1:] - _BREAK_COST * (1 - take.stops[start:stop])
        last = int((closed - np.minimum.accumulate(opened)).argmax())
        return found.within(start + int(opened[: last + 1].argmin()), start + last + 1)

    def along(
        self,
        guide: CoarsePath,
        radius_s: float = _RADIUS_S,
        *,
        backward: bool = False,
        avoid: CoarsePath | None = None,
    ) -> Candidate:
        """Find the best path near `guide` that covers all of its frames, however poorly.

        It keeps clear of `avoid`. With `backward`, the take is heard in reverse.
        """
        span = range(guide.start, guide.stop)
        lane = lane_along(self.take, self.reference, guide, span, radius_s, backward)
        rows = lane.first_row + np.arange(len(lane.offsets))
        if avoid:
            first_apart = lane.offsets - avoid.at(rows * STEP) / STEP
            apart = np.arange(lane.gain.shape[1]) + first_apart[:, None]
            lane.gain[np.abs(apart) < _SAME_PLACE_S / ROW_S] = -MOST_GAIN
        wait = self._prices.wait[rows[::-1] if backward else rows]
        whole = self._candidate(forced_leg(lane, wait, self._prices.race), guide.shift)
        return whole.within(guide.start, guide.stop)

    def _walk(self, anchor: Anchor) -> Candidate:
        take = self.take.contrasted
        path = follow_from(take, self.reference, anchor, self._particles, self._rng)
        frames = take.frames(path.shift, path.start, path.stop)
        gain, at = agreement(frames, self.reference, path.position), anchor.frame - path.start
        back, onward = reach(gain[:at][::-1])[0], max(reach(gain[at:])[0], 1)
        return Candidate(path, gain).within(anchor.frame - back, anchor.frame + onward)

    def _candidate(self, leg: Leg, shift: float) -> Candidate:
        start, rows = leg.first_row * STEP, len(leg.columns)
        count = min(rows * STEP, self.take.length - start)
        position = np.interp(np.arange(count) / STEP, np.arange(rows), leg.columns * STEP)
        return Candidate(
            CoarsePath(start, position, shift), leg.earned.repeat(STEP)[:count] * FRAME_S
        )
