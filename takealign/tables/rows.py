"""Tables that people keep in a spreadsheet, or type: their rows, headings and comments."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from takealign.model.bar_names import BAR_WORDS
from takealign.model.locate import names_a_place
from takealign.model.movements import movement_number
from takealign.tables.header import Enough, Header, best_cut, header_at
from takealign.tables.sheets import Line, Sheet, is_remark
from takealign.tables.table import Cell, Row, Table
from takealign.tables.titles import PASS_WORDS, TAKE_WORDS, Column
from takealign.util.errors import TakealignError
from takealign.util.text import parse_time, plain

_UNIT_NAMES = {"clock": "minutes and seconds", "marks": "rehearsal marks"}
_KEPT = 50  # Headings above a row.
_WHOLE_ENTRY = re.compile(rf"\d.*\b({TAKE_WORDS})\.? ?\d|\b({TAKE_WORDS})\.? ?\d+\D+\d")
_BEGINS_ENTRY = re.compile(rf"([ivx]+[ /])?(({BAR_WORDS})\.? ?)?\d")
_NUMBERED = re.compile(rf"\b(?:{BAR_WORDS}|{TAKE_WORDS}|{PASS_WORDS})\.? ?\d|\d[:']\d\d")


@dataclass(frozen=True)
class Layout:
    """One kind of table."""

    enough: Enough
    keys: Sequence[str]  # The columns that it reads.
    example: str  # Titles to suggest.
    sheet: str  # A pattern for the name of a sheet that holds it.
    untitled: Sequence[Sequence[str]]  # The columns that it may have with no titles.
    is_place: Callable[[str], bool]  # Whether words with no number are a place, as a mark is.
    is_take: Callable[[str], bool] = lambda text: False
    # Settles what titles leave open, by the rows beneath them.
    retitled: Callable[[Header, Sequence[Line]], Header] = lambda header, below: header


def read_table(path: Path, sheets: Sequence[Sheet], layout: Layout) -> Table:
    """Read a table's entries, and set its headings and comments aside.

    Raises `TakealignError` if there is no such table, or it is not clear which sheet holds it.
    """
    table = Table(path, typed=any(sheet.grid is not None for sheet in sheets))
    cuts = [(s, cut) for s in sheets if (cut := best_cut(s, layout.enough))]
    chosen = chosen_sheets(table, sheets, [sheet for sheet, _ in cuts], layout.sheet)
    for sheet in chosen:
        prefix = f'sheet "{sheet.name}", ' if len(chosen) > 1 else ""
        reader = _SheetReader(table, layout, prefix, [sheet.name] if sheet.name else [])
        if cut := next((cut for other, cut in cuts if other is sheet), None):
            reader.read_titled(sheet.lines(cut[0]), *cut)
        else:
            reader.read_untitled(sheet)
    return table


def chosen_sheets(
    table: Table, sheets: Sequence[Sheet], fitting: Sequence[Sheet], kind: str
) -> list[Sheet]:
    """Choose among the sheets whose titles fit: the only one, or one for each movement."""
    filled = [sheet for sheet in sheets if sheet.grid is None or sheet.lines("\t")]
    chosen = list(fitting) or filled[:1] or [Sheet()]
    numbers = [movement_number(sheet.name) for sheet in chosen]
    if len(chosen) > 1 and not (all(numbers) and len(set(numbers)) == len(numbers)):
        chosen = [sheet for sheet in chosen if re.search(kind, plain(sheet.name))]
        if len(chosen) != 1:
            raise TakealignError(
                f"{table.path}: has such a table in the sheets {_quoted(fitting)}. Hide those that "
                'are not meant. To have all read, name each for its movement, as in "II".'
            )
    if left := [s for s in sheets if s not in chosen and (s.hidden or s in filled)]:
        table.say(f"read from the sheet {_quoted(chosen)}, and not from {_quoted(left)}.")
    return chosen


def _quoted(sheets: Sequence[Sheet]) -> str:
    return ", ".join(f'"{sheet.name}"' for sheet in sheets)


class _SheetReader:
    """Goes down one sheet, keeping the titles and the headings that are in force."""

    def __init__(self, table: Table, layout: Layout, prefix: str, headings: list[str]) -> None:
        self._table, self._layout, self._prefix, self._headings = table, layout, prefix, headings

    def read_titled(self, lines: list[Line], separator: str, first: int) -> None:
        """Read a sheet whose first titles are at `first`. Titles further down replace them."""
        for number, cells in lines[:first]:
            self._set_aside(number, cells, "is above the titles")
        header, at = None, first
        while at < len(lines):
            titles = header_at(lines, at, self._layout.enough)
            if titles and (not header or len(titles.keys) > 1 or titles == header):
                header = self._layout.retitled(titles, lines[at + titles.height :])
                self._table.notes += header.titles
                self._table.say(self._account(header))
                at += header.height
            else:
                assert header
                self._row(*lines[at], header, separator)
                at += 1

    def read_untitled(self, sheet: Sheet) -> None:
        """Read a sheet whose columns are in the usual order, if its first entry has a place."""
        for separator, keys in product("\t;|, ", self._layout.untitled):
            lines = sheet.lines(separator)
            entries = [
                cells
                for _, cells in lines
                if not is_remark(cells) and (any(cells[1:]) or self._is_value(cells[0]))
            ]
            # Titles in a language that is not known must not be passed over as a heading.
            if not entries or not _BEGINS_ENTRY.match(plain(entries[0][0])):
                continue
            # A single column that holds another separator has been cut at the wrong one.
            uncut = len(entries[0]) == 1 and re.search("[;|]", entries[0][0])
            if len(entries[0]) >= len(keys) and not uncut:
                header = Header([*keys], [Column(key, "", key, n) for n, key in enumerate(keys)])
                self._table.say(f"has no titles, so its columns are taken as {', '.join(keys)}.")
                for line in lines:
                    self._row(*line, header, separator)
                return
        raise TakealignError(
            f"{self._table.path}: has no row of column titles that is understood. Begin the table "
            f"with the titles {self._layout.example}."
        )

    def _account(self, header: Header) -> str:
        """Say what the titles were taken to mean."""
        read = {c.index: c for c in header.columns if c.key in (*self._layout.keys, "comment")}
        words = ", ".join(
            f'"{c.title}"' + f" in {_UNIT_NAMES.get(c.unit, c.unit)}" * (c.unit not in ("", "time"))
            for c in read.values()
        )
        left = [f'"{t}"' for n, t in enumerate(header.titles) if t and n not in read]
        return f"the columns are {words}." + f" Not read: {', '.join(left)}." * bool(left)

    def _row(self, number: int, cells: list[str], header: Header, separator: str) -> None:
        name = f"{self._prefix}row {number}"
        read = [c for c in header.columns if c.key in self._layout.keys and c.index < len(cells)]
        telling = any(
            self._is_value(cells[c.index])
            or (c.key in ("take", "file") and self._layout.is_take(cells[c.index]))
            for c in read
            if c.key != "movement"
        )
        remarks = {c.index for c in header.columns if c.key == "comment"}
        if is_remark(cells):
            self._set_aside(number, cells, "is a comment")
        elif all(n in remarks for n, cell in enumerate(cells) if cell):
            self._set_aside(number, cells, "is a comment", heads=False)
        elif not telling or self._is_movement(cells):
            self._set_aside(number, cells, "is a heading or a note")
        elif (fitted := self._fitted(cells, header, separator)) is None:
            self._table.refuse(
                name,
                "has more cells than there are columns. Put quotes around a name or a number "
                'with a comma or a space in it, as in "185,5".',
            )
        else:
            found: dict[str, Cell] = {}
            # Of two columns of a kind, the first that is filled counts, and a plain title is first.
            for c in sorted(header.columns, key=lambda c: plain(c.title) != c.key):
                if not found.get(c.key):
                    found[c.key] = Cell(fitted[c.index], c.unit, c.title)
                elif c.key == "comment" and fitted[c.index]:  # But no remark is lost.
                    found[c.key] = Cell(f"{found[c.key].text}; {fitted[c.index]}", "", c.title)
            if movement := found.get("movement"):  # It holds for the rows beneath, too.
                self._headings.append(movement.text)
            self._table.understood(name, "")
            self._table.rows.append(Row(name, found, tuple(self._headings[-_KEPT:])))

    def _set_aside(self, number: int, cells: list[str], why: str, *, heads: bool = True) -> None:
        text = ", ".join(filter(None, cells))
        self._table.notes.append(text)
        if heads:
            self._headings.append(text.lstrip("#/ "))
        shown = text if len(text) <= 60 else f"{text[:57]}..."
        self._table.understood(f"{self._prefix}row {number}", f'skipped, as "{shown}" {why}')

    def _is_value(self, text: str) -> bool:
        """Tell whether a cell looks like part of an entry, even a faulty one."""
        words = plain(text)
        return bool(words) and (
            not re.search(r"[^\W\d_]{3}", words)
            or bool(_NUMBERED.match(words) or _WHOLE_ENTRY.search(words))
            or self._is_bare_value(text)
        )

    def _is_bare_value(self, text: str) -> bool:
        numeric = re.fullmatch(r"[-+\d.,:;% ]+|#\S+", text) or parse_time(text) is not None
        return bool(numeric) or names_a_place(text) or self._layout.is_place(text)

    def _is_movement(self, cells: list[str]) -> bool:
        """Tell whether a row holds nothing but a movement, such as "II", and no place in it."""
        text, *others = filter(None, cells)
        if others or not movement_number(text) or self._layout.is_place(text):
            return False
        if re.search(r"\d", text) and names_a_place(text):
            return False
        return not re.fullmatch(r"[\d.]+\w?|.*\d ?[-\u2013] ?\w?\d+", text)

    def _fitted(self, cells: list[str], header: Header, separator: str) -> list[str] | None:
        """Give a row one cell for each title, or return None if its cells may have slipped.

        A comma that was typed in a comment makes more cells, but so does one in a number.
        """
        width = len(header.titles)
        extra = max(n for n, cell in enumerate(cells, 1) if cell) - width
        if extra <= 0 or separator not in ", ":
            return [*cells, *[""] * width]
        at = next((c.index for c in header.columns if c.key == "comment"), width)
        if at == width and all(c.index != width - 1 for c in header.columns):
            at = width - 1  # The last column is not read, so it may be anything.
        first = cells[at]
        is_pass = re.match(rf"\(?({PASS_WORDS})\b", plain(first))
        if not first or is_pass or (self._is_bare_value(first) and not first.isalpha()):
            return None
        if self._layout.is_take(first):
            return None
        end = at + extra + 1
        return [*cells[:at], f"{separator.strip()} ".join(cells[at:end]), *cells[end:]]
