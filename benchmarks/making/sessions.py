"""Build recording sessions with known answers out of real performances.

    python -m benchmarks.making.sessions RECIPES.toml DATA OUT [NAME ...] [--reseed N]

Each session is OUT/NAME/{reference.wav, takes/*.wav, truth.json}. A take is always another
performance than the reference. DATA/performances/PIECE/ holds PERFORMER.mid or an audio file, with
PERFORMER.marks (mark number, seconds): one number is one point of the score in every performance.
content.txt, where present, gives the pitches at each mark, from which literal repeats are found.
DATA/noise/ holds talk and hall noise. MIDI needs the fluidsynth program and a General MIDI font.

Some keys of a recipe make another kind of day:
  whole = true         Every other performance is also a take, from end to end.
  sections = true      No run-through. Each piece is played in sections that overlap by 4 to 8 s.
  phone = true         The reference is as a phone would hear it.
  hall_s = 4           The takes are made in another room, with this reverb and other microphones.
  holds = [0.2, 0.6]   The reference is only this share of the run-through. Takes lie anywhere.
  in_order = true      Each take begins where the one before began, or near where it ended.
"""

import argparse
import json
import subprocess
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain, cycle, islice
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile
import soxr
from scipy.signal import butter, lfilter, oaconvolve, sosfilt

RATE = 48_000
RING_S = 2.0


@cache
def read_stereo(path: Path) -> np.ndarray:
    audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(audio[:, [0, -1]], rate, RATE)


def at_level(audio: np.ndarray, dbfs: float) -> np.ndarray:
    return audio * np.float32(10 ** (dbfs / 20) / (audio.std() + 1e-9))


def read_marks(path: Path) -> dict[int, float]:
    return {int(mark): seconds for mark, seconds in np.loadtxt(path.with_suffix(".marks"))}


@cache
def read_midi(path: Path) -> pretty_midi.Instrument:
    return pretty_midi.PrettyMIDI(str(path)).instruments[0]


def synthesise(part: pretty_midi.Instrument, soundfont: str) -> np.ndarray:
    midi = pretty_midi.PrettyMIDI(resolution=960)
    midi.instruments.append(part)
    options = f"-niq -R0 -C0 -g0.5 -r{RATE} -Ofloat -o synth.dynamic-sample-loading=1".split()
    with tempfile.TemporaryDirectory() as scratch:
        midi.write(f"{scratch}/in.mid")
        files = ["-F", f"{scratch}/out.wav", soundfont, f"{scratch}/in.mid"]
        subprocess.run(["fluidsynth", *options, *files], check=True, capture_output=True)
        return read_stereo.__wrapped__(Path(scratch, "out.wav"))


def notes_of(path: Path, start: float, end: float, at: float, speed: float = 1) -> list:
    """(onset in the file, pitch) of what is played from start to end, where MIDI tells."""
    notes = read_midi(path).notes if path.suffix == ".mid" else []
    played = (n for n in notes if start <= n.start < end)
    return sorted((round(at + (n.start - start) / speed, 4), int(n.pitch)) for n in played)


def impulse_response(reverb_s: float, wet: float, rng: np.random.Generator) -> np.ndarray:
    t = np.arange(int(reverb_s * RATE))[:, None] / RATE
    tail = lfilter([0.3], [1, -0.7], rng.normal(size=(len(t), 2)), axis=0)
    tail *= 10 ** (-3 * t / reverb_s) * (t > 0.015)
    room = (wet * tail / np.sqrt((tail**2).sum(0))).astype("float32")
    room[0] = 1
    return room


def other_hall(reverb_s: float, rng: np.random.Generator) -> np.ndarray:
    """More reverb than direct sound, and a response that strays by up to 10 dB in each octave."""
    room = impulse_response(reverb_s, 1.5, rng)
    octaves = np.log2(np.fft.rfftfreq(2048, 1 / RATE).clip(30) / 30)
    gains = 10 ** (np.interp(octaves, np.arange(10), rng.uniform(-10, 10, 10)) / 20)
    colour = np.roll(np.fft.irfft(gains), 256)[:512] * np.hanning(512)
    return oaconvolve(room, colour[:, None], axes=0)[256:].astype("float32") / 3


