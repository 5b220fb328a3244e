"""The places where one playing could give way to another, ranked by named costs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.align.refine import matched
from takealign.arrays import Floats, moving_mean, peaks, row_norms
from takealign.audio.attacks import BEGUN, FINE_S, fine_frames
from takealign.audio.features import FRAME_S, Recording
from takealign.audio.spectra import RATE, band_levels, pitch_bank, spectrogram
from takealign.comping.playing import Playing
from takealign.comping.records import Flaw

GAIN_LIMIT_DB = 6.0
_CONTEXT_S = 1.5
_STRUCK = 0.5
_SUSTAIN_STEP, _SUSTAIN_ROOM = 8, 10  # Frames between candidates, and from each to any attack.
_SHORT_FADES_S, _LONGEST_FADE_S = (0.01, 0.04), 0.25
_LEAD_S = 0.008  # From the end of a fade to the steepest moment of the attack after it.
_MS = RATE // 1000
_REACH_MS = 20
_TIMBRE = pitch_bank(1024, np.arange(36.0, 112, 2), 2)


@dataclass(frozen=True)
class CutPoint:
    """Times are those of the crossfade's centre."""

    ref_s: float
    out_s: float  # In the take that is left.
    in_s: float  # In the take that is entered.
    fade_s: float
    step_db: float  # By how much the one that is left is louder around here.
    costs: dict[str, float]

    @property
    def cost(self) -> float:
        return sum(self.costs.values())


@dataclass(frozen=True)
class Side:
    playing: Playing
    recording: Recording
    flaws: Sequence[Flaw] = ()


def ranked(a: Side, b: Side, low_s: float, high_s: float, wanted_s: float) -> list[CutPoint]:
    """Ways from `a` into `b` between two reference times, best first. There is always one."""
    pair = _Pair(a, b, low_s, high_s)
    places = [(pair.before_attack, row) for row in peaks(pair.shared, 4, _STRUCK)]
    places += [
        (pair.in_sustain, row)
        for row in range(0, len(pair.ref_s), _SUSTAIN_STEP)
        if pair.room(row) >= _SUSTAIN_ROOM
    ]
    found = [make(row) for make, row in places if low_s <= pair.ref_s[row] <= high_s]
    found = [p for p in found if a.playing.has_handle(p.out_s) and b.playing.has_handle(p.in_s)]
    found = found or [pair.in_sustain(int(np.abs(pair.ref_s - (low_s + high_s) / 2).argmin()))]
    for point in found:
        # Only flaws that some other place in the window would keep out make a difference.
        kept = [f for f in a.flaws if low_s < f.ref_start_s < point.ref_s + point.fade_s]
        kept += [f for f in b.flaws if point.ref_s - point.fade_s < f.ref_end_s < high_s]
        ringing = sum(max(1 - abs(point.ref_s - f.ref_end_s), 0) for f in b.flaws)
        point.costs["flaw"] = 20.0 * len(kept) + 3 * ringing
        point.costs["distance"] = 0.2 * abs(point.ref_s - wanted_s)
    return sorted(found, key=lambda point: point.cost)


