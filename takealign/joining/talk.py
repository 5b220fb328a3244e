"""Telling playing from talk, where there is no reference to ask.

Notes keep their pitch from one moment to the next, and share one scale. Speech glides, and
swells with every syllable.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from takealign.align import playing
from takealign.audio.features import FRAME_S, Recording
from takealign.audio.spectra import RATE, spectrogram
from takealign.joining import talk_weights
from takealign.util.arrays import Flags, Floats, moving_mean, row_norms

_WINDOW, _STEP = 2048, 2  # The step is in frames.
_BINS = slice(34, 512)  # From 200 Hz to 3 kHz.
_SAME_SEMITONES, _LEAST_PEAK = 0.12, 0.03
_AROUND, _SYLLABLE, _HELD = (round(seconds / FRAME_S) for seconds in (1, 0.15, 0.4))
_LOW_BAND, _HIGH_BAND = 50, 90  # About 200 and 620 Hz.


def measures(take: Recording) -> tuple[Floats, Flags]:
    """Give each frame's measures, over the second either side of it, and whether it sounds."""
    clear, heard = playing.clarity(take)
    sounds = heard > 0.5
    steady, scale = (one.repeat(_STEP)[: len(clear)] for one in _pitches(take))

    def around(values: Floats) -> Floats:
        return moving_mean(values * sounds, _AROUND) / (moving_mean(1.0 * sounds, _AROUND) + 0.02)

    in_tune = np.hypot(around(scale.real), around(scale.imag))
    swing_db = np.abs(np.roll(take.level_db, _SYLLABLE) - take.level_db).clip(0, 12)
    smooth = uniform_filter1d(take.bands[:, _LOW_BAND:], 3, axis=0)
    smooth /= row_norms(smooth)[:, None] + 1e-6
    held = np.einsum("ij,ij->i", smooth, np.roll(smooth, _HELD, axis=0))
    # Speech's upper partials are gone within a syllable, and those of a choir are not.
    high = row_norms(uniform_filter1d(take.bands[:, _HIGH_BAND:], _HELD + 5, axis=0))
    return np.column_stack([*map(around, (clear, steady, swing_db, held, high)), in_tune]), sounds


def log_odds(measured: Floats, weights: Floats | None = None) -> Floats:
    """Give the log of the odds that each frame is playing. benchmarks/fitting/talk.py fits them."""
    # Struck notes give themselves away by one set of weights, and held ones by another.
    ways = np.array(talk_weights.WAYS) if weights is None else weights
    return np.asarray(np.logaddexp.reduce(measured @ ways[:, :-1].T + ways[:, -1], axis=1))


def _pitches(take: Recording) -> tuple[Floats, Floats]:
    """Give the share of the partials that held their pitch, and their mean place within a semitone.

    The place is a complex number, so that partials which agree add up.
    """
    hop, count = round(_STEP * FRAME_S * RATE), len(take.bands) // _STEP + 1
    steady, scale = [], []
    last = np.zeros((1, _BINS.stop - _BINS.start), np.float32)
    for spectra in spectrogram(take.signal, _WINDOW, hop=hop, first=0, count=count):
        level = np.log(spectra[:, _BINS.start - 1 : _BINS.stop + 1] + 1e-9)
        below, here, above = level[:, :-2], level[:, 1:-1], level[:, 2:]
        loud = here > here.max(axis=1, keepdims=True) + np.log(_LEAST_PEAK)
        peaks = (here > below) & (here >= above) & loud
        offset = (above - below) / np.maximum(2 * (2 * here - above - below), 1e-6)
        bins = np.arange(_BINS.start, _BINS.stop, dtype=np.float32) + offset.clip(-0.5, 0.5)
        pitch = 12 * np.log2(bins) * peaks
        weight = spectra[:, _BINS] * peaks
        weight /= weight.sum(axis=1, keepdims=True) + 1e-12
        before, last = np.vstack([last, pitch[:-1]]), pitch[-1:]
        held = np.zeros(pitch.shape, bool)
        for moved in (-1, 0, 1):
            held |= np.abs(pitch - np.roll(before, moved, axis=1)) < _SAME_SEMITONES
        steady.append((weight * held).sum(axis=1))
        turn = np.float32(2 * np.pi) * pitch
        scale.append((weight * np.cos(turn)).sum(axis=1) + 1j * (weight * np.sin(turn)).sum(axis=1))
    return np.concatenate(steady), np.concatenate(scale)
