"""Count the scores and the sets of tracks that `label` accepts, doubts and refuses.

    python -m benchmarks.measuring.label_verdicts CASES...

CASES are DATA/scored, and folders from making/singers.py and making/chords.py. Each singer,
flautist and pianist is labelled with their own score, and with that of another piece of their kind.
Two performances of one tune are then padded to one length and given together: as they are, which is
two takes; and with each note of the second moved to within about 40 ms of the first's, which is two
players in unison.
"""

import json
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr

import takealign
from benchmarks.fitting.speaking import piece_of

RATE, LOOSE_S = 24_000, 0.04
KINDS = {"flute": "flutes", "voice": "singers", "singer": "singers", "piano": "pianos"}


def verdict(case: Path, tracks: list[np.ndarray]) -> str:
    """Label some tracks with the score of `case`."""
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{name}.wav") for name, _ in zip("ab", tracks, strict=False)]
        for path, audio in zip(paths, tracks, strict=True):
            soundfile.write(path, np.pad(audio, (0, max(map(len, tracks)) - len(audio))), RATE)
        try:
            labels = takealign.label(case / "score.mid", paths, Path(scratch, "out"), jobs=1)
        except takealign.TakealignError as error:
            return "refused as takes" if "different takes" in str(error) else "refused"
    return "doubted" if labels.doubts else "accepted"


def sound(case: Path) -> np.ndarray:
    audio, rate = soundfile.read(next((case / "tracks").iterdir()), always_2d=True)
    return soxr.resample(audio.mean(axis=1), rate, RATE)


def marks_s(case: Path) -> dict[int, float]:
    (rows,) = json.loads((case / "truth.json").read_text()).values()
    return {note: onset_s for note, onset_s, _ in rows}


def in_unison(leader: Path, follower: Path, rng: np.random.Generator) -> np.ndarray:
    """The follower's notes, cut apart and put at the leader's onsets."""
    ours, theirs, audio = marks_s(leader), marks_s(follower), sound(follower)
    times_s = [(ours[n] + rng.normal(0, LOOSE_S), theirs[n]) for n in sorted(ours.keys() & theirs)]
    times = np.rint(np.maximum.accumulate(times_s).clip(0) * RATE).astype(int)
    moved = np.zeros(times[-1, 0] + RATE)
    for (at, source), (stop, source_stop) in pairwise([*times, times[-1] + RATE]):
        note = audio[source : min(source_stop, source + stop - at)]
        edge = np.minimum(np.arange(len(note)), np.arange(len(note))[::-1])
        moved[at : at + len(note)] = note * np.minimum(edge / (0.005 * RATE), 1)
    return moved


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    kinds, rng = defaultdict(list), np.random.default_rng(0)
    for path in sorted(p for cases in sys.argv[1:] for p in Path(cases).glob("*/truth.json")):
        if kind := KINDS.get(path.parent.name.split("-")[0]):
            kinds[kind].append(path.parent)
    for kind, cases in kinds.items():
        counts = defaultdict(Counter)
        for n, case in enumerate(cases):
            later, audio = cases[n + 1 :], sound(case)
            other = next(c for c in [*later, *cases] if piece_of(c) != piece_of(case))
            counts["their own score"][verdict(case, [audio])] += 1
            counts["another piece's"][verdict(other, [audio])] += 1
            twin = next((c for c in later if piece_of(c) == piece_of(case)), None)
            if twin and kind != "pianos":  # Those are other stretches of the piece.
                counts["two takes"][verdict(case, [audio, sound(twin)])] += 1
                counts["in unison"][verdict(case, [audio, in_unison(case, twin, rng)])] += 1
        for title, count in counts.items():
            print(f"{kind}, {title}: {dict(count)}", flush=True)
