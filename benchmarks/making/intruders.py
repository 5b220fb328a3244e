"""Make the examples that fitting/noises.py learns from: playing, with and without noises.

Each piece's first two playings are aligned. Each trial changes their speed, width and room, and
plants noises in one. The noises are DATA's real ones, scraps of its talk, a sound font's effects
and drums, and synthetic ones. Some things are planted that are no intruders: notes out of place,
and percussion that both playings have.
"""

import re
import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from scipy.signal import butter, fftconvolve, iirpeak, lfilter, oaconvolve, sosfilt

from benchmarks.making.sessions import RATE as STUDIO_RATE
from benchmarks.making.sessions import Studio, at_level, read_stereo
from takealign.align.place import place_take
from takealign.align.reference import IndexedReference
from takealign.audio.features import analyse
from takealign.audio.mix import mixed_down
from takealign.comping.hiss import STEP_S, hiss_of
from takealign.comping.intruders import FRAMES_A_STEP
from takealign.comping.novelty import Witness, pictures_of
from takealign.model.options import SearchOptions

FONTS = Path("/usr/share/sounds/sf2")
RATE = 32_000
STEP = round(STEP_S * FRAMES_A_STEP * RATE)
LENGTH_S, TRIAL_S, NO_NOISE_DB = 75, 24, -40
# Rendered as piano, harpsichord, marimba, organ, guitar, pizzicato, harp, strings, brass and reeds.
PROGRAMS = {
    "chopin-ballade-1": (0, 24, 46),
    "liszt-sonata": (0, 12, 61),
    "beethoven-op110-3": (48, 19, 40),
    "beethoven-op53-1": (71, 6, 45),
}
DRUMS = re.compile("Kick|Snr|Snare|Conga|Bongo|Tom |Woodblock|Guiro|Quica|Cabasa|Clave|Taiko|Hat")
MADE = "breath", "knock", "creak", "rustle", "squeak", "grunt"


@dataclass(frozen=True)
class Trial:
    pictures: np.ndarray
    level_db: np.ndarray  # Of the noises at each step, against the music around them.
    planted: list  # (first step, last step, kind, dB)
    alone: bool


def font_samples(path):
    """Read a sound font's recordings, by name."""
    data = path.read_bytes()
    first, at = data.index(b"smpl") + 8, data.rindex(b"shdr") + 8
    headers = data[at : at + int.from_bytes(data[at - 4 : at], "little")]
    for name, start, end, _, _, rate, *_ in struct.iter_unpack("<20s5I2B2H", headers):
        if rate and end - start > 0.05 * rate and b"(R" not in name:
            sound = np.frombuffer(data, "<i2", end - start, first + 2 * start).astype("float32")
            yield name.split(b"\0")[0].decode(), soxr.resample(sound, rate, RATE)


def recorded_noises(data):
    """Give the recorded noises by kind. DATA's own kinds are named after its files."""

    def mono(path):
        return soxr.resample(read_stereo(path).mean(axis=1), STUDIO_RATE, RATE)

    found = {}
    for path in sorted((data / "flaws").iterdir()):
        found.setdefault(path.stem.split("-")[0], []).append(mono(path))
    return found, {
        "talk": [mono(path) for path in sorted((data / "noise").glob("speech*"))],
        "effect": [sound for _, sound in font_samples(FONTS / "FluidR3_GS.sf2")],
        "drum": [s for name, s in font_samples(FONTS / "FluidR3_GM.sf2") if DRUMS.search(name)],
    }


