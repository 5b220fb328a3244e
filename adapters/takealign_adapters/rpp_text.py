"""The syntax of a REAPER project: blocks, numbers, quotes, colours and paths."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path, PureWindowsPath
from typing import Literal

_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]")
_CUSTOM_COLOUR = 0x01000000


def block(opening: str, *parts: Iterable[str]) -> Iterator[str]:
    """Yield the lines of a block that holds the lines of `parts`."""
    yield f"<{opening}"
    yield from (f"  {line}" for part in parts for line in part)
    yield ">"


def notes_block(opening: str, text: str) -> Iterator[str]:
    """Yield the lines of a block that holds free text."""
    return block(opening, (f"|{one_line(line)}" for line in text.splitlines()))


def number(value: float) -> str:
    """Write a number with up to 14 decimals, as REAPER does."""
    return f"{value:.14f}".rstrip("0").rstrip(".")


def one_line(text: str) -> str:
    """Replace whatever could end a line."""
    return _CONTROL.sub(" ", text)


def quoted(text: str) -> str:
    """Put text between a kind of quote that it does not hold, as REAPER does."""
    text = one_line(text)
    for quote in "\"'`":
        if quote not in text:
            return quote + text + quote
    return "`" + text.replace("`", "'") + "`"


def colour_number(colour: str, order: Literal["big", "little"] = "big") -> int:
    """Convert `#rrggbb` to a custom colour. In little order, red is the low byte."""
    return _CUSTOM_COLOUR | int.from_bytes(bytes.fromhex(colour[1:]), order)


def can_name(path: str) -> bool:
    """Return whether a project can hold this path.

    A project has no escapes, so some paths cannot be written.
    """
    return quoted(path)[1:-1] == path and "\\" not in path


def linked_name(path: Path, folder: Path) -> str:
    """Return how a project in `folder` refers to `path`.

    The name is relative, unless the file is on another drive.
    """
    if PureWindowsPath(path).drive.lower() != PureWindowsPath(folder).drive.lower():
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()
