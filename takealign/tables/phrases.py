"""The table that says where phrases begin."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from takealign.model.session import Bar
from takealign.model.shape import PHRASE_LEVELS
from takealign.tables.bar_rows import BAR_TITLES, BEAT_TITLE, filled_rows, naming_row, span_of
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.text import parse_time


def read_phrases(
    path: Path, bars: Sequence[Bar], positions: Floats, played_s: Floats
) -> dict[int, Floats]:
    """Read the positions at which phrases begin, by level.

    Each row is where a phrase begins, with its level if that is not 5.
    """
    starts: dict[int, list[float]] = {4: []}
    for row in filled_rows(path, {"bar": BAR_TITLES, "level": "level", "beat": BEAT_TITLE}, 1):
        with naming_row(path, row):
            level = parse_time(row.cells.get("level") or "5")
            if level not in PHRASE_LEVELS:
                raise TakealignError(
                    f'"{row.cells["level"]}" is not a level. Choose from 4, the longest, to 7.'
                )
            starts.setdefault(int(level), []).append(
                float(np.interp(span_of(row, bars)[0], played_s, positions)) - 0.01
            )
    return {level: np.array(found) for level, found in starts.items()}
