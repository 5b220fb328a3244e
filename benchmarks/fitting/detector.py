"""Train the onset detector's weights on random music, and write them into the package.

    python -m benchmarks.fitting.detector [EXAMPLES.npz]

No recording is used. The music is played by FluidSynth's General MIDI instruments, and by a
synthesiser below that glides from note to note as voices and strings do, which samples cannot.
EXAMPLES.npz keeps the examples for another run.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pretty_midi
import soxr
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter, oaconvolve
from threadpoolctl import threadpool_limits

from benchmarks.making import sessions as make_sessions
from takealign.audio.spectra import RATE
from takealign.labelling import detector
from takealign.labelling.events import events_of
from takealign.labelling.spectra import STEP_S, hear

PIECES, EPOCHS, HALF = 900, 14, 22
FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
# Programs, each with the range of its notes.
MELODIC = {73: (60, 93), 72: (74, 98), 74: (62, 88), 68: (58, 88), 69: (52, 78), 71: (50, 88)}
MELODIC |= {70: (34, 68), 60: (41, 74), 56: (54, 82), 57: (40, 70), 58: (28, 56), 64: (56, 84)}
MELODIC |= {65: (49, 80), 66: (44, 74), 67: (36, 66), 40: (55, 92), 41: (48, 80), 42: (36, 72)}
MELODIC |= {43: (28, 56), 53: (48, 78), 32: (28, 56), 24: (40, 80), 0: (30, 95)}
CHORDAL = [0, 0, 0, 1, 4, 6, 19, 21, 24, 46, 48, 71, 60, 66, 41]


def melody(rng: np.random.Generator, low: int, high: int) -> np.ndarray:
    """Rows of start, end and pitch."""
    unit = np.exp(rng.uniform(np.log(0.11), np.log(0.5)))
    at, pitch, rows, legato = rng.choice([0.03, 0.6]), rng.integers(low, high), [], rng.random()
    while len(rows) < 44 and at < 22:
        length = max(unit * rng.choice([0.5, 1, 1, 1, 1, 2, 3]) * rng.uniform(0.85, 1.15), 0.07)
        step = rng.choice([0, 0, 0, 1, 1, 2, 2, 2, 2, 3, 4, 5, 7, 9, 12]) * rng.choice([-1, 1])
        pitch += step if low <= pitch + step <= high else -step
        gap = rng.uniform(-0.02, 0.015) if rng.random() < legato else rng.uniform(0, 0.4) * length
        rows.append([at, at + length - gap, pitch])
        at += length + (rng.uniform(0.2, 0.8) if rng.random() < 0.1 else 0)
        if len(rows) > 1 and not step:
            rows[-2][1] = min(rows[-2][1], rows[-1][0] - 0.002)
    return np.array(rows)


def sampled(rows: np.ndarray, program: int, rng: np.random.Generator) -> np.ndarray:
    part, loudness = pretty_midi.Instrument(program), rng.uniform(55, 100)
    for start, end, pitch in rows:
        velocity = int(np.clip(rng.normal(loudness, 11), 30, 127))
        part.notes.append(pretty_midi.Note(velocity, int(pitch), start, max(end, start + 0.03)))
    return soxr.resample(
        make_sessions.synthesise(part, FONT).mean(axis=1), make_sessions.RATE, RATE
    )


def gliding(rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One unbroken tone. Curves are drawn at a point each millisecond."""
    t = np.arange(round(1000 * rows[-1, 1]) + 500) / 1000
    sung, note = rng.random() < 0.6, np.maximum(np.searchsorted(rows[:, 0], t, "right") - 1, 0)

    def wander(size: float, ms: float) -> np.ndarray:
        curve = gaussian_filter1d(rng.normal(size=len(t)), ms)
        return size * curve / curve.std()

    pitch = (rows[:, 2] + rng.normal(0, 0.25 if sung else 0.08, len(rows)))[note]
    level, breath = np.zeros(len(t)), np.full(len(t), 10 ** rng.uniform(-2.8, -1.4))
    for n, (start, end, _) in enumerate(rows):
        joined = n and start - rows[n - 1, 1] < 0.02
        slurred = joined and rows[n, 2] != rows[n - 1, 2] and rng.random() < 0.6
        since, attack = t - start, np.exp(rng.uniform(np.log(0.012), np.log(0.09)))
        until = rows[n + 1, 0] if n + 1 < len(rows) and rows[n + 1, 0] - end < 0.02 else end
        first = rng.uniform(0.4, 1) if slurred else rng.uniform(0.03, 0.4) if joined else 0
        shape = (first + (1 - first) * np.clip(since / attack, 0, 1)) * rng.uniform(0.55, 1)
        shape *= np.exp(-np.maximum(t - until, 0) / rng.uniform(0.01, 0.04))
        level = np.where(since >= 0, np.maximum(shape, level * (since < 0.01)), level)
        closing = min(rng.uniform(0.02, 0.11 if sung else 0.05), 0.3 * (start - rows[n - 1, 0]))
        if joined:
            level *= np.where(since < 0, 1 - (1 - first) * np.clip(1.3 + since / closing, 0, 1), 1)
        if sung and not slurred:  # A scoop, and a consonant before the vowel.
            pitch += (
                rng.normal(-0.7, 1)
                * (since >= 0)
                * np.exp(-since.clip(0) / rng.uniform(0.02, 0.08))
            )
            hiss = (since < 0) & (since > -(closing if n else 0.05))
            breath += hiss * 10 ** rng.uniform(-2.5, -0.6)
        elif not slurred:
            breath += (since >= 0) * np.exp(-since.clip(0) / 0.02) * 10 ** rng.uniform(-2.5, -1)
    pitch = gaussian_filter1d(pitch, rng.uniform(8, 35) if sung else rng.uniform(1, 9))
    vibrato = np.sin(2 * np.pi * np.cumsum(5.5 + wander(0.4, 200)) / 1000)
    pitch += vibrato * rng.uniform(0, 0.5 if sung else 0.25) + wander(0.1 if sung else 0.03, 40)
    level = gaussian_filter1d(level, 2) * np.exp(wander(0.2, 90) + vibrato * rng.uniform(0, 0.25))

    fine = np.arange(round(t[-1] * RATE)) / RATE
    hz, slope = 440 * 2 ** ((pitch - 69) / 12), rng.uniform(0.5, 2.2)
    phase = 2 * np.pi * np.cumsum(np.interp(fine, t, hz)) / RATE
    formants = rng.uniform([280, 800], [850, 2400], (len(rows) if sung else 1, 2))[note * sung]
    formants = gaussian_filter1d(formants, 12, axis=0)
    audio = np.zeros(len(fine))
    for k in range(1, min(int(5500 / hz.min()), 30) + 1):
        gain = 0.3 + (1 / (1 + ((k * hz[:, None] - formants) / 120) ** 2)).sum(axis=1)
        gain *= k**-slope * (k * hz < 5500) * level ** (1 + 0.05 * k) * np.exp(wander(0.2, 60))
        audio += np.interp(fine, t, gain) * np.sin(k * phase + rng.uniform(0, 6))
    noise = lfilter([1, rng.uniform(-0.9, 0.9)], [1], rng.normal(size=len(fine)))
    return (
        audio + noise * np.interp(fine, t, breath * np.maximum(level, breath > 0.04)) * audio.std()
    )


