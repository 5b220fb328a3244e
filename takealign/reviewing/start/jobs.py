"""The one job that may run. It has a process of its own, so that cancelling is immediate."""

import copy
import json
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import msgspec

from takealign.project.watch_state import WatchState, watch_state
from takealign.reviewing.start import recent
from takealign.reviewing.start.browse import is_project
from takealign.reviewing.start.plan import Draft, Step
from takealign.util.errors import TakealignError

_MOST_NOTICES = 500
_STOPPING_S = 20  # For a watch to renew the DAW files.
_HOME = Path(__file__).parents[3]  # From there, the worker imports this same takealign.


class Notice(msgspec.Struct, frozen=True):
    """A line that the command would have printed."""

    text: str
    warning: bool


class Job(msgspec.Struct, kw_only=True):
    """How far a job has come."""

    draft: Draft
    titles: list[str]
    outcomes: list[str] = []  # One for each step that is done.
    status: Literal["running", "done", "failed", "cancelled"] = "running"
    stage: str = "Starting"
    done: int = 0
    total: int = 0
    elapsed_s: float = 0.0
    notices: list[Notice] = []
    error: str | None = None
    trouble: str = ""  # What holds a watch up for now.
    can_open: bool = False

    @property
    def watching(self) -> bool:
        """Whether it has come to its watch, which holds the folder only now and then."""
        last = len(self.outcomes) == len(self.titles) - 1
        return self.status == "running" and self.draft.watch and last


class Jobs:
    """Starts, watches and ends jobs. The last one stays on view."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._job: Job | None = None
        self._running: tuple[subprocess.Popen[str], threading.Thread] | None = None
        self._began_s, self._cancelled, self._closed = 0.0, False, False

    def last(self) -> Job | None:
        """Give the running job, or else the one that ran last."""
        with self._lock:
            if self._job and self._running:
                self._job.elapsed_s = time.monotonic() - self._began_s
                if self._job.watching:
                    state = watch_state(out := Path(self._job.draft.out)) or WatchState()
                    self._job.stage, self._job.done, self._job.total = state.doing, 0, 0
                    self._job.trouble, self._job.can_open = state.trouble, is_project(out)
            return copy.deepcopy(self._job)

    def start(self, draft: Draft, steps: list[Step]) -> None:
        """Begin a job, unless one is running."""
        with self._lock:
            if self._closed:
                raise TakealignError("takealign is stopping. Start it again.")
            if self._job and self._running:
                busy = (
                    "is being watched for new takes. Stop that first."
                    if self._job.watching
                    else "is still being prepared. Wait for that, or cancel it."
                )
                raise TakealignError(f"{self._job.draft.out}: {busy}")
            process = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                cwd=_HOME,
            )
            self._job = Job(draft=draft, titles=[step.title for step in steps])
            self._began_s, self._cancelled = time.monotonic(), False
            watcher = threading.Thread(
                target=self._watch, args=[process, self._job, steps], daemon=True
            )
            self._running = process, watcher
            watcher.start()

    def cancel(self) -> None:
        """End the running job, and wait until it has let go of its folder."""
        with self._lock:
            running, self._cancelled = self._running, True
            watching = self._job and self._job.watching
        if running and watching and (orders := running[0].stdin):
            with suppress(OSError, ValueError):  # It may have ended by itself.
                orders.write("stop\n")
                orders.flush()
            running[1].join(_STOPPING_S)
        if running:
            running[0].kill()
            running[1].join()

    def close(self) -> None:
        """End the running job, and begin no other."""
        self._closed = True
        self.cancel()

    def _watch(self, process: subprocess.Popen[str], job: Job, steps: list[Step]) -> None:
        assert process.stdin and process.stdout
        with suppress(OSError), process:  # It may be cancelled before it has read its steps.
            process.stdin.write(json.dumps([[s.function, s.keywords] for s in steps]) + "\n")
            process.stdin.flush()
            for line in process.stdout:
                with self._lock, suppress(ValueError):  # Or in the middle of a line.
                    _note(job, json.loads(line))
        if can_open := is_project(out := Path(job.draft.out)):
            recent.remember(out)
        with self._lock:
            job.can_open, job.elapsed_s = can_open, time.monotonic() - self._began_s
            job.trouble = ""
            if len(job.outcomes) == len(steps):
                job.status = "done"
            elif self._cancelled:
                job.status = "cancelled"
            else:
                job.status = "failed"
                job.error = job.error or (
                    f"{out}: the work stopped unexpectedly, perhaps for lack of memory. The "
                    "terminal may say why. Run it again to go on from here."
                )
            self._running = None


def _note(job: Job, event: dict[str, Any]) -> None:
    if "stage" in event:
        job.stage, job.done, job.total = event["stage"], event["done"], event["total"]
    elif "outcome" in event:
        job.outcomes.append(event["outcome"])
        job.stage, job.done, job.total = "Starting", 0, 0
    elif "error" in event:
        job.error = event["error"]
    elif (notice := Notice(event["notice"], event["warning"])) not in job.notices or event["news"]:
        job.notices = [*job.notices, notice][-_MOST_NOTICES:]
