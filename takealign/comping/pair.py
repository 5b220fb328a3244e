"""Two playings matched directly around a cut, and the places where they could be joined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from takealign.align.refine import matched
from takealign.audio.attacks import BEGUN, FINE_S, HELD
from takealign.audio.features import LOWEST_PITCH
from takealign.comping.beginnings import LOWEST, PITCHES
from takealign.comping.sides import Side, frames_of, level_db_of, lined_up
from takealign.comping.slips import Heard, Suspects, suspects
from takealign.util.arrays import Floats, Ints, moving_mean, peaks, row_norms

_CONTEXT_S, _BEGUN_CONTEXT_S = 1.5, 0.6
_STRUCK, _QUICK_ATTACKS = 0.5, 3
_SUSTAIN_STEP, _SUSTAIN_ROOM = 3, 4  # Frames between candidates, and from each to any attack.
_SHORT_FADES_S, _LONGEST_FADE_S = (0.01, 0.04), 0.25
# From the end of a fade to the steepest moment of the attack. A spread chord needs a longer lead.
_LEADS_S = np.array([0.012, 0.027, 0.044, 0.064, 0.088])
_BEGUN_WEIGHT, _MIXED = 2.0, 0.6  # Notes that begin softly are matched as attacks are.
_LATE_TAPS = np.array([-50, -30, -18, -10, -4, 0, 4, 10, 18, 30, 50])  # Frames from a cut.


class Way(NamedTuple):
    """A way from one playing into another. Times are those of the crossfade's centre."""

    out_s: float  # In the take that is left.
    in_s: float  # In the take that is entered.
    fade_s: float
    masked: bool = False  # Whether an attack follows at once.


