"""The producer's list: from, to, take."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path, PureWindowsPath

from takealign.model.bars import locate
from takealign.model.comp import Edit
from takealign.model.session import Session, Source
from takealign.tables.rows import Row, read_table
from takealign.util.errors import TakealignError
from takealign.util.text import clock, folded, parse_time, readings

_COLUMNS = {
    "from": r"from|start|in|begin|from[_ ]\w+|start[_ ]\w+",
    "to": r"to|end|out|until|to[_ ]\w+|end[_ ]\w+",
    "take": r"takes?|file|source|(take|file)[_ ]?(name|number|no\.?)",
    "pass": r"pass",
}
_TIME_OF_DAY = re.compile(r"(\d[\d/.-]+[ t])?(\d+):(\d\d):00([.,]0+)?|.*\d ?[ap]\.?m\.?")
_SHORTEST_S = 0.1


def read_edits(path: Path, session: Session) -> list[Edit]:
    """Read an edit list by a session's names and bars.

    An old encoding does not say which it is, so the names of the takes have to settle it.
    """
    found, errors = [], []
    for text in readings(path):
        try:
            rows = [row for row in read_table(path, text, _COLUMNS, 3) if any(row.cells.values())]
            found.append(_edits(path, rows, session))
        except TakealignError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    if any(edits != found[0] for edits in found):
        raise TakealignError(
            f"{path}: is in an old encoding that could mean several takes. Save it again as UTF-8."
        )
    return found[0]


def _edits(path: Path, rows: Sequence[Row], session: Session) -> list[Edit]:
    if not rows:
        raise TakealignError(f"{path}: lists no edits. Add a row such as 3:05,3:40,take 12.")
    end_s = session.reference.duration_s
    long_times = [t for row in rows for k in ("from", "to") if (t := row.cells[k]).count(":") == 2]
    # One time such as 0:03:05 shows that the others mean hours, minutes and seconds too.
    has_hours = any(not _TIME_OF_DAY.fullmatch(folded(text)) for text in long_times)

    def seconds(written: str, *, end: bool) -> float:
        text = folded(written).lstrip("'")
        if text in ("start", "end"):
            return end_s if text == "end" else 0.0
        value = parse_time(re.sub(r"\s*(s|secs?|seconds)$|^\+", "", text) or text)
        if (
            _TIME_OF_DAY.fullmatch(text)
            and value != 0
            and not (has_hours and (value or end_s) < end_s)
        ):
            raise TakealignError(
                f'"{written}" looks like minutes and seconds that a spreadsheet took for a time of '
                "day. Format the column as text and type it again, or give seconds, as in 185."
            )
        if value is None and (value := locate(session.bars, written, end=end)) is None:
            forms = (
                "185, 3:05, b45, b45.3 or a rehearsal mark"
                if session.bars
                else "185, 3:05 or 3:05.2"
            )
            raise TakealignError(f'"{written}" is not a time. Write it as {forms}.')
        return value

    edits, problems = [], []
    for row in rows:
        try:
            for name in ("from", "to", "take"):
                if not row.cells[name]:
                    raise TakealignError(f'has nothing under "{name}". Fill it in.')
            take, number = named_pass(row.cells["take"], session, row.cells.get("pass", ""))
            from_s, to_s = (seconds(row.cells[k], end=k == "to") for k in ("from", "to"))
            edits.append(
                checked_range(
                    Edit(
                        from_s=from_s,
                        to_s=to_s,
                        take=take,
                        pass_number=number,
                        origin=f"row {row.number}",
                    ),
                    end_s,
                )
            )
        except TakealignError as error:
            problems.append(f"{path}, row {row.number}: {error}")
    if problems:
        raise TakealignError("\n".join(problems[:20]))
    return edits


def checked_range(edit: Edit, end_s: float) -> Edit:
    """Refuse a range that is empty, or that lies past the reference's end."""
    if edit.from_s >= end_s or edit.to_s > end_s + 5:
        raise TakealignError(
            f"{clock(edit.to_s)} is past the end of the reference, at {clock(end_s)}. "
            "Give times in the reference, not in the take."
        )
    if not edit.to_s - edit.from_s >= _SHORTEST_S:
        raise TakealignError(
            f"the range from {clock(edit.from_s, 2)} to {clock(edit.to_s, 2)} is empty or runs "
            "backward. Check it. A spreadsheet may have turned a time into a fraction of a day."
        )
    return edit


def named_pass(written: str, session: Session, number: str = "") -> tuple[str, int | None]:
    """Find the take and pass that a name, a file name or a number means, as in "3 pass 2"."""
    sources = [*session.reference.parts, *session.takes]
    text = " ".join(folded(written).split())
    found = _matching(text, sources)
    if not found and (match := re.fullmatch(r"(.+?)[ ,]*\(?pass ?(\d{1,4})\)?", text)):
        found, number = _matching(match[1], sources), match[2]
    if not found and text in ("ref", "reference", "run-through", "runthrough", "run through"):
        found = sources[:1]
    if len(found) != 1:
        names = [source.name for source in found or sources]
        more = ", ..." if len(names) > 12 else ""
        raise TakealignError(
            f'{"several takes answer" if found else "no take answers"} to "{written}". '
            f"Choose among {', '.join(names[:12])}{more}."
        )
    if number and not (match := re.fullmatch(r"(?:pass ?)?(\d{1,4})(?:[.,]0+)?", folded(number))):
        raise TakealignError(f'"{number}" is not the number of a pass. Write 1, 2 and so on.')
    return found[0].name, int(match[1]) if number and match else None


def _matching(text: str, sources: Sequence[Source]) -> list[Source]:
    def loose(name: str) -> str:
        return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\s_'\u2019-]+", " ", folded(name))).strip()

    def files(source: Source) -> list[str]:
        return [folded(n) for f in map(PureWindowsPath, source.files) for n in (f.name, f.stem)]

    def numbers(source: Source) -> list[str]:
        said = re.findall(r"(?:\bt|take|tk) ?(\d+)", loose(source.name))
        return [loose(source.take_number), *(said or re.findall(r"\d+", loose(source.name)))[-1:]]

    counted = re.fullmatch(r"(?:t|take|tk)? ?#?(\d+)(?:[.,]0+)?", loose(text))
    tests: list[Callable[[Source], object]] = [
        lambda source: folded(source.name) == text,
        lambda source: PureWindowsPath(text).name in files(source),
        lambda source: loose(source.name) == loose(text),
        lambda source: counted and counted[1] in numbers(source),
    ]
    return next((found for test in tests if (found := list(filter(test, sources)))), [])
