"""Pitch marks: one in each period of a note, and the note's harmonics between them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from takealign.model.pitches import hertz
from takealign.render.sinc import read_between
from takealign.util.arrays import Floats
from takealign.util.jit import compiled

_REACH = 0.16  # Of a note's period: how far vibrato and scoops may take it.
_COMPARED_S = 0.008  # The least that is compared to find a period.
_PERIODS = 4  # In which harmonics are measured.


def period_of(pitch: float, rate: int) -> float:
    """Return the samples in one period of a MIDI pitch, kept within what instruments play."""
    return rate / hertz(min(max(pitch, 21), 120))


def loudest(audio: Floats) -> Floats:
    """Return the channel to look for periods in. A sum would not do, since a pair can cancel."""
    return np.ascontiguousarray(audio[:, audio.std(axis=0).argmax()], np.float64)


def pitch_marks(mono: Floats, period: float, rate: int) -> tuple[Floats, Floats]:
    """Mark each period of a note whose period is about `period` samples.

    Returns the marks, and how like the next each period is: 1 if the same, and 0 if none is found.
    """
    return _marks(mono, period, int(max(2 * period, _COMPARED_S * rate)))


def harmonic_powers(audio: Floats, marks: Floats, step: int, size: int) -> Floats:
    """Measure the harmonics around every `step`th mark, as (marks, harmonics from the first).

    Each period is read as `size` samples. That takes out the vibrato, which would blur them.
    """
    phases = np.arange(-_PERIODS // 2 * size, (len(marks) + _PERIODS // 2) * size) / size
    places = np.interp(phases, np.arange(len(marks)), marks)
    even = read_between(
        lambda start, count: audio.take(np.arange(start, start + count), 0, mode="clip"), places
    )
    frames = sliding_window_view(even, _PERIODS * size, axis=0)[: len(marks) * size : step * size]
    windowed = frames * np.hanning(_PERIODS * size + 1)[:-1]
    spectra = np.fft.rfft(windowed.reshape(*frames.shape[:2], _PERIODS, size).sum(axis=2))
    powers: Floats = (np.abs(spectra[..., 1:]) ** 2).sum(axis=1)
    return powers


@compiled
def _marks(mono: Floats, period: float, length: int) -> tuple[Floats, Floats]:
    low, high = max(int(period * (1 - _REACH)) - 1, 1), int(period * (1 + _REACH)) + 2
    marks, alike = np.empty(len(mono) // low + 2), np.zeros(len(mono) // low + 2)
    apart, at, count = np.empty(high - low + 1), 0.0, 0
    while at < len(mono):
        marks[count], step, start = at, period, int(at) - length // 2
        if start >= 0 and start + high + length <= len(mono):
            ours = mono[start : start + length]
            for k in range(len(apart)):
                theirs, total, power = mono[start + low + k : start + low + k + length], 0.0, 0.0
                for n in range(length):
                    total += (ours[n] - theirs[n]) ** 2
                    power += ours[n] ** 2 + theirs[n] ** 2
                apart[k] = (total + 1e-20) / (power + 1e-20)
            k = int(apart.argmin())
            if 0 < k < len(apart) - 1:
                bend = apart[k - 1] - 2 * apart[k] + apart[k + 1]
                step = low + k + 0.5 * (apart[k - 1] - apart[k + 1]) / (bend + 1e-30)
                alike[count] = 1 - apart[k]
        at, count = at + step, count + 1
    return marks[:count], alike[:count]
