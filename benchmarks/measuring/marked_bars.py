"""Measure the bars that are filled in between a user's marks, against an even spacing.

    python -m benchmarks.measuring.marked_bars DATA

A bar is four of the beats that a set's authors marked. Every 4th, 8th or 16th bar is given, with a
tapping error of 40 ms (standard deviation), and the others are scored. "Beyond" gives two bars that
are 8 apart, and scores the 16 that follow. The piano is the first three minutes of ASAP's
performances, rendered, with reverb. The constants were chosen on each piece's first three pianists
and the first two chorales, which are left out here.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pretty_midi
import soundfile
import soxr
from scipy.signal import oaconvolve

from benchmarks.making.sessions import RATE as RENDERED_RATE
from benchmarks.making.sessions import impulse_response, read_marks, synthesise
from takealign.audio.features import analyse
from takealign.audio.spectra import RATE
from takealign.score.bar_lines import STEP_S, attacks_in, bar_lines

FONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
PIANO = {
    "beethoven-op53-1": "Piano, Waldstein (steady)",
    "beethoven-op110-3": "Piano, with much rubato",
    "chopin-ballade-1": "Piano, with much rubato",
    "liszt-sonata": "Piano, with much rubato",
}
LONGEST_S, TAP_S, RIGHT_S = 180, 0.04, 0.1
Case = tuple[str, np.ndarray, np.ndarray]  # Its kind, its attacks, and when its bars begin.


def attacks_of(mono: np.ndarray, rate: int) -> np.ndarray:
    recording = analyse(soxr.resample(mono.astype("float32"), rate, RATE))
    return attacks_in(recording, 0, recording.duration_s)


def pianists(data: Path, which: slice = slice(3, 5)) -> Iterator[Case]:
    room = impulse_response(1.8, 0.5, np.random.default_rng(0))[:, 0]
    for piece, kind in PIANO.items():
        for path in sorted((data / "performances" / piece).glob("*.mid"))[which]:
            part = pretty_midi.PrettyMIDI(str(path)).instruments[0]
            part.notes = [note for note in part.notes if note.start < LONGEST_S]
            part.control_changes = [one for one in part.control_changes if one.time < LONGEST_S]
            heard = oaconvolve(synthesise(part, FONT).mean(axis=1), room)
            beats_s = np.array([*read_marks(path).values()])
            yield kind, attacks_of(heard, RENDERED_RATE), beats_s[beats_s < LONGEST_S][::4]


def players(data: Path) -> Iterator[Case]:
    kinds = {"chorale-0[3-5]": "Chorales with pauses, real", "flute-allemande-*": "Flute, real"}
    for pattern, kind in kinds.items():
        for case in sorted((data / "scored").glob(pattern)):
            midi = pretty_midi.PrettyMIDI(str(case / "score.mid"))
            notes = sorted(midi.instruments[0].notes, key=lambda note: (note.start, note.pitch))
            marked = next(iter(json.loads((case / "truth.json").read_text()).values()))
            beats = [midi.time_to_tick(notes[n].start) / midi.resolution for n, *_ in marked]
            lines = np.arange(np.ceil(beats[0]), beats[-1], 4)
            tracks = [soundfile.read(path) for path in sorted((case / "tracks").iterdir())]
            mono = sum(audio for audio, _ in tracks)
            bars_s = np.interp(lines, beats, [row[1] for row in marked])
            yield kind, attacks_of(mono, tracks[0][1]), bars_s


def between(attacks: np.ndarray, true_s: np.ndarray, tapped_s: np.ndarray, every: int) -> Iterator:
    """Yield each filled bar's error, that of an even spacing, and whether it was called sure."""
    for first, last in pairwise(range(0, len(true_s), every)):
        from_s, to_s = tapped_s[first], tapped_s[last]
        own = attacks[round(from_s / STEP_S) : round(to_s / STEP_S) + 1]
        bar_s = (to_s - from_s) / every
        for n, line in enumerate(bar_lines(own, bar_s, every, closed=True)[:-1], 1):
            due_s = true_s[first + n] - from_s
            yield abs(line.at_s - due_s), abs(n * bar_s - due_s), line.sure


def beyond(attacks: np.ndarray, true_s: np.ndarray, tapped_s: np.ndarray) -> Iterator:
    for first in range(8, len(true_s) - 16, 24):
        from_s, bar_s = tapped_s[first], (tapped_s[first] - tapped_s[first - 8]) / 8
        own = attacks[round(from_s / STEP_S) :]
        for n, line in enumerate(bar_lines(own, bar_s, 16, closed=False), 1):
            due_s = true_s[first + n] - from_s
            yield abs(line.at_s - due_s), abs(n * bar_s - due_s), line.sure


def report(cases: list[Case]) -> None:
    rng, found = np.random.default_rng(1), defaultdict(list)
    for kind, attacks, true_s in cases:
        tapped_s = (true_s + rng.normal(0, TAP_S, len(true_s))).clip(0)
        for every in (4, 8, 16):
            found[kind, f"every {every}"] += between(attacks, true_s, tapped_s, every)
        found[kind, "beyond"] += beyond(attacks, true_s, tapped_s)
    print("| Music | Marks | Bars | Within 0.1 s | Evenly | Median ms | Evenly | Sure | Right |")
    for (kind, marks), rows in ((key, rows) for key, rows in found.items() if rows):
        ours, even, sure = np.transpose(rows)
        right = f"{np.sum(ours[sure > 0] <= RIGHT_S):.0f} of {sure.sum():.0f}"
        print(
            f"| {kind} | {marks} | {len(rows)} | {np.mean(ours <= RIGHT_S):.0%} | "
            f"{np.mean(even <= RIGHT_S):.0%} | {1000 * np.median(ours):.0f} | "
            f"{1000 * np.median(even):.0f} | {sure.mean():.0%} | {right} |"
        )


if __name__ == "__main__":
    report([*pianists(Path(sys.argv[1])), *players(Path(sys.argv[1]))])
