"""Microphones that have a file but give no sound, found by setting two takes side by side."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from takealign.audio.read import Reader
from takealign.model.session import Source
from takealign.util.arrays import Floats

_PROBE_S = 0.2
_SILENT_DB = -75  # Where even the loudest channel is below this, nothing can be told.
# Against the loudest channel. A resting player's microphone still hears the others above this.
_DEAD_DB = -40
_FALL_DB, _STEADY_DB = 30, 15
_IN_A_ROW = 3


def balance_db(source: Source, out: Path, times_s: Floats) -> list[Floats]:
    """Give each microphone's (times, channels) levels against the loudest. NaN in silence."""
    count = round(_PROBE_S * source.sample_rate)
    starts = np.rint(times_s * source.sample_rate).astype(int).tolist()
    by_files: dict[tuple[Path, ...], Floats] = {}
    levels = []
    for microphone in source.microphones:
        if (paths := tuple(out / file.path for file in microphone.files)) not in by_files:
            with Reader(paths) as reader:
                spreads = [reader.read_apart(start, count).std(axis=1) for start in starts]
            by_files[paths] = 20 * np.log10(np.array(spreads) + 1e-10)
        levels.append(
            by_files[paths][:, microphone.channel : microphone.channel + microphone.width]
        )
    loudest = np.hstack(levels).max(axis=1, keepdims=True)
    return [np.where(loudest > _SILENT_DB, own - loudest, np.nan) for own in levels]


def dead_runs(ours_db: Floats, theirs_db: Floats) -> list[tuple[int, int]]:
    """Find the probes, as (first, last), in which a channel is dead that is alive in the other.

    A run reaches out to the nearest probes in which the microphone is known to work.
    """
    width = min(ours_db.shape[1], theirs_db.shape[1])
    fall_db = (theirs_db[:, :width] - ours_db[:, :width]).max(axis=1)
    dead = (fall_db > _FALL_DB) & (ours_db.min(axis=1) < _DEAD_DB)
    working = (fall_db < _STEADY_DB) & (ours_db.min(axis=1) >= _DEAD_DB)
    edges = [-1, *np.flatnonzero(working).tolist(), len(dead)]
    return [
        (max(before, 0), min(after, len(dead) - 1))
        for before, after in pairwise(edges)
        if dead[before + 1 : after].sum() >= min(_IN_A_ROW, len(dead))
    ]
