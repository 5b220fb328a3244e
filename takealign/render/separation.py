"""Each partial's own amplitude and phase, where several notes sound together.

A note's partials share its phase and its envelope. What is left to each changes slowly, and is
fitted by least squares over a long window. Partials that lie close are fitted together, and come
apart as soon as their players drift or swell apart. Until then, their expected powers decide.
"""

import numpy as np

from takealign.render.sinusoids import FRAMES_A_SECOND, TOP_HZ, Lines
from takealign.util.arrays import Floats, Ints, Spectra
from takealign.util.jit import compiled

_STEP, _HALF = 10, 30  # Frames from one window to the next, and in half a window.
REACH = _STEP + _HALF + 1  # How far from a frame the audio bears on its fit.
_TOGETHER_HZ, _MOST_TOGETHER = 25.0, 10
_WANDERING = 0.05  # The power of a partial's slow change, against its own.
_MISFIT = 0.002  # Likewise, of what the model cannot follow.


def fitted(near: Spectra, lines: Lines, low: int, high: int, half: int = _HALF) -> Spectra:
    """Give the partials' amplitudes in the frames `low` to `high`, from what is heard `near` them.

    Both are (rows, harmonics). `half` is half the window, in frames.
    """
    across = np.arange(1 - half, half) / half
    wander = np.sqrt(_WANDERING) * np.array([np.sin(np.pi * across), np.cos(np.pi * across)])
    shapes, window = np.r_[np.ones((1, len(across))), wander], np.cos(np.pi / 2 * across)
    found, lasts = np.zeros_like(near), lines.firsts + np.diff(lines.edges)
    for centre in range(low // _STEP * _STEP, high + _STEP, _STEP):
        notes = np.flatnonzero((lines.firsts < centre + half - 2) & (lasts > centre - half + 2))
        frames = centre + np.arange(1 - half, half)
        own = frames.clip(lines.firsts[notes, None], lasts[notes, None] - 1)
        rows = own + (lines.edges[:-1] - lines.firsts)[notes, None]
        cycles, envelope = lines.cycles[rows], lines.envelope[rows] * (own == frames)
        hz = FRAMES_A_SECOND * (cycles[:, -1] - cycles[:, 0]) / (own[:, -1] - own[:, 0]).clip(1)
        sizes = np.sqrt(lines.powers[notes])
        weights = _weights(near, rows, cycles, envelope, hz, sizes, shapes, window)
        # Each window speaks for its middle, and fades into its neighbours.
        share = envelope * (1 - np.abs(frames - centre) / _STEP).clip(0)
        which, when = np.nonzero(share)
        amplitudes = np.einsum("rks,sr->rk", weights[which], shapes[:, when])
        found[rows[which, when]] += share[which, when, None] * amplitudes
    return found


@compiled
def _weights(
    near: Spectra,
    rows: Ints,
    cycles: Floats,
    envelope: Floats,
    fundamentals_hz: Floats,
    sizes: Floats,
    shapes: Floats,
    window: Floats,
) -> Spectra:
    """Fit one window, and give each partial's weight for each shape: (notes, harmonics, shapes)."""
    (count, harmonics), order, frames = sizes.shape, len(shapes), len(window)
    waves, hz = np.empty((count * harmonics, frames), np.complex128), np.empty(count * harmonics)
    seen = np.zeros((count * harmonics, order), np.complex128)
    for note in range(count):
        for k in range(harmonics):
            hz[note * harmonics + k] = fundamentals_hz[note] * (k + 1)
        for j in range(frames):
            turn, level = np.exp(2j * np.pi * cycles[note, j]), envelope[note, j] * window[j]
            wave = level + 0j
            for k in range(harmonics):
                wave *= turn
                waves[note * harmonics + k, j] = wave * sizes[note, k]
                part = near[rows[note, j], k] * level * window[j] * sizes[note, k]
                for shape in range(order):
                    seen[note * harmonics + k, shape] += part * shapes[shape, j]
    weights = np.zeros((count, harmonics, order), np.complex128)
    ranks, start = np.argsort(hz), 0
    while start < len(ranks) and hz[ranks[start]] < TOP_HZ:
        group = ranks[start : _end_of_group(hz, ranks, start)]
        solved = _solved(waves, seen, hz, group, shapes)
        for n, one in enumerate(group):
            note, k = divmod(one, harmonics)
            for shape in range(order):
                weights[note, k, shape] = sizes[note, k] * solved[n * order + shape]
        start += len(group)
    return weights


@compiled
def _end_of_group(hz: Floats, ranks: Ints, start: int) -> int:
    """Gather partials that lie close. Too long a chain of them is broken at its widest gap."""
    widest_hz, widest = -1.0, start + 1
    for stop in range(start + 1, start + _MOST_TOGETHER + 1):
        gap_hz = hz[ranks[stop]] - hz[ranks[stop - 1]] if stop < len(ranks) else np.inf
        if gap_hz > _TOGETHER_HZ:
            return stop
        if gap_hz > widest_hz:
            widest_hz, widest = gap_hz, stop
    return widest


@compiled
def _solved(waves: Spectra, seen: Spectra, hz: Floats, group: Ints, shapes: Floats) -> Spectra:
    """Solve the normal equations of a group of partials, with a ridge, by elimination."""
    order = len(shapes)
    size = len(group) * order
    system, power = np.zeros((size, size + 1), np.complex128), 1e-30
    for p, one in enumerate(group):
        for q in range(p, len(group)):
            other = group[q]
            # A frame hears another frequency through its triangular window.
            leak = np.sinc((hz[one] - hz[other]) / FRAMES_A_SECOND) ** 2
            for j in range(shapes.shape[1]):
                both = np.conj(waves[one, j]) * waves[other, j] * leak
                if both != 0:
                    for a in range(order):
                        for b in range(order):
                            shape = shapes[a, j] * shapes[b, j]
                            system[p * order + a, q * order + b] += both * shape
        for a in range(order):
            system[p * order + a, size] = seen[one, a]
        power += system[p * order, p * order].real
    # The system is Hermitian, so its upper half is enough.
    for row in range(size):
        system[row, row] += _MISFIT * power
        for below in range(row + 1, size):
            factor = np.conj(system[row, below]) / system[row, row].real
            for column in range(below, size + 1):
                system[below, column] -= factor * system[row, column]
    solved = np.zeros(size, np.complex128)
    for row in range(size - 1, -1, -1):
        rest = system[row, size]
        for column in range(row + 1, size):
            rest -= system[row, column] * solved[column]
        solved[row] = rest / system[row, row].real
    return solved
