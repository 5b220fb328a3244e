"""What an album costs with no run-through, against the same takes with one for each work.

    python -m benchmarks.measuring.album_speed DATA SCRATCH

There are eight works of about three minutes, two from each rendered piano piece, and 300 takes of
overlapping sections. Half the takes are those of half the works.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
import soxr

from benchmarks.making.sessions import RATE, Studio, at_level, read_marks
from benchmarks.measuring import cost as measure

SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
PIECES = "chopin-ballade-1", "liszt-sonata", "beethoven-op110-3", "beethoven-op53-1"
WORKS_S, SECTIONS, TAKES = ((100, 280), (330, 510)), 7, 300


def write_album(data: Path, folder: Path) -> None:
    rng = np.random.default_rng(0)
    studio = Studio({"soundfont": SOUNDFONT, "program": 0}, data, rng)
    works = [(piece, span_s) for span_s in WORKS_S for piece in PIECES]

    def write(name: str, audio: np.ndarray) -> None:
        audio = studio.with_hiss(np.pad(at_level(audio, -26), ((2 * RATE, RATE), (0, 0))))
        soundfile.write(folder / name, audio.clip(-1, 1), RATE, "PCM_16")

    for n, (piece, (from_s, to_s)) in enumerate(works):
        paths = studio.performances(piece)[:5]
        marks = [read_marks(path) for path in paths]
        shared = [
            m for m, t in marks[0].items() if from_s < t < to_s and all(m in o for o in marks)
        ]
        times_s = [np.array([own[m] for m in shared]) for own in marks]
        played = [studio.play(p, t[0], t[-1]) for p, t in zip(paths, times_s, strict=True)]
        write(f"whole take {900 + n}.wav", played[0])
        numbers = range(n * TAKES // len(works), (n + 1) * TAKES // len(works))
        for k, number in enumerate(numbers):
            section, player = k * SECTIONS // len(numbers), 1 + k % 4
            ends_s = np.linspace(from_s, to_s, SECTIONS + 1)[section : section + 2]
            ends_s += rng.uniform(2, 4, 2) * [-1, 1]
            ends = (np.interp(ends_s, times_s[0], times_s[player]) - times_s[player][0]) * RATE
            audio = played[player][slice(*ends.astype(int))]
            write(
                f"take {number:03}.wav",
                soxr.resample(audio, RATE * rng.uniform(0.995, 1.005), RATE),
            )


def cost(takes: list[Path], references: list[Path]) -> measure.Cost:
    named = [word for path in references for word in ("--reference", path)]
    with tempfile.TemporaryDirectory() as out:
        return measure.takealign("prepare", *takes, *named, "-o", out, "--to", "otio")


if __name__ == "__main__":
    scratch = Path(sys.argv[2])
    if not scratch.exists():
        scratch.mkdir(parents=True)
        # In a process of its own, or its memory would count as that of each command.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_album, Path(sys.argv[1]), scratch).result()
    takes = sorted(scratch.glob("take*"))
    cost(takes[:: TAKES // 4], [])  # So that nothing is compiled while it is timed.
    joined, half = cost(takes, []), cost(takes[: TAKES // 2], [])
    against = cost(takes, sorted(scratch.glob("whole*")))
    print(f"joined: {joined}\nhalf the takes: {half}\nagainst run-throughs: {against}")
    print(f"{joined.cpu_s / against.cpu_s:.2f} times the run-throughs' CPU time")
    print(f"twice the takes: {joined.cpu_s / half.cpu_s:.2f} times")
