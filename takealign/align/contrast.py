"""A recording as the search hears it: what changes, with the octaves partly folded together.

A hall, a microphone, an instrument's colour and the key all stay the same for seconds on end. They
make two playings of one passage differ, and two passages by the same players agree.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from takealign.audio.features import FRAME_S, Recording
from takealign.util.arrays import Floats
from takealign.util.jit import compiled
from takealign.util.simd import LANES, load, spread, store

_OCTAVE = 24  # Bands.
_FOLDED = 0.8  # Of the mean over all octaves is added to each band.
_CONTEXT_S = 2.0  # Either side.
_REMOVED = 0.85  # Of the context. What is left lets a long chord match itself.
_NEW_NOTE, _LEAST_CHANGE = 0.4, 0.2
_NEWS_S, _OLD = 0.25, 0.25
_AROUND_S, _REST_DB, _RAMP_DB = 4.0, 35.0, 8.0
_BLOCK_FRAMES = 10_000


def contrasted(recording: Recording) -> Recording:
    """Return the recording with each frame turned away from its context. Silence stays silent."""
    bands = _contrast(recording.bands, round(_CONTEXT_S / FRAME_S), _FOLDED, _REMOVED)
    return replace(recording, bands=bands)


def in_front(recording: Recording) -> Floats:
    """Return 1 for a frame that is part of the music around it, down to 0 for a rest's noises."""
    loud_db = maximum_filter1d(recording.level_db, 2 * round(_AROUND_S / FRAME_S) + 1)
    share: Floats = np.clip((recording.level_db - loud_db + _REST_DB) / _RAMP_DB, 0, 1)
    return share


def change(recording: Recording) -> Floats:
    """Return how much the sound changes at each frame, from 0.2 in a rest or a long note to 1."""
    held = np.ones(len(recording.bands), np.float32)
    for start in range(0, len(held), _BLOCK_FRAMES):
        frames = recording.frames(0, start, start + _BLOCK_FRAMES + 4)
        held[start + 2 :][: max(len(frames) - 4, 0)] = np.einsum(
            "ij,ij->i", frames[4:], frames[:-4]
        )
    changing: Floats = (np.minimum((1 - held) / _NEW_NOTE, 1) * in_front(recording)).clip(
        _LEAST_CHANGE
    )
    return changing


def news(changing: Floats) -> Floats:
    """Return how much each frame counts: fully near a change, and little within a long note."""
    near: Floats = maximum_filter1d(changing, 2 * round(_NEWS_S / FRAME_S) + 1).clip(_OLD)
    return near


@compiled
def _contrast(bands: Floats, radius: int, folded: float, removed: float) -> Floats:
    """Smooth each row, take its context away, fold its octaves, and give it its length back."""
    count, width = bands.shape
    lengths, scales = np.empty(count, np.float32), np.empty(count, np.float32)
    for i in range(count):
        lengths[i] = _length(bands[i])
        # Loud frames count alike, and silent ones not at all.
        scales[i] = 1 / np.sqrt(lengths[i] ** 2 + 0.5)
    result = np.empty_like(bands)
    context, weight = np.zeros(width), 1e-3
    octaves = np.zeros((-(-width // _OCTAVE), _OCTAVE), np.float32)
    row, spare = octaves.ravel()[:width], octaves.ravel()[width:]
    for i in range(-radius, count):
        for k, sign in ((i + radius, 1), (i - radius - 1, -1)):
            if 0 <= k < count:
                frame, signed = bands[k], sign * scales[k]
                weight += signed * lengths[k]
                for b in range(width):
                    context[b] += signed * frame[b]
        if i < 0:
            continue
        # Three frames span a cycle of vibrato.
        j, k = max(i - 1, 0), min(i + 1, count - 1)
        before, now, after, x, y, z = bands[j], bands[i], bands[k], scales[j], scales[i], scales[k]
        share = removed * (x * lengths[j] + y * lengths[i] + z * lengths[k]) / weight
        for b in range(width):
            row[b] = x * before[b] + y * now[b] + z * after[b] - np.float32(share * context[b])
        spare[:] = 0
        for at in range(0, _OCTAVE, LANES):
            summed = spread(0)
            for first in range(at, octaves.size, _OCTAVE):
                summed += load(octaves, first)
            summed = summed * spread(folded * _OCTAVE / width)
            for first in range(at, octaves.size, _OCTAVE):
                store(octaves, first, load(octaves, first) + summed)
        into, scale = result[i], np.float32(lengths[i] / (_length(row) + 1e-9))
        for b in range(width):
            into[b] = row[b] * scale
    return result


@compiled
def _length(row: Floats) -> float:
    squares = np.float32(0)
    for b in range(len(row)):
        squares += row[b] * row[b]
    return float(np.sqrt(squares))