class _Pair:
    """Two playings matched directly, frame by frame: a second opinion beside their maps."""

    def __init__(self, a: Side, b: Side, low_s: float, high_s: float) -> None:
        self._a, self._b = a, b
        (self._out_s, ours), (in_s, theirs) = (
            _frames(side, low_s - _CONTEXT_S - more_s, high_s + _CONTEXT_S + more_s)
            for side, more_s in ((a, 0), (b, 0.4))
        )
        self.ref_s = a.playing.ref_at(self._out_s)
        self._mapped_s = b.playing.at(self.ref_s)
        column, deviation = matched(ours, theirs, (self._mapped_s - in_s[0]) / FINE_S)
        self._in_s, self._doubt_s = in_s[0] + column * FINE_S, deviation * FINE_S
        begun = ours[:, BEGUN], theirs[np.rint(column).astype(int), BEGUN]
        self.shared = np.einsum("ij,ij->i", *begun)
        self._either = np.maximum(*map(row_norms, begun)) ** 2
        self._attacks = np.array([-100, *peaks(self._either, 3, _STRUCK), len(ours) + 100])
        apart_db = _level_db(a, self._out_s) - _level_db(b, self._in_s)
        self._step_db, self._apart_db = float(np.median(apart_db)), moving_mean(apart_db, 20)

    def room(self, row: int) -> int:
        return int(np.abs(self._attacks - row).min())

    def before_attack(self, row: int) -> CutPoint:
        out_s, in_s = _lined_up(self._a, self._b, self._out_s[row], self._in_s[row])
        gap_s = (row - self._attacks[self._attacks < row - 3][-1]) * FINE_S
        fade_s = float(np.clip(gap_s / 6, *_SHORT_FADES_S))
        # A spread chord, or a note just before, may fall on one side in one take only.
        crowded = self._either[max(row - 14, 0) : max(row - 4, 1)].max()
        lopsided = 1 - self.shared[row] / self._either[max(row - 2, 0) : row + 3].max()
        cost = 0.5 / np.sqrt(self.shared[row]) + lopsided + min(crowded, 1.5)
        early_s = _LEAD_S + fade_s / 2
        return self._point(row, out_s - early_s, in_s - early_s, fade_s, cost)

    def in_sustain(self, row: int) -> CutPoint:
        room_s = self.room(row) * FINE_S
        fade_s = float(np.clip(room_s - 0.04, _SHORT_FADES_S[0], _LONGEST_FADE_S))
        stirring = self._either[max(row - 8, 0) : row + 9].max()
        in_s = self._in_s[row] if self._doubt_s[row] < 0.1 else self._mapped_s[row]
        return self._point(
            row, self._out_s[row], in_s, fade_s, 1.8 + 0.1 / (room_s + 0.01) + stirring
        )

    def _point(self, row: int, out_s: float, in_s: float, fade_s: float, attack: float) -> CutPoint:
        a, b, ref_s = self._a.playing, self._b.playing, float(self.ref_s[row])
        gain_db = float(np.clip(self._step_db, -GAIN_LIMIT_DB, GAIN_LIMIT_DB))
        ours, theirs = _timbre(self._a, out_s), _timbre(self._b, in_s) * 10 ** (gain_db / 20)
        floor = 0.003 * max(ours.max(), theirs.max()) + 1e-9
        apart_db = 20 * np.log10((ours + floor) / (theirs + floor))
        disagreement_s = abs(in_s - float(b.at(a.ref_at(out_s))))
        spans = [float(np.diff(p.at(ref_s + np.array([-1.0, 1])))[0]) for p in (a, b)]
        costs = {
            "attack": attack,
            "certainty": min(self._doubt_s[row] / 0.04, 1.5) + min(disagreement_s / 0.05, 2),
            "spectrum": np.sqrt(np.mean(apart_db**2)) / 1.5,
            "level": abs(self._apart_db[row] - gain_db) / 6,
            "tempo": abs(np.log(spans[0] / spans[1])) / 0.3,
            "tuning": abs(a.cents - b.cents) / 20,
        }
        named = {name: float(cost) for name, cost in costs.items()}
        return CutPoint(
            float(a.ref_at(out_s)), float(out_s), float(in_s), fade_s, self._step_db, named
        )


def _frames(side: Side, low_s: float, high_s: float) -> tuple[Floats, Floats]:
    first, last = np.rint(side.playing.at(np.array([low_s, high_s])) / FINE_S).astype(int)
    frames = fine_frames(side.recording, first, last, side.playing.cents / 100)
    return np.arange(first, last) * FINE_S, frames


def _level_db(side: Side, times_s: Floats) -> Floats:
    level_db = side.recording.level_db
    there: Floats = np.interp(times_s / FRAME_S, np.arange(len(level_db)), level_db)
    return there


def _timbre(side: Side, at_s: float) -> Floats:
    level: Floats = band_levels(
        side.recording.signal, _TIMBRE, hop=1, first=round(at_s * RATE), count=1
    )
    return level


def _lined_up(a: Side, b: Side, out_s: float, in_s: float) -> tuple[float, float]:
    """The steepest moment of an attack in `a`, and the same moment in `b`, to the millisecond."""
    out_ms, in_ms, half = round(out_s * 1000), round(in_s * 1000), 30
    ours, theirs = _rise(a, out_ms, half), _rise(b, in_ms, half + _REACH_MS)
    fit = np.array([np.vdot(ours, theirs[n : n + len(ours)]) for n in range(2 * _REACH_MS + 1)])
    lag = int((fit * (1 - 0.1 * np.linspace(-1, 1, len(fit)) ** 2)).argmax())
    both = ours.sum(axis=1) + theirs[lag : lag + len(ours)].sum(axis=1)
    steepest = int(both[: half + 10].argmax()) - half
    return (out_ms + steepest) / 1000, (in_ms + lag - _REACH_MS + steepest) / 1000


def _rise(side: Side, centre_ms: int, half_ms: int) -> Floats:
    lag = 12
    first, count = centre_ms - half_ms - lag // 2, 2 * half_ms + 1 + lag
    level = np.concatenate(
        [*spectrogram(side.recording.signal, 384, hop=_MS, first=first, count=count)]
    )
    level = np.log(level + 0.01 * level.max() + 1e-9)
    rise: Floats = np.maximum(level[lag:] - level[:-lag], 0)
    return rise
