"""Plant errors in real chorales and flute solos, and put them in a hall.

    python -m benchmarks.making.halls DATA/scored OUT SEED... [--pieces tuning|held-out|all]

Each case is OUT/PIECE-SEED/{score.mid, dry/*.wav, wet/*.wav, notes.json}, as fixes.py reads it.

- About one note in six is moved by 60 to 110 ms, retuned by 25 to 45 cents, or raised by 10 to
  14 dB. That is done by resampling and one splice, with none of takealign's code.
- The hall rings for 1 to 2.5 s, and is 0 to 12 dB below the direct sound.
- Each microphone hears each other player at -26 to -14 dB. A soloist's hears another piece.
"""

import argparse
import json
import shutil
import zlib
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile
from scipy.signal import correlate, lfilter, oaconvolve

RATE = 44_100
PARTS = ["violin", "clarinet", "saxophone", "bassoon"]
TUNING = ("chorale-01", "chorale-02", "flute-allemande-1", "flute-syrinx-3")
SIZES = {"timing": (60, 110), "pitch": (25, 45), "level": (10, 14)}
LEAD, FADE = round(0.015 * RATE), round(0.02 * RATE)


def marked_notes(case: Path) -> dict[str, list[dict]]:
    """Each track's notes, with the set's own onsets."""
    truth = json.loads((case / "truth.json").read_text())
    parts, found = pretty_midi.PrettyMIDI(str(case / "score.mid")).instruments, {}
    for name, part in zip(PARTS if len(parts) > 1 else ["flute"], parts, strict=True):
        written = sorted(part.notes, key=lambda note: note.start)
        found[name] = [
            {"note": n, "pitch": written[n].pitch, "due": round(written[n].start, 2), "onset_s": s}
            for n, s, _ in truth[f"{name}.flac"]
        ]
    return found


def refitted(audio: np.ndarray, length: int, pitch: float) -> np.ndarray:
    """Bring a note to within half a period of `length`, by one splice in its middle."""
    reach = round(RATE / pretty_midi.note_number_to_hz(pitch) / 2) + 1
    leave, back = length // 2, length - len(audio)
    near = audio[leave - back - reach : leave - back + reach + FADE]
    enter = (
        leave - back - reach + int(correlate(near, audio[leave : leave + FADE], "valid").argmax())
    )
    ramp = np.linspace(0, 1, FADE)
    join = audio[leave : leave + FADE] * (1 - ramp) + audio[enter : enter + FADE] * ramp
    return np.r_[audio[:leave], join, audio[enter + FADE :]]


def planted(audio: np.ndarray, notes: list[dict], rng: np.random.Generator) -> np.ndarray:
    """Return the track with errors, and record them in `notes`, with the onsets that result."""
    cuts = np.array([0, *(round(n["onset_s"] * RATE) - LEAD for n in notes[1:]), len(audio)])
    lengths_s, wanted, last = np.diff(cuts) / RATE, cuts.copy(), -9
    for k, note in enumerate(notes):
        note.update(kind=None, size=0.0, played_s=note["onset_s"])
        if 2 < k < len(notes) - 3 and k > last + 3 and lengths_s[k] > 0.12 and rng.random() < 0.4:
            roomy = lengths_s[k - 1 : k + 1].min() > 0.25
            kind = str(rng.choice(["pitch", "pitch", "level", *["timing", "timing"] * int(roomy)]))
            sign = 1 if kind == "level" else rng.choice([-1, 1])
            note.update(kind=kind, size=float(sign * rng.uniform(*SIZES[kind])))
            wanted[k] += round(note["size"] / 1000 * RATE) * (kind == "timing")
            last = k
    slots, at = [], 0
    for k, note in enumerate(notes):
        slot = audio[cuts[k] : cuts[k + 1]]
        if note["kind"] == "pitch":
            places = np.arange(0, len(slot), 2 ** (note["size"] / 1200))
            slot = np.interp(places, np.arange(len(slot)), slot)
        if note["kind"] == "level":
            edges = [0, LEAD, len(slot) - LEAD, len(slot)]
            slot = slot * 10 ** (
                note["size"] / 20 * np.interp(range(len(slot)), edges, [0, 1, 1, 0])
            )
        if len(slot) != wanted[k + 1] - wanted[k]:
            slot = refitted(slot, wanted[k + 1] - at, note["pitch"])
        note["onset_s"] += (at - cuts[k]) / RATE
        slots.append(slot)
        at += len(slot)
    return np.r_[*slots, np.zeros(RATE)][: len(audio)]


def in_hall(
    audio: np.ndarray, ring_s: float, wet_db: float, rng: np.random.Generator
) -> np.ndarray:
    t = np.arange(round(ring_s * RATE)) / RATE
    room = lfilter([1], [1, -0.5], rng.normal(size=len(t))) * 10 ** (-3 * t / ring_s) * (t > 0.01)
    ring = oaconvolve(audio, room)[: len(audio)]
    return audio + ring * 10 ** (wet_db / 20) * audio.std() / ring.std()


def build(case: Path, folder: Path, seed: int) -> None:
    rng = np.random.default_rng([seed, zlib.crc32(case.name.encode())])
    notes = marked_notes(case)
    dry = {
        name: planted(soundfile.read(case / f"tracks/{name}.flac")[0], own, rng)
        for name, own in notes.items()
    }
    ring_s, wet_db = rng.uniform(1, 2.5), rng.uniform(-12, 0)
    stranger = soundfile.read(case.parent / "chorale-01/tracks/clarinet.flac")[0]
    for name, audio in dry.items():
        heard = in_hall(audio, ring_s, wet_db, rng)
        for other in [x for x in dry.values() if x is not audio] or [
            np.resize(stranger, len(audio))
        ]:
            far = np.roll(in_hall(other, ring_s, 0, rng), round(rng.uniform(0.003, 0.01) * RATE))
            heard += far * 10 ** (rng.uniform(-26, -14) / 20) * audio.std() / far.std()
        for room, sound in (("dry", audio), ("wet", heard)):
            (folder / room).mkdir(parents=True, exist_ok=True)
            gain = min(0.03 / audio.std(), 0.9 / np.abs(sound).max())
            soundfile.write(folder / room / f"{name}.wav", sound * gain, RATE, "PCM_16")
    shutil.copyfile(case / "score.mid", folder / "score.mid")
    (folder / "notes.json").write_text(json.dumps(notes))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("scored", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("seeds", type=int, nargs="+")
    parser.add_argument("--pieces", choices=["tuning", "held-out", "all"], default="all")
    options = parser.parse_args()
    for case in sorted([*options.scored.glob("chorale-*"), *options.scored.glob("flute-*")]):
        if options.pieces in ("all", "tuning" if case.name.startswith(TUNING) else "held-out"):
            for seed in options.seeds:
                build(case, options.out / f"{case.name}-{seed}", seed)
