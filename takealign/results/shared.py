"""Large arrays that several threads need at about the same time."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

from numpy.typing import NDArray

_Array = TypeVar("_Array", bound=NDArray[Any])


class Shared(Generic[_Array]):
    """Holds the arrays that were used last. A thread waits for one that another is making."""

    def __init__(self, most_bytes: int) -> None:
        self._free_bytes, self._lock = most_bytes, threading.Lock()
        self._arrays: dict[Hashable, _Array] = {}
        self._turns: dict[Hashable, threading.Lock] = {}

    def get(self, key: Hashable, make: Callable[[], _Array]) -> _Array:
        """Look an array up, or make it. Nobody may change it."""
        with self._turns.setdefault(key, threading.Lock()):
            with self._lock:
                if key in self._arrays:
                    self._arrays[key] = self._arrays.pop(key)
                    return self._arrays[key]
            array = make()
            with self._lock:
                self._arrays[key] = array
                self._free_bytes -= array.nbytes
                while self._free_bytes < 0:
                    self._free_bytes += self._arrays.pop(next(iter(self._arrays))).nbytes
            return array
