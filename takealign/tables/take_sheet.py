"""The producer's take sheet: take, range, rating, note."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgspec

from takealign.model.decisions import Rating
from takealign.model.locate import is_mark
from takealign.model.places import Places
from takealign.model.ratings import range_of, rated_name, ratings_of, unplayed_words
from takealign.model.session import Session
from takealign.tables.edit_list import FIRST, TAKE, check_range, plays, spans_of
from takealign.tables.ends import RANGE_KEYS, ends_of
from takealign.tables.grades import Scale, is_grade
from takealign.tables.header import Header
from takealign.tables.rows import Layout, read_table
from takealign.tables.sheets import Line, versions_of
from takealign.tables.spans import START, Span, span_words
from takealign.tables.table import Cell, Row, Table
from takealign.tables.take_names import named_pass, names_a_take
from takealign.tables.times import Ruler
from takealign.tables.titles import Column
from takealign.util.digests import fingerprint
from takealign.util.errors import TakealignError
from takealign.util.text import display, plain

_ALL = re.compile(
    r"all|whole( take)?|complete|full|entire|n/a|[-\u2013\u2014]|alles|ganz|komplett|tout|complet"
    r"|entier|tutt[oa]|inter[oa]|complet[oa]|tod[oa]"
)
_DITTO = re.compile(r"[\"\u201c\u201d\u3003]|''|ditto|dito|idem")
# These may be a rehearsal mark, a remark or a rating, and only the cells beneath can say which.
_MAY_RATE = re.compile(r"marks?|score|not[ea]|ok\??|result|status")
_AROUND_S = 1.0  # Either side of a single time.

_Ends = tuple[Cell, Cell]


def read_sheet(
    path: Path, session: Session, places: Places, ruler: Ruler, earlier: Sequence[Rating] = ()
) -> tuple[list[Rating], bool]:
    """Read a take sheet, and log how it was understood. Also tells whether every row found a place.

    A row that is among the `earlier` ratings means the audio that it meant, and keeps its number.
    """
    found, errors = [], []
    for sheets in versions_of(path):
        try:
            table = read_table(path, sheets, _layout(session))
            reader = _RowReader(table, session, places, ruler, earlier)
            found.append((reader.ratings(), reader))
        except TakealignError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    ratings, reader = found[0]
    if any(_audio(others) != _audio(ratings) for others, _ in found):
        raise TakealignError(
            f"{path}: is in an old encoding that could mean several takes. Save it again as UTF-8."
        )
    if any([one.note for one in others] != [one.note for one in ratings] for others, _ in found):
        reader.table.warn("is in an old encoding. If its notes look wrong, save it again as UTF-8.")
    reader.table.say_back()
    return ratings, reader.complete


def _audio(ratings: Sequence[Rating]) -> list[tuple[str, tuple[float, float] | None]]:
    return [(one.recording, one.span_s) for one in ratings]


def _layout(session: Session) -> Layout:
    def is_value(text: str) -> bool:
        return is_mark(session.bars, text) or bool(START.fullmatch(plain(text))) or is_grade(text)

    return Layout(
        lambda keys: bool(keys & {*TAKE}) and len(keys) > 1,
        keys=(*RANGE_KEYS, *TAKE, "pass", "rating"),
        example="take, bars, rating, note",
        sheet=r"take|sheet|log|rating|protokoll|aufnahme|prise|toma",
        untitled=[("take", "range", "rating", "comment")],
        is_place=is_value,
        is_take=lambda text: names_a_take(text, session),
        retitled=_with_rating,
    )


def _with_rating(header: Header, below: Sequence[Line]) -> Header:
    """Find the ratings under a title such as "Mark", or the German "Note", if need be."""
    for n, title in enumerate(header.titles if "rating" not in header.keys else []):
        texts = [cells[n] for _, cells in below if n < len(cells) and cells[n] not in ("", title)]
        others = [column for column in header.columns if column.index != n]
        # Numbers are taken up too, to be refused: as notes they would steer nothing, unnoticed.
        graded = [is_grade(text) or bool(re.fullmatch(r"[1-6][-+]?", text)) for text in texts]
        if _MAY_RATE.fullmatch(plain(title)) and texts and all(graded):
            columns = sorted([*others, Column("rating", "", title, n)], key=lambda c: c.index)
            return replace(header, columns=columns)
    return header


class _RowReader:
    """Reads the rows of one table."""

    def __init__(
        self,
        table: Table,
        session: Session,
        places: Places,
        ruler: Ruler,
        earlier: Sequence[Rating],
    ) -> None:
        self.table, self._session, self._places = table, session, places
        self.complete = True
        self._earlier: dict[str, list[Rating]] = {}
        for one in earlier:
            self._earlier.setdefault(one.row_digest, []).append(one)
        self._numbers = {_meaning(one): one.number for one in earlier}
        self._bars = fingerprint([(bar.number, bar.mark, bar.position) for bar in session.bars])
        self._ends = {row.name: list(self._ranges_in(row)) for row in table.rows}
        entries = [(row, *ends) for row in table.rows for ends in self._ends[row.name]]
        self._spans = spans_of(table, entries, session, ruler)
        marks = [row.cell("rating") for row in table.rows]
        self._scale = Scale(marks[0].title if marks else "", (cell.text for cell in marks))

    def ratings(self) -> list[Rating]:
        """Read every row. One that names no take is about the take above it."""
        table, found, named = self.table, [], Row("", {})
        if table.rows and not any(row.cells.keys() & {"rating", "comment"} for row in table.rows):
            raise TakealignError(
                f'{table.path}: has no column of ratings or notes. Title one "Rating" or "Note". '
                "An edit list is given with --edits."
            )
        for row in table.rows:
            if row.cell(*TAKE) and not _DITTO.fullmatch(plain(row.cell(*TAKE).text)):
                named = row
            try:
                found += self._row(row, named)
            except TakealignError as error:
                table.refuse(row.name, error)
        table.check()
        if not table.rows:
            table.warn("rates nothing yet. Add a row such as: 4, b5-7, bad, flat.")
        elif not any("rating" in row.cells for row in table.rows):
            table.warn('only its notes are read. For --auto to obey it, title a column "Rating".')
        return found

    def _row(self, row: Row, named: Row) -> list[Rating]:
        grade, remark = self._scale.read(row.cell("rating").text)
        note = display("; ".join(filter(None, [remark, row.cell("comment").text])))
        if not (grade or note):
            self.table.understood(row.name, "skipped, as it has no rating and no note")
            return []
        if not named.cells:
            raise TakealignError(
                f'has nothing under "{row.cell(*TAKE).title}". Fill it in, or begin the row with # '
                "to leave it out."
            )
        take, number = named.cell(*TAKE).text, (row.cell("pass") or named.cell("pass")).text
        ends = [(cell.text, cell.unit) for pair in self._ends[row.name] for cell in pair]
        digest = fingerprint([take, number, ends, row.headings[-1:], self._bars])
        held, found = self._held(row, take, number, self._earlier.get(digest, [])), []
        for recording, span_s in dict.fromkeys(_audio(held)):
            one = Rating(recording=recording, span_s=span_s, grade=grade, note=note, row=row.name)
            kept = self._numbers.pop(_meaning(one), 0)
            found.append(msgspec.structs.replace(one, number=kept, row_digest=digest))
        where = " and ".join(map(self._where, found))
        said = ", ".join(filter(None, [grade, note and f'"{note}"']))
        self.table.understood(row.name, f"{where}: {said}" if found else "")
        return found

    def _held(self, row: Row, take: str, number: str, before: Sequence[Rating]) -> Sequence[Rating]:
        """Find a row's audio. Its take may have another name by now, or be gone."""
        if before and all(one.recording in self._places.sources for one in before):
            return before
        session, held = self._session, []
        try:
            name, pass_number = named_pass(take, session, number)
        except TakealignError as error:
            if before:
                return before
            raise TakealignError(f"{error} Or begin the row with # to leave it out.") from error
        spans: list[Span | None] = [self._span(row, *ends, name) for ends in self._ends[row.name]]
        readable = any(source.name == name for source in self._places.sources.values())
        for span in spans or [None]:
            own = ratings_of(name, pass_number, span, session, self._places) if readable else []
            if not own:
                why = unplayed_words(name, pass_number, session)
                what = span_words(session.bars, span) if span else "it"
                self.table.warn(f"{row.name}: {what} is left out for now, as {why}")
                self.complete = False
            held += own
        return held

    def _ranges_in(self, row: Row) -> Iterator[_Ends]:
        """Give a row's ranges as they are written: none for all of a take, or several."""
        key = next((key for key in FIRST if row.cell(key)), "from")
        cell, bars = row.cell(key), self._session.bars
        if row.cell("to") or (cell and not _ALL.fullmatch(plain(cell.text))):
            for text in [cell.text] if row.cell("to") else re.split(r"[,;] | & ", cell.text):
                one = replace(row, cells=row.cells | {key: replace(cell, text=text)})
                yield ends_of(one, bars, [key])

    def _span(self, row: Row, first: Cell, last: Cell, take: str) -> Span:
        if not first:
            raise TakealignError(f'has nothing under "{first.title}". Fill it in.')
        span = self._spans.read(row, first, last, partial(plays, self._session, take))
        if not last and span.from_s == span.to_s:
            if is_mark(self._session.bars, first.text):
                raise TakealignError(f'"{first.text}" has no end. Write a range, as in A-C.')
            span = Span(max(span.from_s - _AROUND_S, 0), span.to_s + _AROUND_S)
        check_range(*span, self._places.duration_s)
        return span

    def _where(self, rating: Rating) -> str:
        name = rated_name(rating, self._places)
        if range_s := range_of(rating, self._places):
            return f"{name}, {span_words(self._session.bars, Span(*range_s))}"
        return name if rating.span_s else f"all of {name}"


def _meaning(rating: Rating) -> object:
    return rating.recording, rating.span_s, rating.grade, rating.note