def as_a_phone(audio: np.ndarray, room: np.ndarray) -> np.ndarray:
    """From across the room, in mono, from 250 to 4,000 Hz, with the level ridden hard."""
    heard = oaconvolve(audio.mean(axis=1), room[:, 0])[: len(audio)]
    heard = sosfilt(butter(2, [250, 4000], "band", fs=RATE, output="sos"), heard)
    power = lfilter([1e-4], [1, -0.9999], heard**2)
    heard /= (power + 0.01 * power.mean()) ** 0.4
    return at_level(np.stack([heard, heard], 1).astype("float32"), -22)


@dataclass
class Studio:
    """One room, one instrument and one source of chance, shared by a session's files."""

    recipe: dict
    data: Path
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.room = impulse_response(self.recipe.get("reverb_s", 1.8), 0.7, self.rng)
        self.noises = [read_stereo(p) for p in sorted((self.data / "noise").iterdir())]

    def performances(self, piece: str) -> list[Path]:
        files = sorted((self.data / "performances" / piece).iterdir())
        return [p for p in files if p.suffix not in (".marks", ".txt")]

    def play(self, path: Path, start: float, end: float) -> np.ndarray:
        """The performance from start to end. MIDI starts cold and rings out, as a take does."""
        if path.suffix != ".mid":
            audio = read_stereo(path)[int(start * RATE) : int(end * RATE)].copy()
            audio[-2400:] *= np.linspace(1, 0, 2400, dtype="float32")[:, None]
            return audio
        return self.render(self.part(path, start, end), end - start)

    def part(self, path: Path, start: float, end: float) -> pretty_midi.Instrument:
        source = read_midi(path)
        part = pretty_midi.Instrument(self.recipe.get("program", 0))
        part.notes = [
            pretty_midi.Note(n.velocity, n.pitch, n.start - start, min(n.end, end + 0.5) - start)
            for n in source.notes
            if start <= n.start < end
        ]
        if part.program == 0:
            part.control_changes = [
                pretty_midi.ControlChange(64, c.value, c.time - start)
                for c in source.control_changes
                if c.number == 64 and start <= c.time < end
            ]
        part.control_changes.append(pretty_midi.ControlChange(64, 0, end - start + 0.5))
        return part

    def render(self, part: pretty_midi.Instrument, seconds: float) -> np.ndarray:
        dry = synthesise(part, self.recipe["soundfont"])[: int((seconds + RING_S) * RATE)]
        return oaconvolve(dry, self.room, axes=0)[: len(dry)]

    def silence(self, low: float, high: float) -> np.ndarray:
        return np.zeros((int(self.rng.uniform(low, high) * RATE), 2), "float32")

    def talk(self, low: float, high: float) -> np.ndarray:
        length = int(self.rng.uniform(low, high) * RATE)
        pieces: list[np.ndarray] = []
        while sum(map(len, pieces)) < length:
            noise = self.noises[self.rng.integers(len(self.noises))]
            dbfs = self.rng.uniform(-42, -28) + self.recipe.get("talk_db", 0)
            pieces += [at_level(noise, dbfs), self.silence(0.3, 3)]
        dry = np.concatenate(pieces)[:length]
        return oaconvolve(dry, self.room, axes=0)[:length]

    def stray(self, kind: str) -> np.ndarray:
        """Sound that belongs nowhere in the reference."""
        if kind == "talk":
            return self.talk(20, 120)
        if kind == "room":
            return self.silence(10, 40)
        if kind == "tone":
            tone = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(20 * RATE) / RATE)
            return np.stack([tone, tone], 1).astype("float32")
        other = self.performances(self.recipe["other_piece"])
        path = other[self.rng.integers(len(other))]
        length = self.rng.uniform(15, 45)
        start = self.rng.uniform(0, max(0, max(read_marks(path).values()) - length))
        return self.play(path, start, start + length)

    def with_hiss(self, audio: np.ndarray) -> np.ndarray:
        hiss = self.rng.standard_normal(audio.shape, dtype="float32")
        return audio + at_level(lfilter([1], [1, -0.98], hiss, axis=0).astype("float32"), -64)

    def save(self, path: Path, audio: np.ndarray) -> None:
        soundfile.write(path, audio / max(1, np.abs(audio).max()), RATE, "PCM_24")

    def write(self, path: Path, parts: list[np.ndarray]) -> None:
        self.save(path, self.with_hiss(np.concatenate(parts)))


