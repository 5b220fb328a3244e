"""Fit the weights of labelling/speaking.py, and write them into the package.

    python -m benchmarks.fitting.speaking DATA/quartet CASES... [--keep EXAMPLES.pickle]

CASES are DATA/scored, and folders from making/singers.py and making/ensembles.py. Each piece is
scored with weights that were fitted without it, whoever plays it. The quartet's marks name no note,
so the nearest one counts.
"""

import argparse
import json
import pickle
import tempfile
from collections import defaultdict
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

import takealign
from takealign.labelling import detector, speaking
from takealign.labelling.spectra import STEP_S
from takealign.model.labels import SURE
from takealign.util.digests import key_of

RIDGE, FOLDS = 2.0, 6


def examples(score: Path, tracks: Path, truth: dict | np.ndarray) -> list[tuple]:
    """(features, frames from the onset to its mark, confidence) for each marked note."""
    seen, rows = [], []

    def watch(heard, played, fixed):
        sung, nexts_s = speaking.unsteadiness(heard, played), [p.onset_s for p in played[1:]]
        pairs = zip(played, [*nexts_s, np.inf], strict=False)
        seen.append({round(p.onset_s, 4): speaking.features(heard, p, s, sung) for p, s in pairs})
        print(tracks.parent.name, f"sung {sung:.2f}", flush=True)
        return played

    with tempfile.TemporaryDirectory() as out, patch.object(speaking, "spoken", watch):
        labels = takealign.label(score, tracks, out, jobs=1)
    single = [track for track in labels.tracks if track.notes and not track.polyphonic]
    for track, features in zip(single, seen, strict=True):
        if isinstance(truth, dict):
            marked = [(track.notes[n], at_s) for n, at_s, _ in truth[Path(track.file).name]]
        else:
            played = [note for note in track.notes if note.onset_s is not None]
            marked = [(n, truth[np.abs(truth - n.onset_s).argmin()]) for n in played]
        for note, at_s in marked:
            if note.onset_s is None:
                rows.append((None, np.inf, 0))
            else:
                apart = (at_s - note.onset_s) / STEP_S
                rows.append((features[note.onset_s].astype("f4"), apart, note.confidence))
    return rows


def piece_of(case: Path) -> str:
    if case.name.startswith("voice"):  # Only the score tells these tunes apart.
        return key_of((case / "score.mid").read_bytes().hex())
    several = case.name.startswith(("flute", "singer", "piano"))
    return case.name.rsplit("-", 1)[0] if several else case.name


def fit(rows: list[tuple]) -> np.ndarray:
    """A softmax over each note's frames."""
    rows = [row for row in rows if speaking.FRAMES[0] <= row[1] <= speaking.FRAMES[-1]]
    seen = np.array([row[0] for row in rows])
    wanted = detector.softmax(-0.5 * (speaking.FRAMES - np.array([[row[1]] for row in rows])) ** 2)
    flat = seen.reshape(-1, seen.shape[2])

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        likely = detector.softmax((flat @ weights.astype("f4")).reshape(wanted.shape).astype(float))
        slope = (likely - wanted).ravel().astype("f4") @ flat + 2 * RIDGE * weights
        return RIDGE * weights @ weights - np.vdot(wanted, np.log(likely + 1e-30)), slope

    start = np.zeros(flat.shape[1])
    return minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 120}).x


def report(found: dict) -> None:
    pieces, results = sorted(found), defaultdict(list)
    for fold in range(FOLDS):
        held = pieces[fold::FOLDS]
        weights = fit([row for key in pieces if key not in held for row in found[key]])
        for key in held:
            for features, apart, sure in found[key]:
                moved, chance = (
                    (0, 0)
                    if features is None
                    else speaking.settled(detector.softmax(features @ weights))
                )
                results[key[0]].append((abs(apart), sure, abs(apart - moved), min(sure, chance)))
    for group, rows in sorted(results.items()):
        print(f"{group}, {len(rows)} notes")
        for name, (off, sure) in zip(
            ("before", "after"), np.transpose(rows).reshape(2, 2, -1), strict=True
        ):
            print(
                f"  {name}: {np.mean(off <= 2.5):.1%} within 25 ms, {np.mean(off <= 5):.1%} within "
                f"50; {np.mean(sure >= SURE):.0%} sure, {np.mean(off[sure >= SURE] <= 5):.1%} right"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quartet", type=Path)
    parser.add_argument("cases", type=Path, nargs="+")
    parser.add_argument("--keep", type=Path)
    options, found = parser.parse_args(), defaultdict(list)
    if options.keep and options.keep.exists():
        found = pickle.loads(options.keep.read_bytes())
    else:
        for take in sorted(options.quartet.glob("*.mp3")):
            marks_s = np.loadtxt(take.with_suffix(".onsets"))
            found["violin", ""] += examples(options.quartet / "score.mxl", take, marks_s)
        for path in sorted(p for cases in options.cases for p in cases.glob("*/truth.json")):
            case, truth = path.parent, json.loads(path.read_text())
            group = "rendered" if (case / "planted.json").exists() else case.name.split("-")[0]
            found[group, piece_of(case)] += examples(case / "score.mid", case / "tracks", truth)
        if options.keep:
            options.keep.write_bytes(pickle.dumps(found))
    report(found)
    np.savez(
        speaking.WEIGHTS, weights=fit([row for rows in found.values() for row in rows]).astype("f4")
    )
