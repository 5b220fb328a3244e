"""A track with a click at each of its onsets, to check them by ear."""

from pathlib import Path

import numpy as np

from takealign.render import wav
from takealign.util.arrays import Floats, excerpt

_BLOCK = 1 << 18


def write_clicks(path: Path, signal: Floats, rate: int, onsets_s: Floats) -> None:
    """Write a stereo WAV with the track on the left, and a click at each onset on the right."""
    t = np.arange(round(0.015 * rate)) / rate
    click = 0.5 * np.sin(2 * np.pi * 2500 * t) * np.exp(-t / 0.003)
    starts = np.rint(onsets_s * rate).astype(int)
    blocks = range(0, len(signal), _BLOCK)
    gain = 0.7 / max(
        1e-6, *(float(np.abs(excerpt(signal, at, at + _BLOCK)).max()) for at in blocks)
    )
    with path.open("wb") as file:
        file.write(wav.header(rate, 2, len(signal), 16))
        for at in blocks:
            clicks = np.zeros(_BLOCK + 2 * len(click))
            for start in starts[(starts > at - len(click)) & (starts < at + _BLOCK)] - at:
                clicks[start + len(click) : start + 2 * len(click)] += click
            block = np.column_stack(
                [gain * excerpt(signal, at, at + _BLOCK), clicks[len(click) : -len(click)]]
            )
            file.write(wav.encode(block[: len(signal) - at], 16))
