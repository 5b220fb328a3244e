"""What a watch on an output folder is doing, for the page to show. There is one watch at most."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import msgspec

from takealign.model.layout import PRIVATE
from takealign.util import atomic
from takealign.util.errors import TakealignError

_LOCK, _STATE = f"{PRIVATE}/watch-lock", f"{PRIVATE}/watch.json"


class WatchState(msgspec.Struct, frozen=True):
    """A watch's present state, in words."""

    doing: str = "Starting"
    trouble: str = ""  # What keeps new takes from being placed, if anything does.


@contextmanager
def sole_watch(root: Path) -> Iterator[None]:
    """Be the one watch on a folder. This keeps no other command out."""
    lock = filelock.FileLock(root / _LOCK)
    try:
        (root / PRIVATE).mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=1)  # A page may be trying the lock just now.
    except filelock.Timeout as error:
        raise TakealignError(
            f"{root}: another takealign is watching for its takes. Use that one, or stop it first."
        ) from error
    except OSError as error:
        raise atomic.write_error(root, error) from error
    try:
        tell(root, WatchState())
        yield
    finally:
        with suppress(OSError):
            (root / _STATE).unlink()
        lock.release()


def tell(root: Path, state: WatchState) -> None:
    """Publish a watch's state, unless the folder is out of reach."""
    with suppress(atomic.WriteError, OSError):
        if (root / PRIVATE).is_dir():
            atomic.write_bytes(root / _STATE, msgspec.json.encode(state))


def watch_state(root: Path) -> WatchState | None:
    """Give the state of the watch on a folder, or None if none is running."""
    try:
        state = msgspec.json.decode((root / _STATE).read_bytes(), type=WatchState)
        try:
            with filelock.FileLock(root / _LOCK, timeout=0):
                (root / _STATE).unlink()  # Its watch was killed.
        except filelock.Timeout:
            return state
    except (OSError, msgspec.MsgspecError):
        pass
    return None
