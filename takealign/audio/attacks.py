"""Features at 10 ms: which pitches sound, and which have just begun."""

import numpy as np

from takealign.audio.features import (
    BANDS,
    LOWEST_PITCH,
    SILENCE,
    Recording,
    above_noise,
    whiten,
)
from takealign.audio.spectra import RATE, band_levels, pitch_bank
from takealign.util.arrays import Floats, moving_mean
from takealign.util.jit import compiled
from takealign.util.simd import LANES, larger, load, spread, store, total

FINE_S = 0.01
HELD, BEGUN = slice(0, BANDS + 1), slice(BANDS + 1, None)  # The two halves of a fine frame.

_WINDOW = 1280
_RISE_FRAMES = 5
_MEMORY_FRAMES = 8  # A rise counts from the highest of these, so that beating is no attack.
_CONTEXT_FRAMES = 50  # Attacks are measured against those this near.
_RANGE = 0.003  # Of the loudest band: attacks under a ringing chord still count.
_BLOCK_FRAMES = 500  # Few enough to stay in the processor's cache.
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
    loudness = levels + _RANGE * peak[:, None]
    loudness += 3 * noise
    rise, power = _rises(np.log(loudness, out=loudness))
    scale = np.sqrt(0.1 * power + 0.9 * moving_mean(power, _CONTEXT_FRAMES) + _FAINT**2)

    frames = np.empty((stop - start, 2 * len(pitches)), np.float32)
    for first in range(0, len(frames), _BLOCK_FRAMES):
        block = frames[first : first + _BLOCK_FRAMES]
        kept = slice(margin + first, margin + first + len(block))
        heard = above_noise(levels[kept], noise)[:, :-1]
        _fill(block, whiten(heard, noise[:-1], bands_per_semitone=1), rise[kept], scale[kept])
    return frames


@compiled
def _rises(loudness: Floats) -> tuple[Floats, Floats]:
    """Give how far each band rises around each frame, and each frame's sum of their squares."""
    count, bands = loudness.shape
    rise, power = np.zeros((count, bands), np.float32), np.zeros(count, np.float32)
    for i in range(count - _RISE_FRAMES):
        at, squares = i + _RISE_FRAMES - _RISE_FRAMES // 2, spread(0)
        for band in range(0, bands, LANES):
            recent = load(loudness, i * bands + band)
            for back in range(1, _MEMORY_FRAMES):
                recent = larger(recent, load(loudness, max(i - back, 0) * bands + band))
            risen = larger(load(loudness, (i + _RISE_FRAMES) * bands + band) - recent, spread(0))
            store(rise, at * bands + band, risen)
            squares += risen * risen
        power[at] = total(squares)
    return rise, power


@compiled
def _fill(frames: Floats, whitened: Floats, rise: Floats, scale: Floats) -> None:
    """Write the `unit_frames` of `whitened` and the scaled rises side by side."""
    for i in range(len(frames)):
        frame, heard, risen, squares = frames[i], whitened[i], rise[i], np.float32(SILENCE**2)
        for band in range(BANDS):
            squares += heard[band] * heard[band]
        held, begun = np.float32(1) / np.sqrt(squares), np.float32(1 / scale[i])
        for band in range(BANDS):
            frame[band] = heard[band] * held
        frame[BANDS] = SILENCE * held
        for band in range(BANDS + 1):
            frame[BANDS + 1 + band] = risen[band] * begun
