"""Train the weights of labelling/chords.py, and write them into the package.

    python -m benchmarks.fitting.chords CASES [--keep EXAMPLES.pickle]

CASES is a folder from making/chords.py. Each piece is scored with weights that were trained without
it, whoever plays it and on whatever instrument. "Before" gives every note its chord's onset and
confidence. A note with no label counts as wrong, and a refused case is named.
"""

import argparse
import json
import pickle
import tempfile
from collections import defaultdict
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import takealign
from benchmarks.fitting.detector import train
from takealign.labelling import chords
from takealign.labelling.spectra import STEP_S
from takealign.model.labels import SURE

EPOCHS, FOLDS = 8, 4


class Example(NamedTuple):
    """One note. Times are in frames from its chord's frame."""

    curves: np.ndarray | None  # None if it has no label.
    facts: np.ndarray | None
    true: float
    chord: float
    confidence: float  # Its chord's.
    in_chord: bool


def examples(case: Path) -> list[Example]:
    seen = {}

    def watch(heard, played):
        seen.update({note: rest for note, *rest in chords.described(heard, played)})
        return {}

    with tempfile.TemporaryDirectory() as out, patch.object(chords, "own_onsets", watch):
        try:
            (track,) = takealign.label(case / "score.mid", case / "tracks", out, jobs=1).tracks
        except takealign.TakealignError:
            print(case.name, "is refused", flush=True)
            return []
    if not track.polyphonic:
        print(case.name, "is labelled as a single line", flush=True)
        return []
    # Where the score was taken for longer than the playing, its first notes were not searched for.
    skipped = next(n for n, note in enumerate(track.notes) if note.onset_s is not None) - min(seen)
    positions, rows = [note.position for note in track.notes], []
    for n, onset_s, _ in json.loads((case / "truth.json").read_text())["all.flac"]:
        note, in_chord = track.notes[n], positions.count(positions[n]) > 1
        if note.onset_s is None:
            rows.append(Example(None, None, np.inf, 0, 0, in_chord))
        else:
            at, curves, facts = seen[n - skipped]
            times = onset_s / STEP_S - at, note.onset_s / STEP_S - at
            rows.append(Example(curves.astype("f2"), facts, *times, note.confidence, in_chord))
    return rows


def fit(rows: list[Example]) -> dict[str, np.ndarray]:
    rows = [row for row in rows if row.curves is not None]
    curves, facts, true = (np.array([row[k] for row in rows]) for k in range(3))
    with redirect_stdout(StringIO()):
        return train(curves, facts, true - chords.FRAMES[0], EPOCHS, none_odds=0)


def figures(off: np.ndarray, chance: np.ndarray) -> str:
    right, sure = off <= chords.RIGHT_FRAMES, chance >= SURE
    within = ", ".join(f"{np.mean(off <= ms / 10):.1%} within {ms} ms" for ms in (10, 25, 50))
    return f"{within}; {sure.mean():.0%} sure, {right[sure].mean():.1%} of those within 30 ms"


def report(found: dict[tuple[str, str], list[Example]]) -> None:
    pieces, results = sorted({piece for _, piece in found}), defaultdict(list)
    for fold in range(FOLDS):
        held = [key for key in found if key[1] in pieces[fold::FOLDS]]
        layers = fit([row for key in found if key not in held for row in found[key]])
        for kind, row in ((key[0], row) for key in held for row in found[key]):
            frames, chance = (
                (0, 0)
                if row.curves is None
                else chords.settled(layers, row.curves.astype("f4"), row.facts)
            )
            result = abs(row.true - row.chord), row.confidence, abs(row.true - frames), chance
            results[kind].append(result)
            if kind == "piano" and row.in_chord and 2.5 < result[0] < 10:
                results["piano, 25 to 100 ms from its chord's onset"].append(result)
    for kind, rows in sorted(results.items()):
        before, after = np.transpose(rows).reshape(2, 2, -1)
        print(
            f"{kind}, {len(rows)} notes\n  before: {figures(*before)}\n  after: {figures(*after)}"
        )
    _, _, off, chance = np.transpose(results["piano"])
    bins = np.digitize(chance, [0.2, 0.4, 0.6, 0.8, 0.9, 0.97])
    for own in (bins == n for n in np.unique(bins)):
        right = np.mean(off[own] <= chords.RIGHT_FRAMES)
        print(f"piano, {own.sum()} notes: confidence {chance[own].mean():.2f}, right {right:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--keep", type=Path)
    options, found = parser.parse_args(), defaultdict(list)
    if options.keep and options.keep.exists():
        found = pickle.loads(options.keep.read_bytes())
    else:
        for case in sorted(path.parent for path in options.cases.glob("*/truth.json")):
            kind, _, piece = case.name.rpartition("-")[0].partition("-")
            found[kind, piece] += examples(case)
        if options.keep:
            options.keep.write_bytes(pickle.dumps(found))
    report(found)
    layers = fit([row for rows in found.values() for row in rows])
    np.savez(chords.WEIGHTS, **{name: one.astype(np.float16) for name, one in layers.items()})
