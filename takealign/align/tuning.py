"""How far a pass is tuned from the reference, by pairing partials at the same musical moments."""

import numpy as np

from takealign.align.extent import CoarsePath
from takealign.audio.features import FRAME_S
from takealign.audio.spectra import RATE, magnitudes, samples_of
from takealign.util.arrays import Floats

_MOMENTS = 100
_PARTIALS = 10
_WINDOW = 2048
_LOWEST_HZ = 150  # Below this a window cannot tell cents apart.
_REACH_CENTS = 60
_SPREAD_CENTS = 12


def tuning_cents(take: Floats, reference: Floats, path: CoarsePath) -> float:
    """Return the cents by which the `take` signal is sharp of `reference` along `path`."""
    rows = np.unique(np.linspace(0, len(path.position) - 1, _MOMENTS).astype(int))
    own, own_weight = _partials(take, path.start + rows)
    other, other_weight = _partials(reference, path.position[rows])
    apart = own[:, :, None] - other[:, None, :] - 100 * path.shift
    near = np.abs(apart) < _REACH_CENTS
    weight = (own_weight[:, :, None] * other_weight[:, None, :])[near]
    if not weight.any():
        return 100 * path.shift
    trials = np.arange(-_REACH_CENTS, _REACH_CENTS, 0.5)
    misses = np.subtract.outer(trials, apart[near], dtype=np.float32) / _SPREAD_CENTS
    votes = np.exp(-0.5 * misses**2) @ weight
    return float(100 * path.shift + trials[votes.argmax()])


def _partials(signal: Floats, frames: Floats) -> tuple[Floats, Floats]:
    """Return the pitch in cents, and the weight, of each frame's strongest peaks.

    Both are (frames, _PARTIALS).
    """
    starts = np.rint(frames * FRAME_S * RATE).astype(int) - _WINDOW // 2
    level = magnitudes(np.stack([samples_of(signal, s, s + _WINDOW) for s in starts.tolist()]))
    lowest = round(_LOWEST_HZ * _WINDOW / RATE)
    sides = level[:, lowest - 1 : -2], level[:, lowest:-1], level[:, lowest + 1 :]
    heights = sides[1] * (sides[1] > np.maximum(sides[0], sides[2]))
    peaks = np.arange(len(level))[:, None], np.argpartition(-heights, _PARTIALS)[:, :_PARTIALS]
    below, here, above = (np.log(side[peaks] + 1e-12) for side in sides)
    curve = np.minimum(below - 2 * here + above, -1e-6)
    offset = np.clip((below - above) / (2 * curve), -0.5, 0.5)
    weight = np.sqrt(heights[peaks])
    weight /= weight.max(axis=1, keepdims=True) + 1e-12
    return 1200 * np.log2(lowest + peaks[1] + offset), weight
