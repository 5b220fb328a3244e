"""Changing the text of a takealign.toml, and keeping all that its author wrote."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from takealign.tables.config import key_meant, parse_config, parse_toml
from takealign.util.errors import TakealignError

Value = list[str] | dict[str, list[str]]
_OURS = "  # From the start page."


@dataclass(frozen=True)
class _Statement:
    """Whole lines of the file: a heading, a key with its value, or a comment."""

    text: str
    section: str = ""  # Empty above the first heading.
    name: str | None = None  # The key, if it gives one a value.


def with_changes(path: Path, text: str, changes: Mapping[str, Value]) -> str:
    """Give keys and sections new values. A line of the user's that has to go becomes a comment.

    Raises `TakealignError` if the result would not mean exactly that.
    """
    before, statements = parse_config(path, text), list(_statements(text))
    for key, value in changes.items():
        old = getattr(before, key)
        if isinstance(value, dict):
            statements = _with_section(statements, key, old, value)
        elif value != old:
            statements = [_retired(s) if _is_top(s, key) else s for s in statements]
            if value:
                _add(statements, _Statement(_line(key, value), "", key))
    changed = "".join(statement.text for statement in statements)
    values: dict[str, Any] = dict(changes)
    if parse_config(path, changed) != replace(before, **values):
        raise TakealignError(
            f"{path}: is laid out in a way that cannot be changed safely from here, so it is left "
            "as it was. Make the change in a text editor."
        )
    return changed


def _statements(text: str) -> Iterator[_Statement]:
    section, lines = "", ""
    for line in text.removesuffix("\n").split("\n") if text else ():
        lines += line + "\n"
        try:
            parsed = parse_toml(lines)
        except ValueError:  # The value goes on in the next line.
            continue
        if lines.lstrip().startswith("["):
            section = key_meant(next(iter(parsed)))
            yield _Statement(lines, section)
        else:
            yield _Statement(lines, section, _dotted(parsed) if parsed else None)
        lines = ""
    if lines:
        yield _Statement(lines, section)


def _dotted(table: dict[str, Any]) -> str:
    name, value = next(iter(table.items()))
    return f"{name}.{_dotted(value)}" if value and isinstance(value, dict) else name


def _is_top(statement: _Statement, key: str) -> bool:
    return not statement.section and key_meant(statement.name or "").partition(".")[0] == key


def _with_section(
    statements: list[_Statement], key: str, old: dict[str, list[str]], new: dict[str, list[str]]
) -> list[_Statement]:
    if old == new:
        return statements
    # Entries that were written above the headings, as `groups = {...}`, move under their own.
    moved = any(_is_top(statement, key) for statement in statements)
    kept = set() if moved else {name for name in old if old[name] == new.get(name)}
    statements = [
        _retired(s) if _is_top(s, key) or (s.section == key and s.name not in {None, *kept}) else s
        for s in statements
    ]
    if new and not any(statement.section == key for statement in statements):
        gap = "\n" * any(statement.text for statement in statements)
        statements.append(_Statement(f"{gap}[{key}]\n", key))
    for name, files in new.items():
        if name not in kept:
            _add(statements, _Statement(_line(_quoted(name), files), key, name))
    return statements


def _add(statements: list[_Statement], new: _Statement) -> None:
    """Put a line after its section's last entry, so that a comment stays with what follows it."""
    own = [n for n, statement in enumerate(statements) if statement.section == new.section]
    entries = [n for n in own if statements[n].name is not None]
    statements.insert(max(entries or own[: bool(new.section)], default=-1) + 1, new)


def _retired(statement: _Statement) -> _Statement:
    lines = [] if statement.text.endswith(f"{_OURS}\n") else statement.text.split("\n")[:-1]
    return replace(statement, text="".join(f"# Was: {line}\n" for line in lines))


def _line(key: str, names: list[str]) -> str:
    return f"{key} = [{', '.join(map(_quoted, names))}]{_OURS}\n"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
