"""How likely each frame is to be the onset of one given note.

A small network reads the harmonics of that note and of the one before, with level, treble, flux and
zero crossings. benchmarks/fitting/detector.py made its weights, from synthetic sound alone. Its
last layer is then fitted to each track's own alignment, after Hu and Dannenberg's bootstrap
learning.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from takealign.labelling.events import Event
from takealign.labelling.spectra import LONG, SHORT, Heard, partials
from takealign.util.arrays import Floats, load_arrays

WEIGHTS = Path(__file__).with_name("detector.npz")
OFFSETS = np.array([-14, -9, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 9, 14])
REACH = int(OFFSETS.max())
_TRUST = 40.0  # The trained layer counts as much as this many of the track's own notes.


def curves(heard: Heard, event: Event, start: int, stop: int) -> Floats:
    """Return the curves that the network reads for one event, as (frames, curves).

    They cover `start` to `stop`, with `REACH` frames more at either end. Beyond the track it is
    silent.
    """
    low, high = max(start - REACH, 0), min(stop + REACH, len(heard))
    columns = [heard.general[low:high]]
    for size, spectra in ((SHORT, heard.short), (LONG, heard.long)):
        own, old = mask(size, event.begun), mask(size, event.before)
        there = spectra[low:high].astype(np.float32)
        masks = np.column_stack([own, own * (1 - old) ** 2, old * (1 - own) ** 2])
        between = ((1 - np.maximum(own, old)) ** 4 * slope(size))[:, None]
        sloped = np.hstack([masks * slope(size)[:, None], between])
        columns.append(there @ (sloped / (sloped.sum(axis=0) + 0.05)))
        columns.append(0.5 * np.log1p(np.expm1(there) ** 2 @ masks**2))  # The strong partials.
    for pitches in (event.begun, event.before):
        fits = [heard.fit(pitch, low, high) for pitch in pitches] or [np.zeros(high - low)]
        columns.append(4 * np.mean(fits, axis=0)[:, None])
    padded = np.zeros((stop - start + 2 * REACH, sum(c.shape[1] for c in columns)), np.float32)
    padded[low - start + REACH : high - start + REACH] = np.hstack(columns)
    return padded


@cache
def slope(size: int) -> Floats:
    """Return a weight for each bin of a spectrum, which favours the low partials."""
    return (1 / (1 + 8 * np.linspace(0, 1, size // 2 + 1))).astype(np.float32)


def mask(size: int, pitches: Sequence[float]) -> Floats:
    """Return how near each bin is to a partial of any of `pitches`, from 0 to 1."""
    near = [partials(size, round(2 * pitch)) for pitch in pitches]
    nearest: Floats = np.max(near, axis=0) if near else np.zeros(size // 2 + 1, np.float32)
    return nearest


def facts(event: Event) -> Floats:
    """Return what the score tells the network about an event.

    That is whether it repeats a pitch, follows a rest or is a chord, and how high it lies.
    """
    repeated = any(abs(new - old) < 0.5 for new in event.begun for old in event.before)
    known = [repeated, not event.before, len(event.begun + event.held) > 1]
    return np.array([*known, (min(event.begun) - 62) / 12], np.float32)


def inputs(padded: Floats, known: Floats) -> Floats:
    """Build the network's inputs from the `curves` and the `facts`.

    For each frame: every curve there, its change at each of `OFFSETS`, and the `facts`.
    """
    count = padded.shape[-2] - 2 * REACH
    centre = padded[..., REACH : REACH + count, :]
    around = [padded[..., REACH + n : REACH + n + count, :] - centre for n in OFFSETS if n]
    repeated = np.broadcast_to(known[..., None, :], (*centre.shape[:-1], known.shape[-1]))
    return np.concatenate([0.4 * centre - 1, *around, repeated], axis=-1)


@cache
def _layers() -> dict[str, Floats]:
    stored = load_arrays(WEIGHTS)
    return {name: one.astype(np.float32) for name, one in stored.items()}


def hidden(heard: Heard, event: Event, start: int, stop: int) -> Floats:
    """Run the network up to its last hidden layer, and return (frames, units).

    Times a last layer, these give log odds, to within a constant.
    """
    return last_units(_layers(), curves(heard, event, start, stop), facts(event))


def last_units(layers: dict[str, Floats], padded: Floats, known: Floats) -> Floats:
    """Run a network's two hidden layers on the `inputs` of some curves and facts."""
    first = np.maximum(inputs(padded, known) @ layers["w1"] + layers["b1"], 0)
    units: Floats = np.maximum(first @ layers["w2"] + layers["b2"], 0)
    return units


def trained_layer() -> Floats:
    """Return the last layer's weights as trained, before they are fitted to any track."""
    return _layers()["w3"]


def bootstrapped(units: Sequence[Floats], onsets: Sequence[float]) -> Floats:
    """Fit the last layer that best tells this track's `onsets` from the frames around them."""
    layer = prior = trained_layer().astype(np.float64)
    reach = 12
    usable = [
        (u[round(at) - reach : round(at) + reach + 1], at - round(at))
        for u, at in zip(units, onsets, strict=True)
        if reach <= round(at) < len(u) - reach
    ]
    if not usable:
        return prior
    seen = np.array([rows for rows, _ in usable], np.float64)
    wanted = softmax(-((np.arange(-reach, reach + 1) - np.array([[at] for _, at in usable])) ** 2))
    flat = seen.reshape(-1, len(layer))
    for _ in range(3):  # Newton's method on a softmax over each note's frames.
        likely = softmax(seen @ layer)
        means = np.einsum("nt,ntu->nu", likely, seen)
        slope = (wanted - likely).ravel() @ flat - _TRUST * (layer - prior)
        bend = (flat.T * likely.ravel()) @ flat - means.T @ means + _TRUST * np.eye(len(layer))
        layer = layer + np.linalg.solve(bend, slope)
    return layer


def softmax(log_odds: Floats) -> Floats:
    """Turn log odds into shares that sum to 1 along the last axis."""
    odds = np.exp(log_odds - log_odds.max(axis=-1, keepdims=True))
    shares: Floats = odds / odds.sum(axis=-1, keepdims=True)
    return shares
