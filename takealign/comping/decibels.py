"""A logarithm for compiled loops. The library's own would keep them from being vectorised."""

from typing import Any

import numpy as np

from takealign.util.jit import compiled

_MANTISSA_BITS = 23
_ROOT_HALF = int(np.float32(np.sqrt(0.5)).view(np.int32))
_OCTAVE_DB = np.float32(20 * np.log10(2))
# ln(x) = 2 (t + t^3 / 3 + t^5 / 5 + ...), where t = (x - 1) / (x + 1).
_SERIES_DB = tuple(np.float32(40 / np.log(10) / power) for power in (1, 3, 5, 7))


@compiled
def decibels(amplitude: Any) -> Any:
    """Give 20 log10 of a positive number, to single precision."""
    bits = np.float32(amplitude).view(np.int32)
    octaves = np.int32(bits - _ROOT_HALF) >> _MANTISSA_BITS
    near_one = np.int32(bits - (octaves << _MANTISSA_BITS)).view(np.float32)
    t = (near_one - np.float32(1)) / (near_one + np.float32(1))
    a, b, c, d = _SERIES_DB
    square = t * t
    return np.float32(np.int32(octaves)) * _OCTAVE_DB + t * (
        a + square * (b + square * (c + square * d))
    )
