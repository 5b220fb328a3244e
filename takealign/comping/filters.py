"""Filters that slide along long arrays: weighted sums, and running maxima."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled
from takealign.util.simd import LANES, Pack, load, spread, store

_Array = TypeVar("_Array", bound=NDArray[Any])
_AT_ONCE = 8  # Places, whose sums stay in the processor's registers.


def highest(values: _Array, first: int, last: int) -> _Array:
    """Give, for each row, the highest of the rows from `first` to `last` after it.

    Either may be negative. Beyond the ends, the end rows go on.
    """
    before, after = max(-first, 0), max(last, 0)
    found: Any = np.concatenate(
        [values[:1].repeat(before, 0), values, values[-1:].repeat(after, 0)]
    )
    reach = 1
    while step := min(reach, last - first + 1 - reach):
        found, reach = np.maximum(found[:-step], found[step:]), reach + step
    rows: _Array = found[first + before :][: len(values)]
    return rows


def weighted_sums(values: Floats, starts: Ints, taps: Ints, weights: Floats) -> Floats:
    """Give `values[start + taps] @ weights` for each start, without gathering those values.

    `values` is read as if flat. The sums come in groups of `LANES`, and each group may have taps of
    its own: `taps` is (groups, taps), `weights` (groups, taps, LANES), and the result (starts,
    groups * LANES).
    """
    assert weights.shape == (*taps.shape, LANES)
    assert min(starts.min(), taps.min()) >= 0 and starts.max() + taps.max() < values.size
    whole = np.concatenate([starts, starts[-1:].repeat(-len(starts) % _AT_ONCE)])
    sums = np.empty((len(whole), len(taps) * LANES), np.float32)
    values, weights = (np.ascontiguousarray(one, np.float32) for one in (values, weights))
    _sum(values.ravel(), whole.astype(np.uint64), taps.astype(np.uint64, "C"), weights, sums)
    return sums[: len(starts)]


@compiled
def _sum(values: Floats, starts: Ints, taps: Ints, weights: Floats, sums: Floats) -> None:
    groups, count = taps.shape
    for n in range(0, len(starts), _AT_ONCE):
        early = starts[n], starts[n + 1], starts[n + 2], starts[n + 3]
        late = starts[n + 4], starts[n + 5], starts[n + 6], starts[n + 7]
        for group in range(groups):
            first = second = spread(0), spread(0), spread(0), spread(0)
            for k in range(count):
                tap, weight = taps[group, k], load(weights, (group * count + k) * LANES)
                first = _added(first, values, early, tap, weight)
                second = _added(second, values, late, tap, weight)
            for row, pack in enumerate(first + second):
                store(sums, ((n + row) * groups + group) * LANES, pack)


@compiled
def _added(
    sums: tuple[Pack, ...], values: Floats, starts: tuple[Any, ...], tap: Any, weight: Pack
) -> tuple[Pack, Pack, Pack, Pack]:
    return (
        sums[0] + spread(values[starts[0] + tap]) * weight,
        sums[1] + spread(values[starts[1] + tap]) * weight,
        sums[2] + spread(values[starts[2] + tap]) * weight,
        sums[3] + spread(values[starts[3] + tap]) * weight,
    )
