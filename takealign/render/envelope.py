"""The spectral envelope of a note, between the harmonics at which it is heard.

A line from one harmonic to the next misses a formant that lies between them, and linear prediction
is drawn to the nearer one. So resonances are fitted to the harmonics' levels alone, as El-Jaroudi
and Makhoul's discrete all-pole model is. Levels here are natural logarithms of power.
"""

import numpy as np

from takealign.util.arrays import Floats

TOP_HZ = 5000  # Of what resonances are fitted to.
_COUNT = 5
# A fit only finds formants near its start. These are the corners of the vowels.
_STARTS_HZ = np.array(
    [
        [400, 850, 2500, 3400, 4600],
        [800, 1300, 2900, 3900, 6000],
        [350, 2100, 2800, 3600, 6000],
        [550, 2300, 3200, 4100, 6000],
    ]
)
# A fit's items are the logarithms of each frequency and each width, then the terms of `_trend`.
_TREND = np.array([0, -2, 0, 0])  # A voice falls by 6 dB an octave.
# How firmly each width and term keeps to what is usual, when the harmonics are too few to say.
_FIRMNESS = np.r_[np.zeros(_COUNT), np.ones(_COUNT), 0, 3, 0.3, 0.3]
_DAMPING = np.diag(np.r_[np.full(_COUNT, 10), np.ones(_COUNT), np.full(len(_TREND), 0.01)])
_STEPS, _LONGEST_STEP = 12, 0.3


def fitted(hz: Floats, levels: Floats, weights: Floats) -> Floats:
    """Fit an envelope to each row of harmonics, by Levenberg and Marquardt's method.

    The arrays are (rows, harmonics). Returns a row for each, to give to `levels_at`.
    """
    hz, levels, roots = hz[:, None], levels[:, None], np.sqrt(weights)[:, None]
    trend = _trend(hz)

    def misfit(fits: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the squared error, with half its falling gradient and half its curvature."""
        found, slopes = _levels(fits, hz, trend)
        missed, unusual = (levels - found) * roots, (_usual(fits[..., :_COUNT]) - fits) * _FIRMNESS
        slopes *= roots[..., None, :]
        return (
            (missed**2).sum(axis=-1) + (unusual**2).sum(axis=-1),
            (slopes @ missed[..., None])[..., 0] + unusual * _FIRMNESS,
            slopes @ slopes.swapaxes(-1, -2) + np.diag(_FIRMNESS**2),
        )

    fits = np.tile(_usual(np.log(_STARTS_HZ)), (len(hz), 1, 1))
    below = levels - _levels(fits, hz, trend)[0]
    fits[..., 2 * _COUNT] = (below * roots**2).sum(axis=-1) / (roots**2).sum(axis=-1)
    error, downhill, curvature = misfit(fits)
    damping = np.full(error.shape, 10.0)
    for _ in range(_STEPS):
        damped = curvature + damping[..., None, None] * _DAMPING
        step = np.linalg.solve(damped, downhill[..., None])[..., 0]
        step[..., : 2 * _COUNT] = step[..., : 2 * _COUNT].clip(-_LONGEST_STEP, _LONGEST_STEP)
        tried = misfit(fits + step)
        better = tried[0] < error
        for kept, new in zip(
            (fits, error, downhill, curvature), (fits + step, *tried), strict=True
        ):
            kept[better] = new[better]
        damping *= np.where(better, 1 / 3, 5)
    best: Floats = fits[np.arange(len(fits)), error.argmin(axis=1)]
    return best


def levels_at(fits: Floats, hz: Floats) -> Floats:
    """Return the level of each row's envelope at that row's frequencies."""
    return _levels(fits, hz, _trend(hz))[0]


def _usual(log_hz: Floats) -> Floats:
    """Return fits with these frequencies, and a voice's usual widths and trend."""
    trend = np.broadcast_to(_TREND, (*log_hz.shape[:-1], len(_TREND)))
    return np.concatenate([log_hz, np.log(90 + np.exp(log_hz) / 40), trend], axis=-1)


def _trend(hz: Floats) -> Floats:
    """Return the terms for level and slope, and for the skirts of any higher resonances."""
    high = (hz / TOP_HZ) ** 2
    return np.stack([np.ones_like(hz), np.log(hz / 1000), high, high**2], axis=-2)


def _levels(fits: Floats, hz: Floats, trend: Floats) -> tuple[Floats, Floats]:
    """Return the levels at `hz`, and their slope against each item of the fit."""
    centres, widths = (np.exp(2 * fits[..., n : n + _COUNT, None]) for n in (0, _COUNT))
    squares = hz[..., None, :] ** 2 / centres
    away, damped = 1 - squares, squares * (widths / centres)
    gains = 1 / (away**2 + damped)
    levels = np.log(gains.prod(axis=-2)) + (fits[..., None, 2 * _COUNT :] @ trend)[..., 0, :]
    trend = np.broadcast_to(trend, (*gains.shape[:-2], *trend.shape[-2:]))
    return levels, np.concatenate([4 - 4 * away * gains, -2 * damped * gains, trend], axis=-2)
