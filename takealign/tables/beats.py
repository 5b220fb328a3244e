"""Beat times, from a list or from a click track."""

import re
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

from takealign.audio.read import Reader
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.text import folded, parse_time, readings

_TITLE = re.compile(r"(beat[ _])?(times?|seconds|secs?|s|start|onsets?|position)([ _(\[].*)?")
_CLICK_GAP_MS = 100


def read_beat_list(path: Path) -> Floats:
    """Read beat times in seconds from Audacity's labels, or a table with a column of times."""
    lines = readings(path)[0].split("\n")
    separator = next((s for s in "\t;|" if sum(s in line for line in lines) > 1), None)
    # Alone on its line, 1,5 is one number. With a point or a title beside it, the comma divides.
    filled = [line for line in lines if re.search(r"\w", line)]
    if not separator and any(re.search(r'[."].*,|,.*[.,]|^\D+,\D+$', line) for line in filled[-3:]):
        separator = ","
    rows = []
    for number, line in enumerate(lines, 1):
        pattern = rf'"[^"]*"|[^{separator}]+' if separator else r"\S+"
        cells = [cell.strip().strip('"').strip("\u200b") for cell in re.findall(pattern, line)]
        if any(cells) and not cells[0].startswith(("#", "\\")):  # Audacity's frequency ranges.
            rows.append((number, cells))
    timed = [
        any(parse_time(cell) is not None for cell in (cells if separator else cells[:1]))
        for _, cells in rows
    ]
    first = [*timed, True].index(True)
    titled = [
        (n, k)
        for n, (_, row) in enumerate(rows[: first + 1][:20])
        for k, t in enumerate(row)
        if _TITLE.fullmatch(folded(t))
    ]
    titled = [(n, k) for n, k in titled if n < first]
    header = rows[titled[-1][0]][1] if titled else None
    rows = [row for row in rows[titled[-1][0] + 1 if titled else first :] if row[1] != header]
    counted = all(len(cells) > 1 and cells[0].isdigit() for _, cells in rows)
    counted &= any(re.fullmatch(r"\d+[.,:][\d.,]+", cells[1]) for _, cells in rows if counted)
    column = next((k for n, k in titled if n == titled[-1][0]), 1 if counted else 0)
    times_s: list[float] = []
    for number, cells in rows:
        text = cells[column] if column < len(cells) else ""
        time_s = parse_time(text.removeprefix("+"))
        if time_s is None or (times_s and time_s <= times_s[-1]):
            fault = "is not a time" if time_s is None else "is not later than the beat before"
            raise TakealignError(
                f'{path}, line {number}: "{text[:40]}" {fault}. Give one beat on each line, in '
                "seconds and in order."
            )
        times_s.append(time_s)
    return _enough(path, np.array(times_s))


def read_clicks(path: Path) -> Floats:
    """Find the time in seconds of each click in an audio file."""
    with Reader([path]) as reader:
        size = reader.rate // 1000
        blocks = (reader.read(at, 1000 * size) for at in range(0, reader.samples, 1000 * size))
        level = np.concatenate([np.abs(block).reshape(1000, -1).max(axis=1) for block in blocks])
        step_s = size / reader.rate
    near = maximum_filter1d(level, _CLICK_GAP_MS)
    loud = np.flatnonzero(level > np.maximum(0.08 * level.max(), 0.3 * near))
    return _enough(path, loud[np.diff(loud, prepend=-_CLICK_GAP_MS) >= _CLICK_GAP_MS] * step_s)


def _enough(path: Path, times_s: Floats) -> Floats:
    if len(times_s) < 2:
        raise TakealignError(
            f"{path}: holds fewer than two beats. Give Audacity labels, a list of times in "
            "seconds, or a click track."
        )
    return times_s
