"""A stereo session rewritten with eight microphones at 96 kHz, as mono files and as polywav.

    python -m benchmarks.measuring.microphones SESSION

One microphone is dead, one is wired backward and one hears only talk. Prints each layout's cost,
and how far its maps lie from the stereo session's at the truth's marks.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr

from benchmarks.measuring import cost as measure

RATE = 96_000
MIX = np.array([[1, 0, 0.5, -0.7, 0.3, 0.6, 0, 0], [0, 1, 0.5, -0.3, 0.7, 0.1, 0, 0]], "float32")


def rewrite(session: Path, target: Path, *, mono: bool) -> None:
    target.mkdir()
    takes = json.loads((session / "truth.json").read_text())["takes"]
    talks = [name for name, take in takes.items() if take["kind"] == "talk"]
    talk = soundfile.read(session / "takes" / talks[0], dtype="float32")[0][:, 0] if talks else [0]
    for path in session.rglob("*.wav"):
        stereo, rate = soundfile.read(path, dtype="float32")
        audio = stereo @ MIX
        audio[:, 7] = np.resize(talk, len(audio))
        for_files = [audio[:, [n]] for n in range(8)] if mono else [audio]
        for number, channels in enumerate(for_files, 1):
            name = f"{path.stem}_{number}.wav" if mono else path.name
            soundfile.write(target / name, soxr.resample(channels, rate, RATE), RATE, "PCM_24")


def at_marks(session: Path, out: Path) -> dict[tuple[str, int], np.ndarray]:
    """For each pass found, where it puts the marks that it covers."""
    truth = json.loads((session / "truth.json").read_text())["takes"]
    places = {}
    for take in json.loads((out / "session.json").read_text())["takes"]:
        marks = [s for known in truth[f"{take['name']}.wav"]["passes"] for s in known["take_s"]]
        for number, found in enumerate(take["passes"]):
            x, y = np.transpose(found["map"])
            places[take["name"], number] = np.interp(marks, x, y, np.nan, np.nan)
    return places


def main(session: Path) -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        print("stereo ", measure.takealign("prepare", session, "-o", scratch / "a", "--to", "otio"))
        stereo = at_marks(session, scratch / "a")
        for layout in ("mono", "polywav"):
            # In a process of its own: a child's peak memory starts at its parent's.
            measure.run(sys.executable, "-m", __spec__.name, session, scratch / "in", layout)
            out = scratch / layout
            cost = measure.takealign("prepare", scratch / "in", "-o", out, "--to", "otio")
            shutil.rmtree(scratch / "in")
            found = at_marks(session, out)
            apart = [1000 * np.abs(found[key] - stereo[key]) for key in stereo if key in found]
            apart = [errors for errors in apart if np.isfinite(errors).any()]
            every = np.concatenate(apart)
            print(
                f"{layout:7} {cost}, {len(found)} passes of {len(stereo)}; worst pass's median "
                f"{max(map(np.nanmedian, apart)):.1f} ms; "
                f"{np.mean(every[np.isfinite(every)] <= 10):.1%} of marks within 10 ms"
            )


if __name__ == "__main__":
    if len(sys.argv) > 2:
        rewrite(Path(sys.argv[1]), Path(sys.argv[2]), mono=sys.argv[3] == "mono")
    else:
        main(Path(sys.argv[1]))
