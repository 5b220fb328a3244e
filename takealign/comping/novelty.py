"""How a moment of one microphone differs from the moments around it, and from other playings.

The players' own sounds (bow, hammer, breath, consonant, fret) come again and again, and are there
in other playings too. These pictures leave an intruder standing, for `intruders.py` to judge.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from takealign.comping.hiss import BRIEF, FLOOR, SIDE, TOP, Hiss
from takealign.util.arrays import Flags, Floats, Ints

PICTURES, HEARD = 12, 9  # How many there are, and the one that says where there is a witness.
Pictures = NDArray[np.int8]  # (frames, bands, pictures), in half decibels.
Levels = NDArray[np.int16]  # Also in half decibels.

_RANGE = 2 * 90  # So far below the loudest partials, nothing is told apart.
_UNDER_THE_MUSIC = 2 * 45  # Where the pictures of plain levels have their zero.
_NARROWEST = 2 * 40  # A side that is usually this far under the middle is no side.
_MOST_SLIP = 6  # Frames by which a map may be out.
_HABIT = 128  # Frames either side, in which a sound of the players' own comes again.
_RINGS = 30  # Frames after a noise, which are still part of it.


@dataclass(frozen=True)
class Witness:
    """Another playing's hiss, for some of our frames."""

    hiss: Hiss
    there: Flags
    rows: Ints  # Its own frames there.

    def within(self, frames: slice) -> "Witness":
        """Give the same witness for a stretch of our frames."""
        there, earlier = self.there[frames], self.there[: frames.start].sum()
        return Witness(self.hiss, there, self.rows[earlier : earlier + there.sum()])


def pictures_of(hiss: Hiss, witnesses: Sequence[Witness]) -> Pictures:
    """Describe half a minute or so of one microphone."""
    own = _within_range(hiss)
    music = uniform_filter1d(own[TOP].max(axis=1), 50)[:, None] - _UNDER_THE_MUSIC
    width = own[SIDE] - own[FLOOR]
    is_pair = _is_pair(hiss)
    beyond, heard = _beyond(own, witnesses)
    found = np.zeros((PICTURES, *own.shape[1:]), np.int16)
    found[0:3] = own[:SIDE] - music
    found[3] = own[TOP] - _later(_highest(own[TOP], 8), -10)
    found[4], found[5] = (own[view] - _habit(own[view]) for view in (FLOOR, BRIEF))
    found[6:9] = beyond[:SIDE]
    found[HEARD] = 20 * heard[:, None]
    if is_pair:
        found[10] = width - _usual(width)
        found[11] = beyond[SIDE] * all(_is_pair(one.hiss[:, one.rows]) for one in witnesses)
    return np.ascontiguousarray(found.clip(-100, 100).astype(np.int8).transpose(1, 2, 0))


def _within_range(hiss: Hiss) -> Levels:
    lowest = int(np.percentile(hiss[TOP].max(axis=1), 90)) - _RANGE
    return np.maximum(hiss.astype(np.int16), np.int16(lowest))


def _is_pair(hiss: Hiss) -> bool:
    some = hiss[:, ::8].astype(np.int16)
    return bool(np.median(some[FLOOR] - some[SIDE]) < _NARROWEST and some[SIDE].any())


def _habit(levels: Levels) -> Levels:
    """Give the level that is reached both shortly before each frame and shortly after it."""
    highest = _highest(np.pad(levels, ((_HABIT + _RINGS,), (0,)), "reflect"), _HABIT)
    before, after = highest[_RINGS - 5 :], highest[_HABIT + 2 * _RINGS :]
    return np.minimum(before[: len(levels)], after[: len(levels)])


def _beyond(own: Levels, witnesses: Sequence[Witness]) -> tuple[Levels, Flags]:
    """Give our levels above those of every witness, and where there is any witness."""
    beyond, heard = np.full(own.shape, 999, np.int16), np.zeros(own.shape[1], bool)
    for one in witnesses:
        low = max(one.rows.min() - _MOST_SLIP, 0)
        theirs = _within_range(one.hiss[:, low : one.rows.max() + _MOST_SLIP + 1])
        ours, rows = own[:, one.there], one.rows - low
        theirs += np.stack([_usual(apart) for apart in ours - theirs[:, rows]])[:, None]
        theirs = np.stack([_later(_highest(view, 3), -1) for view in theirs])
        rows = _best_rows(ours, theirs, rows)
        beyond[:, one.there] = np.minimum(beyond[:, one.there], ours - theirs[:, rows])
        heard |= one.there
    return beyond * heard[:, None], heard


def _best_rows(ours: Levels, theirs: Levels, rows: Ints) -> Ints:
    """Let each of our frames slip to where the witness explains most of the sound around it."""
    slips = np.arange(-_MOST_SLIP, _MOST_SLIP + 1)
    tried = (rows + slips[:, None]).clip(0, theirs.shape[1] - 1)
    unexplained = np.stack(
        [
            sum(np.maximum(ours[view] - theirs[view, at], 0) for view in (TOP, BRIEF)).sum(axis=1)  # type: ignore[union-attr]
            for at in tried
        ]
    )
    cost: Floats = uniform_filter1d(unexplained.astype(np.float32), 9, axis=1)
    best = (cost * (1 + 0.02 * np.abs(slips))[:, None]).argmin(axis=0)
    return np.asarray(tried[best, np.arange(len(rows))])


def _usual(levels: Levels) -> Levels:
    """Give each band's median, evened out over its neighbours."""
    return np.asarray(uniform_filter1d(np.median(levels[::5], axis=0), 5)).round().astype(np.int16)


def _highest(levels: Levels, count: int) -> Levels:
    """Give the highest of `count` frames, from each frame on."""
    reach = 1
    while reach < count:
        step = min(reach, count - reach)
        levels, reach = np.maximum(levels, _later(levels, step)), reach + step
    return levels


def _later(levels: Levels, frames: int) -> Levels:
    return levels.take(np.arange(len(levels)) + frames, axis=0, mode="clip")
