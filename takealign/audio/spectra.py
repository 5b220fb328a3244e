"""Short-time spectra of the analysis signal, and their pooling into bands of pitch."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from takealign.util.arrays import Floats, excerpt

RATE = 12_000  # Holds every fundamental and divides into whole 10 ms hops.
_BLOCK_FRAMES = 96  # Small enough for a block's spectra to stay in the processor's cache.
_POOLED_FRAMES = 1024


@lru_cache
def _window(size: int) -> Floats:
    return (np.hanning(size + 1)[:-1] * 4 / size).astype(np.float32)  # A full-scale sine reads 1.


def magnitudes(frames: Floats) -> Floats:
    """Return the magnitude spectra, (frames, size // 2 + 1), of (frames, size) samples."""
    spectra: Floats = np.abs(scipy.fft.rfft(frames * _window(frames.shape[1])))
    return spectra


def pitch_bank(size: int, pitches: Floats, semitones: float = 1) -> Floats:
    """Build a bank of triangular filters, (bins, bands), one for each of the MIDI `pitches`.

    Each reaches `semitones` either side of its pitch.
    """
    centre = 440 * 2 ** ((pitches - 69) / 12) * size / RATE
    reach = np.maximum(centre * (2 ** (semitones / 12) - 1), 1)  # No band between bins.
    bins = np.arange(size // 2 + 1)[:, None]
    bank: Floats = np.maximum(1 - np.abs(bins - centre) / reach, 0).astype(np.float32)
    return bank


def spectrogram(signal: Floats, size: int, *, hop: int, first: int, count: int) -> Iterator[Floats]:
    """Yield blocks of magnitude spectra.

    Row k of them all is centred on sample `(first + k) * hop`.
    """
    for row in range(0, count, _BLOCK_FRAMES):
        start = (first + row) * hop - size // 2
        samples = samples_of(
            signal, start, start + (min(_BLOCK_FRAMES, count - row) - 1) * hop + size
        )
        yield magnitudes(sliding_window_view(samples, size)[::hop])


def band_levels(signal: Floats, bank: Floats, *, hop: int, first: int, count: int) -> Floats:
    """Return the amplitude in each band of a `spectrogram`: (count, bands)."""
    from takealign.audio.fourier import pooled_levels, samples_needed  # Slow to load.

    size, levels = 2 * (len(bank) - 1), np.empty((count, bank.shape[1]), np.float32)
    for row in range(0, count, _POOLED_FRAMES):
        block, start = levels[row : row + _POOLED_FRAMES], (first + row) * hop - size // 2
        samples = samples_of(signal, start, start + samples_needed(len(block), size, hop))
        pooled_levels(samples, _window(size), bank, hop, block)
    return levels


def samples_of(signal: Floats, start: int, stop: int) -> Floats:
    """Give an `excerpt`, quickly if the signal is in half precision."""
    from takealign.util.halves import widen  # Slow to load.

    low, high = max(start, 0), min(stop, len(signal))
    if signal.dtype != np.float16 or low >= high:
        return excerpt(signal, start, stop)
    samples = np.zeros(stop - start, np.float32)
    widen(signal[low:high], samples[low - start : high - start])
    return samples
