"""How long 5,000 files take to group, against only reading their headers.

    python -m benchmarks.measuring.grouping

Each folder has 625 takes of 8 microphones. The time is that of `prepare --dry-run`'s survey: the
walk, the headers, the grouping and any listening that it needs.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from takealign.audio.read import read_header
from takealign.project.survey import survey

RATE, TAKES = 8000, 625
MICROPHONES = ["Main L", "Main R", "Violin 1", "Violin 2", "Viola", "Cello", "Room 1", "Room 2"]
# The name, and the length in samples of microphone k in take t.
FOLDERS = {
    "Pro Tools' names": ("{m}_{t:02}.wav", lambda t, k: 4000 + 7 * t),
    "a folder for each take": ("Haydn {t}/{m}.wav", lambda t, k: 4000 + 7 * t),
    "a folder for each microphone": ("{m}/Take {t}.wav", lambda t, k: 4000 + 7 * t),
    "a short file in each take": ("{m}_{t:02}.wav", lambda t, k: 4000 + 17 * t - (k == t % 8)),
    "all of one length, only numbers": ("{k}_{t}.wav", lambda t, k: 4000),
}


def main():
    rng = np.random.default_rng(0)
    for title, (pattern, length) in FOLDERS.items():
        with tempfile.TemporaryDirectory() as scratch:
            paths = []
            for t in range(1, TAKES + 1):
                room = rng.normal(0, 0.1, 16_000)
                for k, m in enumerate(MICROPHONES):
                    paths.append(Path(scratch, pattern.format(t=t, k=k + 1, m=m)))
                    paths[-1].parent.mkdir(exist_ok=True)
                    audio = np.roll(room, 9 * k) + rng.normal(0, 0.05, len(room))
                    soundfile.write(paths[-1], audio[: length(t, k)], RATE)
            began = time.perf_counter()
            for path in paths:
                read_header(path)
            floor_s, began = time.perf_counter() - began, time.perf_counter()
            found = survey([Path(scratch)], Path(scratch), [], [])
            spent_s = time.perf_counter() - began
        whole = sum(len(source.microphones) == len(MICROPHONES) for source in found.sources)
        print(
            f"{title:32} {spent_s:5.1f} s, {spent_s / floor_s:4.1f} times the headers alone; "
            f"{whole} of {TAKES} takes whole"
        )


if __name__ == "__main__":
    main()
