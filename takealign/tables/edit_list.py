"""The producer's list: from, to, take."""

import re
from collections.abc import Sequence, Set
from functools import partial
from pathlib import Path

from takealign.model.comp import Edit
from takealign.model.locate import is_mark
from takealign.model.session import Bar, Session
from takealign.tables.ends import RANGE_KEYS, ends_of
from takealign.tables.rows import Layout, read_table
from takealign.tables.sheets import versions_of
from takealign.tables.spans import START, Span, Spans, span_words
from takealign.tables.table import Cell, Row, Table
from takealign.tables.take_names import named_pass, names_a_take
from takealign.tables.times import NO_RULER, Clock, Ruler
from takealign.util.errors import TakealignError
from takealign.util.text import clock, parse_number, plain

FIRST = ("from", "range", "bar", "time")
TAKE = ("take", "file")
_SHORTEST_S = 0.1
_OVERHANG_S = 5  # By which a range may outlast the reference.


def read_edits(path: Path, session: Session, ruler: Ruler = NO_RULER) -> list[Edit]:
    """Read an edit list by a session's names and bars, and log how it was understood.

    An old encoding does not say which it is, so the names of the takes have to settle it. Timecode
    is that of the `ruler`, unless the list says otherwise.
    """
    found, errors = [], []
    for sheets in versions_of(path):
        try:
            table = read_table(path, sheets, _layout(session))
            found.append((_edits(table, session, ruler), table))
        except TakealignError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    edits, table = found[0]
    if any(others != edits for others, _ in found):
        raise TakealignError(
            f"{path}: is in an old encoding that could mean several takes. Save it again as UTF-8."
        )
    table.say_back()
    return edits


def edit_words(edit: Edit, bars: Sequence[Bar]) -> str:
    """Say one edit back."""
    take = f"{edit.take} pass {edit.pass_number}" if edit.pass_number else edit.take
    return f"{span_words(bars, Span(edit.from_s, edit.to_s))} from {take}"


def typed_range(start: str, end: str, take: str, session: Session) -> Span:
    """Read a range that is given outside a list, in which a bare number is always seconds."""
    table, cells = Table(Path()), [Cell(start.strip()), Cell(end.strip())]
    end_s, bars = session.reference.duration_s, session.bars
    if not all(cells):
        raise TakealignError("A range needs a start and an end, as in 3:05,3:40 or b6,b8.")
    spans = Spans(table, bars, Clock(table, cells, end_s, exact=True), end_s, bare="seconds")
    span = spans.read(Row(take, {}), cells[0], cells[1], partial(plays, session, take))
    if {cell.text for cell in cells} <= {bar.number for bar in bars}:
        table.warn(f"{start} and {end} are read as seconds. For bars, write b{start},b{end}.")
    table.say_back()
    return span


def _layout(session: Session) -> Layout:
    def enough(keys: Set[str]) -> bool:
        # A DAW's list of regions has the take as each region's name.
        has_take = bool(keys & {*TAKE}) or {"name", "from", "to"} <= keys
        return has_take and ({"from", "to"} <= keys or bool(keys & {"range", "bar", "time"}))

    return Layout(
        enough,
        keys=(*RANGE_KEYS, *TAKE, "name", "pass"),
        example="from, to, take",
        sheet=r"edit|schnitt|monta[gj]",
        untitled=[("from", "to", "take"), ("range", "take")],
        is_place=lambda text: is_mark(session.bars, text) or bool(START.fullmatch(plain(text))),
        is_take=lambda text: names_a_take(text, session),
    )


def _edits(table: Table, session: Session, ruler: Ruler) -> list[Edit]:
    bars, entries = session.bars, []
    for row in table.rows:
        first, last = ends_of(row, bars, FIRST)
        if not last and "length" in row.cells and not row.cells.keys() & {*TAKE}:
            table.understood(row.name, "skipped, as it is a marker and not a region")
        else:
            entries.append((row, first, last))
    spans, edits = spans_of(table, entries, session, ruler), []
    for row, first, last in entries:
        try:
            edits.append(_edit(row, first, last, spans, session))
            table.understood(row.name, edit_words(edits[-1], bars))
        except TakealignError as error:
            table.refuse(row.name, error)
    table.check()
    if not edits:
        raise TakealignError(f"{table.path}: lists no edits. Add a row such as 3:05,3:40,take 12.")
    return edits