def between(rng, low, high):
    """Draw evenly on a scale of ratios."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def made_noise(kind, rng):
    """Make a noise: some kind of excitation, through a few resonances."""
    t = np.arange(int(between(rng, 0.12, 0.8) * RATE)) / RATE
    white = rng.normal(size=len(t))
    shape = np.minimum(t / between(rng, 0.003, 0.08), 1) * np.sqrt(1 - t / t[-1])
    low_hz, high_hz, sharpness = 300, 6000, (1, 12)
    if kind == "breath":
        source = white * np.exp(-t / between(rng, 0.04, 0.4)) * shape
    elif kind == "rustle":
        grains = np.interp(t, np.linspace(0, t[-1], 40), rng.random(40) ** 4)
        source, low_hz, high_hz = white * grains * shape, 800, 12_000
    elif kind == "knock":
        hits = [0, *np.sort(rng.uniform(0, t[-1], rng.integers(4)))]
        decay_s = between(rng, 0.001, 0.012)
        source = white * sum(
            np.exp(-np.abs(t - at) / decay_s) * (t >= at) * rng.uniform(0.3, 1) for at in hits
        )
        low_hz, sharpness = 50, (2, 40)
        high_hz = between(rng, 400, 5000)
    else:  # Pulses whose rate slides and wanders.
        hz = between(rng, *{"creak": (20, 400), "squeak": (500, 2500), "grunt": (90, 450)}[kind])
        wander = between(rng, 2e-4, 6e-3) * np.cumsum(rng.normal(size=len(t)))
        cycles = np.cumsum(hz * 2 ** (rng.uniform(-1.5, 1.5) * t + wander)) / RATE
        pulses = np.diff(np.floor(cycles), prepend=0) * (1 + rng.uniform(0, 0.6) * white)
        source = (pulses + rng.normal(size=len(t)) * rng.uniform(0, 0.3) * pulses.std()) * shape
    return sum(
        lfilter(*iirpeak(between(rng, low_hz, high_hz), between(rng, *sharpness), RATE), source)
        for _ in range(rng.integers(2, 7))
    )


def scrap(sound, rng):
    """Take up to a second of a recording, from its start if it is short."""
    length = int(between(rng, 0.2, 0.9) * RATE)
    if len(sound) <= RATE:
        return sound
    starts = rng.integers(len(sound) - length, size=4)
    start = max(starts, key=lambda at: sound[at : at + length].std()) * (len(sound) > 2 * RATE)
    ramp = np.arange(length) / (0.02 * RATE)
    return sound[start : start + length] * np.minimum(np.minimum(ramp, ramp[::-1] / 3), 1)


def room(rng):
    t = np.arange(int(rng.uniform(0.4, 2.4) * RATE))[:, None] / RATE
    tail = lfilter([1], [1, -rng.uniform(0.4, 0.9)], rng.normal(size=(len(t), 2)), axis=0)
    tail *= 10 ** (-3 * t / t[-1]) * (t > 0.012)
    response = tail * between(rng, 0.2, 1.5) / np.sqrt((tail**2).sum(axis=0))
    response[0] = 1
    return response.astype("float32")


def placed(sound, hall, width, rng):
    """Give a noise from somewhere in a hall, with an RMS of 1 in its loudest 50 ms."""
    sound = soxr.resample(np.float32(sound), RATE * 2 ** rng.uniform(-0.5, 0.5), RATE, "LQ")
    sound = sound - rng.uniform(-0.8, 0.8) * np.r_[0, 0, sound[:-2]]
    if rng.random() < 0.4:  # Further away, and duller.
        sound = sosfilt(butter(2, between(rng, 1500, 12_000), fs=RATE, output="sos"), sound)
    pan = rng.uniform(-0.6, 0.6) * rng.integers(2)
    wet = fftconvolve(np.float32(sound)[:, None], hall, axes=0) * np.float32([1 + pan, 1 - pan])
    wet = with_width(wet, width)
    power = np.cumsum(np.r_[np.zeros(RATE // 20), (wet[:, 0] ** 2 + wet[:, 1] ** 2) / 2])
    loudest = np.sqrt((power[RATE // 20 :] - power[: -RATE // 20]).max() / (RATE // 20))
    return wet / np.float32(loudest + 1e-12), len(sound)


def with_width(audio, width):
    middle = (audio[:, :1] + audio[:, 1:]) / 2
    return middle + (audio - middle) * np.float32(width)


def add(audio, sound, at):
    part = audio[at : at + len(sound)]
    part += sound[: len(part)]


def loudness(audio, at):
    return audio[max(at - RATE // 2, 0) : at + RATE // 2].std()


def playings(data, piece, program, rng):
    """Give two playings, and pairs of times in the first and the second, or None."""
    font = FONTS / ("FluidR3_GM.sf2" if program % 2 == 0 else "TimGM6mb.sf2")
    studio = Studio({"soundfont": str(font), "program": program}, data, rng)
    both = [studio.play(path, 0, LENGTH_S) for path in studio.performances(piece)[:2]]
    both = [np.pad(at_level(one, -24), ((STUDIO_RATE, STUDIO_RATE), (0, 0))) for one in both]
    first, second = (analyse(mixed_down(studio.with_hiss(one), STUDIO_RATE)) for one in both)
    passes = place_take(second, IndexedReference(first), SearchOptions()).passes
    longest = max(passes, key=lambda one: one.end_s - one.start_s, default=None)
    if longest is None or longest.end_s - longest.start_s < 8:
        return None
    return [soxr.resample(one, STUDIO_RATE, RATE) for one in both], np.transpose(longest.map)[::-1]


@cache
def room_tone():
    white = np.random.default_rng(0).normal(size=(2 * LENGTH_S * RATE, 2))
    return at_level(np.float32(lfilter([1], [1, -0.98], white, axis=0)), 0)


def with_hiss(audio, level_db, rng):
    tone = room_tone()[rng.integers(LENGTH_S * RATE // 2) :][: len(audio)]
    return audio + tone * np.float32(10 ** (level_db / 20))


def described(ours, other, ours_s, theirs_s):
    """Give the pictures of our audio, against the hiss of another playing or of none."""
    hiss = hiss_of(ours, RATE)
    if other is None:
        return pictures_of(hiss, [])
    rows = np.rint(np.interp(np.arange(hiss.shape[1]) * STEP_S, ours_s, theirs_s) / STEP_S)
    rows = rows.astype(int).clip(0, other.shape[1] - 1)
    return pictures_of(hiss, [Witness(other, np.ones(len(rows), bool), rows)])


def cut(both, pairs, own, start_s, length_s):
    """Give a stretch of one playing and the same music in the other, with their map."""
    ours_s, theirs_s = pairs[own], pairs[1 - own]
    ends_s = np.array([start_s, min(start_s + length_s, ours_s[-1] - 1)])
    others_s = np.interp(ends_s, ours_s, theirs_s)
    ours = both[own][slice(*(ends_s * RATE).astype(int))]
    theirs = both[1 - own][slice(*(others_s * RATE).astype(int))]
    return ours.copy(), theirs.copy(), ours_s - ends_s[0], theirs_s - others_s[0]


def clean_trials(both, pairs, rng):
    """Yield each playing as it is, with and without the other."""
    for own in (0, 1):
        ours, theirs, *times = cut(both, pairs, own, pairs[own][0] + 1.2, LENGTH_S)
        ours, theirs = with_hiss(ours, -64, rng), hiss_of(with_hiss(theirs, -64, rng), RATE)
        for alone in (False, True):
            pictures = described(ours, None if alone else theirs, *times)
            yield Trial(pictures, np.full(len(ours) // STEP, NO_NOISE_DB), [], alone)


def trials(both, pairs, noises, rng, varied=True):
    """Yield three trials on one stretch. Unless `varied`, the playing itself is left as it is."""
    own = int(rng.integers(2))
    first_s = pairs[own][0] + 1.2
    start_s = rng.uniform(first_s, max(pairs[own][-1] - TRIAL_S, first_s))
    ours, theirs, ours_s, theirs_s = cut(both, pairs, own, start_s, TRIAL_S)
    hall, hiss_db = room(rng), -64
    if varied:
        slower, hiss_db = 2 ** rng.uniform(-0.5, 0.5), rng.uniform(-95, -55)
        ours, theirs = (soxr.resample(one, RATE, RATE * slower, "LQ") for one in (ours, theirs))
        ours_s, theirs_s = ours_s * slower, theirs_s * slower + rng.normal(0, 0.02)
        if rng.random() < 0.25:
            ours, theirs = (oaconvolve(one, hall, axes=0)[: len(one)] for one in (ours, theirs))
        width = 0 if rng.random() < 0.3 else between(rng, 0.4, 1.5)
        ours, theirs = with_width(ours, width), with_width(theirs, width)
        add_the_players_own(ours, theirs, ours_s, theirs_s, noises, hall, rng)
    is_pair = np.abs(ours[:, 0] - ours[:, 1]).mean() > 0.01 * np.abs(ours).mean()
    sides = 2 if is_pair or rng.random() < 0.2 else 1
    ours, theirs = (with_hiss(one, hiss_db, rng) for one in (ours, theirs))
    other = hiss_of(theirs[:, :sides], RATE)
    for _ in range(3):
        spoiled, level_db, planted = plant(ours, noises, hall, is_pair, rng, varied)
        alone = rng.random() < 0.2
        pictures = described(spoiled[:, :sides], None if alone else other, ours_s, theirs_s)
        yield Trial(pictures, level_db, planted, alone)


def plant(audio, noises, hall, is_pair, rng, varied):
    """Give a copy of some audio with noises in it, their level at each step, and a list of them."""
    spoiled, level_db, planted = audio.copy(), np.full(len(audio) // STEP, NO_NOISE_DB, float), []
    kinds, at = [*noises, *MADE] if varied else list(noises), 0
    while (at := at + int(rng.uniform(1.5 if at else 0.5, 5) * RATE)) < len(audio) - RATE:
        kind = str(rng.choice(kinds))
        sounds = noises.get(kind)
        dry = scrap(sounds[rng.integers(len(sounds))], rng) if sounds else made_noise(kind, rng)
        sound, length = placed(dry, hall, is_pair * rng.uniform(0.3, 1.2), rng)
        db = rng.uniform(0, 15) if varied and rng.random() < 0.1 else rng.uniform(-12, 0)
        add(spoiled, sound * np.float32(loudness(audio, at) * 10 ** (db / 20)), at)
        steps = (sound[: len(sound) // STEP * STEP] ** 2).reshape(-1, 2 * STEP).mean(axis=1)
        part = level_db[round(at / STEP) :][: len(steps)]
        part[:] = np.maximum(part, 10 * np.log10(steps[: len(part)] + 1e-9) + db)
        planted.append((at // STEP, (at + length) // STEP, kind, db))
    return spoiled, level_db, planted


def add_the_players_own(ours, theirs, ours_s, theirs_s, noises, hall, rng):
    """Add what is no intruder: a stray note or two, and at times a drum that both playings have."""
    note = np.hanning(RATE // 2)[:, None] ** 0.3
    for _ in range(rng.integers(3)):
        source, at = rng.integers(len(ours) - RATE, size=2)
        add(ours, np.float32(ours[source : source + len(note)] * note * rng.uniform(0.3, 0.8)), at)
    if rng.random() < 0.2:
        drum = scrap(noises["drum"][rng.integers(len(noises["drum"]))], rng)
        sound, _ = placed(drum, hall, float((ours[:, 0] != ours[:, 1]).any()), rng)
        level, at_s = loudness(ours, len(ours) // 2) * between(rng, 0.15, 1), 0
        while (at_s := at_s + between(rng, 0.25, 2)) < len(ours) / RATE:
            other_s = max(np.interp(at_s, ours_s, theirs_s) + rng.normal(0, 0.02), 0)
            for audio, when_s in ((ours, at_s), (theirs, other_s)):
                add(audio, sound * np.float32(level * between(rng, 0.7, 1.4)), int(when_s * RATE))
