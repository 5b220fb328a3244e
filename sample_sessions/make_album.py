"""Write sample_sessions/album: two works, each recorded in sections, and no run-through.

    python sample_sessions/make_album.py

The first work's takes are the trio's own files. The second is a round in two sections.
"""

import shutil
from pathlib import Path

import numpy as np
import soundfile

from ensemble import INSTRUMENTS, in_room, play, rubato
from make_trio import BLEED, RATE, score

TEMPO = 126
# Ten bars of three, written for this project.
MUSIC = {
    "Flute": """
        D5 F5:.5 E5:.5 D5 | A5:2 G5 | F5:.5 G5:.5 A5 D5 | E5:1.5 C#5:.5 A4 | A#4 D5 G5
        F5:.5 E5:.5 F5 C6 | A#5:.5 A5:.5 G5 E5 | A5 F5:.5 D5:.5 G5 | F5 E5:1.5 C#5:.5 | D5:3""",
    "Clarinet": """
        F4:2 A4 | C5 A4 E4 | D4 F4 A#4 | A4:2 G4 | G4:2 A#4
        A4 C5 A4 | G4 A#4 C#5 | D5 A4 A#4 | A4 G4:2 | F4:3""",
    "Bassoon": """
        D3 A2 D3 | F3:2 C3 | A#2 A2 G2 | A2 E3 C#3 | G2 A#2 E3
        F3 A2 F2 | G2:2 A2 | F2 F3 G3 | A3 A2:2 | D2:3""",
}
TAKES = {"Take 5": (1, 7, 1.0), "Take 6": (5, 10, 0.97)}  # First bar, last bar and pace.


def main() -> None:
    rng, here = np.random.default_rng(2), Path(__file__).parent
    first, second = here / "album/Morning", here / "album/Minuet"
    for folder in (first, second):
        folder.mkdir(parents=True, exist_ok=True)
    for path in (here / "trio").glob("Take*"):
        shutil.copyfile(path, first / path.name)
    for name, (first_bar, last_bar, pace) in TAKES.items():
        beats = np.arange(3.0 * first_bar - 3, 3 * last_bar + 1)
        chosen = [note for note in score(MUSIC) if beats[0] <= note.beat < beats[-1]]
        dry = play(chosen, beats, rubato(beats, 60 / TEMPO / pace, rng), RATE, rng)
        heard = dry @ (BLEED + (1 - BLEED) * np.eye(len(INSTRUMENTS)))
        audio = in_room(np.pad(heard, ((RATE, 0), (0, 0))), RATE, wet=0.2)
        audio += rng.normal(0, 1.2e-5, audio.shape)
        for part, channel in zip(INSTRUMENTS, audio.T, strict=True):
            path = second / f"{name}_{part}.flac"
            soundfile.write(path, channel, RATE, "PCM_16", compression_level=1)


if __name__ == "__main__":
    main()
