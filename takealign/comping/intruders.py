"""The network that tells an intruding noise from the players' own sounds.

It reads the pictures of `novelty.py`. benchmarks/fitting/noises.py fits it.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from takealign.comping.novelty import Pictures
from takealign.util.arrays import Floats, load_arrays

WEIGHTS = Path(__file__).with_name("intruders.npz")
FRAMES_A_STEP = 2  # It answers once for so many frames of the pictures.
SCALE = 1 / 30  # Of the pictures, as it reads them.
DB = 10  # It gives levels in these.
DILATIONS = 1, 3, 6  # Of the layers that look along time alone.


def judged(
    pictures: Pictures, weights: Mapping[str, Floats] | None = None
) -> tuple[Floats, Floats]:
    """Give, for each step, the log of the odds of an intruder, and its dB against the music."""
    fitted = weights or _fitted()
    layer = pictures.astype(np.float32) * np.float32(SCALE)
    for n, frames in enumerate((FRAMES_A_STEP, 1, 1)):
        layer = np.maximum(_convolved(layer, fitted[f"plane{n}"], frames) + fitted[f"band{n}"], 0)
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
    padded = np.pad(layer, ((1, height - 2), (1, 1), (0, 0)))
    patches = sliding_window_view(padded, (height, width, depth))[::frames, ::2, 0]
    flat = patches.reshape(-1, height * width * depth) @ kernel.reshape(-1, count)
    return np.asarray(flat.reshape(*patches.shape[:2], count))


@cache
def _fitted() -> dict[str, Floats]:
    return load_arrays(WEIGHTS)
