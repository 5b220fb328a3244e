"""Listening for flaws in the background, without holding the project."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path

from takealign.audio.cache import Cache
from takealign.model.session import Session
from takealign.results.known_flaws import is_listened_to
from takealign.util.atomic import WriteError
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers

_LOOK_S = 0.25
_TRIES = 3  # A command that opens the folder meanwhile may clear away one of our drafts.
_log = logging.getLogger(__name__)


class _Stopped(Exception):
    pass


class Listener:
    """Fills the cache with one session's flaws, on a thread of its own, and calls `then`.

    For as long as `leave` says so, it waits for another process to do that.
    """

    def __init__(
        self,
        session: Session,
        out: Path,
        jobs: int,
        then: Callable[[], None] = lambda: None,
        leave: Callable[[], bool] = lambda: False,
    ) -> None:
        self._leave = leave
        self.key, self.working, self.fault = session.made_from, "Listening for flaws", ""
        self.done = self._stopped = False
        threading.Thread(target=self._run, args=(session, out, jobs, then), daemon=True).start()

    def stop(self) -> None:
        """Have it end soon. What it has found stays in the cache."""
        self._stopped = True

    def _run(self, session: Session, out: Path, jobs: int, then: Callable[[], None]) -> None:
        from takealign.results.flaws import FlawFinder  # Slow to load.

        cache = Cache(out, session.align_on)
        while self._leave() and not (self._stopped or is_listened_to(session, cache)):
            time.sleep(_LOOK_S)
        finder = FlawFinder(session, cache, out, self._check)
        for tries_left in reversed(range(_TRIES)):
            try:
                finder.found(Workers(jobs, self._note))
                self.done = True
            except _Stopped:
                pass
            except Exception as error:
                if tries_left and isinstance(error, WriteError):
                    continue
                if not isinstance(error, TakealignError | OSError | MemoryError):
                    _log.exception("Listening for flaws failed.")
                self.fault = f"Flaws could not be listened for. {error}"
            break
        self.working = ""
        then()

    def _check(self) -> None:
        if self._stopped:
            raise _Stopped

    def _note(self, stage: str, done: int, total: int) -> None:
        self._check()
        self.working = f"{stage}, {done} of {total}"
