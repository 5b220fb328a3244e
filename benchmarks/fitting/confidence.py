"""Fit the weights of takealign/align/confidence.py to sessions with known answers.

    python -m benchmarks.fitting.confidence SESSIONS [SESSIONS ...] [--write]

Every take is searched as `prepare` would. A reading of a finding is right if score.py would not
call it false, literal repeats aside, and a third of it lies on the true pass. The weights make
those answers likeliest, under a weak Gaussian prior. They go to weights.py with --write.

Each piece is then held out in turn: what landed on it is judged by weights that were fitted
without anything that played it or landed on it. The table gives those held-out confidences.
"""

import argparse
import json
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
from scipy.optimize import minimize
from scipy.special import expit, softmax
from threadpoolctl import threadpool_limits

from benchmarks.measuring import score
from takealign.align import weights
from takealign.align.confidence import SLIM_AT_MOST, SLIM_LEAD
from takealign.align.evidence import Evidence
from takealign.align.lacking import mostly_missing
from takealign.align.place import placement_of, searched
from takealign.align.reference import IndexedReference
from takealign.audio.features import FRAME_S, Recording, analyse
from takealign.audio.mix import mixed_down
from takealign.model.options import SearchOptions
from takealign.model.session import SUREST

PRIOR = 0.1  # Precision, for weights in units of each feature's standard deviation.
OTHERS = ["PIECE_BIAS", "PLACE", "PLACE_POWER", "LACKING"]
BANDS = [0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.01]
# Folders of DATA that hold the same music, or parts of one work in the same hands.
ONE_PIECE = {
    r"violin-.*1002.*": "violin",
    r"(flute-\w+)-\d": r"\1",
    r"piano-goldberg.*": "goldberg",
}


@dataclass(frozen=True)
class Example:
    evidence: Evidence
    gains: list[float]  # Of each reading, best first.
    right: list[bool]
    landed_on: str
    played: frozenset[str]
    lacking: bool = False  # Whether most of its day has no place, by the weights as they stand.


def piece_of(folder: str) -> str:
    for pattern, name in ONE_PIECE.items():
        folder = re.sub(pattern, name, folder)
    return folder


def heard(path: Path) -> Recording:
    return analyse(mixed_down(*soundfile.read(path, dtype="float32", always_2d=True)))


def is_right(reading, passes: list[dict]) -> bool:
    path = reading.path
    pairs = np.column_stack([np.arange(path.start, path.stop), path.position]) * FRAME_S
    first, last = pairs[[0, -1], 0]
    shared_s = sum(max(min(p["take_s"][-1], last) - max(p["take_s"][0], first), 0) for p in passes)
    exact = [{**known, "repeats_ref_s": []} for known in passes]
    return shared_s > (last - first) / 3 and not score.is_false({"map": pairs}, exact)


def examples(session: Path) -> list[Example]:
    threadpool_limits(1)
    truth = json.loads((session / "truth.json").read_text())
    reference, found = IndexedReference(heard(session / "reference.wav")), []
    starts, placements = truth["pieces"], []
    for name, known in truth["takes"].items():
        if (take := heard(session / "takes" / name)).playing_s < 1:
            continue
        played = {one["piece"] for one in known["passes"]}
        if known["kind"] in ("other_music", "other_take"):
            played = {truth["other_piece"]}
        elif not played and known["kind"] != "talk":  # Of the part that the reference lacks.
            played = set(starts)
        judge = searched(take, reference, SearchOptions())
        placements.append(placement_of(judge, verdicts := judge.verdicts()))
        for verdict in verdicts:
            readings = verdict.finding.readings
            middle_s = np.median(readings[0].path.position) * FRAME_S
            begun = [piece for piece, at in starts.items() if at <= middle_s] or [*starts][:1]
            found.append(
                Example(
                    verdict.evidence,
                    [one.evidence for one in readings],
                    [is_right(one, known["passes"]) for one in readings],
                    piece_of(begun[-1]),
                    frozenset(map(piece_of, played)),
                )
            )
    lacking = mostly_missing(placements)
    return [replace(one, lacking=lacking) for one in found]


