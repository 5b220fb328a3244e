"""Stage 3: the walk from inside a region back to where the playing begins (section 4.3).

The paper calls it the reversed pass. The same walk forward finds where the playing ends. Neither
redraws particles, so neither can hop.
"""

from dataclasses import dataclass

import numpy as np

from takealign.align.particles import follow, narrow_cloud
from takealign.align.reference import IndexedReference
from takealign.align.regions import Anchor
from takealign.audio.features import FRAME_S, Recording, sounding
from takealign.util.arrays import Floats, Ints, moving_mean

_CHANCE, _FLOOR = 1.1, 0.08  # Unrelated music reaches about this along the filter's path.
_STEP_FRAMES = 60
_GIVE_UP = 0.6  # Agreement lost, in likeness times seconds: three or four seconds of talk.
_REST_COST = 0.05  # A rest in both proves nothing, and one of many seconds ends the pass.
_ABSENCE_COST = 0.3  # More, where the reference plays on.
_STALL_SPEED = 0.5
_SLOWEST = 0.55
_EASY_TEMPO, _STRAIN_COST = 1.5, 0.25


@dataclass(frozen=True)
class CoarsePath:
    """A reference position, in frames, for each frame of the take from `start` on."""

    start: int
    position: Floats
    shift: float

    @staticmethod
    def straight(start: int, stop: int, middle: float, shift: float) -> "CoarsePath":
        """Make a path at the reference's tempo through position `middle`."""
        position = middle + np.arange(stop - start) - (stop - start) // 2
        return CoarsePath(start, position, shift)

    @property
    def stop(self) -> int:
        """The frame of the take after the path's last."""
        return self.start + len(self.position)

    @property
    def off_pitch(self) -> bool:
        """Whether the take lies more than half a semitone from the reference's pitch."""
        return abs(self.shift) > 0.5

    def at(self, frames: Ints) -> Floats:
        """Return the position at any frames. Beyond its ends the path runs on at its own pace."""
        pace = np.clip(np.ptp(self.position) / len(self.position), 0.5, 1.5)
        known = np.arange(self.start, self.stop)
        positions: Floats = pace * frames + np.interp(frames, known, self.position - pace * known)
        return positions

    def within(self, start: int, stop: int) -> "CoarsePath":
        """Return the part that lies in frames `start` to `stop` of the take."""
        start = max(start, self.start)
        return CoarsePath(
            start, self.position[start - self.start : max(stop - self.start, 0)], self.shift
        )


def agreement(frames: Floats, reference: IndexedReference, position: Floats) -> Floats:
    """Return how far each frame's likeness to the reference at `position` exceeds chance."""
    matched = reference.frames[np.rint(position).astype(int)]
    similarity = np.einsum("ij,ij->i", frames[:, :-1], matched[:, :-1])
    heard = sounding(frames)
    gain = (
        similarity
        - _CHANCE * reference.chance(frames)
        - _FLOOR * heard
        - (1 - heard) * (_REST_COST + _ABSENCE_COST * sounding(matched))
    )
    step = np.zeros(len(position))
    step[:-1] = position[1:] - position[:-1]
    speed = np.abs(moving_mean(step, round(2 / FRAME_S)))
    ranked = np.sort(speed)  # For so few, np.median takes ten times as long.
    pace = min(max(float(ranked[len(speed) // 2] + ranked[~(len(speed) // 2)]) / 2, _SLOWEST), 1)
    # Any drone, or an orchestra tuning, matches some one moment for as long as it likes.
    moving = np.abs(moving_mean(step, round(0.5 / FRAME_S))) / (_STALL_SPEED * pace)
    gain = np.minimum(gain, gain * np.minimum(moving, 1))
    # A path that has slipped in a repeated figure must then dawdle or race to make up for it.
    tempo = speed.clip(0.3, 3)
    gain -= _STRAIN_COST * heard * np.maximum(np.abs(np.log(tempo / pace)) - np.log(_EASY_TEMPO), 0)
    earned: Floats = gain * FRAME_S
    return earned


def reach(gain: Floats) -> tuple[int, bool]:
    """Return how many frames of `gain` are worth keeping, and whether a walk has given up."""
    total = np.concatenate([[0], np.cumsum(gain)])
    lost = np.maximum.accumulate(total) - total > _GIVE_UP
    return int(total[: lost.argmax() if lost.any() else None].argmax()), bool(lost.any())


def walk(
    take: Recording,
    reference: IndexedReference,
    anchor: Anchor,
    direction: int,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """Follow the take away from an anchor until the music is lost.

    Returns positions for the frames after the anchor (`direction` 1) or before it (-1), nearest
    first.
    """
    cloud = narrow_cloud(count, anchor.position, rng)
    positions: list[Floats] = [np.zeros(0)]
    gains: list[Floats] = [np.zeros(0)]
    edge = anchor.frame + (direction > 0)
    while 0 < edge < len(take.bands) and not reach(np.concatenate(gains))[1]:
        start, stop = sorted((edge, max(edge + direction * _STEP_FRAMES, 0)))
        frames = take.frames(anchor.shift, start, stop)[::direction]
        positions.append(follow(cloud, frames, reference.frames, direction, rng))
        gains.append(agreement(frames, reference, positions[-1]))
        edge += direction * _STEP_FRAMES
    return np.concatenate(positions)


def follow_from(
    take: Recording,
    reference: IndexedReference,
    anchor: Anchor,
    count: int,
    rng: np.random.Generator,
) -> CoarsePath:
    """Return the filtered path through an anchor. It runs a little beyond both ends of its pass."""
    before = walk(take, reference, anchor, -1, count, rng)
    after = walk(take, reference, anchor, 1, count, rng)
    position = np.concatenate([before[::-1], [anchor.position], after])
    return CoarsePath(anchor.frame - len(before), position, anchor.shift)
