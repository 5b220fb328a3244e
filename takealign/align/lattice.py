"""Rising paths through a band of cells: the one warping engine, for any frame rate.

Row i of a band holds the cells (i, offsets[i]) to (i, offsets[i] + width - 1). A path starts
anywhere in the first row and ends anywhere in the last, stepping along either axis or both. It
gains each cell's score for each axis that it moved on, so that no slope is favoured.
"""

from dataclasses import dataclass

import numpy as np

from takealign.util.arrays import Floats, Ints, moving_mean
from takealign.util.jit import compiled
from takealign.util.simd import LANES, load, spread, total

_FLOOR = 1e-150  # Keeps every cell alive, so that the two directions always meet.


@dataclass(frozen=True)
class Band:
    """The cells near a guessed path: each row's first column, and each cell's similarity."""

    offsets: Ints
    similarity: Floats  # (rows, width)


def band_around(rows: Floats, columns: Floats, centre: Floats, radius: int) -> Band:
    """Return the dot products of each row with the columns within `radius` of its `centre`."""
    width = min(2 * radius + 1, len(columns))
    rising = (np.maximum.accumulate(centre) + np.minimum.accumulate(centre[::-1])[::-1]) / 2
    offsets = np.rint(moving_mean(rising, radius // 4)).astype(np.int64) - radius
    # Neighbouring rows must overlap, even where the centre leaps.
    pace = np.arange(len(offsets)) * max(width // 4, 1)
    offsets = np.clip(np.minimum.accumulate(offsets - pace) + pace, 0, len(columns) - width)
    assert len(rows) == len(offsets) and rows.shape[1] == columns.shape[1]
    return Band(offsets, _dots(_packed(rows), _packed(columns), offsets, width))


def _packed(vectors: Floats) -> Floats:
    """Give vectors as float32 that fill whole packs."""
    if spare := -vectors.shape[1] % LANES:
        vectors = np.pad(vectors, ((0, 0), (0, spare)))
    return np.ascontiguousarray(vectors, np.float32)


@compiled
def _dots(rows: Floats, columns: Floats, offsets: Ints, width: int) -> Floats:
    similarity, size = np.empty((len(rows), width), np.float32), rows.shape[1]
    for i in range(len(rows)):
        for j0 in range(0, width, 4):  # Four at once, so that no sum waits for itself.
            j1, j2, j3 = min(j0 + 1, width - 1), min(j0 + 2, width - 1), min(j0 + 3, width - 1)
            sum0 = sum1 = sum2 = sum3 = spread(0)
            for k in range(0, size, LANES):
                ours, at = load(rows, i * size + k), offsets[i] * size + k
                sum0 += ours * load(columns, at + j0 * size)
                sum1 += ours * load(columns, at + j1 * size)
                sum2 += ours * load(columns, at + j2 * size)
                sum3 += ours * load(columns, at + j3 * size)
            similarity[i, j0], similarity[i, j1] = total(sum0), total(sum1)
            similarity[i, j2], similarity[i, j3] = total(sum2), total(sum3)
    return similarity


def expected_path(offsets: Ints, scores: Floats, warp_cost: float) -> tuple[Floats, Floats]:
    """Return the mean and standard deviation of each row's column over all paths.

    This is the forward-backward algorithm.
    """
    return _forward_backward(offsets, np.exp(scores), np.exp(-warp_cost))


def best_path(offsets: Ints, scores: Floats, warp_cost: float) -> Floats:
    """Return each row's mean column on the one best path, by the Viterbi algorithm."""
    return _viterbi(offsets, scores, warp_cost)


@compiled
def _forward_backward(offsets: Ints, gain: Floats, warp: float) -> tuple[Floats, Floats]:
    rows, width = gain.shape
    forward = np.empty((rows, width))
    forward[0] = gain[0]
    other = np.zeros(width + 1)  # The neighbouring row, moved to this row's columns.
    for i in range(1, rows):
        moved = offsets[i] - offsets[i - 1]
        scale = 1 / forward[i - 1].sum()
        for j in range(width + 1):
            k = j - 1 + moved
            other[j] = forward[i - 1, k] * scale + _FLOOR if 0 <= k < width else 0.0
        left = 0.0
        for j in range(width):
            g = gain[i, j]
            left = g * warp * left + g * (warp * other[j + 1] + g * other[j])
            forward[i, j] = left

    mean, deviation = np.empty(rows), np.empty(rows)
    backward = np.empty(width)
    twice = np.zeros(width + 1)
    for i in range(rows - 1, -1, -1):
        if i == rows - 1:
            other[:] = 1 / warp  # Any cell may end a path.
        else:
            moved = offsets[i + 1] - offsets[i]
            scale = 1 / backward.sum()
            for j in range(width + 1):
                k = j - moved
                g = gain[i + 1, k] if 0 <= k < width else 0.0
                other[j] = g * (backward[k] * scale + _FLOOR) if 0 <= k < width else 0.0
                twice[j] = g * other[j]
        right = 0.0
        for j in range(width - 1, -1, -1):
            backward[j] = right + (warp * other[j] + twice[j + 1])
            right = warp * gain[i, j] * backward[j] if i else 0.0
        mass = first = second = 0.0
        for j in range(width):
            share = forward[i, j] * backward[j]
            mass, first, second = mass + share, first + share * j, second + share * j * j
        mean[i] = offsets[i] + first / mass
        deviation[i] = np.sqrt(max(second / mass - (first / mass) ** 2, 0.0))
    return mean, deviation


@compiled
def _viterbi(offsets: Ints, scores: Floats, warp_cost: float) -> Floats:
    rows, width = scores.shape
    both, down, across = 0, 1, 2
    steps = np.zeros((rows, width), np.int8)
    here, before = scores[0].astype(np.float64), np.empty(width)
    for i in range(1, rows):
        here, before = before, here
        moved = offsets[i] - offsets[i - 1]
        for j in range(width):
            k = j + moved
            best = before[k - 1] + scores[i, j] if 1 <= k <= width else -np.inf
            if k < width and before[k] - warp_cost > best:
                best, steps[i, j] = before[k] - warp_cost, down
            if j and here[j - 1] - warp_cost > best:
                best, steps[i, j] = here[j - 1] - warp_cost, across
            here[j] = best + scores[i, j]
    path = np.empty(rows)
    j = int(here.argmax())
    for i in range(rows - 1, -1, -1):
        last = j
        while steps[i, j] == across:
            j -= 1
        path[i] = offsets[i] + (j + last) / 2
        if i:
            j += offsets[i] - offsets[i - 1] - (steps[i, j] == both)
    return path