class Table:
    """Examples as arrays. A vector of weights is those of `Evidence`, and then `OTHERS`."""

    def __init__(self, rows: list[Example]) -> None:
        most = max(len(row.gains) for row in rows)
        self.features = np.array([row.evidence for row in rows])
        self.lacking = np.array([row.lacking for row in rows])
        gains = np.array([[*row.gains, *[-1e6] * most][:most] for row in rows])
        self.behind = gains[:, :1] - gains
        self.right = np.array([[*row.right, *[False] * most][:most] for row in rows])

    def chances(self, vector: np.ndarray, capped: bool = False) -> np.ndarray:
        """Of each reading of each example. The cap on a slim lead is a rule, and is not fitted."""
        *own, bias, place, power, lacking = vector
        piece = SUREST * expit(self.features @ own + bias)
        slim = self.features[:, Evidence._fields.index("lead")] < SLIM_LEAD
        piece = np.where(slim & capped, piece.clip(0, SLIM_AT_MOST), piece)
        odds = np.where(self.lacking, lacking, 1)
        piece *= odds / (piece * odds + 1 - piece)
        return piece[:, None] * softmax(-place * self.behind**power, 1)

    def loss(self, vector: np.ndarray) -> float:
        chances = self.chances(vector)
        as_known = np.where(self.right.any(1), (chances * self.right).sum(1), 1 - chances.sum(1))
        scaled = vector[: len(Evidence._fields)] * self.features.std(axis=0)
        return -np.log(as_known.clip(1e-9)).sum() + PRIOR / 2 * scaled @ scaled

    def fitted(self) -> np.ndarray:
        count = len(Evidence._fields)
        bounds = [*[(None, None)] * (count + 1), (0.1, 100), (0.2, 2), (0.01, 1)]
        return minimize(self.loss, [*[0] * count, 0, 3, 1, 0.5], method="SLSQP", bounds=bounds).x


def held_out(rows: list[Example]) -> np.ndarray:
    """Rows of (confidence, whether the first reading is right)."""
    results = []
    for piece in sorted({row.landed_on for row in rows}):
        known = Table([row for row in rows if piece not in {row.landed_on, *row.played}])
        unknown = Table([row for row in rows if row.landed_on == piece])
        results.append(
            np.column_stack([unknown.chances(known.fitted(), True)[:, 0], unknown.right[:, 0]])
        )
    return np.vstack(results)


def write(vector: np.ndarray) -> None:
    values = vector.round(2).tolist()
    own = dict(zip(Evidence._fields, values, strict=False))
    lines = [
        '"""The weights of confidence. benchmarks/fitting/confidence.py writes this file."""\n',
        "PIECE = {",
        *(f'    "{name}": {value},' for name, value in own.items()),
        "}",
        *(f"{name} = {value}" for name, value in zip(OTHERS, values[len(own) :], strict=True)),
    ]
    Path(weights.__file__).write_text("\n".join(lines) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description="Fit the weights of confidence.")
    parser.add_argument("sessions", type=Path, nargs="+")
    parser.add_argument("--write", action="store_true")
    given = parser.parse_args()
    sessions = [
        path.parent for root in given.sessions for path in sorted(root.glob("*/truth.json"))
    ]
    with ProcessPoolExecutor() as pool:
        rows = [row for found in pool.map(examples, sessions) for row in found]
    vector, results = Table(rows).fitted(), held_out(rows)
    pieces = len({row.landed_on for row in rows})
    print(f"{len(rows)} findings in {len(sessions)} sessions, on {pieces} pieces")
    print(
        dict(
            zip(
                [*Evidence._fields, *OTHERS],
                vector.round(2).tolist(),
                strict=True,
            )
        )
    )
    print("held out     findings  mean confidence  right")
    for low, high in pairwise(BANDS):
        if len(band := results[(results[:, 0] >= low) & (results[:, 0] < high)]):
            said, right = band.mean(axis=0)
            print(f"{low:4.0%} to {min(high, 1):4.0%} {len(band):8} {said:16.1%} {right:6.1%}")
    if given.write:
        write(vector)


if __name__ == "__main__":
    main()
