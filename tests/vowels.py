"""Sung vowels with known formants, and a measure of formants that is not the product's."""

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

RATE = 22_050
# The first four formants of a man's vowels, in Hz. A woman's are a sixth higher.
VOWELS = {
    "a": (700, 1150, 2600, 3400),
    "e": (480, 1850, 2550, 3400),
    "i": (300, 2150, 2900, 3600),
    "o": (480, 850, 2550, 3300),
    "u": (330, 800, 2350, 3300),
}
_WIDTHS_HZ = (80, 90, 130, 170)
_TOP_HZ = 4400


def formants_for(vowel, hz):
    """A vowel's formants at a pitch. Singers keep the first above the fundamental."""
    return np.maximum(np.multiply(VOWELS[vowel], 7 / 6 if hz > 200 else 1), 1.15 * hz)


def _resonators(formants_hz, widths_hz):
    """The denominator of a filter for each formant."""
    radii = np.exp(-np.pi * np.asarray(widths_hz) / RATE)
    angles = 2 * np.pi * np.asarray(formants_hz) / RATE
    return np.column_stack([np.ones(len(radii)), -2 * radii * np.cos(angles), radii**2])


def sung(formants_hz, hz, vibrato_cents=0, length_s=1.2, seed=0):
    """Pulses that fall by 6 dB an octave, and a little breath, through the formants."""
    rng, t = np.random.default_rng(seed), np.arange(round(length_s * RATE)) / RATE
    bend = vibrato_cents * np.sin(2 * np.pi * (5.5 * t + rng.random()))
    phase = 2 * np.pi * (np.cumsum(hz * 2 ** (bend / 1200)) / RATE + rng.random())
    audio = sum(np.sin(k * phase) / k for k in range(1, int(0.42 * RATE / hz)))
    audio += 0.003 * rng.standard_normal(len(t))
    for poles in _resonators(formants_hz, _WIDTHS_HZ):
        audio = lfilter([1], poles, audio)
    return 0.1 * audio / audio.std()


def _harmonics(audio, near_hz):
    """The frequencies and log levels of the harmonics in frames of five periods, a row for each."""
    size, fine = round(5 * RATE / near_hz), 1 << 13
    starts = np.linspace(0, len(audio) - size, 24).astype(int)
    frames = audio[starts[:, None] + np.arange(size)] * np.blackman(size)
    spectra = np.abs(np.fft.rfft(frames, fine))
    numbers = np.arange(1, int(_TOP_HZ / near_hz) + 1)
    tried_hz = near_hz * 2 ** (np.linspace(-120, 120, 241) / 1200)
    combs = spectra[:, np.rint(tried_hz[:, None] * numbers * fine / RATE).astype(int)]
    best = np.sqrt(combs).sum(axis=2).argmax(axis=1)
    return tried_hz[best, None] * numbers, np.log(combs[np.arange(len(best)), best])


def formants_of(audio, near_hz, guess_hz):
    """Fit four formants, their widths, a level and a slope to the harmonics of a vowel.

    Linear prediction would not do: in a high voice it finds the harmonics, and not the formants.
    """
    hz, levels = (rows.ravel() for rows in _harmonics(audio, near_hz))
    heard = levels > levels.max() - np.log(10 ** (60 / 20))
    hz, levels = hz[heard], levels[heard]
    delays = np.exp(-2j * np.pi * np.arange(3)[:, None] * hz / RATE)

    def misfit(x):
        poles = _resonators(np.exp(x[:4]), np.exp(x[4:8]))
        fitted = x[8] + x[9] * np.log(hz) - np.log(np.abs(poles @ delays)).sum(axis=0)
        # Few harmonics leave the fit loose, so it leans to a voice's usual widths and slope.
        return np.r_[fitted - levels, 0.3 * (x[4:8] - start[4:8]), x[9] - start[9]]

    start = np.r_[np.log(guess_hz), np.log([110] * 4), 0, -1]
    start[8] = -misfit(start)[: len(hz)].mean()
    return np.exp(least_squares(misfit, start, method="lm").x[:4])