def literal_repeats(content: dict[int, str], marks: list[int]) -> list[int]:
    """Shifts, in marks, at which the score says the same again for nine marks in ten."""
    sounding = [m for m in marks if content.get(m)]
    return [
        shift
        for shift in range(-len(content), len(content))
        if shift
        and sounding
        and sum(content[m] == content.get(m + shift) for m in sounding) >= 0.9 * len(sounding)
    ]


class Session:
    """A reference (the first performance of each piece, end to end) and takes of the others."""

    def __init__(self, studio: Studio) -> None:
        self.studio = studio
        self.reference = [studio.silence(2, 2)]
        self.ref_marks: dict[str, dict[int, float]] = {}
        self.ref_notes: list = []
        self.last: tuple | None = None  # The piece, first mark and last mark of the latest pass.
        for piece in studio.recipe["pieces"]:
            path = studio.performances(piece)[0]
            marks = read_marks(path)
            offset = sum(map(len, self.reference)) / RATE
            self.ref_marks[piece] = {m: t + offset for m, t in marks.items()}
            self.ref_notes += notes_of(path, 0, max(marks.values()) + 1, offset)
            self.reference.append(studio.play(path, 0, max(marks.values()) + 1))

    def play_pass(
        self, seconds: float, at: float, start_at: tuple | None, path: Path | None = None
    ) -> tuple:
        """One unbroken stretch of playing that begins `at` seconds into its file."""
        studio, rng = self.studio, self.studio.rng
        piece = start_at[0] if start_at else str(rng.choice(studio.recipe["pieces"]))
        others = studio.performances(piece)[1:]
        path = path or others[rng.integers(len(others))]
        ref = self.ref_marks[piece]
        own = {m: t for m, t in read_marks(path).items() if m in ref}
        fits = [m for m, t in own.items() if t + seconds <= max(own.values())] or [min(own)]
        first = start_at[1] if start_at and start_at[1] in own else int(rng.choice(fits))
        marks = [m for m, t in own.items() if own[first] <= t <= own[first] + seconds]
        start = max(0, own[first] - 0.04)
        audio = studio.play(path, start, own[marks[-1]] + 0.15)
        speed = 2 ** (rng.uniform(-1, 1) * studio.recipe.get("detune_cents", 0) / 1200)
        audio = soxr.resample(audio, RATE * speed, RATE) * 10 ** (rng.uniform(-3, 3) / 20)
        listing = studio.data / "performances" / piece / "content.txt"
        lines = listing.read_text().splitlines() if listing.exists() else []
        self.last = piece, first, marks[-1]
        truth = {
            "piece": piece,
            "take_s": [round(at + (own[m] - start) / speed, 4) for m in marks],
            "ref_s": [round(ref[m], 4) for m in marks],
            "notes": notes_of(path, start, own[marks[-1]] + 0.15, at, speed),
            "repeats_ref_s": [
                [ref.get(m + shift) for m in marks]
                for shift in literal_repeats(dict(enumerate(lines)), marks)
            ],
        }
        return audio, truth, (piece, first)

    def take(self, kind: str) -> tuple[list[np.ndarray], list[dict]]:
        studio, rng = self.studio, self.studio.rng
        if kind in ("talk", "room", "tone", "other_music"):
            return [studio.stray(kind)], []
        usual = rng.uniform(*studio.recipe["take_s"])
        if kind == "other_take":  # Of another piece, and as clean as a take of this one.
            other = studio.stray("other_music")[: int(rng.uniform(5, usual) * RATE)]
            other[-2400:] *= np.linspace(1, 0, 2400, dtype="float32")[:, None]
            return [studio.silence(1, 3), other, studio.silence(1, 3)], []
        if kind == "skip":
            return self.skipping()
        lengths = {
            "clean": [usual],
            "talk_around": [usual],
            "patch": [rng.uniform(5, 12)],
            "false_start": [rng.uniform(6, 10), usual],
            "rolling": list(rng.uniform(15, 40, size=4)),
        }[kind]
        parts = [studio.talk(5, 70)] if kind == "talk_around" else []
        passes, start_at = [], self.next_place() if studio.recipe.get("in_order") else None
        for seconds in lengths:
            parts.append(studio.silence(1, 3))
            audio, truth, place = self.play_pass(seconds, sum(map(len, parts)) / RATE, start_at)
            start_at = place if kind == "false_start" else None
            passes.append(truth)
            parts += [audio, studio.silence(0.5, 1) if len(lengths) == 1 else studio.talk(2, 10)]
        if kind == "talk_around":
            parts.append(studio.talk(0.5, 25))
        return parts, passes

    def next_place(self) -> tuple:
        """Where players who work through the piece go next: the same again, or onward."""
        piece, first, last = self.last or (next(iter(self.ref_marks)), -1, -1)
        ref, rng = self.ref_marks[piece], self.studio.rng
        if last not in ref or ref[last] > max(ref.values()) - 12:
            return piece, min(ref)
        aim_s = ref[first] if rng.random() < 0.4 else ref[last] - rng.uniform(0, 4)
        return piece, min(ref, key=lambda mark: abs(ref[mark] - aim_s))

    def skipping(self) -> tuple[list[np.ndarray], list[dict]]:
        """A take that leaves out 2 to 5 s of the reference without stopping, as two passes."""
        rng, lead = self.studio.rng, self.studio.silence(1, 3)
        while True:
            audio, whole, _ = self.play_pass(rng.uniform(20, 26), len(lead) / RATE, None)
            take_s, ref_s = np.array(whole["take_s"]), np.array(whole["ref_s"])
            out = np.searchsorted(take_s, rng.uniform(7, 10) + take_s[0]).clip(0, len(take_s) - 1)
            back = np.abs(ref_s - ref_s[out] - rng.uniform(2, 5)).argmin()
            # Left out must be notes, not one long chord or a rest.
            notes = 2 <= ref_s[back] - ref_s[out] <= 5 and back - out >= 3
            if notes and take_s[-1] - take_s[back] > 5:
                break
        cut, resume = (int((take_s[m] - 0.02) * RATE) - len(lead) for m in (out, back))
        fade = np.linspace(1, 0, RATE // 50, dtype="float32")[:, None]
        join = audio[cut:][: len(fade)] * fade + audio[resume:][: len(fade)] * (1 - fade)
        passes = [
            {
                "piece": whole["piece"],
                "take_s": (take_s[part] - lost_s).round(4).tolist(),
                "ref_s": whole["ref_s"][part],
                "repeats_ref_s": [place[part] for place in whole["repeats_ref_s"]],
            }
            for part, lost_s in ((slice(out), 0), (slice(back, None), (resume - cut) / RATE))
        ]
        rest = audio[resume + len(fade) :]
        return [lead, audio[:cut], join, rest, self.studio.silence(0.5, 1)], passes

    def whole_takes(self) -> Iterator[tuple]:
        """Every other performance from end to end, if the recipe asks for that."""
        for piece, ref in self.ref_marks.items() if self.studio.recipe.get("whole") else ():
            for path in self.studio.performances(piece)[1:]:
                own = {m: t for m, t in read_marks(path).items() if m in ref}
                lead, seconds = self.studio.silence(1, 3), np.ptp(list(own.values())) + 1e-6
                audio, truth, _ = self.play_pass(seconds, len(lead) / RATE, (piece, min(own)), path)
                yield "whole", [lead, audio, self.studio.silence(0.5, 1)], [truth]

    def sections(self) -> Iterator[tuple]:
        """Each piece in order, if the recipe asks. Neighbouring sections share no performance."""
        studio, rng = self.studio, self.studio.rng
        for piece, ref in self.ref_marks.items() if studio.recipe.get("sections") else ():
            paths = studio.performances(piece)
            turns, at_s, end_s = cycle(paths), min(ref.values()), max(ref.values())
            while at_s < end_s:
                to_s = at_s + rng.uniform(*studio.recipe["take_s"])
                to_s = to_s if to_s < end_s - 8 else end_s
                for path in islice(turns, rng.integers(len(paths) // 2) + 1):
                    low_s, high_s = at_s - rng.uniform(2, 4), to_s + rng.uniform(2, 4)
                    marks = read_marks(path).items()
                    own = {m: t for m, t in marks if low_s <= ref.get(m, np.nan) <= high_s}
                    lead, seconds = studio.silence(1, 3), np.ptp(list(own.values())) + 1e-6
                    start = piece, min(own)
                    audio, truth, _ = self.play_pass(seconds, len(lead) / RATE, start, path)
                    yield "section", [lead, audio, studio.silence(0.5, 1)], [truth]
                at_s = to_s


def held_by(passes: list[dict], start_s: float, end_s: float) -> list[dict]:
    """The truth against only a stretch of the reference. Music that it repeats counts as there."""
    kept = []
    for known in passes:
        places = np.array([known["ref_s"], *known["repeats_ref_s"]], float)
        inside = (places >= start_s) & (places <= end_s)
        for n in np.argsort(-inside.sum(axis=1), kind="stable"):
            if (marks := inside[n].copy()).any():
                inside[:, marks] = False
                own, *others = np.roll(places[:, marks] - start_s, -n, axis=0).round(4)
                repeats = [[None if np.isnan(t) else t for t in place] for place in others]
                take_s = np.array(known["take_s"])[marks].tolist()
                there = {"take_s": take_s, "ref_s": own.tolist(), "repeats_ref_s": repeats}
                kept.append({"piece": known["piece"], **there})
    return kept


def build(recipe: dict, data: Path, out: Path) -> None:
    studio = Studio(recipe, data, np.random.default_rng(recipe["seed"]))
    session = Session(studio)
    (out / "takes").mkdir(parents=True, exist_ok=True)
    reference = np.concatenate(session.reference)
    held_s = np.multiply(recipe.get("holds", [0, 1]), len(reference) / RATE)
    reference = reference[round(held_s[0] * RATE) : round(held_s[1] * RATE)]
    heard = as_a_phone(reference, studio.room) if recipe.get("phone") else reference
    if not recipe.get("sections"):
        studio.write(out / "reference.wav", [heard])
    hall = other_hall(recipe["hall_s"], studio.rng) if "hall_s" in recipe else None
    kinds = [kind for kind, count in recipe.get("takes", {}).items() for _ in range(count)]
    at_random = ((kind, *session.take(kind)) for kind in studio.rng.permutation(kinds))
    takes = {}
    in_order = chain(session.whole_takes(), session.sections(), at_random)
    for number, (kind, parts, passes) in enumerate(in_order, 1):
        name = f"take_{number:03}.wav"
        if hall is not None:
            parts = [oaconvolve(np.concatenate(parts), hall, axes=0)]
        studio.write(out / "takes" / name, parts)
        known = held_by(passes, *held_s) if "holds" in recipe else passes
        takes[name] = {"kind": kind, "passes": known}
    truth = {"exact_marks": recipe.get("exact_marks", True), "takes": takes}
    truth["reference_notes"] = session.ref_notes
    truth["other_piece"] = recipe.get("other_piece")
    truth["pieces"] = {p: min(m.values()) - held_s[0] for p, m in session.ref_marks.items()}
    (out / "truth.json").write_text(json.dumps(truth))


def main(build: Callable[[dict, Path, Path], None]) -> None:
    parser = argparse.ArgumentParser(description="Build recording sessions with known answers.")
    for name in ("recipes", "data", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--reseed", type=int, default=0, help="added to each recipe's seed")
    given = parser.parse_args()
    recipes = tomllib.loads(given.recipes.read_text())
    for name in given.names or recipes:
        recipe = {**recipes[name], "seed": recipes[name]["seed"] + given.reseed}
        build(recipe, given.data, given.out / name)
        print("built", name, flush=True)


if __name__ == "__main__":
    main(build)
