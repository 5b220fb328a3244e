"""Fit the networks that takealign/comping/network.py runs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from takealign.comping.network import Weights

BATCH = 256


@dataclass(frozen=True)
class Recipe:
    hidden: tuple[int, int]
    epochs: int
    networks: int = 1
    step: float = 3e-3
    decay: float = 0.01
    dropout: float = 0.0  # The share of the inputs that is hidden at each step.


def fitted(x: np.ndarray, y: np.ndarray, recipe: Recipe) -> Weights:
    """Fit networks that give the chance of `y` from the rows of `x`."""
    mean, deviation = x.mean(axis=0), x.std(axis=0) + 1e-3
    x, y = ((x - mean) / deviation).astype("float32", copy=False), y.astype("float32")
    each = [_one(x, y, recipe, np.random.default_rng(seed)) for seed in range(recipe.networks)]
    found = {name: np.stack([one[name] for one in each]) for name in each[0]}
    found["weights0"] /= deviation[:, None]  # The scaling becomes part of the first layer.
    found["bias0"] -= mean @ found["weights0"]
    return found


def fitted_uncorrelated(x: np.ndarray, y: np.ndarray, recipe: Recipe) -> Weights:
    """Fit as `fitted` does, but sooner where inputs are alike, as neighbouring frames are."""
    sample = x[:: 1 + len(x) // 100_000].astype(float)
    mean, deviation = sample.mean(axis=0), sample.std(axis=0) + 1e-3
    powers, axes = np.linalg.eigh(np.cov(((sample - mean) / deviation).T))
    turn = ((axes / np.sqrt(powers + 0.05)) @ axes.T / deviation[:, None]).astype("float32")
    turned = np.empty(x.shape, "float32")
    for first in range(0, len(x), 10_000):
        turned[first : first + 10_000] = (x[first : first + 10_000] - mean.astype("float32")) @ turn
    y = y.astype("float32")
    each = [_one(turned, y, recipe, np.random.default_rng(seed)) for seed in range(recipe.networks)]
    found = {name: np.stack([one[name] for one in each]) for name in each[0]}
    found["weights0"] = turn @ found["weights0"]  # The turn becomes part of the first layer.
    found["bias0"] -= mean @ found["weights0"]
    return found


def _one(x: np.ndarray, y: np.ndarray, recipe: Recipe, rng: np.random.Generator) -> Weights:
    """Find the least cross-entropy, by Adam with weight decay."""
    found = {}
    for n, shape in enumerate(pairwise([x.shape[1], *recipe.hidden, 1])):
        found[f"weights{n}"] = rng.normal(0, shape[0] ** -0.5, shape).astype("float32")
        found[f"bias{n}"] = np.zeros(shape[1], "float32")
    means, squares = ({name: np.zeros_like(w) for name, w in found.items()} for _ in range(2))
    steps = recipe.epochs * len(x) // BATCH
    for done in range(steps):
        rows = rng.integers(len(x), size=BATCH)
        seen = x[rows]
        if recipe.dropout:
            seen *= (rng.random(seen.shape, "float32") > recipe.dropout) / (1 - recipe.dropout)
        step = recipe.step * min((done + 1) / 100, 1 - done / steps)
        for name, slope in _slopes(found, seen, y[rows]).items():
            means[name] += 0.1 * (slope - means[name])
            squares[name] += 0.01 * (slope**2 - squares[name])
            pull = recipe.decay * found[name] if name.startswith("weights") else 0
            found[name] -= step * (means[name] / (np.sqrt(squares[name]) + 1e-8) + pull)
    return found


def _slopes(weights: Weights, x: np.ndarray, y: np.ndarray) -> Weights:
    layers = [x]
    for n in range(2):
        layers.append(np.maximum(layers[n] @ weights[f"weights{n}"] + weights[f"bias{n}"], 0))
    odds = layers[2] @ weights["weights2"] + weights["bias2"]
    error, slopes = (0.5 + 0.5 * np.tanh(odds / 2) - y[:, None]) / len(x), {}
    for n in (2, 1, 0):
        slopes |= {f"weights{n}": layers[n].T @ error, f"bias{n}": error.sum(axis=0)}
        if n:
            error = error @ weights[f"weights{n}"].T * (layers[n] > 0)
    return slopes
