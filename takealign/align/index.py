"""A coarse look at the whole reference, which tells the particle filter where to try next."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from takealign.audio.features import FRAME_S, SHIFTS, Recording
from takealign.util.arrays import Floats, Ints, pool_rows, row_norms
from takealign.util.jit import compiled
from takealign.util.simd import LANES, exceeds, larger, load, spread, store

POOL = 5  # Feature frames in one row of the index.
_DIMENSIONS = 32
_LOOKAHEAD_S = 2.5
_WARP_COST = 0.18  # Of a row that stands still or skips, in units of similarity.
_SHIFT_COST = 0.04  # Most takes are at the reference's pitch, and music is full of sequences.
_LEADS = 8
_BLOCK_ROWS = 16
_TILE_ROWS, _TILE = 4, 2 * LANES  # So many cells' sums fit in the processor's registers.
_PEAK_ROWS = 8  # Peaks nearer than this are one place.


class Leads(NamedTuple):
    """The likeliest places for each `POOL` frames of a take, as arrays of (rows, leads)."""

    position: Floats  # In reference frames.
    shift: Ints  # Index into `SHIFTS`.
    score: Floats  # Mean similarity over the next few seconds.


NO_LEADS = Leads(np.zeros((0, 1)), np.zeros((0, 1), np.int64), np.zeros((0, 1), np.float32))


class Index:
    """The reference at four frames a second, projected on its own principal directions."""

    def __init__(self, reference_frames: Floats) -> None:
        rows = _pooled(reference_frames)
        self._basis = np.linalg.eigh(rows.T @ rows)[1][:, -_DIMENSIONS:].copy()
        columns, self._width = rows @ self._basis, len(rows)
        self._tiles = {step: _tiled(columns[::step]) for step in (1, -1)}

    def leads(self, take: Recording, start: int, stop: int) -> Leads:
        """Find the best places for the take's frames from `start` to `stop`, at any shift."""
        count = -(-(stop - start) // POOL)
        shape = (count, _LEADS)
        leads = Leads(np.zeros(shape), np.zeros(shape, np.int64), np.zeros(shape, np.float32))
        keep = np.exp(-POOL * FRAME_S / _LOOKAHEAD_S)
        for number, shift in enumerate(SHIFTS):
            frames = take.frames(shift, start, stop + round(2 * _LOOKAHEAD_S / FRAME_S))
            scale = (1 - keep) * (1 - _SHIFT_COST * min(abs(shift), 1))
            _scan(self._rows(frames), self._tiles[1], self._width, keep, leads, scale, number)
        return leads

    def places(self, frames: Floats, count: int = 30) -> list[tuple[float, float]]:
        """Find where the middle of `frames` may lie when all of them are matched.

        Returns up to `count` of (position, score), best first.
        """
        middle = len(frames) // 2
        total = np.zeros(self._width, np.float32)
        for half, step in ((frames[middle:], 1), (frames[:middle][::-1], -1)):
            scores = _scan(self._rows(half), self._tiles[step], self._width, 1.0, NO_LEADS, 1.0, 0)
            total += scores[::step]
        highest = maximum_filter1d(total, _PEAK_ROWS + 1)
        rows = np.flatnonzero((total == highest) & (total > 0))
        best = rows[np.argsort(-total[rows], kind="stable")[:count]]
        return [(float(row * POOL), float(total[row])) for row in best]

    def _rows(self, frames: Floats) -> Floats:
        return _filled_up(_pooled(frames) @ self._basis, _TILE_ROWS)


def _pooled(frames: Floats) -> Floats:
    rows = pool_rows(frames, POOL)
    unit: Floats = rows[:, :-1] / row_norms(rows)[:, None]
    return unit


def _filled_up(rows: Floats, multiple: int) -> Floats:
    filled = np.zeros((len(rows) + -len(rows) % multiple, rows.shape[1]), np.float32)
    filled[: len(rows)] = rows
    return filled


def _tiled(columns: Floats) -> Floats:
    """Lay columns out as (tiles, dimensions, `_TILE`), the order in which a scan reads them."""
    tiles = _filled_up(columns, _TILE).reshape(-1, _TILE, _DIMENSIONS)
    return np.ascontiguousarray(tiles.transpose(0, 2, 1))


@compiled
def _scan(
    rows: Floats, tiles: Floats, width: int, keep: float, leads: Leads, scale: float, shift: int
) -> Floats:
    """Score the best path onward from each cell, from the last row back, and give the first row.

    The peaks of each row that `leads` has are merged into it.
    """
    columns = len(tiles) * _TILE
    scores = np.zeros((_BLOCK_ROWS, columns + 4 * LANES), np.float32)
    later = np.zeros(scores.shape[1], np.float32)
    kept, warp_cost = spread(keep), spread(_WARP_COST)
    for stop in range(len(rows), 0, -_BLOCK_ROWS):
        first = max(stop - _BLOCK_ROWS, 0)
        _compare(rows[first:stop], tiles, scores)
        for row in range(stop - 1, first - 1, -1):
            here = scores[row - first]
            for j in range(0, columns, LANES):
                warped = larger(load(later, j), load(later, j + 2)) - warp_cost
                store(later, j, load(here, j) + kept * larger(load(later, j + 1), warped))
            if row < len(leads.score):
                _keep_best(later, width, leads, row, scale, shift)
    return later[:width]


@compiled
def _compare(rows: Floats, tiles: Floats, scores: Floats) -> None:
    """Write the dot product of each row with each column into `scores`."""
    apart = scores.shape[1]
    for tile in range(len(tiles)):
        for row in range(0, len(rows), _TILE_ROWS):
            a0 = a1 = b0 = b1 = c0 = c1 = d0 = d1 = spread(0)
            for k in range(_DIMENSIONS):
                at = (tile * _DIMENSIONS + k) * _TILE
                left, right = load(tiles, at), load(tiles, at + LANES)
                a, b = spread(rows[row, k]), spread(rows[row + 1, k])
                c, d = spread(rows[row + 2, k]), spread(rows[row + 3, k])
                a0, a1, b0, b1 = a0 + a * left, a1 + a * right, b0 + b * left, b1 + b * right
                c0, c1, d0, d1 = c0 + c * left, c1 + c * right, d0 + d * left, d1 + d * right
            at = row * apart + tile * _TILE
            for left, right in ((a0, a1), (b0, b1), (c0, c1), (d0, d1)):
                store(scores, at, left)
                store(scores, at + LANES, right)
                at += apart


@compiled
def _keep_best(here: Floats, width: int, leads: Leads, row: int, scale: float, shift: int) -> None:
    """Merge a row's peaks into its leads, each replacing the weakest so far."""
    best = leads.score[row]
    weakest = best.argmin()
    bar = np.float32(best[weakest] / scale)
    for start in range(0, width, 4 * LANES):
        early = larger(load(here, start), load(here, start + LANES))
        late = larger(load(here, start + 2 * LANES), load(here, start + 3 * LANES))
        if not exceeds(larger(early, late), spread(bar)):  # Few stretches hold anything.
            continue
        for j in range(start, min(start + 4 * LANES, width)):
            if here[j] <= bar:
                continue
            k, end = max(j - _PEAK_ROWS, 0), min(j + _PEAK_ROWS + 1, width)
            while k < end and here[k] <= here[j]:
                k += 1
            if k == end:
                best[weakest] = here[j] * scale
                leads.position[row, weakest], leads.shift[row, weakest] = j * POOL, shift
                weakest = best.argmin()
                bar = np.float32(best[weakest] / scale)
