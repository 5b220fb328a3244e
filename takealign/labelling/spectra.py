"""One track at 10 ms: its spectra through a short and a long window, and the pitches in them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from takealign.audio.spectra import RATE, spectrogram
from takealign.model.pitches import hertz
from takealign.util.arrays import Floats, excerpt, row_norms

STEP_S = 0.01
SHORT, LONG = 384, 1024  # Windows, for timing and for pitch.
PER_SEMITONE = 4
_HOP = round(STEP_S * RATE)
_LOWEST, _HIGHEST = 21, 108
_BLOCK = 2048
_FLOOR = 0.003  # Of the loudest partial nearby.
_NEARBY = 100  # Frames.
_AUDIBLE_DB, _LEAST_DB = 24, 45  # Under what is played nearby, and under the track's loud notes.


@dataclass(frozen=True)
class Heard:
    """The spectra, pitch salience and level of one track. Arrays have a row for each frame."""

    short: Floats  # Log magnitudes above a floor that follows the level.
    long: Floats
    general: Floats  # Curves that know nothing of the score: see `_general`.
    salience: Floats  # From -1 to 1, for each quarter of a semitone from `lowest`.
    lowest: int
    level_db: Floats
    audible: Floats  # From 0 to 1.

    def __len__(self) -> int:
        return len(self.level_db)

    def column(self, pitch: float) -> int:
        """Return the column of `salience` that is nearest to a MIDI pitch."""
        at = round((pitch - self.lowest) * PER_SEMITONE)
        return min(max(at, 0), self.salience.shape[1] - 1)

    def pitch_of(self, column: float) -> float:
        """Return the MIDI pitch of a column of `salience`."""
        return self.lowest + column / PER_SEMITONE

    def fit(self, pitch: float, start: int, stop: int, semitones: float = 0.5) -> Floats:
        """Return each frame's highest salience within `semitones` of `pitch`."""
        near = slice(self.column(pitch - semitones), self.column(pitch + semitones) + 1)
        return np.asarray(self.salience[start:stop, near].astype(np.float32).max(axis=1))


def hear(signal: Floats, low_pitch: float, high_pitch: float) -> Heard:
    """Analyse one track at 10 ms.

    `signal` is mono at `audio.spectra.RATE`. Salience covers the pitches given, and a fifth more.
    """
    lowest = min(max(round(low_pitch) - 7, _LOWEST), _HIGHEST - 12)
    combs = _combs(lowest, max(min(round(high_pitch) + 7, _HIGHEST), lowest + 12))
    count = len(signal) // _HOP + 1
    power = np.concatenate(
        [_power(signal, n, min(n + _BLOCK, count)) for n in range(0, count, _BLOCK)]
    )
    level_db = 10 * np.log10(uniform_filter1d(power[:, 0], 3).clip(0) + 1e-16)
    loud_db = np.percentile(level_db[level_db > level_db.max() - 60], 90)
    near_db = uniform_filter1d(maximum_filter1d(level_db, _NEARBY), _NEARBY // 2)
    near_db = np.maximum(near_db, loud_db - _LEAST_DB + _AUDIBLE_DB)
    floor = (_FLOOR * 10 ** (near_db / 20)).astype(np.float32)[:, None]

    short, long = (np.empty((count, size // 2 + 1), np.float16) for size in (SHORT, LONG))
    salience = np.empty((count, combs.shape[1]), np.float16)
    flux, at = np.zeros((count, 2), np.float32), 0
    blocks = (spectrogram(signal, size, hop=_HOP, first=0, count=count) for size in (SHORT, LONG))
    for brief, full in zip(*blocks, strict=True):
        rows = slice(at, at := at + len(brief))
        for n, (kept, spectra) in enumerate([(short, brief), (long, full)]):
            kept[rows] = np.log(spectra / floor[rows] + 1)
            recent = kept[max(rows.start - 2, 0) : rows.stop].astype(np.float32)
            # Against the neighbouring bins too, so that vibrato is no attack.
            before = np.maximum(np.maximum(recent[:-2, :-2], recent[:-2, 2:]), recent[:-2, 1:-1])
            flux[at - len(before) : at, n] = (recent[2:, 1:-1] - before).clip(0).mean(axis=1)
        roots = np.sqrt(full / floor[rows] + 1) - 1
        salience[rows] = roots @ combs / (row_norms(roots)[:, None] + 1)
    audible = 1 / (1 + np.exp(np.clip((near_db - _AUDIBLE_DB - level_db) / 3, -20, 20)))
    return Heard(short, long, _general(power, floor, flux), salience, lowest, level_db, audible)


def _power(signal: Floats, first: int, last: int) -> Floats:
    """Return each frame's power, its treble's power, and the share of samples that cross zero."""
    samples = excerpt(signal, first * _HOP - _HOP // 2 - 1, last * _HOP - _HOP // 2 + 1)
    crossed = np.signbit(samples[1:-1]) != np.signbit(samples[:-2])
    values = [samples[1:-1] ** 2, np.diff(samples, 2) ** 2, crossed]
    return np.column_stack([v.reshape(-1, _HOP).mean(axis=1) for v in values])


def _general(power: Floats, floor: Floats, flux: Floats) -> Floats:
    """Return level, treble, zero crossings, and spectral flux through either window."""
    levels = 0.5 * np.log(power[:, :2] / floor**2 + 1)
    return np.column_stack([levels, 5 * power[:, 2], np.log1p(30 * flux)]).astype(np.float32)


@lru_cache(8)
def _combs(lowest: int, highest: int) -> Floats:
    """Build a comb for each pitch, as (bins, pitches).

    It has teeth at the harmonics, with valleys between that rule out the octaves.
    """
    pitches = lowest + np.arange((highest - lowest) * PER_SEMITONE + 1) / PER_SEMITONE
    hz = np.arange(LONG // 2 + 1)[:, None] * RATE / LONG
    f0 = 440 * 2 ** ((pitches - 69) / 12)
    harmonic = hz / f0
    nearest = np.maximum(np.rint(harmonic), 1)
    width_hz = np.minimum(RATE / LONG + 0.008 * hz, 0.22 * f0)
    teeth = np.exp(-0.5 * ((hz - nearest * f0) / width_hz) ** 2)
    valleys = np.exp(-0.5 * ((harmonic % 1 - 0.5) * f0 / width_hz) ** 2)
    share = np.sqrt(2 * np.pi) * width_hz / f0
    combs = (
        (teeth - 0.3 * valleys - 0.7 * share) / nearest**0.6 * (harmonic > 0.25) * (harmonic < 14.5)
    )
    unit: Floats = (combs / np.linalg.norm(combs, axis=0)).astype(np.float32)
    return unit


@lru_cache(2048)
def partials(size: int, quarter_tones: int) -> Floats:
    """Return how near each bin is to one of the first harmonics of a pitch, from 0 to 1."""
    f0, hz = hertz(quarter_tones / 2), np.arange(size // 2 + 1) * RATE / size
    nearest = np.clip(np.rint(hz / f0), 1, max(8, round(1500 / f0)))
    width_hz = np.minimum(0.8 * RATE / size + 0.012 * hz, 0.3 * f0 + 0.4 * RATE / size)
    near: Floats = np.exp(-0.5 * ((hz - nearest * f0) / width_hz) ** 2).astype(np.float32)
    return near
