"""Stages 3 and 4 for each interest region, and one consistent choice among the results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.align.extent import CoarsePath, agreement, follow_from, reach
from takealign.align.reference import IndexedReference
from takealign.align.regions import Anchor
from takealign.align.smoothing import smooth
from takealign.audio.features import FRAME_S, Recording
from takealign.model.options import Smoother
from takealign.util.arrays import Floats, excerpt

_YIELD_S = 4.0
_MIN_EVIDENCE = 0.5
_SHORTEST_S = 1.5
_SAME_PLACE_S = 0.6
_RIVALS = 8
_RIVAL_SHARE = 0.75  # Of the best coarse similarity: places below it are not worth following.
_OFF_PITCH_SHARE = 0.85  # A theme in another key must not outbid the same theme in this one.


@dataclass(frozen=True)
class Candidate:
    """A smoothed path, with each frame's agreement."""

    path: CoarsePath
    gain: Floats

    @property
    def off_pitch(self) -> bool:
        """Whether the take lies more than half a semitone from the reference's pitch."""
        return abs(self.path.shift) > 0.5

    @property
    def evidence(self) -> float:
        """The agreement summed over the path, reduced if it is off pitch."""
        return float(self.gain.sum()) * (_OFF_PITCH_SHARE if self.off_pitch else 1)

    @property
    def viable(self) -> bool:
        """Whether it is long enough, and has enough evidence, to be a pass."""
        return len(self.gain) >= _SHORTEST_S / FRAME_S and self.evidence >= _MIN_EVIDENCE

    def within(self, start: int, stop: int) -> "Candidate":
        """Return the part that lies in frames `start` to `stop` of the take."""
        path = self.path.within(start, stop)
        return Candidate(path, self.gain[path.start - self.path.start :][: len(path.position)])

    def trimmed_around(self, frame: int) -> "Candidate":
        """Return the part either side of `frame` over which the agreement holds up."""
        at = frame - self.path.start
        return self.within(frame - reach(self.gain[:at][::-1])[0], frame + reach(self.gain[at:])[0])

    def gain_over(self, start: int, stop: int) -> Floats:
        """Return the agreement at frames `start` to `stop` of the take.

        It is 0 where the path does not reach.
        """
        return excerpt(self.gain, start - self.path.start, stop - self.path.start)

    def passes_through(self, anchor: Anchor) -> bool:
        """Return whether the path is near the anchor's position at the anchor's frame."""
        here = self.path.within(anchor.frame, anchor.frame + 1).position
        return bool((np.abs(here - anchor.position) < _SAME_PLACE_S / FRAME_S).any())


@dataclass(frozen=True)
class Explorer:
    """A follower of one take through the reference, which grows candidates from anchors."""

    take: Recording
    reference: IndexedReference
    particles: int
    smoother: Smoother
    rng: np.random.Generator

    def candidates(self, anchors: list[Anchor], known: list[Candidate]) -> list[Candidate]:
        """Return `known`, plus a candidate for each anchor that none of the others runs through."""
        found = list(known)
        for anchor in anchors:
            if not any(c.passes_through(anchor) for c in found):
                found.append(self._grow(anchor))
        return found

    def lookalikes(self, candidate: Candidate, hints_s: Sequence[float]) -> list[Anchor]:
        """Find the places in the reference most like this candidate's stretch of the take."""
        path = candidate.path
        frames = self.take.frames(path.shift, path.start, path.stop)
        places = self.reference.index.places(frames, _RIVAL_SHARE)
        chosen = places[:_RIVALS]
        for hint_s in hints_s:
            middle = hint_s / FRAME_S + len(frames) / 2
            chosen += sorted(places, key=lambda position: abs(position - middle))[:2]
        return [Anchor(path.start + len(frames) // 2, position, path.shift) for position in chosen]

    def _grow(self, anchor: Anchor) -> Candidate:
        path = follow_from(self.take, self.reference.frames, anchor, self.particles, self.rng)
        return self.smoothed(path).trimmed_around(anchor.frame)

    def smoothed(self, path: CoarsePath) -> Candidate:
        """Smooth a path and measure its agreement with the reference, frame by frame."""
        path = smooth(self.take, self.reference.frames, path, self.smoother)
        frames = self.take.frames(path.shift, path.start, path.stop)
        return Candidate(path, agreement(frames, self.reference.frames, path.position))


def choose(candidates: list[Candidate]) -> list[Candidate]:
    """Choose the strongest candidates that do not overlap, and return them in order.

    A candidate that loses keeps the parts that stick out beyond the winner.
    """
    chosen: list[Candidate] = []
    while candidates := [c for c in candidates if c.viable]:
        best = _yielding(max(candidates, key=lambda c: c.evidence), candidates)
        chosen.append(best)
        candidates = [
            part
            for c in candidates
            for part in (c.within(0, best.path.start), c.within(best.path.stop, c.path.stop))
        ]
    return sorted(chosen, key=lambda c: c.path.start)


def _yielding(best: Candidate, others: list[Candidate]) -> Candidate:
    """Trim from `best` the ends that a neighbour explains better.

    A restart need have no pause, so one candidate can run on into the next.
    """
    start, stop = best.path.start, best.path.stop
    edge = min(round(_YIELD_S / FRAME_S), (stop - start) // 4)
    head = tail = 0
    for other in others:
        lead = other.gain_over(start, stop) - best.gain
        if other.path.stop > start and other.within(0, start).viable:
            head = max(head, reach(lead[: min(edge, other.path.stop - start)])[0])
        if other.path.start < stop and other.within(stop, other.path.stop).viable:
            tail = max(tail, reach(lead[::-1][: min(edge, stop - other.path.start)])[0])
    return best.within(start + head, stop - tail)
