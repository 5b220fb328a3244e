"""Give takealign input just past each stated limit, and time its refusal.

    python -m benchmarks.measuring.limits

The long recordings are sparse files, so this needs little disk.
"""

import logging
import struct
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import takealign
from takealign.model import limits

TRIO = Path(__file__).parents[2] / "sample_sessions/trio"
AT_ONCE_S = 5


def wav(path: Path, seconds: float = 20, channels: int = 1, rate: int = 8000) -> Path:
    size = round(seconds * rate) * channels * 2
    form = struct.pack("<IHHIIHH", 16, 1, channels, rate, rate * channels * 2, channels * 2, 16)
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        file.write(b"RIFF" + struct.pack("<I", size + 36) + b"WAVEfmt " + form)
        file.write(b"data" + struct.pack("<I", size) + bytes(range(64)))
        file.truncate(size + 44)
    return path


def score(path: Path, bars: int, notes: int) -> Path:
    note = "<note><pitch><step>C</step><octave>4</octave></pitch><duration>1</duration></note>"
    measures = "".join(f'<measure number="{n + 1}">{note * notes}</measure>' for n in range(bars))
    path.write_text(f'<score-partwise><part id="1">{measures}</part></score-partwise>')
    return path


def filled(path: Path, size: int) -> Path:
    if path.suffix in (".mxl", ".xlsx"):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            name = "xl/workbook.xml" if path.suffix == ".xlsx" else "score.xml"
            archive.writestr(name, b" " * size)
    else:
        path.write_bytes(b" " * size)
    return path


def trials(at: Path) -> dict[str, Callable[[], object]]:
    """Make the inputs, and give for each limit a call that must be refused."""
    hours_s, out = 3600 * limits.REFERENCE_HOURS + 1, at / "out"
    for n in range(limits.FILES + 1):
        wav(at / f"many/take {n}.wav", 1)
    for n in range(limits.CHANNELS + 1):
        wav(at / f"tracks/player {n}.wav")
    takealign.prepare(TRIO, at / "trio", to=["otio"])
    takealign.comp(at / "trio", to=["otio"])
    takealign.version(at / "trio", "One")

    def as_reference(path: Path) -> Callable[[], object]:
        return lambda: takealign.prepare(TRIO, out, reference=path)

    def as_score(path: Path) -> Callable[[], object]:
        return lambda: takealign.prepare(TRIO, out, score=path)

    long, table = wav(at / "long.wav", hours_s), filled(at / "a.csv", limits.SCORE_BYTES)
    book = filled(at / "a.xlsx", limits.SCORE_BYTES)
    return {
        "hours of reference": as_reference(long),
        "hours of a track": lambda: takealign.label(TRIO / "score.mid", long, out),
        "files": lambda: takealign.prepare(at / "many", out),
        "channels": as_reference(wav(at / "wide.wav", channels=limits.CHANNELS + 1)),
        "tracks": lambda: takealign.label(TRIO / "score.mid", at / "tracks", out),
        "lowest rate": as_reference(wav(at / "low.wav", rate=limits.RATES_HZ[0] - 1)),
        "highest rate": as_reference(wav(at / "high.wav", rate=limits.RATES_HZ[-1] + 1)),
        "bars": as_score(score(at / "bars.xml", limits.BARS + 1, 1)),
        "notes": as_score(score(at / "notes.xml", limits.NOTES // 20 + 1, 20)),
        "size of a score": as_score(filled(at / "big.xml", limits.SCORE_BYTES + 1)),
        "unpacked score": as_score(filled(at / "big.mxl", limits.SCORE_BYTES + 1)),
        "a marked bar": lambda: takealign.decide(at / "trio", bars=[(limits.BARS + 1, 1.0)]),
        "edit list": lambda: takealign.comp(at / "trio", edits=table),
        "take sheet": lambda: takealign.comp(at / "trio", sheet=book),
        "comments": lambda: takealign.version(at / "trio", "One", comments=table),
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    faults = 0
    with tempfile.TemporaryDirectory() as scratch:
        for name, call in trials(Path(scratch)).items():
            began, words = time.process_time(), ""
            try:
                call()
            except takealign.TakealignError as error:
                words = str(error).replace(f"{scratch}/", "")
            took_s = time.process_time() - began
            faults += not words or took_s > AT_ONCE_S
            print(f"{name:20}{took_s:5.2f} CPU s  {words or 'NOT REFUSED'}")
    sys.exit(faults > 0)
