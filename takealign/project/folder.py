"""An output folder, held by one run, that knows which of its files are still as we wrote them."""

import itertools
import logging
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import msgspec

from takealign.util import atomic

PRIVATE = ".takealign"  # Within an output folder: the lock, the ledger and the cache.
MADE_AUDIO = "Audio Files"  # Copies and renders, under the name that Pro Tools uses.
COLLECTED = "Collected Media"

_log = logging.getLogger(__name__)


class _Ledger(msgspec.Struct, kw_only=True):
    format: str = "takealign.written"
    version: int = 1
    digests: dict[str, list[str]] = {}


def _read_ledger(root: Path) -> _Ledger:
    try:
        return msgspec.json.decode((root / PRIVATE / "written.json").read_bytes(), type=_Ledger)
    except (OSError, msgspec.MsgspecError):
        return _Ledger()  # Then every file counts as the user's, which is the safe side.


def written_files(root: Path) -> set[Path]:
    if not (root / PRIVATE).is_dir():
        return set()
    made = root.glob(f"{MADE_AUDIO}/*-{'[0-9a-f]' * 10}.wav")
    return {
        *(root / name for name in _read_ledger(root).digests),
        *made,
        *root.glob(f"{COLLECTED}/*"),
    }


def relative(path: Path, root: Path) -> str:
    """`path` as a stored file names it: from `root`, unless it is on another drive."""
    try:
        return Path(os.path.relpath(path, root)).as_posix()
    except ValueError:
        return path.as_posix()


class OutFolder:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.written: list[Path] = []  # By this run, under the names that they got.
        self._ledger = _read_ledger(root)
        self._lock, self._own = threading.Lock(), threading.local()

    def last_written(self) -> Path:
        """By this thread."""
        return Path(self._own.path)

    @contextmanager
    def writing(self, name: str, *, read_back: bool = False) -> Iterator[Path]:
        """A draft that becomes the file `name` if the block ends well.

        A file that the user has changed stays, and ours takes the next free name. If later
        commands `read_back` the file by its name, it is the user's that moves.
        """
        path = self.root / name
        with atomic.draft_of(path) as draft:
            yield draft
            new = atomic.digest(draft)
            names = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))
            if not self._replaceable(path, new):
                if read_back:
                    kept = path.rename(next(p for p in names if not os.path.lexists(p)))
                    _log.warning("%s had been edited. That version is now %s.", path, kept.name)
                else:
                    theirs, path = path, next(p for p in names if self._replaceable(p, new))
                    _log.warning(
                        "%s has been changed, so it is kept. The new one is %s.", theirs, path.name
                    )
            # Both digests are on record while the file changes, in case the run dies just then.
            key = relative(path, self.root)
            self._record(key, [*self._ledger.digests.get(key, []), new])
            atomic.publish(draft, path)
            self._record(key, [new])
            self.written.append(path)
            self._own.path = path

    def _replaceable(self, path: Path, new: str) -> bool:
        if not path.is_file():
            return not os.path.lexists(path)
        return atomic.digest(path) in [
            new,
            *self._ledger.digests.get(relative(path, self.root), []),
        ]

    def _record(self, key: str, digests: list[str]) -> None:
        with self._lock:
            self._ledger.digests[key] = digests
            atomic.write_bytes(
                self.root / PRIVATE / "written.json",
                msgspec.json.encode(self._ledger, order="sorted"),
            )


@contextmanager
def open_folder(root: Path) -> Iterator[OutFolder]:
    """Make `root` if need be, and hold it. The system frees the lock however the run ends."""
    lock = filelock.FileLock(root / PRIVATE / "lock")
    try:
        (root / PRIVATE).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            _log.warning("Another takealign is working in %s. Waiting for it to finish.", root)
            lock.acquire()
    except OSError as error:
        raise atomic.write_error(root, error) from error
    try:
        for depth in ("", "*/", "*/*/"):
            for leftover in root.glob(f"{depth}{atomic.PARTIAL}*"):
                # A draft in another output folder within this one may be in use.
                with suppress(OSError):
                    if not any(
                        (p / PRIVATE).is_dir() for p in leftover.parents[: depth.count("/")]
                    ):
                        leftover.unlink()
        yield OutFolder(root)
    finally:
        lock.release()
