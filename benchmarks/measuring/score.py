"""Score takealign's answers against known ones.

    python -m benchmarks.measuring.score takes|confidence SESSIONS RESULTS
    python -m benchmarks.measuring.score labels CASES RESULTS

RESULTS/NAME/session.json, or labels.json, is held against NAME/truth.json. A session with no result
has missed all its passes.

A pass is placed when one reported pass covers 80% of its marks with a median error under 0.25 s.
Where the score repeats it literally, the other occurrence counts too, provided that the true one is
among the first three alternatives. A reported pass is false when it is not within 1 s of the truth
(or of a literal repeat) for the marks it covers, or covers none. A mark that no reported pass
covers counts as missed at every tolerance. The last line printed is the total, as JSON.
"""

import json
import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

EDGE_S = 0.25
CONFIDENT = 0.9


def mark_errors(found: dict, take_s: list, ref_s: list) -> np.ndarray:
    """Seconds by which `found` misses each mark; infinite where it does not reach the mark."""
    x, y = np.array(found["map"], float).T
    at = np.array(take_s)
    errors = np.abs(np.interp(at, x, y) - np.array(ref_s, float))
    return np.where((at < x[0] - EDGE_S) | (at > x[-1] + EDGE_S) | np.isnan(errors), np.inf, errors)


def median_where_covered(errors: np.ndarray) -> float:
    covered = errors[np.isfinite(errors)]
    return float(np.median(covered)) if len(covered) else np.inf


def offers_truth(found: dict, known: dict) -> bool:
    start = np.interp(found["map"][0][0], known["take_s"], known["ref_s"])
    return any(
        abs(other["ref_start_s"] - start) < 1.5 for other in found.get("alternatives", [])[:3]
    )


def best_errors(found: dict, known: dict) -> np.ndarray:
    places = [known["ref_s"]] + (known["repeats_ref_s"] if offers_truth(found, known) else [])
    return min((mark_errors(found, known["take_s"], p) for p in places), key=median_where_covered)


def is_false(found: dict, passes: list[dict]) -> bool:
    return not any(
        median_where_covered(mark_errors(found, known["take_s"], place)) < 1
        for known in passes
        for place in [known["ref_s"], *known["repeats_ref_s"]]
    )


def count_session(truth: dict, result: dict) -> Counter:
    reported = {Path(take["files"][0]).name: take["passes"] for take in result["takes"]}
    count: Counter = Counter()
    for name, take in truth["takes"].items():
        found = reported.get(name, [])
        count["false"] += sum(is_false(f, take["passes"]) for f in found)
        for f in found:
            if f.get("confidence", 1) >= CONFIDENT and not f.get("ambiguous"):
                count.update(confident=1, confident_false=int(is_false(f, take["passes"])))
        if not take["passes"]:
            count.update(stray=1, discarded=name in reported and not found)
        for known in take["passes"]:
            nothing = np.full(len(known["take_s"]), np.inf)
            tries = [(best_errors(f, known), f["map"][0][0]) for f in found] + [(nothing, np.inf)]
            errors, start = max(tries, key=lambda t: (t[0] < 1).sum())
            placed = np.isfinite(errors).mean() >= 0.8 and median_where_covered(errors) < 0.25
            on_time = placed and abs(start - known["take_s"][0]) < 0.5
            count.update(passes=1, placed=int(placed), starts=int(on_time))
            if truth["exact_marks"]:
                count.update(
                    marks=len(errors),
                    ms50=int((errors <= 0.05).sum()),
                    ms25=int((errors <= 0.025).sum()),
                )
    return count


def percent(part: int, whole: int) -> float | None:
    return round(100 * part / whole, 1) if whole else None


def session_figures(count: Counter) -> dict:
    return {
        "passes": count["passes"],
        "placed": count["placed"],
        "false": count["false"],
        "confident": count["confident"],
        "confident_false": count["confident_false"],
        "stray": count["stray"],
        "discarded": count["discarded"],
        "start_within_500ms": percent(count["starts"], count["passes"]),
        "marks_within_50ms": percent(count["ms50"], count["marks"]),
        "marks_within_25ms": percent(count["ms25"], count["marks"]),
    }


def result_of(name: str, results: Path) -> dict:
    """Read a session's result. One that crashed has placed nothing, and is still counted."""
    if (path := results / name / "session.json").exists():
        return json.loads(path.read_text())
    print(f"{name}: NO RESULT, so every pass counts as missed.")
    return {"takes": []}


def score_takes(sessions: Path, results: Path) -> dict:
    total: Counter = Counter()
    for path in sorted(sessions.glob("*/truth.json")):
        count = count_session(json.loads(path.read_text()), result_of(path.parent.name, results))
        print(f"{path.parent.name:10}", json.dumps(session_figures(count)))
        total.update(count)
    return session_figures(total)


def score_confidence(sessions: Path, results: Path) -> dict:
    """For each band of confidence: passes, their mean confidence, and the share truly there."""
    bands = defaultdict(list)
    for path in sorted(sessions.glob("*/truth.json")):
        truth = json.loads(path.read_text())["takes"]
        for take in result_of(path.parent.name, results)["takes"]:
            # The reference is among the takes only if it was wrongly joined to them.
            own = truth.get(Path(take["files"][0]).name, {"passes": []})
            known = [{**p, "repeats_ref_s": []} for p in own["passes"]]
            for found in take["passes"]:
                band = max(edge for edge in (0, 0.5, 0.7, 0.9, 0.99) if found["confidence"] >= edge)
                bands[band].append((found["confidence"], not is_false(found, known)))
    return {
        band: [len(rows), *np.mean(rows, axis=0).round(3)] for band, rows in sorted(bands.items())
    }


def score_labels(cases: Path, results: Path) -> dict:
    """truth.json maps a track's file to rows of (note index in its part, onset, pitch or null)."""
    counts: dict[str, Counter] = defaultdict(Counter)
    for path in sorted(cases.glob("*/truth.json")):
        result = json.loads((results / path.parent.name / "labels.json").read_text())
        reported = {Path(track["file"]).name: track["notes"] for track in result["tracks"]}
        count = counts[path.parent.name.split("-")[0]]
        for name, rows in json.loads(path.read_text()).items():
            for index, onset_s, pitch in rows:
                note = reported[name][index] if index < len(reported[name]) else {}
                error = np.inf if note.get("onset_s") is None else abs(note["onset_s"] - onset_s)
                count.update(notes=1, ms25=int(error <= 0.025), ms50=int(error <= 0.05))
                if pitch is not None:
                    count.update(
                        pitches=1, cents10=int(abs((note.get("pitch") or 0) - pitch) <= 0.1)
                    )
    return {
        group: {
            "notes": count["notes"],
            "within_25ms": percent(count["ms25"], count["notes"]),
            "within_50ms": percent(count["ms50"], count["notes"]),
            "within_10_cents": percent(count["cents10"], count["pitches"]),
        }
        for group, count in counts.items()
    }


if __name__ == "__main__":
    scorer = {"takes": score_takes, "labels": score_labels, "confidence": score_confidence}[
        sys.argv[1]
    ]
    print(json.dumps(scorer(Path(sys.argv[2]), Path(sys.argv[3]))))
