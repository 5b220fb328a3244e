"""`prepare` and `comp --auto` on one session, beside the floor and two peers, as one table.

    python -m benchmarks.measuring.speed SESSION [PYTHON]

PYTHON is an interpreter that has librosa and synctoolbox. Without it the peers are left out.
A shared machine is unsteady, so takealign is run several times, each between two runs of the floor.
"""

import json
import shutil
import sys
import tempfile
from itertools import pairwise
from pathlib import Path
from statistics import mean, median

from benchmarks.measuring import cost as measure
from benchmarks.measuring import floor, score
from takealign.model.layout import SESSION

HERE = Path(__file__).parent
ROUNDS = 5


def one_round(session: Path, out: Path) -> dict[str, measure.Cost]:
    shutil.rmtree(out, ignore_errors=True)
    prepare = "prepare", session, "-o", out, "--to", "otio"
    return {
        "prepare": measure.takealign(*prepare),
        "second run": measure.takealign(*prepare),
        "comp --auto": measure.takealign("comp", out, "--auto", "--to", "otio"),
    }


def accuracy(session: Path, out: Path) -> str:
    truth, result = (json.loads(p.read_text()) for p in (session / "truth.json", out / SESSION))
    figures = score.session_figures(score.count_session(truth, result))
    return "placed {placed}, false {false}, {marks_within_50ms}% in 50 ms".format(**figures)


def main(session: Path, peers_python: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        measure.run(sys.executable, "-m", "takealign.util.precompile")
        out, rounds, floors_s = Path(scratch, "takealign"), [], [floor.floor_s(session)]
        for _ in range(ROUNDS):
            rounds.append(one_round(session, out))
            floors_s.append(floor.floor_s(session))
        floor_s = median(floors_s)
        print(f"{'floor':12}{floor_s:7.1f} CPU s ({min(floors_s):.1f} to {max(floors_s):.1f})")
        for name in rounds[0]:
            costs = [one[name] for one in rounds]
            around = zip(costs, pairwise(floors_s), strict=True)
            ratios = [cost.cpu_s / mean(both_s) for cost, both_s in around]
            middle = sorted(costs, key=lambda cost: cost.cpu_s)[ROUNDS // 2]
            spread = f"({min(ratios):.1f} to {max(ratios):.1f})"
            print(f"{name:12}{middle} {median(ratios):5.1f} floors {spread}")
        print(f"{'takealign':12}{accuracy(session, out)}")
        for name in ("librosa", "synctoolbox") if peers_python else ():
            out = Path(scratch, name)
            cost = measure.run(peers_python, HERE / "peers.py", name, session, out)
            print(f"{name:12}{cost} {cost.cpu_s / floor_s:5.1f} floors  {accuracy(session, out)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
