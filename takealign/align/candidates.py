"""Stages 3 and 4 for each interest region, and one consistent choice among the results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.align.extent import Path, agreement, follow_from, reach
from takealign.align.reference import Reference
from takealign.align.regions import Anchor
from takealign.align.smoothing import smooth
from takealign.arrays import Floats, excerpt
from takealign.audio.features import FRAME_S, Recording, sounding
from takealign.session import Smoother

_YIELD_S = 4.0
_MIN_EVIDENCE = 0.5
_SHORTEST_S = 1.5
_SAME_PLACE_S = 0.6
_RIVALS = 8
_RIVAL_SHARE = 0.75  # Of the best coarse similarity: places below it are not worth following.
_BRIDGE_S = 12.0
_NOISE_S = 3.0  # Any longer, and being in time afterwards may be luck.
_DROPOUT_DB = -140.0
_JOIN_COST = 1.0  # Agreement that one path may lose against two.
_SKIP_S = 4.0  # A second of the take that covers this much of the reference has left music out.
_OFF_PITCH_SHARE = 0.85  # A theme in another key must not outbid the same theme in this one.


@dataclass(frozen=True)
class Candidate:
    """A smoothed path, with each frame's agreement."""

    path: Path
    gain: Floats

    @property
    def off_pitch(self) -> bool:
        return abs(self.path.shift) > 0.5

    @property
    def evidence(self) -> float:
        return float(self.gain.sum()) * (_OFF_PITCH_SHARE if self.off_pitch else 1)

    def within(self, start: int, stop: int) -> "Candidate":
        path = self.path.within(start, stop)
        return Candidate(path, self.gain[path.start - self.path.start :][: len(path.position)])

    def gain_over(self, start: int, stop: int) -> Floats:
        """The agreement at frames `start` to `stop` of the take, and 0 where it does not reach."""
        return excerpt(self.gain, start - self.path.start, stop - self.path.start)

    def passes_through(self, anchor: Anchor) -> bool:
        here = self.path.within(anchor.frame, anchor.frame + 1).position
        return bool((np.abs(here - anchor.position) < _SAME_PLACE_S / FRAME_S).any())