class Pair:
    """Two playings matched frame by frame: a second opinion beside their maps."""

    def __init__(self, a: Side, b: Side, low_s: float, high_s: float) -> None:
        """Match a window of the reference."""
        self._a, self._b, self._window_s = a, b, (low_s, high_s)
        (self._out_s, ours), (in_s, theirs) = (
            frames_of(side, low_s - _CONTEXT_S - more_s, high_s + _CONTEXT_S + more_s)
            for side, more_s in ((a, 0), (b, 0.4))
        )
        self._ref_s = a.playing.ref_at(self._out_s)
        self._mapped_s = b.playing.at(self._ref_s)
        self._heard = []
        for side, times_s, frames in ((a, self._out_s, ours), (b, in_s, theirs)):
            reach_s = side.playing.at(np.array([low_s, high_s]))
            reach_s += (-_BEGUN_CONTEXT_S, _BEGUN_CONTEXT_S)
            self._heard.append(heard := Heard(side, times_s, frames, reach_s))
            pitches = frames[:, BEGUN][:, : LOWEST + PITCHES - LOWEST_PITCH]
            pitches += _BEGUN_WEIGHT * heard.begun_at(times_s)[:, LOWEST_PITCH - LOWEST :]
            frames[:, BEGUN] *= _MIXED
        column, deviation = matched(ours, theirs, (self._mapped_s - in_s[0]) / FINE_S)
        self._in_s, self._doubt_s = in_s[0] + column * FINE_S, deviation * FINE_S
        theirs = theirs[np.rint(column).astype(int)]
        self._alike = np.einsum("ij,ij->i", ours[:, HELD], theirs[:, HELD])
        self._shared = np.einsum("ij,ij->i", ours[:, BEGUN], theirs[:, BEGUN])
        self._either = np.maximum(row_norms(ours[:, BEGUN]), row_norms(theirs[:, BEGUN])) ** 2
        self._attacks = np.array([-100, *peaks(self._either, 3, _STRUCK), len(ours) + 100])
        self._struck = np.array(peaks(self._shared, 4, _STRUCK), int)
        apart_db = level_db_of(a, self._out_s) - level_db_of(b, self._in_s)
        self.step_db, self._apart_db = float(np.median(apart_db)), moving_mean(apart_db, 20)

    def ways(self, *, quick: bool = False) -> list[Way]:
        """List the ways in the window: before shared attacks, and between attacks.

        There is always one. With `quick`, only the clearest attacks are tried, if there are any.
        """
        low_s, high_s = self._window_s
        rows = np.flatnonzero((self._ref_s >= low_s) & (self._ref_s <= high_s)).tolist()
        struck = [row for row in self._struck.tolist() if row in rows]
        if quick and struck:
            struck, rows = sorted(struck, key=lambda row: -self._shared[row])[:_QUICK_ATTACKS], []
        found = [way for row in struck for way in self._before_attack(row)[: 3 if quick else None]]
        found += [self._held(r) for r in rows[::_SUSTAIN_STEP] if self._room(r) >= _SUSTAIN_ROOM]
        a, b = self._a.playing, self._b.playing
        found = [way for way in found if a.has_handle(way.out_s) and b.has_handle(way.in_s)]
        return found or [self._held(int(np.abs(self._ref_s - (low_s + high_s) / 2).argmin()))]

    def suspects(self, ways: Sequence[Way]) -> Suspects:
        """Find the notes that may slip at each way, and how well the two are matched there."""
        cuts_s, rows = np.array([way[:2] for way in ways]), np.array([*map(self._row, ways)])
        shift_s = np.diff(cuts_s)
        taps = self._inside(rows[:, None] + _LATE_TAPS)
        late_s = [(self._in_s - self._out_s)[taps], (self._mapped_s - self._out_s)[taps[:, 1::2]]]
        late = np.arcsinh((np.hstack(late_s) - shift_s) / 0.02)
        a, b = self._a.playing, self._b.playing
        ref_s = b.ref_at(cuts_s[:, 1]) if b.is_reference else a.ref_at(cuts_s[:, 0])
        certainty = self._certainty(rows, shift_s)
        return suspects(self._heard, np.c_[cuts_s, ref_s], late, certainty, self._a.written)

    def apart_db(self, way: Way) -> float:
        """Measure by how much the playing that is left is louder, right at the cut."""
        return float(self._apart_db[self._row(way)])

    def doubt_s(self, way: Way) -> float:
        """Measure how unsure the match is around the cut."""
        return float(self._doubt_s[self._near(way, 15)].max())

    def unlikeness(self, way: Way) -> float:
        """Measure how unlike the pitches are that sound around the cut, from 0 to about 1."""
        return max(1 - float(self._alike[self._near(way, 4)].mean()), 0)

    def limp_s(self, way: Way) -> float:
        """Measure how far the time from attack to attack across the cut is from both playings'."""
        before = self._struck[self._out_s[self._struck] < way.out_s][-2:]
        after = self._struck[self._out_s[self._struck] >= way.out_s][:2]
        late_s = self._in_s - self._out_s - (way.in_s - way.out_s)
        # The join lies between the two unless it is off to the same side of both attacks.
        limps_s = [
            min(abs(late_s[x]), abs(late_s[y])) * (late_s[x] * late_s[y] > 0)
            for x, y in zip(before[::-1], after, strict=False)
        ]
        return float(max(limps_s, default=0))

    def _row(self, way: Way) -> int:
        return min(max(round((way.out_s - self._out_s[0]) / FINE_S), 0), len(self._out_s) - 1)

    def _near(self, way: Way, reach: int) -> slice:
        return slice(max(self._row(way) - reach, 0), self._row(way) + reach + 1)

    def _room(self, row: int) -> int:
        return int(np.abs(self._attacks - row).min())

    def _inside(self, rows: Ints) -> Ints:
        return rows.clip(0, len(self._out_s) - 1)

    def _certainty(self, rows: Ints, shift_s: Floats) -> Floats:
        found = []
        for reach in (4, 15, 50):
            near = self._inside(rows[:, None] + np.arange(-reach, reach + 1))
            found += [
                self._doubt_s[near].max(axis=1),
                np.abs(self._in_s[near] - self._out_s[near] - shift_s).max(axis=1),
                np.abs(self._in_s[near] - self._mapped_s[near]).mean(axis=1),
                0.1 * (1 - self._alike[near].mean(axis=1)),
                0.1 * self._either[near].mean(axis=1),
                0.1 * self._shared[near].mean(axis=1),
            ]
        after = np.searchsorted(self._attacks, rows)
        found += [FINE_S * np.abs(self._attacks[n] - rows).clip(0, 50) for n in (after - 1, after)]
        measures: Floats = np.log(np.stack(found, axis=1).clip(0) + 0.005)
        return measures

    def _before_attack(self, row: int) -> list[Way]:
        out_s, in_s = lined_up(self._a, self._b, self._out_s[row], self._in_s[row])
        gap_s = (row - self._attacks[self._attacks < row - 3][-1]) * FINE_S
        fade_s = float(np.clip(gap_s / 6, *_SHORT_FADES_S))
        leads_s = _LEADS_S + fade_s / 2
        return [
            Way(float(out_s - lead_s), float(in_s - lead_s), fade_s, masked=True)
            for lead_s in leads_s[leads_s <= max(0.7 * gap_s, leads_s[0])]
        ]

    def _held(self, row: int) -> Way:
        fade_s = float(np.clip(self._room(row) * FINE_S - 0.04, _SHORT_FADES_S[0], _LONGEST_FADE_S))
        in_s = self._in_s[row] if self._doubt_s[row] < 0.1 else self._mapped_s[row]
        return Way(float(self._out_s[row]), float(in_s), fade_s)
