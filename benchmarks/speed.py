"""`prepare` on one session, beside only reading it and beside two peers, as one table.

    speed.py SESSION [PYTHON]

PYTHON is an interpreter that has librosa and synctoolbox. Without it the peers are left out.
"""

import json
import sys
import tempfile
from pathlib import Path

import measure
import score

HERE = Path(__file__).parent


def main(session: Path, peers_python: str | None = None) -> None:
    truth = json.loads((session / "truth.json").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        # Compiles the kernels and fills the system's file cache, so that neither is measured.
        measure.takealign(
            "prepare",
            HERE.parent / "sample_sessions/trio",
            "-o",
            f"{scratch}/sample",
            "--to",
            "otio",
        )
        for path in session.rglob("*.wav"):
            with path.open("rb") as file:
                while file.read(1 << 20):
                    pass
        costs = {"floor": measure.run(sys.executable, HERE / "floor.py", session)}
        for name in ("takealign", "second run"):
            costs[name] = measure.takealign(
                "prepare", session, "-o", f"{scratch}/takealign", "--to", "otio"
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
            print(f"{name:12}{cost} {cost.cpu_s / costs['floor'].cpu_s:5.1f} floors  {accuracy}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
