"""The key of a score, and its chords."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from takealign.score.table import Score
from takealign.util.arrays import Floats

Quality = Literal["major", "minor", "diminished"]
_SHAPES: list[tuple[Quality, tuple[int, ...]]] = [
    ("major", (0, 4, 7)),
    ("minor", (0, 3, 7)),
    ("diminished", (0, 3, 6)),
    ("major", (0, 4, 7, 10)),
    ("minor", (0, 3, 7, 10)),
]
_TONES = np.array(
    [[(k - root) % 12 in shape for k in range(12)] for _, shape in _SHAPES for root in range(12)]
)
# Krumhansl and Kessler's ratings of each step in a major and a minor key.
_PROFILES = [
    [6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88],
    [6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17],
]


@dataclass(frozen=True)
class Chord:
    """A chord, and the position in quarters at which it begins."""

    position: float
    root: int  # A pitch class.
    quality: Quality


def key_note(score: Score) -> int:
    """Find the pitch class of the tonic.

    Sharps or flats leave only the choice of major or minor.
    """
    weights = np.zeros(12)
    for note in score.notes:
        weights[round(note.pitch) % 12] += note.quarters
    fits = {}
    for mode, profile in enumerate(np.array(_PROFILES)):
        shape = (profile - np.mean(profile)) / np.std(profile)
        for tonic in range(12) if not score.key else [(score.key - 3 * mode) % 12]:
            fits[tonic, mode] = weights @ np.roll(shape, tonic)
    return max(fits, key=lambda key: fits[key])[0]


def chords(score: Score) -> list[Chord]:
    """Find each change of chord, judged a quarter note at a time. A single line has none."""
    weights, bass = np.zeros((int(score.quarters) + 2, 12)), np.full(int(score.quarters) + 2, 999)
    for note in score.notes:
        for beat in range(max(int(note.position), 0), int(note.end - 1e-6) + 1):
            held = min(note.end, beat + 1) - max(note.position, beat)
            weights[beat, round(note.pitch) % 12] += held * (1.5 if note.position <= beat else 1)
            bass[beat] = min(bass[beat], round(note.pitch))
    found: list[Chord] = []
    for beat in np.flatnonzero(weights.sum(axis=1) > 2).tolist():
        chord = _best_chord(beat, weights[beat], bass[beat] % 12)
        if not found or (found[-1].root, found[-1].quality) != (chord.root, chord.quality):
            found.append(chord)
    return found


def _best_chord(beat: int, weights: Floats, bass: int) -> Chord:
    roots = np.tile(np.arange(12), len(_SHAPES))
    absent = (_TONES & (weights == 0)).sum(axis=1)
    best = int(
        np.argmax(_TONES @ weights - 0.6 * absent + 0.2 * (roots == bass) + 0.1 * weights[roots])
    )
    return Chord(beat, best % 12, _SHAPES[best // 12][0])


def chord_at(found: Sequence[Chord], position: float) -> Chord | None:
    """Return the chord in force at `position`, or None before the first."""
    n = bisect.bisect(found, position + 1e-6, key=lambda chord: chord.position)
    return found[n - 1] if n else None
