"""Tables that people save from a spreadsheet, or type."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from takealign.util.errors import TakealignError
from takealign.util.text import folded

_SEPARATORS = ",;\t| "


@dataclass(frozen=True)
class Row:
    """One row of a table, with its cells by the names of their columns."""

    number: int  # As a spreadsheet counts them.
    cells: dict[str, str]


def read_table(path: Path, text: str, columns: Mapping[str, str], needed: int) -> list[Row]:
    """Read the rows beneath the header, whatever the separator, and whatever stands above it.

    `columns` gives a pattern for each column's title. The first `needed` must be there. A table
    with no header may have them in that order, if its first cell begins with a digit.
    """
    names = list(columns)[:needed]
    splits = {separator: _split(text, separator) for separator in _SEPARATORS}
    for separator, rows in splits.items():
        for at, (_, titles) in enumerate(rows):
            plain = [re.sub(r"\s*[(\[].*|:$|^#\s*", "", folded(title)) for title in titles]
            found = {
                name: [n for n, title in enumerate(plain) if re.fullmatch(pattern, title)]
                for name, pattern in columns.items()
            }
            if all(found[name] for name in names):
                # "take" is meant, rather than "file", where there are both.
                places = {k: plain.index(k) if k in plain else n[0] for k, n in found.items() if n}
                body = [row for row in rows[at + 1 :] if row[1] != titles]
                width = len(titles) if separator in ", " else None
                return [_row(path, *row, places, width) for row in body]
    for separator in "\t;|, ":
        rows = [row for row in splits[separator] if not row[1][0].startswith("#")]
        if (
            rows
            and all(len(cells) >= needed for _, cells in rows)
            and re.match(r"b?\d", rows[0][1][0])
        ):
            width = needed if separator in ", " else None
            return [
                _row(path, *row, dict(zip(names, range(needed), strict=True)), width)
                for row in rows
            ]
    raise TakealignError(
        f"{path}: has no row of column titles. Begin the table with the titles {', '.join(names)}."
    )


def _split(text: str, separator: str) -> list[tuple[int, list[str]]]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(
        io.StringIO(text.replace("\0", "")), delimiter=separator, skipinitialspace=True
    )
    try:
        rows = [[cell.strip("\u200b\ufeff").strip() for cell in row] for row in reader]
    except csv.Error:
        return []
    return [(number, row) for number, row in enumerate(rows, 1) if any(row)]


def _row(
    path: Path, number: int, cells: list[str], places: dict[str, int], width: int | None
) -> Row:
    if width and any(cells[width:]) and not cells[0].startswith("#"):
        raise TakealignError(
            f"{path}, row {number}: has more cells than there are columns. Put quotes around "
            'a name or a number with a comma or a space in it, as in "185,5".'
        )
    cells = [] if cells[0].startswith("#") else cells
    return Row(number, {name: cells[n] if n < len(cells) else "" for name, n in places.items()})
