"""The network that tells an intruding noise from the players' own sounds.

It reads the pictures of `novelty.py`. benchmarks/fitting/noises.py fits it.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from takealign.comping.filters import weighted_sums
from takealign.comping.novelty import Pictures
from takealign.util.arrays import Floats, load_arrays
from takealign.util.simd import LANES

WEIGHTS = Path(__file__).with_name("intruders.npz")
FRAMES_A_STEP = 2  # It answers once for so many frames of the pictures.
SCALE = 1 / 30  # Of the pictures, as it reads them.
DB = 10  # It gives levels in these.
DILATIONS = 1, 3, 6  # Of the layers that look along time alone.
REACH = 3 + sum(DILATIONS)  # Steps either side, beyond which nothing changes an answer.


def judged(
    pictures: Pictures, weights: Mapping[str, Floats] | None = None
) -> tuple[Floats, Floats]:
    """Give, for each step, the log of the odds of an intruder, and its dB against the music."""
    fitted = weights or _fitted()
    layer: Floats = pictures  # type: ignore[assignment]
    for n, (frames, scale) in enumerate([(FRAMES_A_STEP, SCALE), (1, 1), (1, 1)]):
        layer = _convolved(layer, fitted[f"plane{n}"] * scale, frames)
        layer += fitted[f"band{n}"]
        np.maximum(layer, 0, out=layer)
    layer = np.maximum(layer.reshape(len(layer), -1) @ fitted["gather"] + fitted["gathered"], 0)
    for n, apart in enumerate(DILATIONS):
        padded = np.pad(layer, ((apart, apart), (0, 0)))
        around = np.hstack([padded[: -2 * apart], layer, padded[2 * apart :]])
        layer = layer + np.maximum(around @ fitted[f"time{n}"] + fitted[f"timed{n}"], 0)
    odds, level = (layer @ fitted["out"] + fitted["offset"]).T
    return odds, level * DB


def _convolved(layer: Floats, kernel: Floats, frames: int) -> Floats:
    """Apply a (frames, bands, in, out) kernel at every so many frames, and every other band."""
    height, width, depth, count = kernel.shape
    padded = np.zeros((len(layer) + height - 1, layer.shape[1] + 2, depth), np.float32)
    padded[1 : len(layer) + 1, 1:-1] = layer
    row = padded[0].size
    starts = np.arange(0, len(layer), frames)[:, None] * row + np.arange(
        0, row - 2 * depth, 2 * depth
    )
    taps = np.arange(height)[:, None] * row + np.arange(width * depth)
    weights = kernel.reshape(taps.size, -1, LANES).swapaxes(0, 1)
    sums = weighted_sums(padded, starts.ravel(), np.tile(taps.ravel(), (len(weights), 1)), weights)
    return sums.reshape(*starts.shape, count)


@cache
def _fitted() -> dict[str, Floats]:
    return load_arrays(WEIGHTS)
