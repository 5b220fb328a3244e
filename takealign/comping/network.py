"""Small networks that answer yes or no, with the weights that benchmarks/fitting gave them."""

from functools import cache
from pathlib import Path

import numpy as np

from takealign.util.arrays import Floats, load_arrays

Weights = dict[str, Floats]  # Each has one row for each of the networks that are averaged.


def path_of(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.npz")


@cache
def stored(name: str) -> Weights:
    return load_arrays(path_of(name))


def chance(weights: Weights, inputs: Floats) -> Floats:
    """Give the chance of a yes for each row of `inputs`, through two hidden layers."""
    layer: Floats = inputs.astype(np.float32, copy=False)
    for n in range(3):
        layer = layer @ weights[f"weights{n}"]
        layer += weights[f"bias{n}"][:, None]
        if n < 2:
            np.maximum(layer, 0, out=layer)
    found: Floats = (0.5 + 0.5 * np.tanh(layer[..., 0].astype(float) / 2)).mean(axis=0)
    return found
