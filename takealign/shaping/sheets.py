"""The two small tables that a user may write for `shape`: phrases, and timing."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from takealign.arrays import Floats
from takealign.errors import TakealignError
from takealign.score.bars import locate
from takealign.session import Bar
from takealign.shaping.phrases import LEVELS, Starts
from takealign.table import Row, read_table
from takealign.text import folded, parse_time, readings

_BAR, _BEAT = r"bars?|measures?|from|start", r"beat"


def _rows(path: Path, columns: dict[str, str], needed: int) -> list[Row]:
    rows = [
        row
        for row in read_table(path, readings(path)[0], columns, needed)
        if any(row.cells.values())
    ]
    if not rows:
        raise TakealignError(f"{path}: has no rows beneath its titles. Add some.")
    return rows


@contextmanager
def _at(path: Path, row: Row) -> Iterator[None]:
    try:
        yield
    except TakealignError as error:
        raise TakealignError(f"{path}, row {row.number}: {error}") from error


def _span_s(row: Row, bars: Sequence[Bar]) -> tuple[float, float]:
    """As played: of `12`, `b12.3`, `12-16` or a rehearsal mark, and of the beat if there is one."""
    written, beat = row.cells["bar"].lstrip("'+"), re.sub(r"[.,]0+$", "", row.cells.get("beat", ""))
    names = [
        re.sub(r"^(?=\d)", "b", re.sub(r"[.,]0+$", "", name.strip()))
        for name in re.split("[-\u2013]| to ", written)
    ]
    first_s, last_s = (
        locate(bars, names[-end] + f".{beat}" * bool(beat), end=bool(end)) for end in (0, 1)
    )
    if first_s is None or last_s is None or last_s < first_s or len(names) > 2:
        raise TakealignError(
            f'"{written}" is not a bar. Write it as 12, b12.3 or b12-b16: a spreadsheet may turn '
            f"12-16 into a date."
        )
    return first_s, last_s


def read_phrases(path: Path, bars: Sequence[Bar], positions: Floats, played_s: Floats) -> Starts:
    """Each row is where a phrase begins, with its level if that is not 5."""
    starts: dict[int, list[float]] = {4: []}
    for row in _rows(path, {"bar": _BAR, "level": "level", "beat": _BEAT}, 1):
        with _at(path, row):
            level = parse_time(row.cells.get("level") or "5")
            if level not in LEVELS:
                raise TakealignError(
                    f'"{row.cells["level"]}" is not a level. Choose from 4, the longest, to 7.'
                )
            starts.setdefault(int(level), []).append(
                float(np.interp(_span_s(row, bars)[0], played_s, positions)) - 0.01
            )
    return {level: np.array(found) for level, found in starts.items()}


def read_timing(path: Path, bars: Sequence[Bar]) -> tuple[Floats, Floats]:
    """A map from the time as played to the time that the table asks for."""
    columns = {
        "bar": _BAR,
        "tempo": r"tempo|bpm|speed",
        "time": r"time|seconds|onset(_s)?",
        "beat": _BEAT,
    }
    rows = _rows(path, columns, 1)
    if ("tempo" in rows[0].cells) == ("time" in rows[0].cells):
        raise TakealignError(
            f"{path}: must have the titles bar and tempo, or bar, beat and time. Correct its "
            f"first row."
        )
    beats_s = np.array([at_s for bar in bars for at_s in (bar.start_s, *bar.beats_s)])
    spans: list[tuple[float, float, Row]] = []
    for row in rows:
        with _at(path, row):
            spans.append((*_span_s(row, bars), row))
    x, y = [min(0.0, bars[0].start_s) - 1e-3], [min(0.0, bars[0].start_s) - 1e-3]
    for start_s, end_s, row in sorted(spans, key=lambda span: span[0]):
        with _at(path, row):
            text = folded(row.cells.get("tempo") or row.cells.get("time", "")).lstrip("+")
            if (value := parse_time(re.sub(r"\s*(%|bpm|s)$", "", text))) is None or start_s < x[
                -1
            ] - 1e-6:
                raise TakealignError(
                    f'"{text}" is not a tempo or a time, or this bar is there twice. Write 92, '
                    f"95% or 1:05.2."
                )
            if "time" in row.cells:
                speed, x, y = (
                    (start_s - x[-1]) / max(value - y[-1], 1e-9),
                    [*x, start_s],
                    [*y, value],
                )
                speed = 1 if len(x) == 2 and value > y[0] else speed
            else:
                count = int(np.count_nonzero((beats_s > start_s - 1e-6) & (beats_s < end_s - 1e-6)))
                speed = (
                    value / 100
                    if text.endswith("%")
                    else value * (end_s - start_s) / 60 / max(count, 1)
                )
                begins_s = y[-1] + start_s - x[-1]
                x, y = (
                    [*x, start_s, end_s],
                    [*y, begins_s, begins_s + (end_s - start_s) / max(speed, 1e-9)],
                )
            if not 0.25 <= speed <= 4:
                raise TakealignError(
                    f'"{text}" would be {speed:.2g} times the tempo as played, and the limits are '
                    f"0.25 and 4. Check it."
                )
    return np.array(x), np.array(y)
