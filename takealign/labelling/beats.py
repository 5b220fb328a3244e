"""Beats that the user tapped or played to, in place of the alignment."""

import re
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

from takealign.arrays import Floats
from takealign.audio.features import FRAME_S
from takealign.audio.read import Reader
from takealign.errors import TakealignError
from takealign.labelling import chroma, warp
from takealign.labelling.reading import Reading
from takealign.labelling.warp import Alignment
from takealign.score.bars import beat_quarters
from takealign.score.table import Score
from takealign.text import folded, parse_time, readings

_TITLE = re.compile(r"(beat[ _])?(times?|seconds|secs?|s|start|onsets?|position)([ _(\[].*)?")
_LONGEST_COUNT_IN = 16
_CLICK_GAP_MS = 100


def read_beat_list(path: Path) -> Floats:
    """From Audacity's labels, or a table with a column of times."""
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
    column = next((k for n, k in titled if n == titled[-1][0]), int(counted))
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


def _grid(score: Score, unit: float | None) -> Floats:
    """Positions a `unit` of quarters apart within each bar, or on its counted beats."""
    positions: list[float] = []
    for bar in score.bars:
        step = unit or beat_quarters(bar.metre)
        pickup = (
            not positions
            and bar is score.bars[0]
            and bar.quarters < 4 * bar.metre[0] / bar.metre[1]
        )
        positions += (
            bar.position + np.arange(bar.quarters % step * pickup, bar.quarters - 1e-6, step)
        ).tolist()
    return np.array(positions)


def by_beats(path: Path, times_s: Floats, reading: Reading, heard: Floats) -> Alignment:
    """The audio only says which note value is counted, and how long the count-in is."""
    score, pace = reading.score, reading.alignment.pace
    rows = chroma.written_frames(warp.profile_of(score, score.notes_of(reading.parts), pace), 1)
    columns, due_s = chroma.heard_frames(heard, 1), reading.alignment.due_s

    def fit(alignment: Alignment) -> float:
        at = np.rint(alignment.at(due_s[: len(rows)]) / FRAME_S).astype(int)
        inside = np.flatnonzero((at >= 0) & (at < len(columns)))
        return float(np.vdot(rows[inside], columns[at[inside]])) / len(rows)

    candidates = []
    for unit in (None, 1, 0.5, 2, 1000):
        grid_s = score.seconds(_grid(score, unit))
        for skipped in range(
            min(_LONGEST_COUNT_IN, len(times_s) - 2) + 1 if len(grid_s) > 1 else 0
        ):
            count = min(len(grid_s), len(times_s) - skipped)
            x, y = grid_s[:count], times_s[skipped : skipped + count]
            onward = (y[-1] - y[-2]) / (x[-1] - x[-2])
            candidates.append(
                Alignment(np.r_[x, x[-1] + 1e4], np.r_[y, y[-1] + 1e4 * onward], pace)
            )
    best = max(candidates, key=fit, default=None)
    if not best or fit(best) < 0.6 * fit(reading.alignment):
        raise TakealignError(
            f"{path}: its {len(times_s)} beats do not fit the playing, and the score has "
            f"{len(_grid(score, None))}. Look for a beat that is missing or doubled, or leave "
            "--beats out."
        )
    return best
