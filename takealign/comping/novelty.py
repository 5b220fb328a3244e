"""How a moment of one microphone differs from the moments around it, and from other playings.

The players' own sounds (bow, hammer, breath, consonant, fret) come again and again, and are there
in other playings too. These pictures leave an intruder standing, for `intruders.py` to judge.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from takealign.comping.filters import highest
from takealign.comping.hiss import BRIEF, FLOOR, SIDE, TOP, Hiss
from takealign.util.arrays import Flags, Floats, Ints
from takealign.util.jit import compiled

PICTURES, HEARD = 12, 9  # How many there are, and the one that says where there is a witness.
Pictures = NDArray[np.int8]  # (frames, bands, pictures), in half decibels.
Levels = NDArray[np.int16]  # Also in half decibels.

_RANGE = 2 * 90  # So far below the loudest partials, nothing is told apart.
_UNDER_THE_MUSIC = 2 * 45  # Where the pictures of plain levels have their zero.
_NARROWEST = 2 * 40  # A side that is usually this far under the middle is no side.
_MOST_SLIP = 6  # Frames by which a map may be out.
_HABIT = 128  # Frames either side, in which a sound of the players' own comes again.
_RINGS = 30  # Frames after a noise, which are still part of it.
_USUAL, _SOME = 5, 8  # One frame in so many shows what is usual, and whether there is a side.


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
    beyond, heard = _beyond(own, witnesses)
    found = np.zeros((PICTURES, *own.shape[1:]), np.int16)
    found[0:3] = own[:SIDE] - music
    found[3] = own[TOP] - _later(highest(own[TOP], 0, 7), -10)
    found[4], found[5] = (own[view] - _habit(own[view]) for view in (FLOOR, BRIEF))
    found[6:9] = beyond[:SIDE]
    found[HEARD] = 20 * heard[:, None]
    if _is_pair(hiss[:, ::_SOME]):
        width = own[SIDE] - own[FLOOR]
        found[10] = width - _usual(width[::_USUAL])
        if all(_is_pair(one.hiss[:, one.rows[::_SOME]]) for one in witnesses):
            found[11] = beyond[SIDE]
    return _interleaved(found.reshape(PICTURES, -1)).reshape(*own.shape[1:], PICTURES)


@compiled
def _interleaved(planes: Levels) -> Pictures:
    """Turn (pictures, points) into (points, pictures), within the range that the network knows."""
    found = np.empty((planes.shape[1], PICTURES), np.int8)
    for point in range(len(found)):
        for n in range(PICTURES):
            found[point, n] = min(max(planes[n, point], -100), 100)
    return found


def _within_range(hiss: Hiss) -> Levels:
    lowest = int(np.percentile(hiss[TOP].max(axis=1), 90)) - _RANGE
    return np.maximum(hiss.astype(np.int16), np.int16(lowest))


def _is_pair(hiss: Hiss) -> bool:
    some = hiss.astype(np.int16)
    return bool(np.median(some[FLOOR] - some[SIDE]) < _NARROWEST and some[SIDE].any())


def _habit(levels: Levels) -> Levels:
    """Give the level that is reached both shortly before each frame and shortly after it."""
    most = highest(np.pad(levels, ((_HABIT + _RINGS,), (0,)), "reflect"), 0, _HABIT - 1)
    before, after = most[_RINGS - 5 :], most[_HABIT + 2 * _RINGS :]
    return np.minimum(before[: len(levels)], after[: len(levels)])


def _beyond(own: Levels, witnesses: Sequence[Witness]) -> tuple[Levels, Flags]:
    """Give our levels above those of every witness, and where there is any witness."""
    beyond, heard = np.full(own.shape, 999, np.int16), np.zeros(own.shape[1], bool)
    for one in witnesses:
        low = max(one.rows.min() - _MOST_SLIP, 0)
        theirs = _within_range(one.hiss[:, low : one.rows.max() + _MOST_SLIP + 1])
        frames, rows = np.flatnonzero(one.there), one.rows - low
        apart = own[:, frames[::_USUAL]] - theirs[:, rows[::_USUAL]]
        for view, levels in enumerate(theirs):
            levels[:] = _later(highest(levels, 0, 2), -1) + _usual(apart[view])
        _lower(beyond, own, frames, theirs, _best_rows(own, frames, theirs, rows))
        heard |= one.there
    beyond[:, ~heard] = 0
    return beyond, heard


@compiled
def _lower(beyond: Levels, own: Levels, frames: Ints, theirs: Levels, rows: Ints) -> None:
    """Lower `beyond` to our levels above one witness's, where those are less."""
    for view in range(len(own)):
        for n in range(len(frames)):
            least, ours, other = (
                beyond[view, frames[n]],
                own[view, frames[n]],
                theirs[view, rows[n]],
            )
            for band in range(len(least)):
                least[band] = min(least[band], np.int16(ours[band] - other[band]))


def _best_rows(own: Levels, frames: Ints, theirs: Levels, rows: Ints) -> Ints:
    """Let each of our frames slip to where the witness explains most of the sound around it."""
    slips = np.arange(-_MOST_SLIP, _MOST_SLIP + 1)
    tried = (rows + slips[:, None]).clip(0, theirs.shape[1] - 1)
    cost: Floats = uniform_filter1d(_unexplained(own, frames, theirs, tried), 9, axis=1)
    best = (cost * (1 + 0.02 * np.abs(slips))[:, None]).argmin(axis=0)
    return np.asarray(tried[best, np.arange(len(rows))])


@compiled
def _unexplained(own: Levels, frames: Ints, theirs: Levels, tried: Ints) -> Floats:
    """Sum what our frames have above each of the witness's (slips, frames) rows."""
    found = np.empty(tried.shape, np.float32)
    for n in range(len(frames)):
        for slip in range(len(tried)):
            frame, row, total = frames[n], tried[slip, n], np.int32(0)
            for band in range(own.shape[2]):
                top = max(np.int16(own[TOP, frame, band] - theirs[TOP, row, band]), np.int16(0))
                brief = max(
                    np.int16(own[BRIEF, frame, band] - theirs[BRIEF, row, band]), np.int16(0)
                )
                total = np.int32(total + np.int16(top + brief))
            found[slip, n] = total
    return found


def _usual(levels: Levels) -> Levels:
    """Give each band's median, evened out over its neighbours."""
    ordered = np.sort(levels.T.astype(np.int32, "C"))  # Several times quicker than `np.median`.
    median = (ordered[:, len(levels) // 2] + ordered[:, (len(levels) - 1) // 2]) / 2
    return np.asarray(uniform_filter1d(median, 5)).round().astype(np.int16)


def _later(levels: Levels, frames: int) -> Levels:
    return levels.take(np.arange(len(levels)) + frames, axis=0, mode="clip")
