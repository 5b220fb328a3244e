"""Prepare and comp days that have no run-through, and score both against the truth.

    python -m benchmarks.measuring.albums SESSIONS RESULTS [--shuffle SEED] [--no-comp]

No timeline is the true one, so passes are judged against each other. Two that share 2 s of the
music are joined if they put it within 0.25 s of each other. Two that lie over each other for 2 s
with other music are a false join, literal repeats aside. A piece is whole if all of its pairs are
joined, in a work that holds no other piece.

The comp plays a piece once through if its segments run from the piece's first mark to its last, and
at no cut or pause go back or leap on by 0.5 s of music that some take plays. With --shuffle,
the takes get names in a random order.
"""

import argparse
import json
import os
from collections import Counter, defaultdict
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

import takealign
from benchmarks.measuring.score import EDGE_S

SLIP_S = 0.5


def count_joins(truth: dict, session: takealign.Session) -> tuple[Counter, set]:
    """Give the counts, and the pieces that are whole."""
    reported = {Path(take.files[0]).name: take.passes for take in session.takes}
    count, rows, apart, works = Counter(false_joins=0), [], set(), defaultdict(set)
    for name, take in truth.items():
        if not take["passes"]:
            count.update(stray=1, discarded=int(not reported[name]))
        for known in take["passes"]:
            at, given = np.array(known["take_s"]), np.full(len(known["take_s"]), np.nan)
            for x, y in (np.transpose(found.map) for found in reported[name]):
                inside = (at > x[0] - EDGE_S) & (at < x[-1] + EDGE_S)
                given = np.where(inside, np.interp(at, x, y), given)
            rows.append((known, np.array(known["ref_s"]), given))
            for work in session.works:
                if ((given >= work.start_s) & (given <= work.end_s)).mean() > 0.5:
                    works[work.start_s].add(known["piece"])
    for (known, true_a, a), (_, true_b, b) in combinations(rows, 2):
        shared, i, j = np.intersect1d(true_a, true_b, return_indices=True)
        if len(shared) and np.ptp(shared) >= 2:
            joined = np.median(np.nan_to_num(np.abs(a[i] - b[j]), nan=np.inf)) < 0.25
            count.update(pairs=1, joined=int(joined))
            apart |= set() if joined else {known["piece"]}
        if len(order := np.argsort(b)[: np.isfinite(b).sum()]):
            under = np.interp(a, b[order], true_b[order], left=np.nan, right=np.nan)
            if (over := np.isfinite(under)).any() and np.ptp(a[over]) >= 2:
                places = [true_a, *(np.array(p, float) for p in known["repeats_ref_s"])]
                errors = [np.median(np.abs(place - under)[over]) for place in places]
                count["false_joins"] += not any(error < 1.5 for error in errors)
    pieces = {known["piece"] for known, *_ in rows}
    whole = {piece for piece in pieces - apart if {piece} in works.values()}
    joins = session.reference.joins
    count.update(pieces=len(pieces), whole=len(whole), works=len(session.works))
    count.update(doubts=sum(one.confidence < 0.9 for one in joins))
    return count, whole


def slips(truth: dict, comp: takealign.Comp) -> dict[str, list[str]]:
    """Say, for each piece, where the comp does not play it once through."""
    played, marks = defaultdict(list), defaultdict(list)
    for known in (known for take in truth.values() for known in take["passes"]):
        marks[known["piece"]].append(known["ref_s"])
    for segment in comp.segments:
        ends_s = np.array([segment.source_start_s, segment.source_end_s])
        if not (passes := truth[Path(segment.file).name]["passes"]):
            continue  # A stray has become a work, and is counted as not discarded.
        known = max(
            passes,
            key=lambda p: min(p["take_s"][-1], ends_s[1]) - max(p["take_s"][0], ends_s[0]),
        )
        played[known["piece"]].append(np.interp(ends_s, known["take_s"], known["ref_s"]))
    found = {}
    for piece, own in marks.items():
        spans = [[min(map(min, own))] * 2, *played[piece], [max(map(max, own))] * 2]
        steps = [
            (a[1], b[0] - a[1])
            for a, b in pairwise(spans)
            if any(marks_s[0] <= (a[1] + b[0]) / 2 <= marks_s[-1] for marks_s in own)
        ]
        found[piece] = [f"{by:+.1f} s at {at:.0f}" for at, by in steps if abs(by) > SLIP_S]
    return found


def shuffled(folder: Path, truth: dict, into: Path, seed: int) -> dict:
    """Link the takes under each other's names, and give the truth by those."""
    into.mkdir(parents=True, exist_ok=True)
    names = dict(zip(np.random.default_rng(seed).permutation([*truth]), truth, strict=True))
    for new, old in sorted(names.items()):
        if not (into / new).exists():
            os.link(folder / old, into / new)
    return {str(new): truth[old] for new, old in names.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sessions", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--shuffle", type=int)
    parser.add_argument("--no-comp", action="store_true")
    given, total = parser.parse_args(), Counter()
    for path in sorted(given.sessions.glob("*/truth.json")):
        truth, name = json.loads(path.read_text())["takes"], path.parent.name
        takes, out = path.parent / "takes", given.results / name
        if given.shuffle is not None:
            takes, original = given.results / f"{name} takes", takes
            truth = shuffled(original, truth, takes, given.shuffle)
        count, whole = count_joins(truth, takealign.prepare(takes, out, to=["otio"]))
        if not given.no_comp:
            found = slips(truth, takealign.comp(out, auto=True, to=["otio"]))
            count["whole_and_once_through"] = sum(not found[piece] for piece in whole)
            for piece in filter(found.get, found):
                print(f"  {piece}{'' if piece in whole else ' (not whole)'}: {found[piece]}")
        print(f"{name:10}", json.dumps(count), flush=True)
        total.update(count)
    print(json.dumps(total))


if __name__ == "__main__":
    main()
