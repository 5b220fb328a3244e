"""Render wind ensembles with exact onsets, a close microphone on each player, and planted faults.

Each case is OUT/NAME/{score.mid, tracks/*.flac, truth.json, planted.json}, as score.py reads it.
The music is random part-writing in which a quarter of the notes repeat the one before. The players
follow a swaying tempo within about 5 ms, and each microphone hears the others at -24 dB.

--plant slips leaves notes out, adds notes and changes notes by 1 to 4 semitones.
--plant errors moves notes by 60 to 110 ms, or by 25 to 45 cents.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile
from scipy.signal import lfilter, oaconvolve

from benchmarks.making.sessions import RATE, synthesise

# Each player's General MIDI program and lowest note.
BANDS = {
    "woodwind": {"Flute": (73, 69), "Oboe": (68, 62), "Clarinet": (71, 53), "Bassoon": (70, 38)},
    "saxophones": {"Soprano": (64, 64), "Alto": (65, 56), "Tenor": (66, 48), "Baritone": (67, 37)},
    "brass": {"Trumpet": (56, 62), "Horn": (60, 53), "Trombone": (57, 45), "Tuba": (58, 31)},
    "horns": {"Trumpet": (56, 62), "Alto": (65, 56), "Tenor": (66, 49), "Trombone": (57, 44)},
}
FIFTH = {"Bass clarinet": (71, 40)}
RHYTHMS = [
    [1, 1],
    [2],
    [0.5, 0.5, 1],
    [1, 0.5, 0.5],
    [1.5, 0.5],
    [0.5] * 4,
    [1, 1],
    [0.5, 0.25, 0.25, 1],
]
SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
BLEED = 10 ** (-24 / 20)


def compose(players: dict, beats: int, rng: np.random.Generator) -> dict[str, list[tuple]]:
    """(beat, length, pitch) for each player."""
    key, roots, parts = rng.integers(12), rng.choice([0, 0, 1, 3, 3, 4, 4, 5], beats // 2), {}
    for name, (_, low) in players.items():
        parts[name], pitch, compass = [], low + 7, np.arange(low, low + 17)
        for half_bar, root in enumerate(roots):
            at = 2.0 * half_bar
            for length in RHYTHMS[rng.integers(len(RHYTHMS))]:
                steps = SCALE if at % 1 else SCALE[(root + np.array([0, 2, 4])) % 7]
                allowed = compass[np.isin((compass - key) % 12, steps) & (compass != pitch)]
                odds = np.exp(-np.abs(allowed - pitch) / 2.5)
                pitch = pitch if rng.random() < 0.25 else rng.choice(allowed, p=odds / odds.sum())
                if rng.random() > 0.07:
                    parts[name].append((at, length, int(pitch)))
                at += length
    return parts


def perform(
    notes: list, program: int, clock: np.ndarray, plant: str, rng: np.random.Generator
) -> tuple:
    part, truth, planted, last = pretty_midi.Instrument(program), [], [], -9
    held, played = rng.uniform(0.8, 0.97), []
    for n, (beat, length, pitch) in enumerate(notes):
        start, end = np.interp([beat, beat + length], np.arange(len(clock)), clock)
        start, end = start + rng.normal(0, 0.005), start + (end - start) * held
        kind, size = None, 0
        if (
            plant
            and n > last + 5
            and 2 < n < len(notes) - 2
            and length >= 0.5
            and rng.random() < 0.12
        ):
            kinds = (
                ["missing", "wrong", *["extra"] * (length >= 1)]
                if plant == "slips"
                else ["timing", "pitch"]
            )
            kind, last, sign = str(rng.choice(kinds)), n, rng.choice([-1, 1])
            sizes = {"timing": rng.uniform(0.06, 0.11), "pitch": rng.uniform(25, 45)}
            size = float(sign * sizes.get(kind, rng.integers(1, 5)))
            if kind == "timing" and notes[n - 1][1] < 0.5:
                size = abs(size)  # There is no room to be early.
        if kind == "timing":
            start += size
        if kind == "extra":
            played.append([(start + end) / 2, end, pitch + round(size), 0])
        if kind:
            planted.append(
                {
                    "kind": kind,
                    "note": n,
                    "at_s": played[-1][0] if kind == "extra" else start,
                    "size": size,
                }
            )
        if kind != "missing":
            played.append(
                [start, end, pitch + round(size) * (kind == "wrong"), size * (kind == "pitch")]
            )
            truth.append([n, round(start, 4), None])
    played.sort()
    for (start, end, pitch, cents), following in zip(played, [*played[1:], [np.inf]], strict=True):
        velocity = int(rng.normal(84, 4))
        part.notes.append(pretty_midi.Note(velocity, pitch, start, min(end, following[0] - 0.01)))
        part.pitch_bends.append(pretty_midi.PitchBend(round(cents / 200 * 8192), start - 0.001))
    return part, truth, planted


def build(
    folder: Path, players: dict, options: argparse.Namespace, rng: np.random.Generator
) -> None:
    tempo = rng.uniform(84, 126)
    beats = round(options.minutes * tempo / 4) * 4
    parts = compose(players, beats, rng)
    sway = 1 + 0.04 * np.sin(np.arange(beats) / rng.uniform(2, 4) + rng.uniform(0, 6))
    clock = 1 + np.r_[0, np.cumsum(sway)] * 60 / tempo
    score, truth, planted = pretty_midi.PrettyMIDI(initial_tempo=100), {}, {}
    dry = np.zeros((len(players), round((clock[-1] + 2) * RATE)), np.float32)
    for n, (name, notes) in enumerate(parts.items()):
        written = pretty_midi.Instrument(players[name][0], name=name)
        written.notes = [pretty_midi.Note(80, p, 0.6 * b, 0.6 * (b + d)) for b, d, p in notes]
        score.instruments.append(written)
        part, truth[f"{name}.flac"], planted[f"{name}.flac"] = perform(
            notes, players[name][0], clock, options.plant, rng
        )
        audio = synthesise(part, options.font).mean(axis=1)[: dry.shape[1]]
        dry[n, : len(audio)] = 0.05 * audio / audio.std()
    (folder / "tracks").mkdir(parents=True, exist_ok=True)
    t = np.arange(round(0.6 * RATE)) / RATE
    for n, name in enumerate(parts):
        room = lfilter([1], [1, -0.7], rng.normal(size=len(t))) * 10 ** (-5 * t) * (t > 0.008)
        room *= 0.12 / np.linalg.norm(room)
        room[0] = 1
        audio = dry[n] + BLEED * np.roll(dry.sum(axis=0) - dry[n], round(0.005 * RATE))
        audio = oaconvolve(audio, room.astype("f4"))[: len(audio)] + rng.normal(0, 5e-5, len(audio))
        soundfile.write(folder / "tracks" / f"{name}.flac", audio, RATE, "PCM_24")
    score.write(str(folder / "score.mid"))
    (folder / "truth.json").write_text(json.dumps(truth))
    (folder / "planted.json").write_text(json.dumps(planted))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("out", type=Path)
    parser.add_argument("bands", nargs="*", default=list(BANDS))
    parser.add_argument("--plant", choices=["slips", "errors"])
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--five", action="store_true", help="add a fifth player")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--font", default="/usr/share/sounds/sf2/FluidR3_GM.sf2")
    options = parser.parse_args()
    for number, band in enumerate(options.bands):
        players = BANDS[band] | (FIFTH if options.five else {})
        build(
            options.out / f"{band}-1",
            players,
            options,
            np.random.default_rng([options.seed, number]),
        )
