"""Try other values for each constant that decides which fixes are applied unasked.

    python -m benchmarks.fitting.fixes CASES RESULTS

CASES is from making/halls.py, and the judge is that of fixes.py. One constant is
varied at a time. The aim is to fix the most planted errors, while under 1 fix in 100 makes its note
worse.
"""

import sys
from functools import cache
from pathlib import Path
from unittest.mock import patch

from benchmarks.measuring import fixes
from takealign.editing import audition, confirm, timing
from takealign.results import fixes as checks
from takealign.util.digests import key_of

TRIED = [
    (confirm, "_SHARE", [0.5, 0.7]),
    (confirm, "_CLEAR_DB", [5, 11]),
    (timing, "_LEFT", [0, 1.5]),
    (timing, "STANDS_OUT", [4, 5]),
    (audition, "_HARM_CENTS", [3, 8]),
]


def report(cases: Path, results: Path, title: str) -> None:
    notes = []
    # The labels are kept from run to run, but nothing that follows from them.
    with patch.object(checks, "key_of", lambda *parts: key_of(title, *parts)):
        for case in sorted(cases.iterdir()):
            (results / case.name / "edit.json").unlink(missing_ok=True)
            notes += fixes.judged(case, results / case.name, "wet")
    count = fixes.counted(notes)
    figures = (
        f"{kind}: {count[kind, 'worse']} of {count[kind, 'applied']} worse, "
        f"{count[kind, 'fixed']} fixed"
        for kind in fixes.KINDS
    )
    print(f"{title:18}", "; ".join(figures), flush=True)


if __name__ == "__main__":
    fixes.dry_notes = cache(fixes.dry_notes)
    folders = Path(sys.argv[1]), Path(sys.argv[2])
    report(*folders, "as they are")
    for module, name, values in TRIED:
        for value in values:
            with patch.object(module, name, value):
                report(*folders, f"{name} = {value}")
