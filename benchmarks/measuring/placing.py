"""Prepare every session of a folder, and score the passes and their confidences.

python -m benchmarks.measuring.placing SESSIONS RESULTS [--no-join]
"""

import json
import logging
import sys
import traceback
from pathlib import Path

import takealign
from benchmarks.measuring import score

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    sessions, results = map(Path, sys.argv[1:3])
    for day in sorted(path.parent for path in sessions.glob("*/truth.json")):
        try:
            takealign.prepare(
                day, results / day.name, to=["otio"], join="--no-join" not in sys.argv
            )
        except Exception:  # Its passes count as missed.
            traceback.print_exc()
    print(json.dumps(score.score_takes(sessions, results)))
    print(json.dumps(score.score_confidence(sessions, results)))
