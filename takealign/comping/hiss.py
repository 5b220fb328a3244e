"""What one microphone hears, over the whole spectrum, in the terms that tell noises from notes.

Notes raise the peaks of a spectrum, and noise fills its valleys. A mean of decibels follows those.
"""

from collections.abc import Iterator

import numpy as np
import soxr
from numpy.typing import NDArray

from takealign.audio.spectra import spectrogram
from takealign.util.arrays import Floats

STEP_S = 0.02
BANDS = 96
# The views of each band: its strongest partial, and what lies between the partials; the same in a
# short window, which catches what is brief; and what differs between a pair's two sides.
TOP, FLOOR, BRIEF, SIDE = range(4)
Hiss = NDArray[np.uint8]  # (views, frames, bands), in half decibels above `_FAINTEST_DB`.

_RATE = 32_000
_HOP = round(STEP_S * _RATE)
_LONG, _SHORT = 2048, 512
_FAINTEST_DB = -127.5
# In bins of the long window: one each from 16 to 300 Hz, and then evenly in pitch up to 15 kHz.
_EDGES = np.r_[1:20, np.rint(np.geomspace(20, 960, BANDS - 18))].astype(int)
_SHORT_EDGES, _SHORT_BAND = np.unique(_EDGES[:-1] * _SHORT // _LONG, return_inverse=True)


def hiss_of(audio: Floats, rate: int) -> Hiss:
    """Measure (samples, channels) of one microphone or pair. Frame k is centred at `k * STEP_S`."""
    left, right = audio[:, 0], audio[:, -1]
    middle = _at_our_rate((left + right) / 2, rate)
    count = max(len(middle) // _HOP, 1)
    found = np.full((4, count, BANDS), _FAINTEST_DB, np.float32)
    for rows, level in _levels(middle, _LONG, _HOP, 0, count):
        found[TOP, rows] = np.maximum.reduceat(level, _EDGES[:-1], axis=1)
        found[FLOOR, rows] = _means(level, _EDGES[:-1])
    brief = [
        _means(level, _SHORT_EDGES)
        for _, level in _levels(middle, _SHORT, _HOP // 4, -2, 4 * count)
    ]
    found[BRIEF] = np.concatenate(brief).reshape(count, 4, -1).max(axis=1)[:, _SHORT_BAND]
    if (left != right).any():
        for rows, level in _levels(_at_our_rate((left - right) / 2, rate), _LONG, _HOP, 0, count):
            found[SIDE, rows] = _means(level, _EDGES[:-1])
    return np.rint(2 * (found - _FAINTEST_DB)).clip(0, 255).astype(np.uint8)


def _at_our_rate(signal: Floats, rate: int) -> Floats:
    return signal if rate == _RATE else np.asarray(soxr.resample(signal, rate, _RATE, "LQ"))


def _levels(
    signal: Floats, size: int, hop: int, first: int, count: int
) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of spectra in dB, up to the top of the highest band, with their rows."""
    done, faintest = 0, np.float32(10 ** (_FAINTEST_DB / 20))
    for spectra in spectrogram(signal, size, hop=hop, first=first, count=count):
        level = np.log(spectra[:, : _EDGES[-1] * size // _LONG] + faintest)
        yield slice(done, done := done + len(level)), level * np.float32(20 / np.log(10))


def _means(level: Floats, starts: NDArray[np.int_]) -> Floats:
    widths = np.diff(starts, append=level.shape[1]).astype(np.float32)
    return np.asarray(np.add.reduceat(level, starts, axis=1) / widths)
