"""takealign.toml: what the user says where the guesses are wrong."""

import difflib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from takealign.model.locate import names_a_place
from takealign.util.errors import TakealignError
from takealign.util.text import folded, parse_time, read_text

NAME = "takealign.toml"
_ALBUM = ["works", "scores", "join", "apart"]
_KEYS = ["reference", "ignore", "align_on", "pattern", "groups", "follow", "hints", *_ALBUM]


@dataclass(frozen=True)
class Config:
    """The contents of a takealign.toml, and its path."""

    path: Path
    reference: list[str] = field(default_factory=list)
    ignore: list[str] = field(default_factory=list)
    align_on: list[str] = field(default_factory=list)
    groups: dict[str, list[str]] = field(default_factory=dict)
    pattern: list[str] = field(default_factory=list)
    follow: dict[str, list[str]] = field(default_factory=dict)
    hints: dict[str, list[float | str]] = field(default_factory=dict)  # Seconds, or a bar.
    works: dict[str, list[str]] = field(default_factory=dict)
    scores: dict[str, list[str]] = field(default_factory=dict)
    join: dict[str, list[str]] = field(default_factory=dict)
    apart: dict[str, list[str]] = field(default_factory=dict)


def read_config(path: Path) -> Config:
    """Read and check a takealign.toml. Raises `TakealignError` with a remedy if it is wrong."""
    return parse_config(path, read_text(path))


def parse_config(path: Path, text: str) -> Config:
    """Check the text of a takealign.toml, as if it were saved at `path`."""
    try:
        stated = parse_toml(text)
    except (ValueError, RecursionError) as error:
        raise TakealignError(
            f'{path}: cannot be read ({error}). Put names and times in straight "quotes", '
            "and write folders with / rather than \\."
        ) from error
    values: dict[str, Any] = {}
    for written, value in stated.items():
        key = key_meant(written)
        if key not in _KEYS:
            close = difflib.get_close_matches(key, _KEYS, 1)
            remedy = f'Did you mean "{close[0]}"?' if close else f"The keys are {', '.join(_KEYS)}."
            raise TakealignError(f'{path}: "{written}" is not a key. {remedy}')
        if key in values:
            raise TakealignError(f'{path}: "{written}" is given twice. Remove one.')
        if key in ("groups", "follow", *_ALBUM):
            values[key] = {
                name: _names(path, name, files) for name, files in _entries(path, key, value)
            }
        elif key == "hints":
            values[key] = {
                name: _times(path, name, hint) for name, hint in _entries(path, key, value)
            }
        else:
            values[key] = _names(path, key, value)
    return Config(path, **values)


def key_meant(written: str) -> str:
    """Spell a key as `Config` does."""
    return folded(written).replace("-", "_")


def parse_toml(text: str) -> dict[str, Any]:
    """Read TOML as people type it. Raises `ValueError` if it is none."""
    try:
        return tomllib.loads(text)
    except ValueError:  # TextEdit curls quotes as they are typed, and mail brings hard spaces.
        return tomllib.loads(text.translate(str.maketrans("\u201c\u201d\u201e\xa0", '""" ')))


def _entries(path: Path, key: str, table: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if not isinstance(table, dict):
        raise TakealignError(
            f"{path}: {key} must be a section. Write [{key}] on a line, and its entries below."
        )
    for name, value in table.items():
        # TOML reads an unquoted `take_7.wav` as a table within a table.
        if isinstance(value, dict):
            yield from _entries(path, key, value, f"{prefix}{name}.")
        elif folded(name) in _KEYS[1:4] or (folded(name) == "reference" and key == "hints"):
            raise TakealignError(
                f'{path}: "{name}" stands under [{key}]. Move it to the top of the file.'
            )
        else:
            yield prefix + name, value


def _names(path: Path, key: str, value: object) -> list[str]:
    items = value if isinstance(value, list) else [value]
    if not all(
        isinstance(item, str | int) and not isinstance(item, bool) and str(item).strip()
        for item in items
    ):
        raise TakealignError(
            f'{path}: "{key}" must be a name or a list of names, such as ["a.wav", "b.wav"].'
        )
    return [str(item).strip() for item in items]


def _times(path: Path, name: str, value: object) -> list[float | str]:
    times: list[float | str] = []
    for item in value if isinstance(value, list) else [value]:
        text = re.sub(r"^(near|around|about|at(?!$)|~)", "", folded(str(item))).strip()
        seconds = text if names_a_place(text) else parse_time(text)
        if seconds is None:
            raise TakealignError(
                f'{path}: the hint for "{name}" is "{item}", which is not a time. Write it as '
                '"near 4:10", or with a score as "b45" or "letter C".'
            )
        times.append(seconds)
    return times
