"""Write a stand-in for the score of each piece that DATA has as MIDI, as OUT/PIECE.mid.

    python -m benchmarks.making.scores DATA OUT

It is the last performer's notes, with the tempo made steady by the marks and each start rounded to
a twelfth of a beat. Unlike a printed score it has that player's slips, and a few chords are split.
The reference of a session is always the first performer.
"""

import sys
from pathlib import Path

import numpy as np
import pretty_midi

from benchmarks.making.sessions import read_marks, read_midi

GRID, CHORD_S = 12, 0.035


def steadied(path: Path) -> pretty_midi.PrettyMIDI:
    beats, times_s = np.transpose(sorted(read_marks(path).items()))
    beat_s = float(np.median(np.diff(times_s)))
    score, part = pretty_midi.PrettyMIDI(initial_tempo=60 / beat_s), pretty_midi.Instrument(0)
    chord_s = -np.inf
    for note in sorted(read_midi(path).notes, key=lambda note: note.start):
        chord_s = note.start if note.start > chord_s + CHORD_S else chord_s
        start, end = np.rint(np.interp([chord_s, note.end], times_s, beats) * GRID)
        span_s = np.array([start, max(end, start + 1)]) / GRID * beat_s
        part.notes.append(pretty_midi.Note(80, note.pitch, *span_s))
    score.instruments.append(part)
    return score


if __name__ == "__main__":
    data, out = map(Path, sys.argv[1:])
    out.mkdir(parents=True, exist_ok=True)
    for piece in sorted((data / "performances").iterdir()):
        if played := sorted(piece.glob("*.mid")):
            steadied(played[-1]).write(str(out / f"{piece.name}.mid"))
