"""What was worked out lately, for a process that is asked for the same thing again and again."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

_Value = TypeVar("_Value")


class Recent(Generic[_Value]):
    """Keeps the last few values in memory, by digests of all that they were made from."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._values: dict[str, _Value] = {}

    def get(self, key: str, make: Callable[[], _Value]) -> _Value:
        """Look a value up, or make it. Nobody may change it, since it is shared."""
        with self._lock:
            if key in self._values:
                self._values[key] = self._values.pop(key)
                return self._values[key]
        value = make()
        with self._lock:
            self._values[key] = value
            if len(self._values) > self._most:
                del self._values[next(iter(self._values))]
        return value
