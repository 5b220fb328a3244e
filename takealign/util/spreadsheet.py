"""CSV that opens right in a spreadsheet."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

Cell = str | float | None


def write_csv(path: Path, rows: Iterable[Sequence[Cell]]) -> None:
    """Write rows as a CSV file, in which no text can run as a formula."""
    # Excel takes a file for UTF-8 only if it has the byte-order mark. Text is always quoted, so
    # that a semicolon in it cannot start a cell where that is the separator.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows(
            [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
        )


def _as_text(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would otherwise run as a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
