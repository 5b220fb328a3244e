"""The least that any aligner must do, in CPU seconds: decode, downmix and resample, in blocks.

    python -m benchmarks.measuring.floor SESSION

The better of two runs counts, so that the files are in memory.
"""

import sys
import time
from pathlib import Path

import soundfile
import soxr


def once(session: Path) -> float:
    started = time.process_time()
    for path in session.rglob("*.wav"):
        stream = soxr.ResampleStream(48_000, 11_025, 1, quality="MQ")
        for block in soundfile.blocks(path, 1 << 16, dtype="float32"):
            stream.resample_chunk(block[:, 0] + block[:, 1])
    return time.process_time() - started


def floor_s(session: Path) -> float:
    return min(once(session), once(session))


if __name__ == "__main__":
    print(f"{floor_s(Path(sys.argv[1])):.2f}")
