"""The table that sets the tempo of some bars, or the times of some beats."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from takealign.model.session import Bar
from takealign.tables.bar_rows import BAR_TITLES, BEAT_TITLE, filled_rows, naming_row, span_of
from takealign.tables.rows import Row
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.text import folded, parse_time


def read_timing(path: Path, bars: Sequence[Bar]) -> tuple[Floats, Floats]:
    """Read a tempo table as a map from the time as played to the time that it asks for."""
    columns = {
        "bar": BAR_TITLES,
        "tempo": r"tempo|bpm|speed",
        "time": r"time|seconds|onset(_s)?",
        "beat": BEAT_TITLE,
    }
    rows = filled_rows(path, columns, 1)
    if ("tempo" in rows[0].cells) == ("time" in rows[0].cells):
        raise TakealignError(
            f"{path}: must have the titles bar and tempo, or bar, beat and time. Correct its "
            f"first row."
        )
    beats_s = np.array([at_s for bar in bars for at_s in (bar.start_s, *bar.beats_s)])
    spans: list[tuple[float, float, Row]] = []
    for row in rows:
        with naming_row(path, row):
            spans.append((*span_of(row, bars), row))
    x, y = [min(0.0, bars[0].start_s) - 1e-3], [min(0.0, bars[0].start_s) - 1e-3]
    for start_s, end_s, row in sorted(spans, key=lambda span: span[0]):
        with naming_row(path, row):
            text = folded(row.cells.get("tempo") or row.cells.get("time", "")).lstrip("+")
            value = parse_time(re.sub(r"\s*(%|bpm|s)$", "", text))
            if value is None or start_s < x[-1] - 1e-6:
                raise TakealignError(
                    f'"{text}" is not a tempo or a time, or this bar is there twice. Write 92, '
                    f"95% or 1:05.2."
                )
            if "time" in row.cells:
                speed = (start_s - x[-1]) / max(value - y[-1], 1e-9)
                x.append(start_s)
                y.append(value)
                speed = 1 if len(x) == 2 and value > y[0] else speed
            else:
                count = int(np.count_nonzero((beats_s > start_s - 1e-6) & (beats_s < end_s - 1e-6)))
                speed = (
                    value / 100
                    if text.endswith("%")
                    else value * (end_s - start_s) / 60 / max(count, 1)
                )
                begins_s = y[-1] + start_s - x[-1]
                x += [start_s, end_s]
                y += [begins_s, begins_s + (end_s - start_s) / max(speed, 1e-9)]
            if not 0.25 <= speed <= 4:
                raise TakealignError(
                    f'"{text}" would be {speed:.2g} times the tempo as played, and the limits are '
                    f"0.25 and 4. Check it."
                )
    return np.array(x), np.array(y)
