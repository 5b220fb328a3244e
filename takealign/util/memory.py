"""Results that a process holds on to, for as long as what they were made from stays."""

from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


class Memory:
    """Holds the latest value under each name."""

    def __init__(self) -> None:
        self._held: dict[str, tuple[object, Any]] = {}

    def recall(self, name: str, key: object, make: Callable[[], _Value]) -> _Value:
        """Give the value that was made for `key`, making it if need be."""
        if not self.holds(name, key):
            self._held[name] = key, make()
        value: _Value = self._held[name][1]
        return value

    def holds(self, name: str, key: object) -> bool:
        """Tell whether the value for `key` is at hand."""
        return name in self._held and self._held[name][0] == key
