"""A note's pitch, level and onset from its own partials, which a hall cannot pull.

A waveform's period is that of everything in it. In a spectrum, the ring of earlier notes lies at
other frequencies, or can be told by having been there before the note began.
"""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from takealign.audio.spectra import RATE
from takealign.model.pitches import hertz
from takealign.util.arrays import Floats, Ints, excerpt

_STEP_S = 0.005
_HARMONICS, _TOP_HZ = 12, 5400
_SEMITONES = 0.9  # The search stops short of the next note of the scale.
_ONE_TONE = 0.3  # Semitones. Partials that disagree by more are not of one note.
_PITCH_WINDOW_S, _PITCH_PERIODS, _MOST_FRAMES = 0.06, 6, 48
_STEADY = 0.15, 0.92  # The part of a note that lies between its attack and its release.
_LEVEL_WINDOW_S, _LEVEL_PERIODS = 0.03, 4
_RISE_STEPS = 4  # Either side of an onset.
_FLOOR = 0.1  # Of a partial's amplitude. What stirs below this is not yet the note.


def own_pitch(
    signal: Floats, onset_s: float, end_s: float, near: float
) -> tuple[float, float] | None:
    """Measure a note's MIDI pitch, close to `near`. It is None if there is no partial there.

    Returns the pitch, and the semitones between the quartiles of its curve.
    """
    onset, length = round(onset_s * RATE), (end_s - onset_s) * RATE
    size = round(max(_PITCH_WINDOW_S * RATE, _PITCH_PERIODS * RATE / hertz(near)))
    spare = max(np.ptp(_STEADY) * length - size, 0)
    offsets = np.linspace(-spare / 2, spare / 2, min(int(4 * spare / size) + 1, _MOST_FRAMES))
    starts = np.rint(onset + np.mean(_STEADY) * length - size / 2 + offsets).astype(int)
    ring = _spectra(signal, onset - size - np.array([size // 2, 0]), size).max(axis=0)
    pitches, weights = _peaks(_spectra(signal, starts, size), ring, near)
    if not weights.any():
        return None
    # In each frame, the partials that agree with each other outvote those of other sounds.
    apart = (pitches[:, :, None] - pitches[:, None]) / _ONE_TONE
    votes = np.maximum(1 - apart**2, 0) ** 2 * weights[:, None]
    votes = votes[np.arange(len(votes)), votes.sum(axis=2).argmax(axis=1)]
    strength = votes.sum(axis=1)
    clear = strength > _FLOOR * strength.max()
    return centre((votes * pitches).sum(axis=1)[clear] / strength[clear])


def centre(curve: Floats) -> tuple[float, float]:
    """Return the pitch that a curve centres on, and the semitones between its quartiles."""
    low, middle, high = np.percentile(curve, [25, 50, 75])
    # The mean, so that vibrato cancels, but without the slides at either end.
    steady = curve[np.abs(curve - middle) <= 1.5 * (high - low) + 0.02]
    return float(steady.mean()), float(high - low)


def _harmonics(pitch: float) -> Ints:
    return np.arange(1, np.clip(int(_TOP_HZ / hertz(pitch)), 1, _HARMONICS) + 1)


def _spectra(signal: Floats, starts: Ints, size: int) -> Floats:
    """Return the magnitudes, (frames, bins), of `size` samples from each of `starts`."""
    frames = sliding_window_view(excerpt(signal, starts[0], starts[-1] + size), size)
    windowed = frames[starts - starts[0]] * np.hanning(size).astype(np.float32)
    return np.asarray(np.abs(scipy.fft.rfft(windowed, 2 << size.bit_length())) + 1e-9)


def _peaks(spectra: Floats, ring: Floats, near: float) -> tuple[Floats, Floats]:
    """Return the pitch that each harmonic gives, and its weight, as (frames, harmonics).

    A peak counts for less the more of it the `ring` from before the note would explain.
    """
    frames, bins = np.arange(len(spectra)), spectra.shape[1]
    pitches, weights = np.zeros((2, len(spectra), len(_harmonics(near))))
    for k in _harmonics(near).tolist():
        due = k * hertz(near) * 2 * (bins - 1) / RATE
        low = max(round(due * 2 ** (-_SEMITONES / 12)) - 1, 1)
        high = min(round(due * 2 ** (_SEMITONES / 12)) + 2, bins - 1)
        if low >= high:
            continue
        left, top, right = (spectra[:, low + n : high + n] for n in (-1, 0, 1))
        new = top**2 / (top**2 + ring[low:high] ** 2)
        claims = ((top >= left) & (top > right)) * top * new**2
        at = claims.argmax(axis=1)
        a, b, c = (np.log(side[frames, at]) for side in (left, top, right))
        exact = low + at + np.clip(0.5 * (a - c) / np.minimum(a - 2 * b + c, -1e-9), -0.5, 0.5)
        pitches[:, k - 1] = near + 12 * np.log2(exact / due)
        weights[:, k - 1] = k * claims[frames, at]  # A higher partial is that much more exact.
    return pitches, weights


def _envelopes(signal: Floats, start_s: float, end_s: float, pitch: float) -> Floats:
    """Return the amplitudes of a pitch's partials, as (frames, harmonics), `_STEP_S` apart."""
    size = round(max(_LEVEL_WINDOW_S * RATE, _LEVEL_PERIODS * RATE / hertz(pitch)))
    first, hop = round(start_s * RATE) - size // 2, round(_STEP_S * RATE)
    audio = excerpt(signal, first, first + max(round((end_s - start_s) / _STEP_S), 0) * hop + size)
    turns = np.outer(np.arange(size), _harmonics(pitch)) * hertz(pitch) / RATE
    probes = np.exp(-2j * np.pi * turns) * np.hanning(size)[:, None] * 4 / size
    return np.asarray(np.abs(sliding_window_view(audio, size)[::hop] @ probes) + 1e-9)


def own_level_db(signal: Floats, onset_s: float, end_s: float, pitch: float) -> float:
    """Measure the mean level of a note's partials."""
    power = (_envelopes(signal, onset_s, end_s, pitch) ** 2).sum(axis=1) / 2
    return float(10 * np.log10(power.mean()))


def own_onset_s(
    signal: Floats, span_s: tuple[float, float], pitch: float, within_s: tuple[float, float]
) -> tuple[float, float]:
    """Find where the partials of the note that fills `span_s` rise fastest, `within_s` two times.

    Returns that time, and by how many dB they rise in the 40 ms around it.
    """
    held = np.percentile(_envelopes(signal, *span_s, pitch), 75, axis=0)
    margin_s = _RISE_STEPS * _STEP_S
    around = _envelopes(signal, within_s[0] - margin_s, within_s[1] + margin_s, pitch)
    levels = 20 * np.log10(around + _FLOOR * held)
    # From the lowest point, since only a brief dip parts a note from its repeat.
    dips = sliding_window_view(levels, 2 * _RISE_STEPS + 1, axis=0).min(axis=2)
    rises = (levels[2 * _RISE_STEPS :] - dips) @ np.sqrt(held) / np.sqrt(held).sum()
    return within_s[0] + int(rises.argmax()) * _STEP_S, float(rises.max())
