"""Rows that name a bar or some bars, as the tables of phrases and of tempo have them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from takealign.model.bars import locate
from takealign.model.session import Bar
from takealign.tables.rows import Row, read_table
from takealign.util.errors import TakealignError
from takealign.util.text import readings

BAR_TITLES, BEAT_TITLE = r"bars?|measures?|from|start", r"beat"


def filled_rows(path: Path, columns: dict[str, str], needed: int) -> list[Row]:
    """Read a table's rows, without the empty ones. Raises `TakealignError` if none is left."""
    rows = [
        row
        for row in read_table(path, readings(path)[0], columns, needed)
        if any(row.cells.values())
    ]
    if not rows:
        raise TakealignError(f"{path}: has no rows beneath its titles. Add some.")
    return rows


@contextmanager
def naming_row(path: Path, row: Row) -> Iterator[None]:
    """Put the file's name and the row's number before any `TakealignError` raised inside."""
    try:
        yield
    except TakealignError as error:
        raise TakealignError(f"{path}, row {row.number}: {error}") from error


def span_of(row: Row, bars: Sequence[Bar]) -> tuple[float, float]:
    """Return when the bars that a row names begin and end, as played.

    The row may say `12`, `b12.3`, `12-16` or a rehearsal mark, and may have a beat.
    """
    written = row.cells["bar"].lstrip("'+")
    beat = re.sub(r"[.,]0+$", "", row.cells.get("beat", ""))
    names = [
        re.sub(r"^(?=\d)", "b", re.sub(r"[.,]0+$", "", name.strip()))
        for name in re.split("[-\u2013]| to ", written)
    ]
    on_beat = f".{beat}" if beat else ""
    first_s = locate(bars, names[0] + on_beat)
    last_s = locate(bars, names[-1] + on_beat, end=True)
    if first_s is None or last_s is None or last_s < first_s or len(names) > 2:
        raise TakealignError(
            f'"{written}" is not a bar. Write it as 12, b12.3 or b12-b16: a spreadsheet may turn '
            f"12-16 into a date."
        )
    return first_s, last_s
