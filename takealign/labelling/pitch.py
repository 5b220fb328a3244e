"""The pitch, level and end of one note.

The pitch curve is de Cheveigne and Kawahara's YIN, searched only near the expected period. A
ringing hall pulls that, so a note's pitch is taken from its partials.
"""

from dataclasses import dataclass

import numpy as np
import soxr

from takealign.audio.spectra import RATE, spectrogram
from takealign.labelling.partials import centre, own_pitch
from takealign.labelling.spectra import SHORT, STEP_S, partials
from takealign.model.pitches import hertz
from takealign.util.arrays import Floats, excerpt
from takealign.util.jit import compiled

_SEMITONES = 1.1
_LEAST_PERIOD = 48  # Samples. Shorter periods are upsampled, to be measured to a cent.
_WINDOW_S = 0.025
_APERIODIC = 0.35
_ENDED_DB, _SPEAKING_DB = 12, 13
_ATTACK_S = 0.05  # Up to this, a note speaks at once.
_MASKED_STEPS = 16  # Of 2 ms.


@dataclass(frozen=True)
class Sound:
    """The measured end, level and pitch of one note."""

    end_s: float
    level_db: float
    pitch: float | None = None
    waver: float = 0.0  # Semitones between the quartiles of its pitch curve.


def pitch_curve(signal: Floats, start_s: float, count: int, near: float) -> tuple[Floats, Floats]:
    """Track the pitch from `start_s` on, close to the MIDI pitch `near`.

    Returns `count` pitches, `STEP_S` apart, and how aperiodic each frame is, from 0 to about 1.
    """
    factor = int(np.ceil(_LEAST_PERIOD * hertz(near) / RATE))
    period = factor * RATE / hertz(near)
    margin = round(max(_WINDOW_S * RATE, 4 * RATE / hertz(near)))
    first, hop = round(start_s * RATE), round(STEP_S * RATE)
    audio = excerpt(signal, first - margin, first + count * hop + margin)
    if factor > 1:
        audio = soxr.resample(audio, RATE, factor * RATE)
    low, high = (round(period * 2 ** (sign * _SEMITONES / 12)) for sign in (-1, 1))
    window = round(max(_WINDOW_S * RATE * factor / period, 2)) * period
    lags, doubt = _yin(
        audio, factor * margin, factor * hop, count, round(window), low - 1, high + 2
    )
    return near + 12 * np.log2(period / lags), doubt


@compiled
def _yin(
    audio: Floats, first: int, hop: int, count: int, window: int, low: int, high: int
) -> tuple[Floats, Floats]:
    lags, doubt, difference = np.empty(count), np.empty(count), np.empty(high - low)
    for frame in range(count):
        for lag in range(low, high):
            start = first + frame * hop - (window + lag) // 2
            early, late = audio[start : start + window], audio[start + lag : start + lag + window]
            apart, energy = np.float32(0), np.float32(0)
            for n in range(window):
                apart += (early[n] - late[n]) ** 2
                energy += early[n] ** 2 + late[n] ** 2
            # Restricted, YIN has no shorter lags to normalise by; their mean is this energy.
            difference[lag - low] = (apart + 1e-14) / (energy + 1e-14)
        at = difference.argmin()
        lags[frame], doubt[frame] = low + at, 1.0
        if 0 < at < high - low - 1:
            left, middle, right = difference[at - 1], difference[at], difference[at + 1]
            lags[frame] += 0.5 * (left - right) / (left - 2 * middle + right + 1e-20)
            doubt[frame] = middle
    return lags, doubt


def masked_s(signal: Floats, onset_s: float, pitch: float, before: float) -> float:
    """Return how long the ring of the note before hides this one's first stirring.

    Listeners mark a note about halfway from there to where it becomes the louder of the two.
    """
    if abs(pitch - before) < 0.5:
        return 0.0
    hop = RATE // 500
    power = (
        next(spectrogram(signal, SHORT, hop=hop, first=round(onset_s * 500), count=_MASKED_STEPS))
        ** 2
    )
    new, old = (partials(SHORT, round(2 * p)) for p in (pitch, before))
    levels = [
        power @ mask / (mask.sum() + 1e-9) for mask in (new * (1 - old) ** 2, old * (1 - new) ** 2)
    ]
    return float(np.argmax(np.r_[levels[0] >= levels[1], True]) * hop / RATE / 2)


def swell_s(signal: Floats, onset_s: float, until_s: float) -> float:
    """Return how long a note creeps in before it speaks.

    Notes do so after a hummed consonant or under a soft bow.
    """
    hop, first = round(STEP_S * RATE), round(onset_s * RATE)
    count = int(np.clip((until_s - onset_s) / STEP_S / 2, 1, 30))
    power = (
        (np.diff(excerpt(signal, first, first + count * hop + 1)) ** 2)
        .reshape(-1, hop)
        .mean(axis=1)
    )
    return max(
        float(np.argmax(power >= power.max() * 10 ** (-_SPEAKING_DB / 10))) * STEP_S - _ATTACK_S, 0
    )


def measure(signal: Floats, onset_s: float, until_s: float, near: float | None) -> Sound:
    """Measure the end, level and pitch of a note that is over by `until_s`.

    Its level is that of its half-peak interval. With no `near`, pitch is not measured.
    """
    hop, count = round(STEP_S * RATE), max(round((until_s - onset_s) / STEP_S), 1)
    first = round(onset_s * RATE)
    power = (
        (excerpt(signal, first - hop, first + (count + 1) * hop) ** 2).reshape(-1, hop).mean(axis=1)
    )
    power = np.convolve(power, np.ones(3) / 3, "valid") + 1e-14
    loud = np.flatnonzero(power >= power.max() / 4)
    core = slice(loud[0], loud[-1] + 1)
    sounding = np.flatnonzero(power >= np.median(power[core]) * 10 ** (-_ENDED_DB / 10))
    end_s = min(onset_s + (int(sounding[-1]) + 1) * STEP_S, until_s)
    level_db = float(10 * np.log10(power[core].mean()))
    core_s = onset_s + core.start * STEP_S, onset_s + core.stop * STEP_S
    if near is None or not (periodic := periodic_pitch(signal, *core_s, near)):
        return Sound(end_s, level_db)
    return Sound(end_s, level_db, *(own_pitch(signal, onset_s, end_s, near) or periodic))


def periodic_pitch(
    signal: Floats, start_s: float, end_s: float, near: float
) -> tuple[float, float] | None:
    """Measure the MIDI pitch of a stretch by its period, if it has one close to that of `near`.

    Returns the pitch, and the semitones between the quartiles of its curve.
    """
    count = max(round((end_s - start_s) / STEP_S), 1)
    pitches, doubt = pitch_curve(signal, start_s + STEP_S / 2, count, near)
    periodic = pitches[doubt <= min(max(_APERIODIC, 1.5 * doubt.min()), 0.8)]
    return centre(periodic) if len(periodic) else None
