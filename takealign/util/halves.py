"""Half precision to single and back, exactly as numpy does it but several times quicker."""

import numpy as np

from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled

_REBIAS = 112 << 23  # Between the two kinds of exponent.
_LEAST_NORMAL, _INFINITE = 0x0400, 0x7C00


def widen(halves: Floats, singles: Floats) -> None:
    """Copy a row of finite float16 into one of float32."""
    assert len(halves) == len(singles)
    _widen(halves.view(np.uint16), singles.view(np.uint32))


def narrow(singles: Floats, halves: Floats) -> None:
    """Copy a row of finite float32 into one of float16, each to the nearest and ties to even."""
    assert len(halves) == len(singles)
    _narrow(singles.view(np.uint32), halves.view(np.uint16))


@compiled
def _widen(halves: Ints, singles: Ints) -> None:
    for n in range(len(halves)):
        size = np.int32(halves[n] & 0x7FFF)
        tiny = np.float32(np.float32(size) * np.float32(2.0**-24)).view(np.int32)
        bits = tiny if size < _LEAST_NORMAL else np.int32((size << 13) + _REBIAS)
        singles[n] = bits | (halves[n] & 0x8000) << 16


@compiled
def _narrow(singles: Ints, halves: Ints) -> None:
    for n in range(len(singles)):
        size = np.int32(singles[n] & 0x7FFFFFFF)
        # Beside one half, the last place of a float32 is that of the tiniest float16.
        beside = np.float32(np.int32(size).view(np.float32) + np.float32(0.5))
        tiny = np.int32(beside.view(np.int32) - (126 << 23))
        normal = np.int32(np.int32(size - _REBIAS + 0xFFF + (size >> 13 & 1)) >> 13)
        bits = tiny if size < _REBIAS + (_LEAST_NORMAL << 13) else min(normal, np.int32(_INFINITE))
        halves[n] = bits | singles[n] >> 16 & 0x8000
