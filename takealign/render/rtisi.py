"""Time stretching by RTISI-LA (Zhu, Beauregard and Wyse), after Fabiani and Friberg.

Each frame keeps the magnitudes that the source has at its place on the map, and gets phases that
agree with its neighbours, three of which lie ahead. Frames leave at one steady hop, so at extreme
ratios the source's are simply read twice or passed over. Wherever the map runs at speed, as it does
around an onset, the source's own samples are imposed. All channels turn by the same phase.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import scipy.fft

from takealign.arrays import Floats
from takealign.render.stretch import OVERLAP, turned_frames, window_size

_EDGE_S = 0.006

Kept = Sequence[tuple[int, int, int]]  # (first sample, last sample, where in the source), in order.


def inverted(
    read: Callable[[int, int], Floats], source_at: Callable[[float], float], kept: Kept, rate: int
) -> Iterator[Floats]:
    """Endless blocks of (samples, channels), as from `stretch.stretched`."""
    size = 2 * window_size(rate)  # It can be this long because attacks do not pass through it.
    hop, channels = size // OVERLAP, read(0, 1).shape[1]
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    span = size + (OVERLAP - 1) * hop
    weight = np.zeros(span, np.float32)  # Of the finished frames and those in the look-ahead.
    for n in range(1 - OVERLAP, OVERLAP):
        weight[max(n * hop, 0) : n * hop + size] += window[max(-n * hop, 0) :] ** 2
    weight[:] = 1 / np.maximum(weight, 0.05)
    done, original = (np.zeros((channels, span), np.float32) for _ in range(2))
    share = np.zeros(span, np.float32)
    spectra = np.zeros((OVERLAP, channels, size // 2 + 1), np.complex64)
    frames = np.zeros((OVERLAP, channels, size), np.float32)
    imposed = _Imposed(read, kept, round(_EDGE_S * rate))
    at = hop - size - (OVERLAP - 1) * hop  # Where the oldest frame of the look-ahead begins.
    turns = turned_frames(read, source_at, size)
    correction = np.ones(size // 2 + 1, np.complex64)
    while True:
        spectrum, turn = next(turns)
        spectra[:-1], frames[:-1] = spectra[1:], frames[1:]
        spectra[-1] = spectrum.T
        # A phase vocoder's guess, moved by as much as the frame before it has been since.
        guess = np.exp(1j * turn).astype(np.complex64)
        frames[-1] = scipy.fft.irfft(spectra[-1] * guess * correction) * window
        original[:, :-hop], share[:-hop] = original[:, hop:], share[hop:]
        original[:, -hop:], share[-hop:] = imposed.between(at + span - hop, hop, channels)
        # One iteration for each hop, so that every frame gets four on its way through.
        signal = done.copy()
        for n, frame in enumerate(frames):
            signal[:, n * hop : n * hop + size] += frame
        signal *= weight
        signal += share * (original - signal)
        heard = scipy.fft.rfft(
            np.stack([signal[:, n * hop :][:, :size] for n in range(OVERLAP)]) * window
        )
        agreed = (heard * spectra.conj()).sum(axis=1)
        agreed /= np.abs(agreed) + 1e-20
        frames = scipy.fft.irfft(spectra * agreed[:, None]) * window
        correction = np.where(turn == 0, 1, agreed[-1] * guess.conj())
        done[:, :size] += frames[0]
        if at >= 0:
            block = done[:, :hop] * weight[:hop]
            yield (block + share[:hop] * (original[:, :hop] - block)).T.astype(np.float64)
        done[:, :-hop], done[:, -hop:] = done[:, hop:].copy(), 0
        at += hop


class _Imposed:
    def __init__(self, read: Callable[[int, int], Floats], kept: Kept, edge: int) -> None:
        self._read, self._kept, self._edge, self._next = read, kept, edge, 0

    def between(self, start: int, count: int, channels: int) -> tuple[Floats, Floats]:
        """The source's own samples, and their share. `start` never goes back."""
        audio, share = np.zeros((channels, count)), np.zeros(count)
        while self._next < len(self._kept) and self._kept[self._next][1] <= start:
            self._next += 1
        for n in range(self._next, len(self._kept)):
            first, last, source = self._kept[n]
            low, high = max(first, start), min(last, start + count)
            if low >= high:
                break
            at = np.arange(low, high)
            audio[:, at - start] = self._read(source + low - first, high - low).T
            share[at - start] = np.minimum(np.minimum(at - first + 1, last - at) / self._edge, 1)
        return audio, share
