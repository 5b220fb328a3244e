"""Render a day that strains the page: 500 takes of 16 microphones, and a list that makes 300 cuts.

    python -m benchmarks.making.crowd FOLDER
    takealign prepare FOLDER -o OUT --to otio
    takealign comp OUT --edits FOLDER/list.csv --to otio

It takes 5 GB. Each microphone has the same music, at its own level and delay.
"""

import sys
from pathlib import Path

import numpy as np

sys.path[:0] = [str(Path(__file__).parents[2] / name) for name in ("tests", "sample_sessions")]
from music import Tape, compose  # noqa: E402

TAKES, MICROPHONES, PATCHES = 500, 16, 150
BEATS, TAKE_BEATS, RATE = 3600, 28, 16_000


def spread(audio: np.ndarray) -> np.ndarray:
    return np.stack([np.roll(audio, n) * (1 - n / 40) for n in range(MICROPHONES)], axis=1)


if __name__ == "__main__":
    folder, piece = Path(sys.argv[1]), compose(7, BEATS)
    whole = Tape(0).pause().play(0, BEATS, notes=piece)
    whole.write(folder / "Run-through.wav", RATE, change=spread)
    firsts = np.linspace(0, BEATS - TAKE_BEATS, TAKES).astype(int) // 4 * 4
    rows = ["from,to,take"]
    for n, first in enumerate(firsts.tolist(), 1):
        take = Tape(n).pause().play(first, first + TAKE_BEATS, 0.95 + n % 11 / 100, notes=piece)
        take.write(folder / f"Take {n}.wav", RATE, change=spread)
        if n in np.linspace(2, TAKES - 2, PATCHES).astype(int):
            rows.append(f"{whole.time_of(first + 12):.1f},{whole.time_of(first + 15):.1f},Take {n}")
    (folder / "list.csv").write_text("\n".join(rows))
