"""The artist's comments: a table, or plain lines such as "2:31 cello flat"."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from takealign.model.bar_names import BAR_WORDS
from takealign.model.movements import movement_number
from takealign.tables.sheets import Sheet, versions_of
from takealign.tables.table import Cell, Table
from takealign.tables.times import Clock, refuse_mangled
from takealign.tables.titles import column_of
from takealign.util.errors import TakealignError
from takealign.util.text import clock, display, listed, plain

_CLOCK = (
    r"\d{1,3}(?::\d\d){1,2}(?:[.,]\d{1,3}(?![\d:]))?"
    r"|\d{1,3}['\u2019\u2032m] ?\d\d(?:''|[\"\u201d\u2033s])?"
)
_TO = r" ?(?:[-\u2013\u2014]|to|until|bis|\u00e0) ?"
_TIMES = re.compile(rf"(?<![\w:.])({_CLOCK})(?:{_TO}({_CLOCK}))?(?![\d:])", re.I)
# Only at the start of a line can 2.31 or 95s be taken for a time.
_LOOSE = re.compile(
    rf"(\d{{1,2}}\.[0-5]\d|\d+ ?s\b)(?:{_TO}(\d{{1,2}}\.[0-5]\d|\d+ ?s\b))?(?![.:]?\d)"
)
_BARS = re.compile(rf"\b(?:{BAR_WORDS})\.? ?(\d+[a-z]?)\b(?:{_TO}(\d+[a-z]?)\b)?", re.I)
_NOTE = re.compile(r"(?:[BC]|[Bb]b|c)\d")  # In a sentence, C4 is no bar.
_BULLET = re.compile(r"^(?:[>*\u2022\u2013\-\s]+|\d{1,2}[.)]\s+)+")
_TRIMMED = ' \t,;:|"-\u2013\u2014'
_WORK_TITLE = r"work|track|piece|title|song|file|movement|mvt|satz|stuck|werk|titel|morceau|brano"
_HEADING = re.compile(r"(?:\S+ ){0,4}\S*[\w:)]")
_TRACK = re.compile(r"(?:track|no|nr|piece|titel|piste|traccia|pista)\.? ?(\d+)")


@dataclass(frozen=True)
class Said:
    """One comment. It is timed in a listening copy, or else given by bars."""

    work: int  # From 0.
    words: str
    span_s: tuple[float, float] | None = None
    bars: tuple[str, str] | None = None


@dataclass(frozen=True)
class _Entry:
    name: str  # Such as "line 3".
    work: int | None
    words: str
    ends: tuple[Cell, Cell]
    in_bars: bool = False
    in_passing: bool = False  # Whether the time stands within a sentence.


def read_comments(path: Path, works: Sequence[tuple[str, float]]) -> tuple[list[Said], Table]:
    """Read comments on some works, given by their names and the lengths of their copies.

    The table has the account of how they were read, and any rows that are refused.
    """
    sheets, *others = versions_of(path)
    table = Table(path, typed=any(sheet.grid is not None for sheet in sheets))
    if others:
        table.warn("is in an old encoding, so accents may be wrong. Save it as UTF-8 to mend that.")

    def work_named(text: str) -> int | None:
        return _work_named(text, [name for name, _ in works])

    entries = [
        entry
        for sheet in sheets
        if not sheet.hidden
        for entry in _in_table(sheet, table, work_named) or _in_lines(sheet, table, work_named)
    ]
    cells = [cell for entry in entries if not entry.in_bars for cell in entry.ends]
    times = Clock(table, cells, max(length_s for _, length_s in works), exact=False)
    found = []
    for entry in entries:
        try:
            found.append(_said(entry, works, times, table))
        except TakealignError as error:
            if entry.in_passing:  # As in "I will ring at 10:30".
                table.warn(f"{entry.name} is left out: {error}")
            else:
                table.refuse(entry.name, error)
    return found, table


def _said(entry: _Entry, works: Sequence[tuple[str, float]], times: Clock, table: Table) -> Said:
    if entry.work is None and len(works) > 1:
        names = listed([name for name, _ in works], 8)
        raise TakealignError(f"does not say which work it is about. Put {names} on a line above.")
    work, (first, last) = entry.work or 0, entry.ends
    words = display(entry.words.strip(_TRIMMED)) or "(no words)"
    if entry.in_bars:
        refuse_mangled(first)
        return Said(work, words, bars=(first.text, (last or first).text))
    from_s, to_s = (_seconds(cell, times, table) for cell in (first, last or first))
    name, length_s = works[work]
    if from_s > length_s:
        raise TakealignError(
            f"{first.text} lies past the end of {name}, at {clock(length_s, 0)}. Check the time, "
            "and that it is this version that was heard."
        )
    if to_s < from_s:
        raise TakealignError(f"{first.text} to {last.text} runs backward. Correct it.")
    return Said(work, words, span_s=(from_s, min(to_s, length_s)))


def _seconds(cell: Cell, times: Clock, table: Table) -> float:
    if cell.unit != "seconds" and (match := re.fullmatch(r"(\d{1,2})[.,]([0-5]\d)", cell.text)):
        table.warn("times such as 2.31 are read as minutes and seconds.")
        return 60 * int(match[1]) + int(match[2])
    if cell.unit != "seconds" and re.fullmatch(r"\d*[.,]\d+", cell.text):
        raise TakealignError(f'"{cell.text}" may be minutes or seconds. Write it as 2:30.')
    if (seconds := times.seconds(cell)) is None:
        raise TakealignError(f'"{cell.text}" is not a time. Write it as 2:31.')
    return seconds


def _work_named(text: str, names: Sequence[str]) -> int | None:
    """Find the work that a heading means, by its name or its number."""
    words = plain(text).strip(_TRIMMED + "#.()[]")
    inside = [
        n
        for n, name in enumerate(names)
        if re.search(rf"(?<!\w){re.escape(plain(name))}(?!\w)", words)
    ]
    if inside and len(words.split()) <= max(len(names[n].split()) for n in inside) + 5:
        return max(inside, key=lambda n: len(names[n]))
    shortened = [n for n, name in enumerate(names) if f" {words} " in f" {plain(name)} "]
    if len(shortened) == 1 and len(words) > 4:
        return shortened[0]
    track = _TRACK.fullmatch(words)
    number = (
        int(track[1])
        if track
        else int(words)
        if re.fullmatch(r"\d{1,2}", words)
        else movement_number(words)
    )
    return number - 1 if number and number <= len(names) else None


_WorkNamed = Callable[[str], int | None]


def _in_table(sheet: Sheet, table: Table, work_named: _WorkNamed) -> list[_Entry]:
    """Read a sheet by its column titles, if it has one for the place and one for the words."""
    for separator in "\t;,|":
        lines = sheet.lines(separator)
        for at, (_, titles) in enumerate(lines[:20]):
            keys = [_key(title) for title in titles]
            if "comment" in keys and {"time", "from", "range", "bar"} & {*keys}:
                work = work_named(sheet.name)
                found: list[_Entry] = []
                for number, cells in lines[at + 1 :]:
                    if cells != titles:
                        work = _row(f"row {number}", titles, cells, work, found, table, work_named)
                return found
    return []


def _key(title: str) -> str:
    if re.fullmatch(_WORK_TITLE, plain(title)):
        return "work"
    if re.fullmatch(r"what|text|issue|problem|feedback", plain(title)):
        return "comment"
    return column.key if (column := column_of(title)) else ""


def _row(
    name: str,
    titles: list[str],
    cells: list[str],
    work: int | None,
    found: list[_Entry],
    table: Table,
    work_named: _WorkNamed,
) -> int | None:
    """Add a row's entry to `found`, and give the work that holds from there on."""
    own: dict[str, Cell] = {}
    words = []
    for n, text in enumerate(cells):
        title = titles[n] if n < len(titles) else ""
        key, column = _key(title), column_of(title)
        if text and key in ("work", "time", "from", "to", "range", "bar") and key not in own:
            own[key] = Cell(text, column.unit if column else "", title)
        elif text:  # A player's name or a comma's overflow belongs to the comment.
            words.append(text)
    several = work_named("2") is not None
    if "work" in own and (work := work_named(own["work"].text)) is None and several:
        table.refuse(name, f'"{own["work"].text}" is not a work. Give its name or its number.')
        return None
    first = next((own[key] for key in ("time", "from", "range", "bar") if key in own), None)
    if not first or not re.search(r"\d", first.text):
        text = ", ".join(filter(None, cells))
        if (heading := work_named(text)) is not None:
            return heading
        table.warn(f'{name} is left out, as "{text[:60]}" has no time.')
        return work
    barred = _BARS.fullmatch(first.text)
    start, end = barred.groups("") if barred else [*re.split(_TO, first.text, maxsplit=1), ""][:2]
    in_bars = bool(barred) or first.unit == "bars"
    last = Cell(end, first.unit, first.title) if end else own.get("to", Cell())
    found.append(
        _Entry(name, work, ", ".join(words), (Cell(start, first.unit, first.title), last), in_bars)
    )
    return work