def in_room(audio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    decay_s = rng.uniform(0.3, 2.6)
    t = np.arange(round(decay_s * RATE)) / RATE
    room = lfilter([1], [1, -0.5], rng.normal(size=len(t))) * 10 ** (-3 * t / decay_s)
    room *= t > rng.uniform(0.003, 0.025)
    room *= 10 ** rng.uniform(-1.5, 0.25) / np.linalg.norm(room)
    room[0] = 1
    audio = oaconvolve(audio, room)[: len(audio) + RATE // 2]
    if rng.random() < 0.3:  # Other players, at a distance.
        other = soxr.resample(audio[::-1], RATE, RATE * rng.uniform(0.6, 1.5))
        audio += np.resize(other, len(audio)) * 10 ** rng.uniform(-1.7, -0.8)
    noise = lfilter([1], [1, -rng.uniform(0, 0.95)], rng.normal(size=len(audio)))
    return audio + noise / noise.std() * audio.std() * 10 ** rng.uniform(-3.5, -1.4)


def examples(seed: int) -> list[tuple]:
    rng = np.random.default_rng(seed)
    kind = rng.choice(["sampled", "gliding", "chords"], p=[0.45, 0.4, 0.15])
    if kind == "gliding":
        low = rng.integers(38, 72)
        audio = gliding(rows := melody(rng, low, low + 24), rng)
    elif kind == "sampled":
        program = int(rng.choice(list(MELODIC)))
        audio = sampled(rows := melody(rng, *MELODIC[program]), program, rng)
    else:
        rows = melody(rng, 60, 86)
        for low in (34, 48, 55)[: rng.integers(1, 4)]:
            starts = rows[rng.random(len(rows)) < rng.uniform(0.3, 0.9), 0]
            ends = np.minimum(np.r_[starts[1:], 99] - 0.01, starts + 1.5)
            lower = np.column_stack([starts, ends, rng.integers(low, low + 7, len(starts))])
            rows = np.vstack([rows, lower])
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        spread = rng.normal(0, rng.uniform(0, 0.012), (len(rows), 1)) * [1, 1, 0]
        audio = sampled(np.abs(rows + spread), int(rng.choice(CHORDAL)), rng)
    speed = 2 ** (rng.uniform(-2, 2) / 12)  # Other tunings, and other timbres for each pitch.
    audio = in_room(soxr.resample(audio, RATE * speed, RATE), rng)
    starts, ends = rows[:, 0] / speed, rows[:, 1] / speed
    slips = (rng.random(len(rows)) < 0.03) * rng.choice([-2, -1, 1, 2], len(rows))
    pitches = rows[:, 2] + 12 * np.log2(speed) + rng.normal(0, 0.12, len(rows)) + slips
    ends = np.where(
        rng.random(len(rows)) < 0.8, ends + 0.3 * (ends - starts) * (kind != "chords"), ends
    )
    heard, found = hear(audio, pitches.min(), pitches.max()), []
    for event in events_of(starts, ends, pitches.tolist()):
        first = round(event.due_s / STEP_S) - HALF + rng.integers(-8, 9)
        curves = detector.curves(heard, event, first, first + 2 * HALF + 1)
        found.append(
            (curves.astype(np.float16), detector.facts(event), event.due_s / STEP_S - first)
        )
    return found


def train(
    curves: np.ndarray,
    facts: np.ndarray,
    onsets: np.ndarray,
    epochs: int = EPOCHS,
    none_odds: float = -np.inf,
) -> dict[str, np.ndarray]:
    """Adam on the cross-entropy of a softmax over each note's frames, and none of them.

    `none_odds` are the log odds of none, which is right for an onset beyond the frames.
    """
    rng = np.random.default_rng(0)
    width = detector.inputs(curves[0], facts[0]).shape[1]
    shapes = {"w1": (width, 64), "b1": (64,), "w2": (64, 32), "b2": (32,), "w3": (32,)}
    w = {
        k: (rng.normal(size=s) * (k[0] == "w") / np.sqrt(s[0])).astype("f4")
        for k, s in shapes.items()
    }
    mean, square = ({k: np.zeros_like(v) for k, v in w.items()} for _ in range(2))
    frames = np.arange(curves.shape[1] - 2 * detector.REACH)
    step, steps = 0, epochs * (len(onsets) // 64 + 1)
    for epoch in range(epochs):
        near = 0
        for batch in np.array_split(rng.permutation(len(onsets)), len(onsets) // 64 + 1):
            varied = curves[batch].astype("f4")
            varied *= rng.uniform(0.8, 1.2, (len(batch), 1, varied.shape[2])).astype("f4")
            x = detector.inputs(varied, facts[batch]).reshape(-1, width)
            first = np.maximum(x @ w["w1"] + w["b1"], 0)
            second = np.maximum(first @ w["w2"] + w["b2"], 0)
            odds = (second @ w["w3"]).reshape(len(batch), -1)
            near += (np.abs(odds.argmax(axis=1) - onsets[batch]) <= 2.5).sum()
            wanted = detector.softmax(-((frames - onsets[batch, None]) ** 2))
            wanted *= (onsets[batch, None] > -1) & (onsets[batch, None] < len(frames))
            likely = detector.softmax(np.pad(odds, [(0, 0), (0, 1)], constant_values=none_odds))
            d3 = ((likely[:, :-1] - wanted) / len(batch)).astype("f4").ravel()
            d2 = np.outer(d3, w["w3"]) * (second > 0)
            d1 = d2 @ w["w2"].T * (first > 0)
            slopes = {"w3": d3 @ second, "w2": first.T @ d2, "b2": d2.sum(axis=0)}
            slopes |= {"w1": x.T @ d1, "b1": d1.sum(axis=0)}
            step += 1
            rate = 0.003 * min(step / 200, 1) * (1 - step / steps)
            for k, slope in slopes.items():
                mean[k] += 0.1 * (slope - mean[k])
                square[k] += 0.01 * (slope**2 - square[k])
                w[k] -= rate * (mean[k] / (np.sqrt(square[k]) + 1e-7) + 0.05 * w[k])
        print(f"epoch {epoch + 1}: {near / len(onsets):.1%} within 25 ms", flush=True)
    return w


if __name__ == "__main__":
    kept = Path(sys.argv[1]) if len(sys.argv) > 1 else None
    if kept and kept.exists():
        columns = list(np.load(kept).values())
    else:
        with threadpool_limits(1), ProcessPoolExecutor() as pool:
            found = [one for piece in pool.map(examples, range(PIECES)) for one in piece]
        columns = [np.array(column) for column in zip(*found, strict=True)]
        if kept:
            np.savez(kept, *columns)
    np.savez(detector.WEIGHTS, **{k: v.astype(np.float16) for k, v in train(*columns).items()})
