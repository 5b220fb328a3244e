"""Build sessions in which one passage is played three times, with flaws planted at known places.

    python -m benchmarks.making.flaws RECIPES.toml DATA OUT [NAME ...] [--reseed N]

Only one of the three has a flaw at any place, so there are always two clean passes to compare.
With `players = "same"` they are one performance with its timing and touch varied. Otherwise they
are three people's, slips and all. A wrong note is the loudest of its chord, lasts 0.15 s or more,
and is one or two semitones off. A noise is from 12 dB under the music around it to level with it.
"""

import json
from pathlib import Path

import numpy as np
import pretty_midi
from scipy.signal import butter, lfilter, oaconvolve, sosfilt

from benchmarks.making.sessions import RATE, Studio, main, read_marks

LEAD_S = 2.0
KINDS = ["cough", "wrong note", "knock", "wrong note", "click", "wrong note", "clipping", "dropout"]
NAMES = ["reference.wav", "takes/take_001.wav", "takes/take_002.wav"]


def noise(kind: str, rng: np.random.Generator) -> np.ndarray:
    """With a root mean square of 1 over its loudest 50 ms."""
    t = np.arange(int(0.5 * RATE)) / RATE
    if kind == "cough":
        band = butter(
            2, [rng.uniform(150, 500), rng.uniform(1500, 5000)], "band", fs=RATE, output="sos"
        )
        sound = sosfilt(band, rng.normal(size=len(t))) * np.minimum(t / 0.015, 1)
        sound *= np.exp(-t / rng.uniform(0.05, 0.15))
    elif kind == "knock":
        modes = sum(
            np.sin(2 * np.pi * hz * t) / n
            for n, hz in enumerate(np.sort(rng.uniform(60, 900, 6)), 1)
        )
        tap = lfilter([1], [1, -0.8], rng.normal(size=len(t))) * np.exp(-t / 0.004)
        sound = modes * np.exp(-t / rng.uniform(0.015, 0.04)) + tap
    else:
        sound = rng.normal(size=len(t)) * (t < rng.uniform(0.0001, 0.001))
        return sound / np.abs(sound).max() * 4  # So brief a sound is measured by its peak.
    return sound / np.sqrt(np.mean(sound[: RATE // 20] ** 2))


def spoil(audio: np.ndarray, kind: str, at_s: float, studio: Studio) -> float:
    """Plant a flaw in the sound, and return how long it lasts."""
    at, rng = int(at_s * RATE), studio.rng
    if kind == "dropout":
        audio[at : at + (length := int(rng.uniform(0.01, 0.15) * RATE))] = 0
        return length / RATE
    if kind == "clipping":
        part = audio[at : at + RATE // 3]
        part.clip(-(limit := np.abs(part).max() * 0.4), limit, out=part)
        return 1 / 3
    sound = noise(kind, rng)[:, None] * [1, 1]
    if kind != "click":
        sound = oaconvolve(sound, studio.room, axes=0)
    level = audio[at - RATE // 2 : at + RATE // 2].std() * 10 ** (rng.uniform(-12, 0) / 20)
    audio[at : at + len(sound)] += level * sound[: len(audio) - at]
    return {"cough": 0.3, "knock": 0.1, "click": 0.001}[kind]


def vary(part: pretty_midi.Instrument, marks: dict, rng: np.random.Generator) -> dict:
    """The same player again: the tempo sways by 4%, and notes by 10 ms and a few dB."""
    grid = np.arange(0.0, part.get_end_time() + 4, 2)
    swayed = np.r_[0, np.cumsum(2 * rng.normal(1, 0.04, len(grid) - 1))]
    for note in part.notes:
        start, end = np.interp([note.start, note.end], grid, swayed) + rng.normal(0, 0.01)
        note.start, note.end = max(start, 0), max(end, 0.02)
        note.velocity = int(np.clip(note.velocity * rng.normal(1, 0.08), 1, 127))
    for change in part.control_changes:
        change.time = np.interp(change.time, grid, swayed)
    return {mark: np.interp(at, grid, swayed) for mark, at in marks.items()}


def misplay(part: pretty_midi.Instrument, near_s: float, rng: np.random.Generator) -> tuple:
    held = [n for n in part.notes if n.end - n.start >= 0.15]
    nearest = min(held, key=lambda n: abs(n.start - near_s))
    note = max((n for n in held if abs(n.start - nearest.start) < 0.05), key=lambda n: n.velocity)
    note.pitch += int(rng.choice([-2, -1, 1, 2]))
    return note.start, min(note.end - note.start, 0.5)


def build(recipe: dict, data: Path, out: Path) -> None:
    rng = np.random.default_rng(recipe["seed"])
    studio = Studio(recipe, data, rng)
    paths = list(rng.permutation(studio.performances(recipe["piece"]))[:3])
    same = recipe.get("players") == "same"
    paths = paths[:1] * 3 if same else paths
    marks = [read_marks(path) for path in paths]
    common = sorted(set.intersection(*map(set, marks)))
    start_s = rng.uniform(0, max(marks[0].values()) - recipe["seconds"])
    common = [m for m in common if start_s <= marks[0][m] <= start_s + recipe["seconds"]]
    places = np.arange(6, recipe["seconds"] - 6, recipe["every_s"]) + start_s
    places = np.interp(places, [marks[0][m] for m in common], common)  # As marks, for all three.
    plan = [(p, KINDS[n % len(KINDS)], rng.choice([0, 0, 1, 2])) for n, p in enumerate(places)]
    (out / "takes").mkdir(parents=True, exist_ok=True)
    truth = {}
    for number, (name, path) in enumerate(zip(NAMES, paths, strict=True)):
        first, last = max(marks[number][common[0]] - 0.04, 0), marks[number][common[-1]] + 0.15
        part = studio.part(path, first, last)
        own = {m: marks[number][m] - first for m in common}
        own = vary(part, own, rng) if same else own
        mine = [(np.interp(p, common, list(own.values())), k) for p, k, n in plan if n == number]
        flaws = [(k, *misplay(part, at, rng)) for at, k in mine if k == "wrong note"]
        audio = studio.render(part, own[common[-1]]) * 10 ** (rng.uniform(-3, 3) / 20)
        audio = studio.with_hiss(np.concatenate([studio.silence(LEAD_S, LEAD_S), audio]))
        flaws += [
            (k, at, spoil(audio, k, at + LEAD_S, studio)) for at, k in mine if k != "wrong note"
        ]
        studio.save(out / name, audio)
        truth[Path(name).name] = {
            "marks_s": [at + LEAD_S for at in own.values()],
            "notes": sorted((n.start + LEAD_S, int(n.pitch)) for n in part.notes),
            "flaws": [
                {"kind": k, "start_s": at + LEAD_S, "end_s": at + LEAD_S + d} for k, at, d in flaws
            ],
        }
    (out / "truth.json").write_text(json.dumps(truth))


if __name__ == "__main__":
    main(build)
