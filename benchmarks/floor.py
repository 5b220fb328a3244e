"""The least that any aligner must do: decode a session, downmix it and resample it to 11 kHz.

floor.py SESSION
"""

import sys
from pathlib import Path

import soundfile
import soxr

if __name__ == "__main__":
    for path in sorted(Path(sys.argv[1]).rglob("*.wav")):
        audio, rate = soundfile.read(path, dtype="float32", always_2d=True)
        soxr.resample(audio.mean(axis=1), rate, 11_025)
