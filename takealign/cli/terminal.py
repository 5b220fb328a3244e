"""Progress, notices, tables and errors. Users' names are always printed as plain text."""

import io
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from takealign.util.errors import TakealignError
from takealign.util.text import display

if TYPE_CHECKING:
    from rich.console import Console

SOME_UNREADABLE = 3
_INTERRUPTED = 130
_changes: list[str] = []  # Held back until the command ends.


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="replace")  # A name that the terminal cannot show is no error.
    width = None if stream.isatty() else 160
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def say(text: str = "", style: str | None = None) -> None:
    """Print one line."""
    _console().print(display(text), style=style, soft_wrap=True)


def table(
    columns: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[str] = ()
) -> None:
    """Print a table. The `numeric` columns are set to the right."""
    from rich import box
    from rich.table import Table

    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in columns:
        made.add_column(
            name,
            justify="right" if name in numeric else "left",
            overflow="fold",
            no_wrap=name in numeric,
        )
    for row in rows:
        made.add_row(*map(display, row))
    _console().print(made)


def end(unreadable: Sequence[str] = (), *, failed: bool = False) -> NoReturn:
    """End a command: name the files that were left out, and say what has changed in the edit."""
    for message in unreadable:
        say(message, "red")
    _say_changes()
    raise typer.Exit(SOME_UNREADABLE if unreadable or failed else 0)


def _say_changes() -> None:
    for message in _changes:
        say(message, "cyan")
    _changes.clear()


def shown(path: Path) -> str:
    """Write a path as the user would type it from here."""
    here = Path.cwd()
    return str(path.relative_to(here) if path.is_relative_to(here) else path)


class _Notices(logging.Handler):
    def __init__(self, console: "Console", hold_changes: bool, once: bool) -> None:
        super().__init__()
        self._console, self._hold_changes = console, hold_changes
        self._said = set[str]() if once else None

    def emit(self, record: logging.LogRecord) -> None:
        if self._said is not None and record.name != "takealign.watch":
            routine = record.levelno < logging.WARNING and "commands" not in record.name
            if routine or record.getMessage() in self._said:
                return
            self._said.add(record.getMessage())
        if self._hold_changes and record.name == "takealign.changes":
            _changes.append(record.getMessage())
        else:
            style = "yellow" if record.levelno >= logging.WARNING else None
            self._console.print(display(record.getMessage()), style=style, soft_wrap=True)


@contextmanager
def working(*, bar: bool = True, once: bool = False) -> Iterator[Callable[[str, int, int], None]]:
    """Give a progress bar to report to. Expected errors end the command with a message.

    With `once`, a watch's runs print each notice only the first time, and no routine ones.
    """
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = _console(stderr=True)
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    meter = Progress(
        *columns, console=console, transient=True, disable=not (bar and console.is_terminal)
    )
    task = meter.add_task("Looking at the files", total=None)

    def report(stage: str, done: int, total: int) -> None:
        meter.update(task, description=stage, completed=done, total=total)
        if meter.disable and total and not done:  # A log file still shows how far the run got.
            console.print(f"{stage} ({total})")

    logger, notices = logging.getLogger("takealign"), _Notices(console, bar, once)
    level, propagate = logger.level, logger.propagate
    logger.setLevel(logging.INFO)
    logger.propagate = False  # pyaaf2 gives the root logger a handler, which would print it again.
    logger.addHandler(notices)
    try:
        with meter:
            yield report
    except (TakealignError, OSError, MemoryError) as error:
        message = (
            "Out of memory. Run again with --jobs 1."
            if isinstance(error, MemoryError)
            else str(error)
        )
        for line in f"Error: {message}".split("\n"):
            console.print(display(line), style="red", soft_wrap=True)
        _say_changes()
        raise typer.Exit(1) from error
    except KeyboardInterrupt:
        console.print("Stopped. Run the same command again to go on from here.")
        os._exit(_INTERRUPTED)  # Every write is atomic, so a long take need not be waited for.
    finally:
        logger.removeHandler(notices)
        logger.setLevel(level)
        logger.propagate = propagate
