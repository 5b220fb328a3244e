"""Audio and score as frames of 50 ms whose dot product says how well they match.

The terms are those of Liu, Dannenberg and Cai: chroma and its change, and energy and its change.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from takealign.audio.features import BANDS, FRAME_S, LOWEST_PITCH, Recording, whiten
from takealign.util.arrays import Floats, moving_mean, pool_rows, row_norms

_FOLD = (np.arange(BANDS)[:, None] % 12 == np.arange(12)).astype(np.float32)
_CHANCE = 0.3  # Chroma that agree less than this count against a path.
_QUIET_DB = 20  # Under the track's loud notes. Bleed stays below this, or is not the rest's fault.
_CHANGE, _ENTRY, _REST = 0.6, 0.5, 0.3


@cache
def template(pitch: int) -> Floats:
    """Return the levels of a plain tone in the semitone bands of `Recording.frames`."""
    harmonics = np.arange(1, 11)
    away = pitch - LOWEST_PITCH + 12 * np.log2(harmonics) - np.arange(BANDS)[:, None]
    levels: Floats = ((1 - np.abs(away)).clip(0) @ harmonics**-1.2).astype(np.float32)
    return levels


def piano_roll(starts_s: Floats, ends_s: Floats, pitches: Sequence[float], count: int) -> Floats:
    """Return the levels that these notes would have, as (count, BANDS)."""
    levels = np.zeros((count, BANDS), np.float32)
    firsts, lasts = (np.rint(times / FRAME_S).astype(int).clip(0) for times in (starts_s, ends_s))
    for first, last, pitch in zip(firsts.tolist(), lasts.tolist(), pitches, strict=True):
        levels[first : max(last, first + 1)] += template(round(pitch))
    return levels


def whitened(levels: Floats) -> Floats:
    """Whiten the levels of a `piano_roll`, as a recording's are whitened."""
    return whiten(levels, np.full(1, 1e-3, np.float32), bands_per_semitone=1)


def written_profile(levels: Floats) -> Floats:
    """Turn a `piano_roll` into (frames, 13): chroma, and whether anything plays."""
    return np.column_stack([_folded(whitened(levels)), levels.any(axis=1)]).astype(np.float32)


def heard_profile(recording: Recording, shift: float) -> Floats:
    """Return a recording's chroma and loudness, laid out like `written_profile`.

    The recording lies `shift` semitones above the score.
    """
    loud = loudness(recording)
    chroma = _folded(recording.frames(shift)[:, :-1]) * np.sqrt(loud)[:, None]
    return np.column_stack([chroma, loud]).astype(np.float32)


def loudness(recording: Recording) -> Floats:
    """Return each frame's loudness, from 0 in a rest to 1 in a note."""
    level_db = recording.level_db
    loud_db = np.percentile(level_db[level_db > level_db.max() - 50], 90)
    loud: Floats = 1 / (1 + np.exp(np.clip((loud_db - _QUIET_DB - level_db) / 4, -20, 20)))
    return loud


def _folded(bands: Floats) -> Floats:
    chroma = bands.clip(0) ** 2 @ _FOLD
    chroma = np.sqrt(chroma)
    chroma -= chroma.mean(axis=1, keepdims=True)
    unit: Floats = chroma / (row_norms(chroma)[:, None] + 0.05)
    return unit


def _terms(profile: Floats, size: int) -> tuple[Floats, Floats, Floats, Floats]:
    pooled = pool_rows(np.pad(profile, [(0, -len(profile) % size), (0, 0)]), size)
    chroma, loud = pooled[:, :-1], pooled[:, -1]
    chroma = chroma / (row_norms(chroma)[:, None] + 0.05)
    lag = 2 if size == 1 else 1
    rise = (pooled - np.pad(pooled, [(lag, 0), (0, 0)])[:-lag]).clip(0)
    change = rise[:, :-1] - rise[:, :-1].mean(axis=1, keepdims=True)
    change /= np.sqrt(moving_mean(row_norms(change) ** 2, 10) + row_norms(change) ** 2 + 0.05)[
        :, None
    ]
    return chroma, change, loud, rise[:, -1]


def written_frames(profile: Floats, size: int) -> Floats:
    """Turn a `written_profile` into frames to match against `heard_frames`.

    Each is `size` frames of the profile.
    """
    chroma, change, playing, entry = _terms(profile, size)
    if_loud = -_CHANCE * playing - _REST * (1 - playing)
    if_quiet = _REST * (1 - playing) - 0.1 * playing
    columns = [chroma, _CHANGE * change, if_loud, if_quiet, _ENTRY * entry]
    return np.column_stack(columns).astype(np.float32)


def heard_frames(profile: Floats, size: int) -> Floats:
    """Turn a `heard_profile` into frames to match against `written_frames`.

    Each is `size` frames of the profile.
    """
    chroma, change, loud, entry = _terms(profile, size)
    weight = loud**0.25
    columns = [chroma * weight[:, None], change, weight, 1 - loud, entry]
    return np.column_stack(columns).astype(np.float32)
