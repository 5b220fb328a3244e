"""Count the planted flaws that `comp --auto` flags and avoids.

    python -m benchmarks.measuring.flaws SESSIONS RESULTS

RESULTS holds what `prepare` wrote for each session of making/flaws.py. A flaw is found if a flag on
its file overlaps it, within 0.3 s. Any other flag is false, unless it lies in the 1.5 s that a flaw
rings for. Different pianists make slips of their own, which count as false here too.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import takealign


def judge(folder: Path, out: Path) -> Counter:
    comp, count = takealign.comp(out, auto=True, to=["otio"]), Counter()
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        flags = [f for f in comp.flaws if f.take == Path(name).stem]
        used = [s for s in comp.segments if s.take == Path(name).stem]
        count["minutes"] += (truth["marks_s"][-1] - truth["marks_s"][0]) / 60
        for flaw in truth["flaws"]:
            start, end = flaw["start_s"], flaw["end_s"]
            found = any(f.start_s < end + 0.3 and f.end_s > start - 0.3 for f in flags)
            heard = any(s.source_start_s < end and s.source_end_s > start for s in used)
            kind = "wrong notes" if flaw["kind"] == "wrong note" else "noises"
            count.update({kind: 1, f"{kind} found": found})
            if found and name == "reference.wav":
                count.update(flagged=1, avoided=not heard)
        for flag in flags:
            if not any(
                flag.start_s < f["end_s"] + 1.5 and flag.end_s > f["start_s"] - 0.3
                for f in truth["flaws"]
            ):
                count.update(["false", f"false {flag.kind}"])
    return count


if __name__ == "__main__":
    total = Counter()
    for path in sorted(Path(sys.argv[1]).glob("*/truth.json")):
        total += (count := judge(path.parent, Path(sys.argv[2], path.parent.name)))
        print(path.parent.name, {name: round(n) for name, n in count.items()}, flush=True)
    for kind in ("noises", "wrong notes"):
        print(f"{kind}: {total[f'{kind} found']} of {total[kind]}")
    print(f"false: {total['false']} in {total['minutes']:.0f} minutes")
    print(f"avoided: {total['avoided']} of {total['flagged']} flagged in the reference")