def spans_of(
    table: Table, entries: Sequence[tuple[Row, Cell, Cell]], session: Session, ruler: Ruler
) -> Spans:
    """Make the reader of a table's ranges of the reference, from the two ends of each."""
    end_s = session.reference.duration_s
    cells = [cell for _, first, last in entries for cell in (first, last)]
    times = Clock(table, cells, end_s + _OVERHANG_S, exact=False, ruler=ruler)
    _settle_bare_numbers(table, entries, session.bars)
    return Spans(table, session.bars, times, end_s, bare="seconds")


def _edit(row: Row, first: Cell, last: Cell, spans: Spans, session: Session) -> Edit:
    named = row.cell(*TAKE) if row.cells.keys() & {*TAKE} else row.cell("name")
    needs_end = "to" in row.cells and first.title == row.cell("from").title
    for cell in (first, last, named) if needs_end else (first, named):
        if not cell:
            raise TakealignError(
                f'has nothing under "{cell.title}". Fill it in, or begin the row with # to leave '
                "it out."
            )
    take, number = named_pass(named.text, session, row.cell("pass").text)
    span = spans.read(row, first, last, partial(plays, session, take))
    if not last and span.from_s == span.to_s:
        raise TakealignError(f'"{first.text}" has no end. Write a range, as in 3:05-3:40 or b6-8.')
    check_range(*span, session.reference.duration_s)
    return Edit(from_s=span.from_s, to_s=span.to_s, take=take, pass_number=number, origin=row.name)


def plays(session: Session, take: str, span: Span) -> bool:
    """Tell whether a take plays the middle of a range."""
    middle_s = (span.from_s + span.to_s) / 2
    passes = [found for one in session.takes if one.name == take for found in one.passes]
    return any(found.ref_start_s <= middle_s <= found.ref_end_s for found in passes)


def _settle_bare_numbers(
    table: Table, entries: Sequence[tuple[Row, Cell, Cell]], bars: Sequence[Bar]
) -> None:
    """Refuse numbers with no unit if all of them could be bars. Otherwise they are seconds."""
    bare = [
        (row, cell.text.removeprefix("+"))
        for row, first, last in entries
        for cell, other in ((first, last), (last, first))
        if not cell.unit
        and parse_number(cell.text.removeprefix("+")) is not None
        and not re.match(r"\d+[:']", other.text)  # Beside 0:12, a number is a time too.
    ]
    if not bare:
        return
    numbers = {bar.number.rstrip("abcd") for bar in bars}
    no_bar = next((text for _, text in bare if (text.lstrip("0") or "0") not in numbers), None)
    if not bars:
        table.say("its numbers are read as seconds.")
    elif no_bar:
        table.warn(
            f"its numbers are read as seconds, since {no_bar} is not a bar of the score. If they "
            'are bars, title the columns "From bar" and "To bar".'
        )
    else:
        row, text = bare[0]
        raise TakealignError(
            f'{table.path}, {row.name}: "{text}" could be bar {text} or {text} seconds. Title the '
            f'columns "From bar" and "To bar", or "From (s)" and "To (s)". Or write each number '
            f"as b{text} or as {text}s."
        )


def check_range(from_s: float, to_s: float, end_s: float) -> None:
    """Refuse a range that is empty, or that lies past the reference's end."""
    if from_s >= end_s or to_s > end_s + _OVERHANG_S:
        raise TakealignError(
            f"{clock(max(from_s, to_s))} is past the end of the reference, at "
            f"{clock(end_s)}. Give times in the reference, not in the take."
        )
    if not to_s - from_s >= _SHORTEST_S:
        hint = " A spreadsheet may have turned a time into a fraction of a day." * (to_s < 1)
        raise TakealignError(
            f"the range from {clock(from_s, 2)} to {clock(to_s, 2)} is empty or runs "
            f"backward. Check it.{hint}"
        )
