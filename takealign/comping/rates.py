"""Changing a signal's sample rate quickly, for analysis."""

import math
from functools import lru_cache

import numpy as np
import soxr

from takealign.comping.filters import weighted_sums
from takealign.util.arrays import Floats, Ints, excerpt
from takealign.util.simd import LANES

_REACH = 32  # Samples of the lower rate, beyond which soxr's quick filter has died away.
_NEGLIGIBLE = 1e-6
_LONGEST_PERIOD = 2000


def resampled(signal: Floats, rate: int, new_rate: int) -> Floats:
    """Give what soxr gives at its low quality, in a fraction of the time for the usual rates."""
    if rate == new_rate:
        return signal
    period, new_period = _periods(rate, new_rate)
    count = (2 * len(signal) * new_rate + rate) // (2 * rate)
    if max(period, new_period) > _LONGEST_PERIOD or not count:
        return np.asarray(soxr.resample(signal, rate, new_rate, "LQ"))
    taps, weights = _filter(rate, new_rate)
    starts = np.arange(math.ceil(count / new_period)) * period
    padded = excerpt(signal, taps.min(), starts[-1] + taps.max() + 1)
    return weighted_sums(padded, starts, taps - taps.min(), weights).ravel()[:count]


def _periods(rate: int, new_rate: int) -> tuple[int, int]:
    """Give the samples, at each rate, after which the filter repeats in whole packs."""
    new_period = math.lcm(new_rate // math.gcd(rate, new_rate), LANES)
    return new_period * rate // new_rate, new_period


@lru_cache
def _filter(rate: int, new_rate: int) -> tuple[Ints, Floats]:
    """Measure soxr's filter with a click at each sample of a period, for `weighted_sums`."""
    period, new_period = _periods(rate, new_rate)
    either_side = math.ceil(_REACH / min(period, new_period))  # In periods.
    periods = 2 * either_side + 1
    clicks = np.zeros((period, periods, period), np.float32)
    clicks[:, either_side] = np.eye(period)
    heard = soxr.resample(clicks.ravel(), rate, new_rate, "LQ").reshape(period, periods, new_period)
    # What a click adds to a later period is what an earlier period's click adds to this one.
    weights = heard[:, ::-1].swapaxes(0, 1).reshape(periods * period, -1, LANES).swapaxes(0, 1)
    counts = np.abs(weights).max(axis=2) > _NEGLIGIBLE
    firsts, stops = counts.argmax(axis=1), counts.shape[1] - counts[:, ::-1].argmax(axis=1)
    length = (stops - firsts).max()
    taps = np.minimum(firsts, counts.shape[1] - length)[:, None] + np.arange(length)
    return taps - either_side * period, np.take_along_axis(weights, taps[:, :, None], axis=1)
