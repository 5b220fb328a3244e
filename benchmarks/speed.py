"""What `prepare` costs on one session, against only reading it, and on a second run.

speed.py SESSION
"""

import sys
import tempfile
from pathlib import Path

import measure

HERE = Path(__file__).parent


def main(session: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        # Compiles the kernels and fills the system's file cache, so that neither is measured.
        sample = HERE.parent / "sample_sessions" / "trio"
        measure.takealign("prepare", sample, "-o", f"{scratch}/sample", "--to", "otio")
        measure.run(sys.executable, HERE / "floor.py", session)

        floor = measure.run(sys.executable, HERE / "floor.py", session)
        first, second = (
            measure.takealign("prepare", session, "-o", f"{scratch}/out", "--to", "otio")
            for _ in range(2)
        )
    print(f"floor      {floor}\nfirst run  {first}\nsecond run {second}")
    print(f"first run: {first.cpu_s / floor.cpu_s:.1f} times the floor's CPU time, ", end="")
    print(f"wall time {first.wall_s / first.cpu_s:.2f} of CPU time")
    print(f"second run: {second.wall_s / first.wall_s:.1%} of the first one's wall time")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
