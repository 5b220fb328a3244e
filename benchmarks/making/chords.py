"""Make labelling cases in which one track plays chords, and each note's onset is known.

    python -m benchmarks.making.chords DATA OUT [--count 12] [--seed 0]

Stretches of the pianists' MIDI are rendered with their pedalling, by two sound fonts, in random
rooms. One in six is played on a guitar, harp or harpsichord. They come with no score, so each is
derived: a beat is divided as coarsely as its notes allow, at one tempo. The chorales' real tracks
are mixed to one. The cases are laid out as making/ensembles.py lays them out.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile
import soxr

from benchmarks.fitting.detector import in_room
from benchmarks.making import sessions as make_sessions
from takealign.audio.spectra import RATE

PIECES = ["beethoven-op110-3", "beethoven-op53-1", "chopin-ballade-1", "liszt-sonata"]
FONTS = [f"/usr/share/sounds/sf2/{name}.sf2" for name in ("FluidR3_GM", "TimGM6mb")]
PLUCKED = [6, 24, 46]
DIVISIONS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48]
LENGTH_S, LEAD_S, PEDAL = 24.0, 0.7, 64
OFF_GRID_S = 0.07


def written_beats(notes: list, marks_s: np.ndarray) -> np.ndarray:
    """The beat at which each note is written. No key is struck twice at one."""
    starts_s, pitches = np.array([(note.start, note.pitch) for note in notes]).T
    counts = np.arange(len(marks_s))
    played = np.interp(starts_s, marks_s, counts)
    within, beats = np.searchsorted(marks_s, starts_s + OFF_GRID_S / 2) - 1, played.copy()
    for beat in np.unique(within):
        own = within == beat
        for division in DIVISIONS:
            beats[own] = np.rint(played[own] * division) / division
            off_s = np.abs(np.interp(beats[own], counts, marks_s) - starts_s[own])
            apart = len({*zip(beats[own], pitches[own], strict=True)}) == own.sum()
            if apart and off_s.max() < OFF_GRID_S:
                break
    return beats


def save(case: Path, audio: np.ndarray, rate: int, rows: list[tuple]) -> None:
    """Write a case from rows of written start, pitch, written end and true onset."""
    (case / "tracks").mkdir(parents=True, exist_ok=True)
    soundfile.write(case / "tracks/all.flac", 0.8 * audio / np.abs(audio).max(), rate, "PCM_24")
    score, part = pretty_midi.PrettyMIDI(resolution=960), pretty_midi.Instrument(0)
    rows = sorted({(round(row[0], 3), row[1]): row[2:] for row in reversed(rows)}.items())
    for n, ((start_s, pitch), (end_s, _)) in enumerate(rows):
        again_s = next((at_s for (at_s, p), _ in rows[n + 1 :] if p == pitch), np.inf)
        part.notes.append(pretty_midi.Note(80, pitch, start_s, min(end_s, again_s)))
    score.instruments.append(part)
    score.write(str(case / "score.mid"))
    truth = [[n, round(onset_s, 4), None] for n, (_, (_, onset_s)) in enumerate(rows)]
    (case / "truth.json").write_text(json.dumps({"all.flac": truth}))


def pianist(case: Path, midi: Path, program: int, font: str, rng: np.random.Generator) -> None:
    (whole,) = pretty_midi.PrettyMIDI(str(midi)).instruments
    marks_s = np.loadtxt(midi.with_suffix(".marks"))[:, 1]
    first_s = rng.choice(marks_s[marks_s < marks_s[-1] - LENGTH_S - 5]) - OFF_GRID_S / 2
    notes = [note for note in whole.notes if first_s <= note.start < first_s + LENGTH_S]
    beats, early_s = written_beats(notes, marks_s), first_s - LEAD_S
    beat_s = LENGTH_S / max(np.ptp(beats), 1)
    part, rows = pretty_midi.Instrument(program), []
    for note, beat in zip(notes, beats - beats.min(), strict=True):
        lasts = np.ptp(np.interp([note.start, note.end], marks_s, np.arange(len(marks_s))))
        start_s, end_s = note.start - early_s, note.end - early_s
        part.notes.append(pretty_midi.Note(note.velocity, note.pitch, start_s, end_s))
        rows.append((beat * beat_s, note.pitch, (beat + max(lasts, 0.12)) * beat_s, start_s))
    part.control_changes = [
        pretty_midi.ControlChange(PEDAL, change.value, change.time - early_s)
        for change in whole.control_changes
        if change.number == PEDAL and first_s <= change.time < first_s + LENGTH_S
    ]
    part.control_changes.append(pretty_midi.ControlChange(PEDAL, 0, LEAD_S + LENGTH_S + 1))
    audio = make_sessions.synthesise(part, font).mean(axis=1)
    audio = soxr.resample(audio, make_sessions.RATE, RATE)[: round((LENGTH_S + 3) * RATE)]
    save(case, in_room(audio, rng), RATE, rows)


def chorale(case: Path, source: Path) -> None:
    truth, rows, tracks = json.loads((source / "truth.json").read_text()), [], []
    parts = pretty_midi.PrettyMIDI(str(source / "score.mid")).instruments
    for name, marks in truth.items():
        audio, rate = soundfile.read(source / "tracks" / name)
        tracks.append(audio)
        heard = np.nanmedian(np.array([pitch for _, _, pitch in marks], float))
        part = min(parts, key=lambda p: abs(np.median([n.pitch for n in p.notes]) - heard))
        notes = sorted(part.notes, key=lambda note: note.start)
        rows += [(notes[n].start, notes[n].pitch, notes[n].end, at_s) for n, at_s, _ in marks]
    save(case, np.sum(tracks, axis=0), rate, rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--count", type=int, default=12, help="of stretches of each piece")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for source in sorted(options.data.glob("scored/chorale-*")):
        chorale(options.out / f"mix-{source.name}-1", source)
    for number, piece in enumerate(PIECES):
        midis = sorted((options.data / "performances" / piece).glob("*.mid"))
        for n in range(options.count):
            rng = np.random.default_rng([options.seed, number, n])
            program = int(rng.choice(PLUCKED)) if n % 6 == 5 else 0
            case = options.out / f"{'plucked' if program else 'piano'}-{piece}-{n}"
            pianist(case, midis[n % len(midis)], program, str(rng.choice(FONTS)), rng)