@dataclass(frozen=True)
class Explorer:
    """Follows one take through the reference."""

    take: Recording
    reference: Reference
    particles: int
    smoother: Smoother
    rng: np.random.Generator

    def candidates(self, anchors: list[Anchor], known: list[Candidate]) -> list[Candidate]:
        """`known`, and a candidate for each anchor that none of the others passes through."""
        found = list(known)
        for anchor in anchors:
            if not any(c.passes_through(anchor) for c in found):
                found.append(self._grow(anchor))
        return found

    def lookalikes(self, candidate: Candidate, hints_s: Sequence[float]) -> list[Anchor]:
        """The places in the reference that most resemble this candidate's stretch of the take."""
        path = candidate.path
        frames = self.take.frames(path.shift, path.start, path.stop)
        places = self.reference.index.places(frames, _RIVAL_SHARE)
        chosen = places[:_RIVALS]
        for hint_s in hints_s:
            middle = hint_s / FRAME_S + len(frames) / 2
            chosen += sorted(places, key=lambda position: abs(position - middle))[:2]
        return [Anchor(path.start + len(frames) // 2, position, path.shift) for position in chosen]

    def join(self, chosen: list[Candidate]) -> list[Candidate]:
        """`chosen`, with neighbours made one wherever the players did not stop."""
        whole = chosen[:1]
        for candidate in chosen[1:]:
            both = self._joined(whole[-1], candidate)
            whole[-1:] = [both] if both else [whole[-1], candidate]
        return whole

    def _joined(self, first: Candidate, second: Candidate) -> Candidate | None:
        # A walk gives up at a dropout or a loud noise, and can slip by a bar in a repeated figure.
        a, b = first.path, second.path
        gap_s, leap_s = (b.start - a.stop) * FRAME_S, (b.position[0] - a.position[-1]) * FRAME_S
        restart = leap_s < -1 and gap_s > 0.5
        if restart or max(gap_s, abs(leap_s)) > _BRIDGE_S or abs(a.shift - b.shift) > 0.5:
            return None
        frames = np.r_[a.start : a.stop, b.start : b.stop]
        position = np.interp(np.arange(a.start, b.stop), frames, np.r_[a.position, b.position])
        shift = max(first, second, key=lambda c: c.evidence).path.shift
        whole = self._smoothed(Path(a.start, position, shift))
        path, gain = whole.path, whole.gain.copy()
        gap = slice(a.stop - a.start, b.start - a.start)
        in_time = abs(leap_s - gap_s) < 0.25 * gap_s + 0.5
        excused = gap_s < _NOISE_S or self.take.level_db[a.stop : b.start].min() < _DROPOUT_DB
        if gap_s > 1 and ((in_time and excused) or self._both_rest(a, b)):
            gain[gap] = np.maximum(gain[gap], 0)
        second_frames = round(1 / FRAME_S)
        seam = path.position[max(gap.start - 5 * second_frames, 0) : gap.stop + 5 * second_frames]
        skips = (seam[second_frames:] - seam[:-second_frames]).max() > _SKIP_S / FRAME_S
        if skips or gain.sum() < first.gain.sum() + second.gain.sum() - _JOIN_COST:
            return None
        return Candidate(path, gain)

    def _both_rest(self, a: Path, b: Path) -> bool:
        ours = sounding(self.take.frames(a.shift, a.stop, b.start))
        theirs = sounding(self.reference.frames[int(a.position[-1]) : int(b.position[0])])
        return bool(ours.mean() < 0.5 and (1 - theirs).sum() > 0.25 * len(ours))

    def _grow(self, anchor: Anchor) -> Candidate:
        path = follow_from(self.take, self.reference.frames, anchor, self.particles, self.rng)
        whole = self._smoothed(path)
        at = anchor.frame - path.start
        before, after = reach(whole.gain[:at][::-1])[0], reach(whole.gain[at:])[0]
        return whole.within(anchor.frame - before, anchor.frame + after)

    def _smoothed(self, path: Path) -> Candidate:
        path = smooth(self.take, self.reference.frames, path, self.smoother)
        frames = self.take.frames(path.shift, path.start, path.stop)
        return Candidate(path, agreement(frames, self.reference.frames, path.position))


def choose(candidates: list[Candidate]) -> list[Candidate]:
    """The strongest candidates that do not overlap, in order. A loser keeps what sticks out."""
    chosen: list[Candidate] = []
    while candidates := [c for c in candidates if _viable(c)]:
        best = _yielding(max(candidates, key=lambda c: c.evidence), candidates)
        chosen.append(best)
        candidates = [
            part
            for c in candidates
            for part in (c.within(0, best.path.start), c.within(best.path.stop, c.path.stop))
        ]
    return sorted(chosen, key=lambda c: c.path.start)


def _yielding(best: Candidate, others: list[Candidate]) -> Candidate:
    """`best` without the ends that a neighbour explains better: a restart need have no pause."""
    start, stop = best.path.start, best.path.stop
    edge = min(round(_YIELD_S / FRAME_S), (stop - start) // 4)
    head = tail = 0
    for other in others:
        lead = other.gain_over(start, stop) - best.gain
        if other.path.stop > start and _viable(other.within(0, start)):
            head = max(head, reach(lead[: min(edge, other.path.stop - start)])[0])
        if other.path.start < stop and _viable(other.within(stop, other.path.stop)):
            tail = max(tail, reach(lead[::-1][: min(edge, stop - other.path.start)])[0])
    return best.within(start + head, stop - tail)


def _viable(candidate: Candidate) -> bool:
    return len(candidate.gain) >= _SHORTEST_S / FRAME_S and candidate.evidence >= _MIN_EVIDENCE
