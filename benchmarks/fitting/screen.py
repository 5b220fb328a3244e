"""Fit the small network that spares the one of fitting/beginnings.py most of its cells.

    python -m benchmarks.fitting.screen DATA

It learns only what the large network answers, on invented music and on half of the real pieces in
DATA. The other half shows what screening loses. Run it again whenever the large one is fitted.
"""

import sys
from pathlib import Path

import numpy as np
import soxr

from benchmarks.fitting.beginnings import cells
from benchmarks.fitting.networks import Recipe, fitted_uncorrelated
from benchmarks.making import sessions
from takealign.audio.spectra import RATE
from takealign.comping import beginnings, network

INVENTED, FRAMES = 40, 400
HEARD = 1e-3  # Half of what `slips.suspects` adds to each chance before it takes the logarithm.
RECIPE = Recipe(hidden=(16, 8), epochs=8, step=4e-3, decay=0.03)


def real_cells(path: Path) -> np.ndarray:
    """Give every cell of some seconds from the middle of a recording."""
    signal = soxr.resample(sessions.read_stereo(path).mean(axis=1), sessions.RATE, RATE)
    start = round(len(signal) / RATE / beginnings.STEP_S - FRAMES) // 2
    seen = np.array(beginnings.views(signal, start, start + FRAMES, 0.0))
    return seen.reshape(len(seen), -1).T


def main(data: Path) -> None:
    firsts = (sorted(piece.glob("*.opus"))[:1] for piece in sorted(data.glob("performances/*")))
    real = {path.parent.name: real_cells(path) for first in firsts for path in first}
    invented = [x for number in range(INVENTED) for x, _ in cells(number)]
    x, large = np.vstack([*invented, *[*real.values()][::2]]), network.stored("beginnings")
    y = np.concatenate([network.chance(large, part) > HEARD for part in np.array_split(x, 100)])
    np.savez(network.path_of("screen"), **fitted_uncorrelated(x, y, RECIPE))
    print(f"{'held out':32}{'passed':>8}{'chance lost':>13}{'largest lost':>14}")
    for name, seen in [*real.items()][1::2]:
        passed, found = beginnings.screened(seen), network.chance(large, seen)
        lost = found[~passed]
        print(f"{name:32}{passed.mean():8.0%}{lost.sum() / found.sum():13.1%}{lost.max():14.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
