"""Whether two signals are one sound, picked up twice.

Whatever the microphones and the room, two pickups of one sound differ by a filter that stays the
same from one moment to the next. Two playings of the same music do not, however alike they are.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from takealign.util.arrays import Floats

# In standard deviations of chance. benchmarks/measuring/copies.py measures the gap that it lies in.
ONE_SOUND = 6.0
_BAND_HZ = 80, 2800  # Higher up, the drift of a cheap clock smears the phase within one window.
DRIFT = 500e-6  # The most by which two clocks differ.
_FLOOR = 1e-7  # Of the strongest frequency's power. Below it, a window's own leakage decides.


def coherence(ours: Floats, theirs: Floats, rate: float) -> float:
    """Measure how far the filter between two signals holds, in standard deviations of chance.

    Each is (places, 2, samples): at each place, two windows that follow each other. The signals
    may be out of step by a small part of a window. The result is the median over the places.
    """
    size = ours.shape[-1]
    low, high = (round(hz * size / rate) for hz in _BAND_HZ)
    phases = _phases(ours, theirs, rate)[..., low:high]
    change = phases[:, 0] * phases[:, 1].conj()
    held = np.abs(change @ _drifts(size, rate, low, change.shape[1])).max(axis=1)
    return float(np.median(held / (np.sqrt((np.abs(change) ** 2).sum(axis=1) / 2) + 1e-9)))


@lru_cache(4)
def _drifts(size: int, rate: float, low: int, bins: int) -> NDArray[np.complex64]:
    """Give the turn of each bin, for each small delay that clocks may add between two windows."""
    reach = round(DRIFT * size * 4 * _BAND_HZ[1] / rate)
    cycles = np.outer(np.arange(low, low + bins), np.arange(-reach, reach + 1))
    return np.exp(2j * np.pi * cycles * rate / (4 * _BAND_HZ[1] * size)).astype(np.complex64)


def delay_s(ours: Floats, theirs: Floats, rate: float) -> float:
    """Find by how much one sound comes later in their (windows, samples) than in ours."""
    size = ours.shape[-1]
    lag = int(np.abs(np.fft.irfft(_phases(theirs, ours, rate).sum(axis=0), size)).argmax())
    return (lag if lag < size // 2 else lag - size) / rate


def _phases(ours: Floats, theirs: Floats, rate: float) -> NDArray[np.complex64]:
    """Give the difference in phase at each frequency of each window, as a complex number."""
    size = ours.shape[-1]
    window = np.hanning(size).astype(np.float32)
    cross = np.fft.rfft(ours * window) * np.fft.rfft(theirs * window).conj()
    low, high = (round(hz * size / rate) for hz in _BAND_HZ)
    cross[..., :low] = cross[..., high:] = 0
    power = np.abs(cross)
    return np.asarray(cross / (power + _FLOOR * power.max(axis=-1, keepdims=True) + 1e-30))
