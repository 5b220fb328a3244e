"""The list of recent projects. It is a convenience, so no fault in it stops anything."""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import msgspec

from takealign.util import atomic

_KEPT = 12
_lock = threading.Lock()


class Recent(msgspec.Struct, frozen=True):
    """An output folder, and when it was last worked in."""

    out: str
    opened_s: float  # Since 1970.


def recent_projects() -> list[Recent]:
    """List the projects, the latest first."""
    try:
        return msgspec.convert(json.loads(_file().read_bytes()), list[Recent])[:_KEPT]
    except (OSError, ValueError, RuntimeError, msgspec.MsgspecError):
        return []


def remember(out: Path) -> None:
    """Put a project at the top of the list."""
    _replace(out, [Recent(str(out), round(time.time()))])


def forget(out: Path) -> None:
    """Take a project off the list. Its folder is not touched."""
    _replace(out, [])


def _replace(out: Path, first: list[Recent]) -> None:
    with _lock, suppress(atomic.WriteError, RuntimeError):  # The latter: there is no home folder.
        kept = [*first, *(one for one in recent_projects() if one.out != str(out))][:_KEPT]
        text = json.dumps([msgspec.structs.asdict(one) for one in kept], indent=1)
        atomic.write_bytes(_file(), text.encode())


def _file() -> Path:
    if given := os.environ.get("TAKEALIGN_STATE"):
        return Path(given, "recent.json")
    if sys.platform == "win32":
        state = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local"
    elif sys.platform == "darwin":
        state = Path.home() / "Library/Application Support"
    else:
        state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    return Path(state, "takealign", "recent.json")
