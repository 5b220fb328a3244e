"""What each close microphone hears of the other players, and the tracks without it."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from takealign.util.arrays import Floats, excerpt

_SIZE, _HOP = 512, 128
_WINDOW = np.sqrt(np.hanning(_SIZE + 1)[:-1] / 2).astype(np.float32)
_PROBES = 1500
_BLOCK = 512 * _HOP
_HARMLESS = 0.015
_SAME_PLAYER = 0.3  # Of two tracks' gains on each other, multiplied.


def bleed_gains(signals: Sequence[Floats]) -> Floats:
    """Estimate how much of each player every other track picks up.

    Item [i, j] is the amplitude of track j's player in track i, against that in its own.
    """
    starts = np.linspace(0, max(map(len, signals)), _PROBES).astype(int).tolist()
    window = np.hanning(2 * _SIZE).astype(np.float32)
    spectra = np.array(
        [
            np.abs(
                scipy.fft.rfft(np.array([excerpt(s, n, n + 2 * _SIZE) for n in starts]) * window)
            )
            for s in signals
        ]
    ).reshape(len(signals), -1)
    gains = np.zeros((len(signals), len(signals)))
    for j, own in enumerate(spectra):
        strong = own > max(np.percentile(own, 99.5), 1e-9)
        if strong.any():
            # A low share, because the other player often has a partial there too.
            gains[:, j] = np.percentile(spectra[:, strong] / own[strong], 30, axis=1)
    gains[gains * gains.T > _SAME_PLAYER] = 0
    return gains


def without_bleed(signals: Sequence[Floats], gains: Floats) -> list[Floats]:
    """Return each signal, silenced wherever in time and frequency bleed would explain it."""
    gains = np.where(gains > _HARMLESS, gains, 0).astype(np.float32)
    if not gains.any():
        return list(signals)
    cleaned: list[Floats] = [np.zeros(len(signal), np.float16) for signal in signals]
    margin = _SIZE - _HOP
    for at in range(0, max(map(len, signals)), _BLOCK):
        audio = np.array([excerpt(s, at - margin, at + _BLOCK + margin) for s in signals])
        spectra = scipy.fft.rfft(sliding_window_view(audio, _SIZE, axis=1)[:, ::_HOP] * _WINDOW)
        power = spectra.real**2 + spectra.imag**2
        bleed = 4 * np.tensordot(gains**2, power, 1)
        mask = 1 / (1 + np.minimum(bleed / (power + 1e-20), 1e3) ** 2)
        frames = scipy.fft.irfft(spectra * mask) * _WINDOW
        pieces = frames.reshape(len(signals), -1, _SIZE // _HOP, _HOP)
        count = _BLOCK // _HOP
        summed = sum(pieces[:, 3 - k : 3 - k + count, k] for k in range(4))
        for signal, block in zip(cleaned, np.reshape(summed, (len(signals), -1)), strict=True):
            signal[at : at + _BLOCK] = block[: len(signal[at : at + _BLOCK])]
    return cleaned
