"""The process in which a job runs. It reads its steps as a line of JSON, and answers in lines."""

import _thread
import json
import logging
import os
import signal
import threading
from typing import Any, TextIO

import takealign
from takealign.util import precompile
from takealign.util.errors import TakealignError


class _Reporter(logging.Handler):
    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream, self._writing = stream, threading.Lock()

    def send(self, **event: object) -> None:
        with self._writing:
            self._stream.write(json.dumps(event) + "\n")

    def progress(self, stage: str, done: int, total: int) -> None:
        self.send(stage=stage, done=done, total=total)

    def emit(self, record: logging.LogRecord) -> None:
        warning, news = record.levelno >= logging.WARNING, record.name == "takealign.watch"
        self.send(notice=record.getMessage().strip(), warning=warning, news=news)


def _outcome(made: Any) -> str:
    """Sum up what a step has made."""
    if isinstance(made, takealign.Session):
        placed = [take for take in made.takes if take.passes]
        passes = sum(len(take.passes) for take in placed)
        return f"Takes placed: {len(placed)} of {len(made.takes)}. Passes: {passes}."
    if isinstance(made, takealign.Comp):
        left = sum(flaw.in_comp for flaw in made.flaws)
        return f"Cuts: {len(made.cuts)}. Flaws left in the comp: {left}."
    fixes = [proposal for proposal in made.proposals if proposal.kind != "slip"]
    return f"Fixes proposed: {len(fixes)}. Applied: {sum(fix.accepted for fix in fixes)}."


def _end_with_server(orders: TextIO) -> None:
    for _ in orders:  # A line asks a watch to stop, as Ctrl+C does.
        _thread.interrupt_main(signal.SIGTERM)
    # The system closes the pipe however the server ends.
    os._exit(1)  # Every write is atomic.


def _carry_out(steps: Any, reporter: _Reporter, logger: logging.Logger) -> None:
    for function, keywords in steps:
        made = getattr(takealign, function)(**keywords, progress=reporter.progress)
        for take in made.takes if function == "prepare" else ():
            if take.status == "unreadable":
                logger.warning("%s cannot be read, and is left out.", take.name)
        for message in made.unreadable if function == "edit" else ():
            logger.warning("%s", message)
        reporter.send(outcome=_outcome(made))


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the server, which ends this.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # The pipes are kept from libraries, which may print, or on Windows wait for a busy stdin.
    orders, reporter = os.fdopen(os.dup(0)), _Reporter(os.fdopen(os.dup(1), "w", buffering=1))
    for standard in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), standard)
    steps = json.loads(orders.readline())
    logger = logging.getLogger("takealign")
    logger.setLevel(logging.INFO)
    logger.propagate = False
    logger.addHandler(reporter)
    try:
        threading.Thread(target=_end_with_server, args=[orders], daemon=True).start()
        with precompile.all_at_once():
            _carry_out(steps, reporter, logger)
    except (TakealignError, OSError) as error:
        reporter.send(error=str(error))
    except KeyboardInterrupt:
        pass
    except MemoryError:
        reporter.send(error="Out of memory. Close other programs, and run it again.")
    os._exit(0)  # A normal exit would wait for the thread that is reading.


if __name__ == "__main__":
    main()
