"""Notes that may slip at a cut: begin before it in one playing, and after it in the other."""

from typing import NamedTuple

import numpy as np

from takealign.audio.attacks import FINE_S, HELD
from takealign.audio.features import BANDS, LOWEST_PITCH
from takealign.comping.beginnings import LOWEST, PITCHES, STEP_S
from takealign.comping.network import Weights, chance
from takealign.comping.sides import Side, begun_in
from takealign.comping.written import written_around
from takealign.util.arrays import Floats, Ints

_REACHES_S = np.array([0.02, 0.04, 0.06, 0.08, 0.11, 0.16, 0.24, 0.36])
_EDGES_S = np.r_[-_REACHES_S[::-1], 0, _REACHES_S]
_CUT = len(_REACHES_S)  # The first stretch after the cut.
_TAPS = np.array([-24, -14, -8, -4, 0, 4, 8, 14, 24])  # Fine frames in which levels are looked at.
_FAINT = 0.05  # A pitch that is less likely than this to begin near the cut is not looked at.


class Heard:
    """Which pitches sound and begin, over a stretch of one side."""

    def __init__(self, side: Side, times_s: Floats, frames: Floats, reach_s: Floats) -> None:
        """Take a side's fine frames, and listen for beginnings between two times in its take."""
        self._start_s, (self._first, last) = times_s[0], (reach_s // STEP_S).astype(int)
        self._begun = begun_in(side, self._first, last + 2)
        self._total = np.vstack([np.zeros(PITCHES), self._begun.cumsum(axis=0, dtype=float)])
        below, above = LOWEST_PITCH - LOWEST, LOWEST + PITCHES + 12 - LOWEST_PITCH - BANDS
        self._held = np.pad(frames[:, HELD][:, :BANDS], ((0, 0), (below, above)))

    def begun_at(self, times_s: Floats) -> Floats:
        """Give the chance that each pitch begins in a frame at each time."""
        return _between(np.pad(self._begun, ((1, 1), (0, 0))), times_s / STEP_S - self._first + 1)

    def begun_around(self, times_s: Floats) -> Floats:
        """Count the notes that begin in stretches around each time: (times, stretches, pitches)."""
        place = (times_s[:, None] + _EDGES_S) / STEP_S - self._first + 0.5
        return np.diff(_between(self._total, place), axis=1).clip(0).astype(np.float32)

    def held_around(self, times_s: Floats, pitches: Ints) -> Floats:
        """Give the level of one pitch, and of its octave, around each time."""
        rows = np.rint((times_s - self._start_s) / FINE_S).astype(int)[:, None] + _TAPS
        rows = rows.clip(0, len(self._held) - 1)
        return np.hstack([self._held[rows, pitches[:, None] + up] for up in (0, 12)])


class Suspects(NamedTuple):
    """The pitches that may begin near some cuts. Arrays have a row for each pitch at each cut."""

    cut: Ints
    pitch: Ints  # Above `LOWEST`.
    leaves: Floats  # What is heard in the playing that is left.
    enters: Floats
    late: Floats  # How much later the same music comes in the one that is entered.
    common: Floats  # What holds for both.
    written: Floats  # What the score has there.

    @property
    def inputs(self) -> Floats:
        return np.hstack([self.leaves, self.enters, self.late, self.common, self.written])


def suspects(
    heard: list[Heard], cuts_s: Floats, late: Floats, certainty: Floats, notes: Floats | None
) -> Suspects:
    """Gather what tells whether each pitch slips.

    `cuts_s` has each cut's time in the take that is left, in the one entered, and in the reference.
    """
    begun = [own.begun_around(at_s) for own, at_s in zip(heard, cuts_s.T[:2], strict=True)]
    cut, pitch = np.nonzero((begun[0] + begun[1])[:, 1:-1].sum(axis=1) > _FAINT)
    sides = []
    for own, around, at_s in zip(heard, begun, cuts_s.T[:2], strict=True):
        one = around[cut, :, pitch]
        halves = one[:, _CUT - 1 :: -1], one[:, _CUT:]
        measures = [
            np.log(one + 0.002),
            *(half.cumsum(axis=1)[:, 1::2].clip(0, 2) for half in halves),
            np.log(around.sum(axis=2) + 0.01)[cut],
            own.held_around(at_s[cut], pitch),
        ]
        sides.append(np.hstack(measures))
    common, written = np.c_[certainty[cut], pitch], written_around(notes, cuts_s[:, 2], cut, pitch)
    return Suspects(cut, pitch, sides[0], sides[1], late[cut], common, written)


def slipping(weights: Weights, found: Suspects, cuts: int) -> Floats:
    """Give the number of notes that are expected to slip at each cut."""
    return np.bincount(found.cut, chance(weights, found.inputs), cuts).astype(float)


def _between(rows: Floats, place: Floats) -> Floats:
    place = place.clip(0, len(rows) - 1.001)
    row, share = place.astype(int), place[..., None] % 1
    found: Floats = rows[row] * (1 - share) + rows[row + 1] * share
    return found
