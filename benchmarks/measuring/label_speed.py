"""What `label` costs on a case, and on one ten times as long.

making/ensembles.py SHORT horns --five --minutes 4
making/ensembles.py LONG horns --five --minutes 40
label_speed.py SHORT/horns-1 LONG/horns-1
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import cost as measure

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        # The first run only compiles the kernels.
        _, short, long = (
            measure.takealign("label", case / "score.mid", case / "tracks", "-o", f"{scratch}/{n}")
            for n, case in enumerate(map(Path, [sys.argv[1], *sys.argv[1:3]]))
        )
    print(f"short {short}\nlong  {long}\n{long.wall_s / short.wall_s:.1f} times the wall time")
