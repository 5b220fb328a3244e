"""What one microphone hears, over the whole spectrum, in the terms that tell noises from notes.

Notes raise the peaks of a spectrum, and noise fills its valleys. A mean of decibels follows those.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from takealign.audio.fourier import Plan, fill_lanes, fill_power, plan_of, samples_needed
from takealign.comping.decibels import decibels
from takealign.comping.rates import resampled
from takealign.util.arrays import Floats, Ints, excerpt
from takealign.util.jit import compiled
from takealign.util.simd import LANES, larger, load, spread, store

STEP_S = 0.02
BANDS = 96
# The views of each band: its strongest partial, and what lies between the partials; the same in a
# short window, which catches what is brief; and what differs between a pair's two sides.
VIEWS = 4
TOP, FLOOR, BRIEF, SIDE = range(VIEWS)
Hiss = NDArray[np.uint8]  # (views, frames, bands), in half decibels above `_FAINTEST_DB`.

_RATE = 32_000
_HOP = round(STEP_S * _RATE)
_LONG, _SHORT = 2048, 512
_FAINTEST_DB = -127.5
_FAINTEST = 10 ** (_FAINTEST_DB / 20)
_RUN = 8  # Frames that follow each other in one lane, and share one copy of their samples.
# In bins of the long window: one each from 16 to 300 Hz, and then evenly in pitch up to 15 kHz.
_EDGES = np.r_[1:20, np.rint(np.geomspace(20, 960, BANDS - 18))].astype(int)
_SHORT_EDGES, _SHORT_BAND = np.unique(_EDGES[:-1] * _SHORT // _LONG, return_inverse=True)
_SHORT_EDGES = np.r_[_SHORT_EDGES, _EDGES[-1] * _SHORT // _LONG]


def hiss_of(audio: Floats, rate: int) -> Hiss:
    """Measure (samples, channels) of one microphone or pair. Frame k is centred at `k * STEP_S`."""
    left, right = audio[:, 0], audio[:, -1]
    middle = resampled(left + right, rate, _RATE)
    count = max(len(middle) // _HOP, 1)
    found = np.full((VIEWS, count, BANDS), _FAINTEST_DB, np.float32)
    found[TOP], found[FLOOR] = _levels_db(middle, _LONG, _EDGES, _HOP, 0, count)
    brief = _levels_db(middle, _SHORT, _SHORT_EDGES, _HOP // 4, -2, 4 * count)[1]
    found[BRIEF] = brief.reshape(count, 4, -1).max(axis=1)[:, _SHORT_BAND]
    if (left != right).any():
        side = resampled(left - right, rate, _RATE)
        found[SIDE] = _levels_db(side, _LONG, _EDGES, _HOP, 0, count)[1]
    return np.rint(2 * (found - _FAINTEST_DB)).clip(0, 255).astype(np.uint8)


def _levels_db(twice: Floats, size: int, edges: Ints, hop: int, first: int, count: int) -> Floats:
    """Give each band's highest bin and the mean of its bins, (2, count, bands), for half a signal.

    Row k is centred on sample `(first + k) * hop`.
    """
    start = first * hop - size // 2
    samples = excerpt(twice, start, start + samples_needed(count, size, hop))
    return _pooled(samples, _window(size), plan_of(size // 2), edges, hop, count)


@cache
def _window(size: int) -> Floats:
    return (np.hanning(size + 1)[:-1] * 2 / size).astype(np.float32)


@compiled
def _pooled(
    samples: Floats, window: Floats, plan: Plan, edges: Ints, hop: int, count: int
) -> Floats:
    size, bands = len(window), len(edges) - 1
    found, pooled = np.empty((2, count, bands), np.float32), np.empty((2, bands, LANES), np.float32)
    lanes = np.empty(((_RUN - 1) * hop + size, LANES), np.float32)
    points, bins = np.empty(size * LANES, np.float32), np.empty((size // 2 + 1) * LANES, np.float32)
    for first in range(0, count, _RUN * LANES):
        run = min(_RUN, (count - first + LANES - 1) // LANES)
        fill_lanes(lanes[: (run - 1) * hop + size], samples[first * hop :], run * hop)
        for frame in range(run):
            fill_power(bins, lanes, frame * hop, window, plan, points)
            for n in range(edges[-1] * LANES):
                bins[n] = decibels(np.sqrt(bins[n]) + np.float32(_FAINTEST))
            for band in range(bands):
                top = total = load(bins, edges[band] * LANES)
                for n in range(edges[band] + 1, edges[band + 1]):
                    level = load(bins, n * LANES)
                    top, total = larger(top, level), total + level
                store(pooled[0], band * LANES, top)
                store(pooled[1], band * LANES, total * spread(1 / (edges[band + 1] - edges[band])))
            for lane in range(LANES):
                row = first + lane * run + frame
                if row < count:
                    for band in range(bands):
                        found[0, row, band] = pooled[0, band, lane]
                        found[1, row, band] = pooled[1, band, lane]
    return found
