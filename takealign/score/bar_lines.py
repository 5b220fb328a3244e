"""Bar lines where there is no score, followed through the audio's pulse from those that are known.

A bar is taken to hold the same number of pulses throughout, whose length changes little from one to
the next. Every such chain of pulses is weighed by how well it falls on attacks, by the forward-
backward algorithm. That gives each bar line a spread of times, and so a measure of doubt.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from takealign.audio.attacks import BEGUN, FINE_S, fine_frames
from takealign.audio.features import FRAME_S, Recording
from takealign.util.arrays import Floats, Ints, excerpt, row_norms

STEP_S = 2 * FINE_S

_BLOCK_FRAMES = 4000
_PULSES = (1, 2, 3, 4, 5, 6, 8, 9, 12, 16)  # In a bar.
_PULSE_S = (0.13, 2.0)
_SLOWEST, _QUICKEST = 2.2, 0.6  # A pulse's length, against the mean.
_DRIFT = 0.04  # How much a pulse usually differs from the last, as a share of its length.
_BREAK, _BREAK_CHANCE = 0.3, 0.15  # And at a breath or a new tempo.
_PULL = 0.25  # Towards the mean tempo: the spread of the log of a pulse's length.
_CONTRAST = 2.2  # The log of the odds for a pulse, for each deviation that an attack stands out.
_TAP_S = 0.08  # How far a mark may be off.
_FURTHEST_S, _FURTHEST_SHARE = 12.0, 0.2  # How far a bar line may lie from an even spacing.
_NEAR_S = 0.1
_SURE = 0.8  # The chance that a line lies within `_NEAR_S` of where it is put.
_CLEAR = 0.25  # The log of the odds, for each second, from which a pulse is clear.
_JUMP, _UNEVEN = 0.15, 1.5  # Between the lengths of neighbouring bars, and of any two.
_TEMPER = 0.3  # Attacks are not independent, so the odds between counts of pulses are overstated.
_QUIET_DB, _FALL_DB, _ATTACK = 30, 4, 1.5
_HELD_S = 15.0  # The longest that a last note sounds.


class BarLine(NamedTuple):
    """Where a bar begins."""

    at_s: float
    sure: bool


def attacks_in(recording: Recording, from_s: float, to_s: float) -> Floats:
    """Measure how much begins at each `STEP_S`. The mean square over a second is about 1."""
    first, count = round(from_s / FINE_S), 2 * (round((to_s - from_s) / STEP_S) + 1)
    rises = [
        row_norms(fine_frames(recording, at, min(at + _BLOCK_FRAMES, first + count))[:, BEGUN])
        for at in range(first, first + count, _BLOCK_FRAMES)
    ]
    return np.asarray(np.concatenate(rises).reshape(-1, 2).mean(axis=1))


def played_between(recording: Recording, from_s: float, to_s: float) -> tuple[float, float]:
    """Find when the first and the last note of a stretch begin."""
    first = max(round(from_s / FRAME_S), 0)
    level_db = recording.level_db[first : round(to_s / FRAME_S)]
    loud = np.flatnonzero(level_db >= np.percentile(level_db, 90) - _QUIET_DB)
    start_s, end_s = FRAME_S * (first + loud[[0, -1]])
    near_s = max(start_s, end_s - _HELD_S)
    times_s = near_s + STEP_S * np.flatnonzero(attacks_in(recording, near_s, end_s) > _ATTACK)
    before_db, after_db = (
        level_db.take(np.rint(times_s / FRAME_S).astype(int) - first + away, mode="clip")
        for away in (-3, 3)
    )
    # A chord's release is an attack too, but the level falls after it.
    return float(start_s), float(max(times_s[after_db > before_db - _FALL_DB], default=near_s))


def bar_lines(attacks: Floats, bar_s: float, count: int, *, closed: bool) -> list[BarLine]:
    """Find where each of `count` bars ends, which last about `bar_s`, from the first of `attacks`.

    If `closed`, the last is known to end at `count * bar_s`.
    """
    even_s, odds = bar_s * np.arange(1, count + 1), _odds(attacks)
    reach = round(min(_FURTHEST_S, _FURTHEST_SHARE * even_s[-1] + 0.5) / STEP_S)
    tried = [
        _follow(odds, bar_s / STEP_S / pulses, pulses, count, reach, closed)
        for pulses in _PULSES
        if _PULSE_S[0] <= bar_s / pulses <= _PULSE_S[1]
    ]
    fits, evenly = np.array([fit for fit, _ in tried]), [BarLine(float(s), False) for s in even_s]
    if not np.any(fits > 0):  # Chance explains the attacks as well as any pulse does.
        return evenly
    weights = np.exp(_TEMPER * (fits - fits.max()))
    spread = np.average([chances for _, chances in tried], axis=0, weights=weights)
    # Medians keep the lines in order, and lie between the rivals where there is doubt.
    middles = (np.cumsum(spread, axis=1) < 0.5).sum(axis=1)
    times_s = even_s + (middles - reach) * STEP_S
    lengths_s = np.diff(times_s, prepend=0)
    if lengths_s.max() > _UNEVEN * lengths_s.min():  # It has followed something other than bars.
        return evenly
    width = 2 * round(_NEAR_S / STEP_S) + 1
    near = width * uniform_filter1d(spread, width, axis=1, mode="constant")
    # A pulse that is gained or lost shows as a bar unlike the next. With no end, nothing shows it.
    steady = closed and np.all(np.abs(np.diff(np.log(lengths_s))) < _JUMP)
    clear = steady and fits.max() > _CLEAR * even_s[-1]
    return [
        BarLine(float(at_s), bool(clear and chances[at] >= _SURE))
        for at_s, at, chances in zip(times_s, middles, near, strict=True)
    ]


def _odds(attacks: Floats) -> Floats:
    """Give the odds for a pulse at each step, whose mean is 1 over any few seconds."""
    smooth = gaussian_filter1d(attacks.astype(float), 1)
    around = round(3 / STEP_S)
    smooth -= uniform_filter1d(smooth, around)
    deviation = np.sqrt(np.abs(uniform_filter1d(smooth**2, around)) + 0.1**2)
    odds = np.exp(_CONTRAST * np.minimum(smooth / deviation, 2.5))
    return np.asarray(odds / uniform_filter1d(odds, around))


def _follow(
    odds: Floats, pulse: float, pulses: int, count: int, reach: int, closed: bool
) -> tuple[float, Floats]:
    """Weigh every chain of `count * pulses` pulses, whose mean length is `pulse` steps.

    Gives the log of the odds for such a chain, and for each bar line the chance of each time from
    `reach` steps before its even place to as many after. A state is such a time, and the length of
    the pulse that ends there.
    """
    lengths = np.arange(round(_QUICKEST * pulse), round(_SLOWEST * pulse) + 1)
    changes, width = _changes(lengths, pulse), 2 * reach + 1
    centres = np.rint(pulse * np.arange(count * pulses + 1)).astype(int)
    tap = np.exp(-0.5 * (np.arange(-reach, reach + 1) * STEP_S / _TAP_S) ** 2)
    tap /= tap.sum()
    beyond = odds - 1  # Past the ends, the odds are even.
    margin = int(lengths[-1]) + 1
    padded = np.zeros((len(lengths), width + 2 * margin))
    cells = np.arange(len(lengths))[:, None] * padded.shape[1] + margin + np.arange(width)

    def heard(n: int) -> Floats:
        return excerpt(beyond, centres[n] - reach, centres[n] + reach + 1) + 1

    def moved(states: Floats, n: int, way: int) -> Floats:
        padded[:, margin:-margin] = states
        shifts = lengths - centres[n] + centres[n - 1]
        return np.asarray(padded.take(cells - way * shifts[:, None]))

    usual = np.exp(-0.5 * (np.log(lengths / pulse) / (_BREAK if closed else _DRIFT)) ** 2)
    forward, fit, at_lines = np.outer(usual / usual.sum(), tap), 0.0, []
    for n in range(1, len(centres)):
        forward = moved(changes.T @ forward, n, 1) * heard(n)
        fit += np.log(total := forward.sum())
        forward /= total
        if not n % pulses:
            at_lines.append(forward.astype(np.float32))
    backward = np.ones_like(forward) * (tap / tap.max() + 1e-30 if closed else 1)
    fit += np.log((forward * backward).sum())
    chances = np.zeros((count, width))
    for n in range(len(centres) - 1, 0, -1):
        if not n % pulses:
            chances[n // pulses - 1] = (at_lines[n // pulses - 1] * backward).sum(axis=0) + 1e-300
        backward = changes @ moved(backward * heard(n), n, -1)
        backward /= backward.max()
    return float(fit), chances / chances.sum(axis=1, keepdims=True)


def _changes(lengths: Ints, pulse: float) -> Floats:
    """Give the chance that a pulse of each length, by row, is followed by one of each length."""
    ratios = np.log(lengths / lengths[:, None])
    drift = np.hypot(_DRIFT, 0.5 / pulse)  # Lengths are whole steps.
    chances = np.exp(-0.5 * (ratios / drift) ** 2) / drift
    chances += _BREAK_CHANCE * np.exp(-0.5 * (ratios / _BREAK) ** 2) / _BREAK
    chances *= np.exp(-0.5 * (np.log(lengths / pulse) / _PULL) ** 2) / lengths
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))
