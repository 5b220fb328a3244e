"""numba, in a module of its own because it is slow to load."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a hot loop. It releases the GIL, so takes can run on threads."""
    # Reordered sums let loops vectorise; the other fast-math flags would break infinities.
    jit = numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    return cast(_Function, jit(function))
