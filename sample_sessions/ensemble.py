"""A small synthetic wind band in a room, and people talking in it. The tests use it too."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter, oaconvolve

from takealign.util.arrays import Floats

# Amplitudes of the harmonics, the attack in seconds, and the vibrato in cents.
INSTRUMENTS = {
    "Flute": ([1, 0.4, 0.22, 0.07, 0.04, 0.015], 0.035, 11),
    "Clarinet": ([1, 0.05, 0.55, 0.08, 0.3, 0.07, 0.12, 0.03, 0.04], 0.025, 0),
    "Bassoon": ([0.45, 0.8, 1, 0.7, 0.4, 0.22, 0.15, 0.12, 0.07, 0.04, 0.02], 0.02, 4),
}
_VOWELS_HZ = [(730, 1090), (270, 2290), (530, 1840), (570, 840), (300, 870), (660, 1720)]


@dataclass(frozen=True)
class Note:
    part: str
    beat: float
    beats: float
    pitch: float  # MIDI


@cache
def _one_cycle(part: str, count: int) -> tuple[Floats, Floats]:
    cycle, audible = np.linspace(0, 1, 1025), INSTRUMENTS[part][0][:count]
    table = sum(a * np.sin(2 * np.pi * (n * cycle + n * n / 7)) for n, a in enumerate(audible, 1))
    return cycle, table / np.linalg.norm(audible)


def tone(part: str, pitch: float, seconds: float, rate: int, rng: np.random.Generator) -> Floats:
    harmonics, attack_s, vibrato_cents = INSTRUMENTS[part]
    t = np.arange(round((seconds + 0.06) * rate)) / rate
    vibrato = np.sin(2 * np.pi * rng.uniform(4.8, 5.6) * t) * np.minimum(t / 0.4, 1)
    hz = 440 * 2 ** ((pitch - 69 + vibrato_cents * vibrato / 100) / 12)
    audible = min(len(harmonics), int(0.45 * rate / hz[0]))
    wave = np.interp(np.cumsum(hz) / rate % 1, *_one_cycle(part, audible))
    envelope = np.minimum(t / attack_s, 1) * np.clip((seconds + 0.06 - t) / 0.06, 0, 1) ** 2
    return wave * envelope * (0.85 + 0.15 * np.sin(np.pi * t / t[-1]))


def play(
    notes: list[Note],
    beats: Floats,
    times_s: Floats,
    rate: int,
    rng: np.random.Generator,
    *,
    cents: float = 0,
    looseness: float = 1,
) -> Floats:
    """(samples, players), each of `beats` falling at its time. No two playings are the same."""
    audio = np.zeros((round((times_s[-1] + 0.2) * rate), len(INSTRUMENTS)))
    for note in notes:
        start_s, end_s = np.interp([note.beat, note.beat + note.beats], beats, times_s)
        start = max(round((start_s + looseness * rng.normal(0, 0.006)) * rate), 0)
        pitch = note.pitch + (cents + looseness * rng.normal(0, 3)) / 100
        sound = tone(note.part, pitch, max(end_s - start_s - 0.05, 0.04), rate, rng)[
            : len(audio) - start
        ]
        audio[start : start + len(sound), list(INSTRUMENTS).index(note.part)] += (
            sound * 0.07 * 10 ** (rng.normal(0, 1) / 20)
        )
    return audio


def rubato(beats: Floats, beat_s: float, rng: np.random.Generator) -> Floats:
    """A time for each beat, from 0, at a tempo that breathes by a few percent."""
    sway = 0.05 * np.sin(2 * np.pi * (beats[:-1] / rng.uniform(7, 12) + rng.random()))
    return np.concatenate([[0], np.cumsum(np.diff(beats) * beat_s * (1 + sway))])


def talk(seconds: float, rate: int, rng: np.random.Generator) -> Floats:
    """Syllables of no language, on a gliding pitch."""
    audio, at = np.zeros(round(seconds * rate)), 0
    voice_hz = rng.uniform(100, 200)
    while (length := round(rng.uniform(0.1, 0.28) * rate)) + at < len(audio):
        hz = voice_hz * 2 ** np.linspace(*rng.normal(0, 0.2, 2), length)
        sound = np.cumsum(hz) / rate % 1 - 0.5 + rng.normal(0, 0.02, length)
        for formant_hz in _VOWELS_HZ[rng.integers(len(_VOWELS_HZ))]:
            pole = np.exp(-np.pi * 110 / rate)
            sound = lfilter(
                [1], [1, -2 * pole * np.cos(2 * np.pi * formant_hz / rate), pole**2], sound
            )
        audio[at : at + length] = 0.02 * sound / sound.std() * np.hanning(length) ** 0.6
        at += length + round(rate * (rng.uniform(0.2, 0.6) if rng.random() < 0.2 else 0.02))
    return audio


def cough(rate: int, rng: np.random.Generator) -> Floats:
    t = np.arange(round(0.4 * rate)) / rate
    breath = lfilter([1], [1, -1.6, 0.72], rng.normal(size=len(t)))
    return 0.12 * breath / breath.std() * np.minimum(t / 0.01, 1) * np.exp(-t / 0.09)


def in_room(audio: Floats, rate: int, wet: float = 0.3, decay_s: float = 1.1) -> Floats:
    """The same room for every call, with a ring-out added to the end."""
    t = np.arange(round(decay_s * rate))[:, None] / rate
    noise = np.random.default_rng(0).normal(size=(len(t), audio.shape[1]))
    response = lfilter([1], [1, -0.8], noise, axis=0) * 10 ** (-3 * t / decay_s) * (t > 0.012)
    response *= wet / np.linalg.norm(response, axis=0)
    response[0] = 1
    return oaconvolve(audio, response, axes=0)
