"""Maps: rising lists of time pairs, read by straight lines between them."""

import numpy as np

from takealign.util.arrays import Floats

Pairs = list[tuple[float, float]]
_TICKS_PER_S = 10_000
_TOLERANCE_S = 0.0015  # With rounding, a stored map stays within 2 ms of the full one.


def through(at: Floats | float, x: Floats, y: Floats) -> Floats:
    """Carry `at` along a map from `x` to `y`. Beyond the map's ends, time runs on at speed."""
    carried: Floats = np.add(at, np.interp(at, x, y - x))
    return carried


def rising(values: Floats, step: float) -> Floats:
    """Return `values`, raised where needed so that each is at least `step` above the last."""
    steps = step * np.arange(len(values))
    raised: Floats = np.maximum.accumulate(values - steps) + steps
    return raised


def compact(x_s: Floats, y_s: Floats, tolerance_s: float = _TOLERANCE_S) -> Pairs:
    """Reduce a curve that never falls to the few pairs that follow it, rising strictly in both."""
    kept = _corners(x_s.tolist(), y_s.tolist(), tolerance_s)
    x, y = (np.rint(values[kept] * _TICKS_PER_S) for values in (x_s, y_s))
    y = rising(y, 1)
    return list(zip((x / _TICKS_PER_S).tolist(), (y / _TICKS_PER_S).tolist(), strict=True))


def _corners(x: list[float], y: list[float], tolerance: float) -> list[int]:
    """Return the indices of the points to keep.

    From each kept point, go on while one line to the next point passes near all between.
    """
    kept, from_x, from_y = [0], x[0], y[0]
    lowest, highest = -np.inf, np.inf
    for i in range(1, len(x)):
        run, rise = x[i] - from_x, y[i] - from_y
        if not lowest <= rise / run <= highest:
            kept.append(i - 1)
            from_x, from_y = x[i - 1], y[i - 1]
            run, rise = x[i] - from_x, y[i] - from_y
            lowest, highest = -np.inf, np.inf
        if (slope := (rise - tolerance) / run) > lowest:  # Quicker than a call of `max`.
            lowest = slope
        if (slope := (rise + tolerance) / run) < highest:
            highest = slope
    kept.append(len(x) - 1)
    return kept
