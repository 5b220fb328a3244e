"""A lock for each key, so that a second thread waits for what the first one is making."""

import threading
from collections.abc import Hashable
from weakref import WeakValueDictionary


class Turns:
    """Gives out one lock for each key, and forgets it when nobody holds or awaits it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._turns: WeakValueDictionary[Hashable, threading.Lock] = WeakValueDictionary()

    def at(self, key: Hashable) -> threading.Lock:
        """Give the lock to hold while working on `key`."""
        with self._lock:
            return self._turns.setdefault(key, threading.Lock())
