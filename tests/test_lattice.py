"""The warping engine against a count of every path, and maps against the curves they stand for."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from takealign.align.lattice import band_around, best_path, expected_path
from takealign.util import maps

WARP_COST = 0.7


def every_path(offsets, scores):
    """(total score, cells) of each path from the first row to the last."""
    rows, width = scores.shape

    def onward(total, cells):
        i, j = cells[-1]
        if i == rows - 1:
            yield total, cells
        for di, dj in ((1, 1), (1, 0), (0, 1)) if i else ((1, 1), (1, 0)):
            if i + di < rows and 0 <= j + dj - offsets[i + di] < width:
                score = scores[i + di, j + dj - offsets[i + di]]
                yield from onward(
                    total + (2 * score if di == dj else score - WARP_COST),
                    [*cells, (i + di, j + dj)],
                )

    for j in range(width):
        yield from onward(scores[0, j], [(0, offsets[0] + j)])


def small_band(seed):
    rng = np.random.default_rng(seed)
    return np.cumsum(rng.integers(0, 3, 4)), rng.normal(size=(4, 4))


@given(st.integers(0, 10_000))
def test_forward_backward_is_the_mean_over_all_paths(seed):
    offsets, scores = small_band(seed)
    moments = np.zeros((4, 2))
    for total, cells in every_path(offsets, scores):
        for i, j in cells:
            moments[i] += np.exp(total) * np.array([j, 1])
    assert np.allclose(expected_path(offsets, scores, WARP_COST)[0], moments[:, 0] / moments[:, 1])


@given(st.integers(0, 10_000))
def test_viterbi_is_the_best_path(seed):
    offsets, scores = small_band(seed)
    _, cells = max(every_path(offsets, scores))
    expected = [np.mean([j for i, j in cells if i == row]) for row in range(4)]
    assert np.allclose(best_path(offsets, scores, WARP_COST), expected)


@given(st.lists(st.floats(-50, 250), min_size=1, max_size=100), st.integers(1, 30))
def test_a_band_holds_the_right_products_however_its_centre_leaps(centre, radius):
    rng = np.random.default_rng(0)
    rows, columns = rng.normal(size=(len(centre), 3)), rng.normal(size=(200, 3))
    band = band_around(rows, columns, np.array(centre), radius)
    steps = np.diff(band.offsets)
    assert ((steps >= 0) & (steps <= radius)).all()
    for row, offset, found in zip(rows, band.offsets, band.similarity, strict=True):
        assert np.allclose(columns[offset : offset + 2 * radius + 1] @ row, found, atol=1e-5)


@given(st.lists(st.one_of(st.just(0.0), st.floats(0, 0.05)), min_size=2, max_size=400))
def test_a_stored_map_rises_and_stays_within_2_ms(steps):
    x, y = 3 + np.arange(len(steps)) * 0.01, np.cumsum(steps)
    stored = np.array(maps.compact(x, y))
    assert (np.diff(stored, axis=0) > 0).all()
    assert np.abs(np.interp(x, *stored.T) - y).max() < 0.002


def test_a_straight_map_is_two_pairs():
    assert maps.compact(np.linspace(1, 2, 101), np.linspace(5, 7, 101)) == [(1, 5), (2, 7)]