def _in_lines(sheet: Sheet, table: Table, work_named: _WorkNamed) -> list[_Entry]:
    """Read a letter. A line with no time is a work's name, or goes on from the line above."""
    lines = [" ".join(filter(None, row)) for row in sheet.grid or []] or sheet.text.split("\n")
    found: list[_Entry] = []
    work, open_ones = work_named(sheet.name), 0
    for number, line in enumerate(lines, 1):
        name, text = f"line {number}", _BULLET.sub("", " ".join(line.split()).strip('"'))
        if entries := [*_in_line(name, text, work, work_named)]:
            found, work, open_ones = found + entries, entries[0].work, len(entries)
        elif (heading := work_named(line)) is not None and not (open_ones and text[:1].islower()):
            work, open_ones = heading, 0
        elif open_ones and text and (text[0].islower() or line[0].isspace()):
            for n in range(len(found) - open_ones, len(found)):
                found[n] = replace(found[n], words=f"{found[n].words} {text}")
        else:
            open_ones = 0
            if _HEADING.fullmatch(text):  # Perhaps of another work, by a name that we do not know.
                work = None
            if re.search(r"\w", text):
                table.warn(f'{name} is left out, as "{display(text[:60])}" has no time.')
    return found


def _in_line(name: str, text: str, work: int | None, work_named: _WorkNamed) -> Iterator[_Entry]:
    timed = [*_TIMES.finditer(text)] or [*filter(None, [_LOOSE.match(text)])]
    matches = timed or [m for m in _BARS.finditer(text) if not _NOTE.fullmatch(m[0])]
    if not matches:
        return
    lead, rest = text[: matches[0].start()], text[matches[0].end() :]
    short = len(lead.split()) <= 6
    named = work_named(lead) if short else None
    unknown = named is None and short and re.search(rf"\b(?:{_WORK_TITLE})\b", plain(lead))
    bare = not re.search(r"\w", re.sub(r"(?i)\b(at|bei|around|ca|from)\b", "", lead))
    leads = bare or named is not None
    words = rest.lstrip(")]") if leads and len(matches) == 1 and re.search(r"\w", rest) else text
    own = named if named is not None or unknown else work
    for match in matches:
        ends = Cell(match[1]), Cell(match[2] or "")
        in_passing = not (leads or unknown) or match is not matches[0]
        yield _Entry(name, own, words, ends, not timed, in_passing)
