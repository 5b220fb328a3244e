"""One side of a cut, and the measures that are taken of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from takealign.audio.attacks import FINE_S, fine_frames
from takealign.audio.features import FRAME_S, Recording
from takealign.audio.spectra import RATE, spectrogram
from takealign.comping.beginnings import beginnings, views
from takealign.comping.playing import Playing
from takealign.model.comp import Flaw
from takealign.util.arrays import Floats

_MS = RATE // 1000
_REACH_MS = 20
_BLOCK = 64  # Frames of beginnings. Blocks are fixed, so the order of asking changes nothing.
_PART = 16  # The network, which costs most, hears only the parts of a block that are asked for.


@dataclass(frozen=True)
class Side:
    """The playing on one side of a cut, with its audio and its flaws."""

    playing: Playing
    recording: Recording
    flaws: Sequence[Flaw] = ()
    gain_db: float | None = None  # In the comp, once that is known.
    written: Floats | None = None  # The `written_notes` of the reference, if it has a score.
    blocks: dict[int, Floats] = field(default_factory=dict)  # What `begun_in` has heard so far.


def begun_in(side: Side, start: int, stop: int) -> Floats:
    """Give the `beginnings` of some frames of a side's take."""
    signal, cents = side.recording.signal, side.playing.cents
    firsts = range(start - start % _PART, stop, _PART)
    missing = [first for first in firsts if first not in side.blocks]
    for block, parts in groupby(missing, lambda first: first - first % _BLOCK):
        seen = np.array(views(signal, block, block + _BLOCK, cents))
        for first in parts:
            found = beginnings(seen[:, first - block :][:, :_PART])
            side.blocks[first] = found.astype(np.float16)
    whole = np.vstack([side.blocks[first] for first in firsts], dtype=np.float32)
    return whole[start - firsts[0] : stop - firsts[0]]


def frames_of(side: Side, low_s: float, high_s: float) -> tuple[Floats, Floats]:
    """Give the times in the take, and the fine frames, of a stretch of the reference."""
    first, last = np.rint(side.playing.at(np.array([low_s, high_s])) / FINE_S).astype(int)
    frames = fine_frames(side.recording, first, last, side.playing.cents / 100)
    return np.arange(first, last) * FINE_S, frames


def level_db_of(side: Side, times_s: Floats) -> Floats:
    level_db = side.recording.level_db
    there: Floats = np.interp(times_s / FRAME_S, np.arange(len(level_db)), level_db)
    return there


def lined_up(a: Side, b: Side, out_s: float, in_s: float) -> tuple[float, float]:
    """Find the steepest moment of an attack in `a`, and the same moment in `b`.

    Both are exact to the millisecond.
    """
    out_ms, in_ms, half = round(out_s * 1000), round(in_s * 1000), 30
    ours, theirs = _rise(a, out_ms, half), _rise(b, in_ms, half + _REACH_MS)
    fit = np.array([np.vdot(ours, theirs[n : n + len(ours)]) for n in range(2 * _REACH_MS + 1)])
    lag = int((fit * (1 - 0.1 * np.linspace(-1, 1, len(fit)) ** 2)).argmax())
    both = ours.sum(axis=1) + theirs[lag : lag + len(ours)].sum(axis=1)
    steepest = int(both[: half + 10].argmax()) - half
    return (out_ms + steepest) / 1000, (in_ms + lag - _REACH_MS + steepest) / 1000


def _rise(side: Side, centre_ms: int, half_ms: int) -> Floats:
    lag = 12
    first, count = centre_ms - half_ms - lag // 2, 2 * half_ms + 1 + lag
    level = np.concatenate(
        [*spectrogram(side.recording.signal, 384, hop=_MS, first=first, count=count)]
    )
    level = np.log(level + 0.01 * level.max() + 1e-9)
    rise: Floats = np.maximum(level[lag:] - level[:-lag], 0)
    return rise
