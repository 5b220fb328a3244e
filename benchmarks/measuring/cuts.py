"""Cut every confident pass into the reference, and judge the cuts by the truth.

    python -m benchmarks.measuring.cuts SESSIONS RESULTS [ROUNDS]

RESULTS holds what `prepare` wrote for each session of making/sessions.py. Ranges are drawn at
random, anew in each round. A cut that comes up twice counts once. Where only onsets are marked, as
in real playing, a cut is bad if one of them lies on opposite sides.

- A cut joins the same moment if the nearest mark, where one lies within 100 ms, is as far from it
  on one side as on the other, within 30 ms.
- A note is dropped or doubled if it begins before the cut in one performance and after it in the
  other. Notes are paired by pitch, within 150 ms of each other by the marks. A note that begins
  inside the fade counts by the fade's centre.
- A cut limps if the time between the marks on either side of it is over 30 ms longer than in both
  performances, or shorter than in both.
- A pass's gain jumps if its patches differ by more than 1 dB.
"""

import json
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

import takealign


def ranges(session: dict, rng: np.random.Generator) -> list[tuple]:
    found = []
    passes = [(t, n, p) for t in session["takes"] for n, p in enumerate(t["passes"], 1)]
    for take, number, one in sorted(passes, key=lambda p: p[2]["map"][-1][1] - p[2]["map"][0][1]):
        first, last = one["map"][0][1] + 2, one["map"][-1][1] - 2
        for _ in range(4 * (one["confidence"] >= 0.9 and last - first > 2)):
            length = rng.uniform(2, min(8, last - first))
            start = rng.uniform(first, last - length)
            if all(start > to + 5 or start + length < at - 5 for at, to, *_ in found):
                found.append((round(start, 1), round(start + length, 1), take["name"], number))
    return sorted(found)


def pass_at(truth: dict, take: str, take_s: float) -> dict:
    passes = truth["takes"][take]["passes"]
    return min(passes, key=lambda p: np.abs(np.array(p["take_s"]) - take_s).min())


def paired(true: dict, ref_notes: list, take_s: float, ref_s: float) -> list[tuple]:
    """Give each note near a cut: when it begins in the take and in the reference, and its pitch."""
    ours = [(t, p) for t, p in true["notes"] if abs(t - take_s) < 0.4]
    theirs = [(t, p) for t, p in ref_notes if abs(t - ref_s) < 1]
    expected = np.interp([t for t, _ in ours], true["take_s"], true["ref_s"])
    pairs = sorted(
        (abs(expected[i] - r), i, j)
        for i, (_, pitch) in enumerate(ours)
        for j, (r, other) in enumerate(theirs)
        if pitch == other and abs(expected[i] - r) < 0.15
    )
    kept = []
    for _, i, j in pairs:
        if all(i != k and j != m for k, m in kept):
            kept.append((i, j))
    return [(ours[i][0], *theirs[j]) for i, j in kept]


def slipped(true: dict, ref_notes: list, take_s: float, ref_s: float) -> bool:
    return any((t < take_s) != (r < ref_s) for t, r, _ in paired(true, ref_notes, take_s, ref_s))


def is_bad(truth: dict, take: str, take_s: float, ref_s: float) -> bool:
    """Apply `slipped`. Where only marks are known, each stands for a note."""
    true = pass_at(truth, take, take_s)
    if true["notes"]:
        return slipped(true, truth["reference_notes"], take_s, ref_s)
    return bool(np.any((np.array(true["take_s"]) < take_s) != (np.array(true["ref_s"]) < ref_s)))


def judge(
    folder: Path, out: Path, seed: int, seen: set[str]
) -> tuple[Counter, list[tuple[float, bool]]]:
    """Give the counts, and each cut's risk with whether it drops or doubles a note."""
    truth = json.loads((folder / "truth.json").read_text())
    session = json.loads((out / "session.json").read_text())
    wanted, count = ranges(session, np.random.default_rng(seed)), Counter()
    risks = []
    with tempfile.TemporaryDirectory() as scratch:
        rows = ["from,to,take,pass", *(",".join(map(str, row)) for row in wanted)]
        Path(scratch, "edits.csv").write_text("\n".join(rows))
        comp = takealign.comp(out, edits=Path(scratch, "edits.csv"), to=["otio"])
    for cut in (cut for cut in comp.cuts if cut.id not in seen):
        seen.add(cut.id)
        a, b = comp.segments[cut.segment - 1 : cut.segment + 1]
        sides = [(a, a.source_end_s), (b, b.source_start_s)]
        (_, ref_s), (take, take_s) = sides if b.pass_number else sides[::-1]
        true = pass_at(truth, Path(take.file).name, take_s)
        off_take, off_ref = np.array(true["take_s"]) - take_s, np.array(true["ref_s"]) - ref_s
        nearest = np.minimum(abs(off_take), abs(off_ref)).argmin()
        if min(abs(off_take[nearest]), abs(off_ref[nearest])) <= 0.1:
            count.update(marked=1, same=int(abs(off_take[nearest] - off_ref[nearest]) <= 0.03))
        if true["notes"]:
            slip = slipped(true, truth["reference_notes"], take_s, ref_s)
            count.update(with_notes=1, slipped=int(slip))
            risks.append((cut.risk, slip))
        else:
            slip = is_bad(truth, Path(take.file).name, take_s, ref_s)
            count.update(with_onsets=1, onsets_crossed=int(slip))
        before, after = (np.flatnonzero(side) for side in (off_take < -0.1, off_take > 0.1))
        if len(before) and len(after):
            late_s = (off_take - off_ref)[[before[-1], after[0]]]
            count.update(pulsed=1, limps=int(late_s.prod() > 0 and np.abs(late_s).min() > 0.03))
        asked_s = min((row[a.pass_number > 0] for row in wanted), key=lambda t: abs(t - ref_s))
        count.update(cuts=1, far=int(abs(asked_s - ref_s) > 3.25))
    gains_db = defaultdict(list)
    for segment in comp.segments:
        gains_db[segment.name].append(segment.gain_db)
    count.update(jumpy=sum(np.ptp(own) > 1 for own in gains_db.values()))
    return count, risks


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    total, every = Counter(), []
    for path in sorted(Path(sys.argv[1]).glob("*/truth.json")):
        if json.loads(path.read_text())["exact_marks"]:
            count, seen, out = Counter(), set(), Path(sys.argv[2], path.parent.name)
            for seed in range(int(sys.argv[3]) if sys.argv[3:] else 1):
                more, risks = judge(path.parent, out, seed, seen)
                count.update(more)
                every += risks
            total += count
            print(path.parent.name, {name: int(n) for name, n in count.items()}, flush=True)
    every.sort(key=lambda pair: -pair[0])
    print(
        f"{total['cuts']} cuts, {total['far']} moved beyond 3 s. "
        f"Same moment: {total['same']} of {total['marked']} near a mark. "
        f"Drop or double a note: {total['slipped']} of {total['with_notes']}, and the riskiest "
        f"tenth holds {sum(slip for _, slip in every[: round(len(every) / 10)])}. "
        f"Their risks: {[risk for risk, slip in every if slip]}, "
        f"where {sum(risk >= 0.05 for risk, _ in every)} cuts have 5% or more. "
        f"Cross a marked onset: {total['onsets_crossed']} of {total['with_onsets']}. "
        f"Limp: {total['limps']} of {total['pulsed']}. Passes whose gain jumps: {total['jumpy']}."
    )
