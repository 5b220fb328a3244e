"""`prepare` and `comp --auto` on one session, beside the floor and two peers, as one table.

    python -m benchmarks.measuring.speed SESSION [PYTHON]

PYTHON is an interpreter that has librosa and synctoolbox. Without it the peers are left out.
"""

import json
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import cost as measure
from benchmarks.measuring import floor, score

HERE = Path(__file__).parent


def main(session: Path, peers_python: str | None = None) -> None:
    truth = json.loads((session / "truth.json").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        measure.run(sys.executable, "-m", "takealign.util.precompile")
        floor_s = floor.floor_s(session)
        print(f"{'floor':12}{floor_s:7.1f} CPU s")
        costs = {}
        for name in ("takealign", "second run"):
            costs[name] = measure.takealign(
                "prepare", session, "-o", f"{scratch}/takealign", "--to", "otio"
            )
        costs["comp --auto"] = measure.takealign(
            "comp", f"{scratch}/takealign", "--auto", "--to", "otio"
        )
        for name in ("librosa", "synctoolbox") if peers_python else ():
            costs[name] = measure.run(
                peers_python, HERE / "peers.py", name, session, f"{scratch}/{name}"
            )
        for name, cost in costs.items():
            accuracy = ""
            if (result := Path(scratch, name, "session.json")).exists():
                figures = score.session_figures(
                    score.count_session(truth, json.loads(result.read_text()))
                )
                accuracy = "placed {placed}, false {false}, {marks_within_50ms}% in 50 ms".format(
                    **figures
                )
            print(f"{name:12}{cost} {cost.cpu_s / floor_s:5.1f} floors  {accuracy}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
