"""Features at 10 ms: which pitches sound, and which have just begun."""

import numpy as np

from takealign.audio.features import (
    BANDS,
    LOWEST_PITCH,
    Recording,
    above_noise,
    unit_frames,
    whiten,
)
from takealign.audio.spectra import RATE, band_levels, pitch_bank
from takealign.util.arrays import Floats, moving_mean, row_norms

FINE_S = 0.01
HELD, BEGUN = slice(0, BANDS + 1), slice(BANDS + 1, None)  # The two halves of a fine frame.

_WINDOW = 1280
_RISE_FRAMES = 5
_MEMORY_FRAMES = 8  # A rise counts from the highest of these, so that beating is no attack.
_CONTEXT_FRAMES = 50  # Attacks are measured against those this near.
_RANGE = 0.003  # Of the loudest band: attacks under a ringing chord still count.
_FAINT = 0.5  # Rises this small are noise, and are not scaled up.


def fine_frames(recording: Recording, start: int, stop: int, shift: float = 0) -> Floats:
    """Compute the 10 ms frames from `start` to `stop`, heard `shift` semitones lower.

    The result is (frames, 2 * (BANDS + 1)).

    `HELD` is a unit vector like `Recording.frames`. `BEGUN` is the rise in each band, scaled
    so that its mean square over a second is about 1 however loud or soft the passage.
    """
    pitches = LOWEST_PITCH + shift + np.arange(BANDS + 1.0)
    margin = 2 * _CONTEXT_FRAMES
    levels = band_levels(
        recording.signal,
        pitch_bank(_WINDOW, pitches),
        hop=round(FINE_S * RATE),
        first=start - margin,
        count=stop - start + 2 * margin,
    )
    noise = recording.noise_at(pitches)
    peak = moving_mean(levels.max(axis=1), _CONTEXT_FRAMES // 2).astype(np.float32)
    loudness = np.log(levels + (_RANGE * peak[:, None] + 3 * noise))

    recent = loudness.copy()
    for back in range(1, _MEMORY_FRAMES):
        np.maximum(recent[back:], loudness[:-back], out=recent[back:])
    rise = np.zeros_like(loudness)
    ahead = _RISE_FRAMES // 2
    rise[_RISE_FRAMES - ahead : -ahead] = loudness[_RISE_FRAMES:] - recent[:-_RISE_FRAMES]
    np.maximum(rise, 0, out=rise)
    power = row_norms(rise) ** 2
    scale = np.sqrt(0.1 * power + 0.9 * moving_mean(power, _CONTEXT_FRAMES) + _FAINT**2)

    kept = slice(margin, -margin)
    held = unit_frames(
        whiten(above_noise(levels[kept], noise)[:, :-1], noise[:-1], bands_per_semitone=1)
    )
    return np.hstack([held, rise[kept] / scale[kept, None].astype(np.float32)])
