"""Time stretching by RTISI-LA (Zhu, Beauregard and Wyse), after Fabiani and Friberg.

Each frame keeps the magnitudes that the source has at its place on the map, and gets phases that
agree with its neighbours, three of which lie ahead. Frames leave at one steady hop, so at extreme
ratios the source's are simply read twice or passed over. Wherever the map runs at speed, as it does
around an onset, the source's own samples are imposed. All channels turn by the same phase.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import takewhile

import numpy as np
import scipy.fft

from takealign.render.course import Kept, Read
from takealign.render.stretch import OVERLAP, nearest_peak, turned_frames, window_size
from takealign.util.arrays import Floats, Spectra

_EDGE_S = 0.006
_UNTURNED = 1e-9  # Where the map runs at speed, a turn is 0 but for rounding.
_HELD = 0.25  # A partial that had this much of its power before an attack is no part of it.


def inverted(
    read: Read, source_at: Callable[[float], int], kept: Kept, rate: int
) -> Iterator[Floats]:
    """Stretch audio along a map by RTISI-LA, keeping the source's own samples in `kept`.

    Yields endless blocks of (samples, channels), as `stretch.stretched` does.
    """
    size = 2 * window_size(rate)  # It can be this long because attacks do not pass through it.
    hop, channels = size // OVERLAP, read(source_at(0), 1).shape[1]
    window = np.hanning(size + 1)[:-1].astype(np.float32)
    span = size + (OVERLAP - 1) * hop
    weight = np.zeros(span, np.float32)  # Of the finished frames and those in the look-ahead.
    for n in range(1 - OVERLAP, OVERLAP):
        weight[max(n * hop, 0) : n * hop + size] += window[max(-n * hop, 0) :] ** 2
    weight[:] = 1 / np.maximum(weight, 0.05)
    done = np.zeros((channels, span), np.float32)
    spectra = np.zeros((OVERLAP, channels, size // 2 + 1), np.complex64)
    frames = np.zeros((OVERLAP, channels, size), np.float32)
    imposed = _Imposed(read, kept, size, round(_EDGE_S * rate))
    at = hop - size - (OVERLAP - 1) * hop  # Where the oldest frame of the look-ahead begins.
    turns = turned_frames(read, source_at, size)
    correction = np.ones(size // 2 + 1, np.complex64)
    while True:
        spectrum, turn = next(turns)
        spectra[:-1], frames[:-1] = spectra[1:], frames[1:]
        spectra[-1] = spectrum.T
        # A phase vocoder's guess, moved by as much as the frame before it has been since.
        guess = _unit(turn)
        estimate = spectra[-1] * guess * correction
        frames[-1] = scipy.fft.irfft(estimate) * window
        imposed.meet(at + span - size, estimate)
        # One iteration for each hop, so that every frame gets four on its way through.
        signal = done.copy()
        for n, frame in enumerate(frames):
            signal[:, n * hop : n * hop + size] += frame
        signal *= weight
        imposed.onto(signal, at)
        heard = scipy.fft.rfft(
            np.stack([signal[:, n * hop :][:, :size] for n in range(OVERLAP)]) * window
        )
        agreed = (heard * spectra.conj()).sum(axis=1)
        agreed *= 1 / (np.abs(agreed) + 1e-20)
        frames = scipy.fft.irfft(spectra * agreed[:, None]) * window
        correction = np.where(np.abs(turn) < _UNTURNED, 1, agreed[-1] * guess.conj())
        done[:, :size] += frames[0]
        if at >= 0:
            block = done[:, :hop] * weight[:hop]
            imposed.onto(block, at)
            yield block.T.astype(np.float64)
        done[:, :-hop], done[:, -hop:] = done[:, hop:].copy(), 0
        at += hop


def _unit(angles: Floats) -> Spectra:
    """Give exp(1j * angles) in single precision, whose sines are many times quicker."""
    wrapped = (angles - 2 * np.pi * np.rint(angles / (2 * np.pi))).astype(np.float32)
    unit = np.empty(len(angles), np.complex64)
    unit.real, unit.imag = np.cos(wrapped), np.sin(wrapped)
    return unit


class _Imposed:
    """The source's own samples where the map runs at speed, and their share of the output."""

    def __init__(self, read: Read, kept: Kept, size: int, edge: int) -> None:
        self._read, self._size, self._edge = read, size, edge
        self._long = deque(stretch for stretch in kept if stretch[1] - stretch[0] > 2 * size)
        self._waiting = deque(stretch for stretch in kept if stretch[1] - stretch[0] <= 2 * size)
        self._attacks: list[tuple[int, Floats]] = []
        self._window = np.hanning(size + 1)[:-1, None]

    def meet(self, start: int, estimate: Spectra) -> None:
        """Take in the attacks that the newest frame, from `start`, has come to."""
        while (
            self._waiting
            and self._waiting[0][0] < start + self._size // 2 + self._size // OVERLAP // 2
        ):
            first, last, source = self._waiting.popleft()
            if last > start:
                self._attacks.append(
                    (first, self._attack(source, last - first, start - first, estimate))
                )

    def _attack(self, source: int, length: int, frame_at: int, estimate: Spectra) -> Floats:
        """Return an attack's samples, turned in phase to fit the output so far.

        Partials that are held through it keep the phase that they have by now.
        """
        size = self._size
        audio = self._read(source - 2 * size, 5 * size)
        before, here, after = (
            np.fft.rfft(audio[2 * size + at :][:size] * self._window, axis=0).T
            for at in (-size, frame_at, length - size // 4)
        )
        early, middle, late = (
            (np.abs(spectrum) ** 2).sum(axis=0) for spectrum in (before, here, after)
        )
        held = (early > _HELD * np.maximum(middle, late)) & (early > 1e-5 * early.max())
        turn = (np.angle((estimate * here.conj()).sum(axis=0)) * held)[nearest_peak(middle)]
        turn = turn[np.rint(np.arange(2 * size + 1) / 4).astype(int)]
        spectrum = np.fft.rfft(
            audio[size:] * np.minimum(3 * np.hanning(4 * size), 1)[:, None], axis=0
        )
        turned: Floats = np.fft.irfft(spectrum * np.exp(1j * turn)[:, None], axis=0)[
            size : size + length
        ].T
        return turned

    def onto(self, signal: Floats, start: int) -> None:
        """Blend the source's own samples into `signal`, in place.

        `signal` is (channels, samples) from `start`, which never goes back.
        """
        stop = start + signal.shape[1]
        self._attacks = [
            (first, audio) for first, audio in self._attacks if first + audio.shape[1] > start
        ]
        while self._long and self._long[0][1] <= start:
            self._long.popleft()
        for first, last, source in takewhile(lambda stretch: stretch[0] < stop, self._long):
            low, high = max(first, start), min(last, stop)
            self._blend(
                signal[:, low - start : high - start],
                self._read(source + low - first, high - low).T,
                low - first,
                last - first,
            )
        for first, audio in self._attacks:
            low, high = max(first, start), min(first + audio.shape[1], stop)
            if low < high:
                self._blend(
                    signal[:, low - start : high - start],
                    audio[:, low - first : high - first],
                    low - first,
                    audio.shape[1],
                )

    def _blend(self, signal: Floats, audio: Floats, offset: int, length: int) -> None:
        at = offset + np.arange(signal.shape[1])
        signal += np.minimum(np.minimum(at + 1, length - at) / self._edge, 1) * (audio - signal)
