"""An output folder, held by one run, that knows which of its files are still as we wrote them."""

import errno
import itertools
import logging
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.model.layout import PRIVATE
from takealign.project.ledger import Ledger, Written, read_ledger, save_ledger
from takealign.project.watch_state import watch_state
from takealign.util import atomic
from takealign.util.digests import file_digest
from takealign.util.paths import relative

_log = logging.getLogger(__name__)
_WATCH_TURN_S = 10  # Beside a watch, a short wait is usual and not worth a word.
_HELD = (errno.EACCES, errno.EPERM, errno.EBUSY)  # How systems refuse a file that is open.


class OutFolder:
    """Writes whole files, and never over one that the user has changed. Threads may share it."""

    def __init__(self, root: Path, ledger: Ledger) -> None:
        self.root = root
        self.cache = Cache(root)
        self.ledger = ledger
        self.in_use: set[Path] = set()  # What this run wrote, or found to be current.
        self._lock, self._held = threading.Lock(), True

    def let_go(self) -> None:
        """Refuse further writes. After an interrupt, threads may outlive the folder's lock."""
        with self._lock:
            self._held = False

    def has(self, name: str) -> bool:
        """Tell whether we once wrote the file `name`, and it is still there."""
        file = self.ledger.made[name].file if name in self.ledger.made else name
        return file in self.ledger.digests and (self.root / file).is_file()

    def current(self, name: str, made_from: str) -> Path | None:
        """Find the file `name`, if it was made from the same things and is whole and untouched."""
        last = self.ledger.made.get(name)
        if not last or last.made_from != made_from:
            return None
        path, uses = self.root / last.file, [self.root / used for used in last.uses]
        if not (self.is_ours(path) and all(used.is_file() for used in uses)):
            return None
        if last.file != name:
            # If the user's own has gone, the name is free again.
            if not os.path.lexists(self.root / name):
                return None
            _say_kept(self.root / name, path)
        self.in_use |= {path, *uses}
        return path

    def is_ours(self, path: Path) -> bool:
        """Tell whether a file is exactly as we wrote it."""
        try:
            return self.cache.content(path) in self.ledger.digests.get(
                relative(path, self.root), []
            )
        except UnreadableError:
            return False

    def deliver(
        self,
        name: str,
        write: Callable[[Path], object],
        made_from: str = "",
        uses: Iterable[Path] = (),
    ) -> Path | None:
        """Make the file `name` by calling `write` with a draft, and return where it is.

        A file that the user has changed stays, and ours takes the next free name. One that another
        program holds open is skipped with a notice, and None is returned.
        """
        path, used = self.root / name, sorted(uses)
        with atomic.draft_of(path) as draft:
            write(draft)
            new = file_digest(draft)
            try:
                if not self._replaceable(path, new):
                    theirs = path
                    path = next(p for p in _further(path) if self._replaceable(p, new))
                    _say_kept(theirs, path)
                names = [relative(one, self.root) for one in used]
                self._publish(draft, path, new, name, Written("", made_from, names))
            except OSError as error:
                if error.errno not in _HELD and not isinstance(error, PermissionError):
                    raise
                _log.warning(
                    "%s is open in another program, so it is left as it was. Close it, and run "
                    "`takealign export` to renew it.",
                    path,
                )
                last = self.ledger.made.get(name, Written(name))
                self.in_use |= {path, *(self.root / one for one in last.uses)}
                return None
        self.in_use |= {path, *used}
        return path

    def save(self, name: str, data: bytes) -> None:
        """Write a file that is read back by its name. A version of the user's moves aside."""
        path = self.root / name
        with atomic.draft_of(path) as draft:
            draft.write_bytes(data)
            new = file_digest(draft)
            if not self._replaceable(path, new):
                kept = path.rename(next(p for p in _further(path) if not os.path.lexists(p)))
                _log.warning("%s had been edited. That version is now %s.", path, kept.name)
            self._publish(draft, path, new, name, Written(""))

    def remove(self, path: Path) -> None:
        """Delete a file that we wrote, and strike it from the ledger."""
        path.unlink()
        if self.ledger.digests.pop(relative(path, self.root), None):
            save_ledger(self.root, self.ledger)

    def _replaceable(self, path: Path, new: str) -> bool:
        if not path.is_file():
            return not os.path.lexists(path)
        return file_digest(path) in [new, *self.ledger.digests.get(relative(path, self.root), [])]

    def _publish(self, draft: Path, path: Path, new: str, name: str, how: Written) -> None:
        file, same = relative(path, self.root), path.is_file() and file_digest(path) == new
        with self._lock:
            if not self._held:
                raise KeyboardInterrupt
            if not same:
                # Both digests are on record while the file changes, in case the run dies just then.
                last = self.ledger.made.get(name, Written(file))
                both = [*self.ledger.digests.get(file, []), new]
                self._record(name, Written(file, "", last.uses), both)
                atomic.publish(draft, path)
            self._record(name, Written(file, how.made_from, how.uses), [new])

    def _record(self, name: str, how: Written, digests: list[str]) -> None:
        if (self.ledger.made.get(name), self.ledger.digests.get(how.file)) != (how, digests):
            self.ledger.made[name], self.ledger.digests[how.file] = how, digests
            save_ledger(self.root, self.ledger)


def _say_kept(theirs: Path, ours: Path) -> None:
    _log.warning("%s has been changed, so it is kept. The new one is %s.", theirs, ours.name)


def _further(path: Path) -> Iterator[Path]:
    return (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(2))


@contextmanager
def open_folder(root: Path) -> Iterator[OutFolder]:
    """Make `root` if need be, and hold it. The system frees the lock however the run ends."""
    lock = filelock.FileLock(root / PRIVATE / "lock")
    try:
        (root / PRIVATE).mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=_WATCH_TURN_S if watch_state(root) else 0)
        except filelock.Timeout:
            _log.warning("Another takealign is working in %s. Waiting for it to finish.", root)
            lock.acquire()
    except OSError as error:
        raise atomic.write_error(root, error) from error
    try:
        _remove_drafts(root)
        folder = OutFolder(root, read_ledger(root))
        folder.cache.drop_if_older()
        try:
            yield folder
        finally:
            folder.let_go()
    finally:
        lock.release()


def _remove_drafts(root: Path) -> None:
    """Clear away what a run that was killed had begun to write."""
    for depth in range(4):
        for draft in root.glob(f"{'*/' * depth}{atomic.PARTIAL}*"):
            # A draft in another output folder within this one may be in use.
            with suppress(OSError):
                inner = any((folder / PRIVATE).is_dir() for folder in draft.parents[:depth])
                if not inner and draft.name not in atomic.live_drafts:
                    draft.unlink()
