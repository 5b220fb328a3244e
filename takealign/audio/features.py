"""What is sounding, frame by frame, with level, timbre and steady noise taken out."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from takealign.audio.spectra import RATE, band_levels, pitch_bank
from takealign.util.arrays import Floats, pool_rows, row_norms
from takealign.util.jit import compiled

FRAME_S = 0.05
LOWEST_PITCH = 32
BANDS = 79  # With the dimension for silence a frame is 80 numbers, which vectorises well.
SHIFTS = np.arange(-4, 5) / 2  # Semitones by which a take may lie above the reference.

_WINDOW = 2048
_BLOCK_FRAMES = 250  # Few enough to stay in the processor's cache.
_PITCHES = np.arange(LOWEST_PITCH + SHIFTS[0], LOWEST_PITCH + BANDS - 0.75 + SHIFTS[-1], 0.5)
SILENCE = 0.5  # Length of a whitened frame that counts as half silent.
_RINGING, _RINGING_S = 0.7, 0.4  # This share of what sounded this long ago is taken away.
_KNEE = 0.04  # Of a frame's peak: compression sets in here.
_NEIGHBOURHOOD = 6  # Semitones either side.


@dataclass(frozen=True)
class Recording:
    """One take, or the reference, as the aligner hears it."""

    signal: Floats  # Mono, at `spectra.RATE`.
    bands: Floats  # (frames, half semitones), whitened.
    level_db: Floats  # (frames,)
    noise: Floats  # Amplitude of the steady noise in each half semitone.

    @property
    def duration_s(self) -> float:
        """The length of the signal."""
        return len(self.signal) / RATE

    @property
    def playing_s(self) -> float:
        """For how long something is played, in the whole recording."""
        return self.playing_between(0, self.duration_s + FRAME_S)

    def between(self, start_s: float, end_s: float) -> "Recording":
        """Give a part as a recording of its own. It should begin on a frame."""
        frames = slice(round(start_s / FRAME_S), round(end_s / FRAME_S) + 1)
        signal = self.signal[round(start_s * RATE) : round(end_s * RATE)].copy()
        return Recording(
            signal, self.bands[frames].copy(), self.level_db[frames].copy(), self.noise
        )

    def playing_between(self, start_s: float, end_s: float) -> float:
        """Return for how many seconds something is played between two times.

        That is how long pitches hold from one window to the next, as those of noise do not.
        """
        pitches = self.frames(0, round(start_s / FRAME_S), round(end_s / FRAME_S))[:, :-1]
        return float((np.einsum("ij,ij->i", pitches[3:], pitches[:-3]) > 0.4).sum()) * FRAME_S

    def frames(self, shift: float = 0, start: int = 0, stop: int | None = None) -> Floats:
        """Return the frames as unit vectors, (frames, BANDS + 1).

        They are heard `shift` semitones lower (one of `SHIFTS`).

        The last dimension is silence: a rest matches a rest, and nothing else.
        """
        first = round(2 * (shift - SHIFTS[0]))
        return _every_other(np.ascontiguousarray(self.bands[start:stop], np.float32), first)

    def noise_at(self, pitches: Floats) -> Floats:
        """Return the amplitude of the steady noise at some MIDI pitches."""
        return np.interp(pitches, _PITCHES, self.noise).astype(np.float32)


def unit_frames(whitened: Floats) -> Floats:
    """Add the dimension for silence, and scale each frame to length 1."""
    frames = np.full((len(whitened), whitened.shape[1] + 1), SILENCE, np.float32)
    frames[:, :-1] = whitened
    frames /= row_norms(frames)[:, None]
    return frames


@compiled
def _every_other(bands: Floats, first: int) -> Floats:
    """Give the `unit_frames` of every other band from `first` on, without copying those out."""
    frames = np.empty((len(bands), BANDS + 1), np.float32)
    for i in range(len(bands)):
        row, frame, squares = bands[i, first:], frames[i], np.float32(0)
        for b in range(BANDS):
            frame[b] = row[2 * b]
        frame[BANDS] = SILENCE
        for b in range(BANDS + 1):
            squares += frame[b] * frame[b]
        scale = np.float32(1) / np.sqrt(squares)
        for b in range(BANDS + 1):
            frame[b] *= scale
    return frames


def sounding(frames: Floats) -> Floats:
    """Return how much each frame sounds, from 0 for silence to nearly 1 for clear pitches."""
    return 1 - frames[:, -1] ** 2


def analyse(signal: Floats) -> Recording:
    """Compute the whitened bands, level and steady noise of a mono signal at `spectra.RATE`."""
    hop = round(FRAME_S * RATE)
    bank = pitch_bank(_WINDOW, _PITCHES)
    bands = band_levels(signal, bank, hop=hop, first=0, count=len(signal) // hop + 1)
    noise = _steady_noise(bands)
    level_db = 20 * np.log10(row_norms(bands) + 1e-9)
    lag = round(_RINGING_S / FRAME_S)
    # In place and from the end, so that a long take needs no second copy.
    for start in reversed(range(0, len(bands), _BLOCK_FRAMES)):
        early = max(start - lag, 0)
        fresh = _freshened(above_noise(bands[early : start + _BLOCK_FRAMES], noise), lag)
        bands[start : start + _BLOCK_FRAMES] = whiten(
            fresh[start - early :], noise, bands_per_semitone=2
        )
    return Recording(signal, bands, level_db, noise)


def end_to_end(recordings: list[Recording]) -> Recording:
    """Join recordings one after another, and analyse them as one."""
    return (
        recordings[0]
        if len(recordings) == 1
        else analyse(np.concatenate([r.signal for r in recordings]))
    )


def above_noise(levels: Floats, noise: Floats) -> Floats:
    """Subtract the steady noise from band levels, with a margin, down to no less than 0."""
    return np.maximum(levels - 2.5 * noise, 0)


def _freshened(levels: Floats, lag: int) -> Floats:
    """Favour new notes over what still rings: pedalling and rooms differ more than notes do."""
    fresh = levels / (1 - _RINGING)
    fresh[lag:] = np.maximum(fresh[lag:] - _RINGING * fresh[:-lag], levels[lag:])
    return fresh


def whiten(levels: Floats, noise: Floats, *, bands_per_semitone: int) -> Floats:
    """Compress each frame against its own peak, and keep what stands out from its neighbours."""
    knee = _KNEE * levels.max(axis=1, keepdims=True) + 3 * noise
    compressed = levels / knee
    compressed += 1
    np.log(compressed, out=compressed)
    whitened: Floats = compressed @ _whitener(levels.shape[1], _NEIGHBOURHOOD * bands_per_semitone)
    return whitened


@lru_cache
def _whitener(bands: int, radius: int) -> Floats:
    near = np.maximum(1 - np.abs(np.subtract.outer(*[np.arange(bands)] * 2)) / (radius + 1), 0)
    matrix: Floats = (np.eye(bands) - near / near.sum(axis=0)).astype(np.float32)
    return matrix


def _steady_noise(levels: Floats) -> Floats:
    """Estimate hiss and hum: what each band never falls below for half a second."""
    peaks = levels.max(axis=1)
    live = peaks > 1e-7  # Digital silence says nothing about the room.
    # Frames at the edge of digital silence, or of the file, are partly empty.
    live = np.convolve(live, np.ones(7))[3:-3] == 7
    blocks = pool_rows(levels[live], round(0.5 / FRAME_S))
    if not len(blocks):
        return np.full(levels.shape[1], 1e-7, np.float32)
    loud = np.percentile(peaks[live], 95)
    # In a file with no pause, a held note would pass for hum: noise is well below the music.
    noise: Floats = np.clip(np.percentile(blocks, 2, axis=0), 1e-4 * loud, 0.1 * loud)
    return noise.astype(np.float32)
