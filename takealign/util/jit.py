"""numba, in a module of its own because it is slow to load."""

import logging
import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from takealign.util import precompile
from takealign.util.digests import fingerprint

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *from (takealign[\w.]*) import (\([^)]*|.*)", re.M)
_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once why a first run is slow."""

    said = False

    def on_start(self, happened: Any) -> None:
        if not self.said and happened.data["dispatcher"].py_func.__module__.startswith("takealign"):
            self.said = True
            logging.getLogger(__name__).warning(
                "Compiling, which only a first run has to do. It takes a minute or two."
            )
            if happened.data["dispatcher"].stats.cache_path:
                precompile.begin()

    def on_end(self, happened: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def compiled(function: _Function) -> _Function:
    """Compile a hot loop. It releases the GIL, so takes can run on threads."""
    # numba renews its cache when a function's own file changes, but compiles in the constants and
    # loops of other modules too. It names the cache after the function, so the name covers those.
    function.__qualname__ += f"_{_sources_key(function.__module__)}"
    # Reordered sums let loops vectorise; the other fast-math flags would break infinities.
    jit = partial(numba.njit, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # Neither the package's folder nor the user's own can be written to.
        return cast(_Function, jit()(function))


@cache
def _sources_key(module: str) -> str:
    """Give a digest of a module's source, and of all of takealign's that it imports."""
    sources, waiting = {}, [module]
    while waiting:
        name = waiting.pop()
        path = _ROOT / f"{name.replace('.', '/')}.py"
        if name not in sources and path.is_file():
            sources[name] = path.read_text(encoding="utf-8")
            for package, names in _IMPORT.findall(sources[name]):
                waiting += [package, *(f"{package}.{one}" for one in re.findall(r"\w+", names))]
    return fingerprint(sorted(sources.items()))
