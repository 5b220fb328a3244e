"""The projects that are open, each with one desk and an address of its own."""

import secrets
import threading
from contextlib import ExitStack
from pathlib import Path

from takealign.project.workspace import worked_in
from takealign.reviewing.desk import Desk
from takealign.reviewing.start import recent


class Desks:
    """Finds a desk by the key in its address. A key never comes to mean another project."""

    def __init__(self) -> None:
        self._keys: dict[Path, str] = {}
        self._open: dict[str, tuple[Path, Desk]] = {}
        self._lock, self._closing = threading.Lock(), ExitStack()

    def open(self, out: Path) -> str:
        """Bring an output folder up to date, and give the key of its desk."""
        root = worked_in(out)
        with self._lock:
            key = self._keys.setdefault(root, secrets.token_hex(6))
            if key not in self._open:
                self._open[key] = root, Desk(root)
                self._closing.callback(self.desk(key).close)
        self.desk(key).shown()
        recent.remember(root)
        return key

    def desk(self, key: str) -> Desk:
        return self._open[key][1]

    def folder(self, key: str) -> Path:
        return self._open[key][0]

    def close(self) -> None:
        """Close every desk once, even if one of them fails."""
        self._closing.close()
