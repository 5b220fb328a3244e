"""What was worked out lately, for a process that is asked for the same thing again and again."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from takealign.util.turns import Turns

_Value = TypeVar("_Value")


class Recent(Generic[_Value]):
    """Keeps the values that were used last, while their sizes add up to no more than `most`.

    A thread waits for a value that another is making.
    """

    def __init__(self, most: int, size: Callable[[_Value], int] = lambda _: 1) -> None:
        self._free, self._size, self._lock = most, size, threading.Lock()
        self._values: dict[Hashable, _Value] = {}
        self._turns = Turns()

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """Look a value up, or make it. Nobody may change it, since it is shared."""
        with self._turns.at(key):
            with self._lock:
                if key in self._values:
                    self._values[key] = self._values.pop(key)
                    return self._values[key]
            value = make()
            with self._lock:
                self._values[key] = value
                self._free -= self._size(value)
                while self._free < 0:
                    self._free += self._size(self._values.pop(next(iter(self._values))))
            return value
