"""numba, in a module of its own because it is slow to load."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow."""

    said = False

    def on_start(self, happened: Any) -> None:
        if not self.said and happened.data["dispatcher"].py_func.__module__.startswith("takealign"):
            self.said = True
            logging.getLogger(__name__).warning(
                "Compiling, which only a first run has to do. Please wait."
            )

    def on_end(self, happened: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def compiled(function: _Function) -> _Function:
    """Compile a hot loop. It releases the GIL, so takes can run on threads."""
    # Reordered sums let loops vectorise; the other fast-math flags would break infinities.
    jit = partial(numba.njit, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # Neither the package's folder nor the user's own can be written to.
        return cast(_Function, jit()(function))
