"""How the cost of `prepare` grows with the takes, and with the reference.

    python -m benchmarks.measuring.scaling SESSIONS/sonata

Ten times the takes: a tenth of the session's, and those with nine copies at other levels. Ten times
the reference: a tenth of it and all of it, each with the takes that lie in that tenth. The time for
a take is what more takes add, which leaves out starting up and reading the reference.
"""

import json
import sys
import tempfile
from pathlib import Path

import soundfile

from benchmarks.measuring import cost as measure


def copies(paths: list[Path], folder: Path, count: int) -> list[Path]:
    """Each differs a little, so that the cache cannot tell them for one."""
    made = []
    for path in paths:
        audio, rate = soundfile.read(path, dtype="float32")
        for n in range(count):
            (place := folder / f"copy{n}").mkdir(exist_ok=True)
            made.append(place / f"{chr(97 + n)}{path.name}")
            soundfile.write(made[-1], audio[: len(audio) - n * 1000] * (1 - n / 50), rate, "PCM_24")
    return made


def cost(reference: Path, takes: list[Path]) -> measure.Cost:
    with tempfile.TemporaryDirectory() as out:
        return measure.takealign(
            "prepare", *takes, "--reference", reference, "-o", out, "--to", "otio"
        )


if __name__ == "__main__":
    session = Path(sys.argv[1])
    truth, whole = (
        json.loads((session / "truth.json").read_text())["takes"],
        session / "reference.wav",
    )
    with tempfile.TemporaryDirectory() as scratch:
        few = sorted((session / "takes").iterdir())[::10]
        small, large = cost(whole, few), cost(whole, copies(few, Path(scratch), 10))
        print(
            f"ten times the takes: {large.wall_s / small.wall_s:.1f} times the time, "
            f"{large.peak_gb / small.peak_gb:.2f} times the memory"
        )

        info, tenth = soundfile.info(whole), Path(scratch, "tenth.wav")
        spans = {name: take["passes"][0]["ref_s"] for name, take in truth.items() if take["passes"]}
        within = [
            (
                s[0] - 5,
                [
                    n
                    for n, o in spans.items()
                    if s[0] <= o[0] and o[-1] < s[0] - 5 + info.duration / 10
                ],
            )
            for s in spans.values()
        ]
        start_s, names = max(within, key=lambda pair: len(pair[1]))
        audio, rate = soundfile.read(whole, info.frames // 10, round(start_s * info.samplerate))
        soundfile.write(tenth, audio, rate, "PCM_24")
        takes = copies([session / "takes" / name for name in names], Path(scratch), 4)
        short_s, long_s = (cost(r, takes).cpu_s - cost(r, takes[:1]).cpu_s for r in (tenth, whole))
        print(f"ten times the reference: {long_s / short_s:.1f} times the time for each take")
