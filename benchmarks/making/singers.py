"""Make labelling cases of the sight-singers in DATA/performances, whose onsets are marked.

    python -m benchmarks.making.singers DATA/performances OUT

They come with no score. Each tune's is derived from its singers: their median rhythm, and their
median pitch by librosa's YIN, rounded to a semitone.
"""

import json
import sys
from pathlib import Path

import librosa
import numpy as np
import pretty_midi
import soundfile

TUNES = ["goodbye-police", "how-to-love-him", "poem-chorus"]


def pitches(audio: np.ndarray, rate: int, onsets_s: np.ndarray) -> np.ndarray:
    curve = librosa.hz_to_midi(
        librosa.yin(audio, fmin=80, fmax=800, sr=rate, hop_length=rate // 100)
    )
    lengths_s = np.diff(onsets_s, append=onsets_s[-1] + 0.5).clip(0.05, 0.6)
    spans = np.rint(100 * (onsets_s[:, None] + lengths_s[:, None] * [0.2, 0.7])).astype(int)
    return np.array([np.median(curve[low:high]) for low, high in spans])


def build(tune: Path, out: Path) -> None:
    takes = {p.stem: soundfile.read(p) for p in sorted(tune.glob("*.opus"))}
    marks = {name: np.loadtxt(tune / f"{name}.marks")[:, 1] for name in takes}
    sung = np.array([pitches(*takes[name], marks[name]) for name in takes])
    tune_pitches = np.median(sung - np.median(sung - sung[0], axis=1, keepdims=True), axis=0)
    tune_pitches -= np.angle(np.exp(2j * np.pi * tune_pitches).sum()) / (2 * np.pi)
    times_s = np.r_[0, np.cumsum(np.median(np.diff([*marks.values()]), axis=0))]
    for (name, (audio, rate)), own in zip(takes.items(), sung, strict=True):
        case = out / f"singer-{tune.name.removeprefix('voice-')}-{name}"
        (case / "tracks").mkdir(parents=True, exist_ok=True)
        soundfile.write(case / "tracks/voice.flac", audio, rate)
        written = np.rint(tune_pitches) + 12 * round(np.median(own - tune_pitches) / 12)
        score, part = pretty_midi.PrettyMIDI(), pretty_midi.Instrument(53)
        ends_s = [*times_s[1:], times_s[-1] + 0.8]
        part.notes = [
            pretty_midi.Note(80, int(pitch), start_s, end_s)
            for pitch, start_s, end_s in zip(written, times_s, ends_s, strict=True)
        ]
        score.instruments.append(part)
        score.write(str(case / "score.mid"))
        rows = [[n, onset_s, None] for n, onset_s in enumerate(marks[name].tolist())]
        (case / "truth.json").write_text(json.dumps({"voice.flac": rows}))


if __name__ == "__main__":
    for title in TUNES:
        build(Path(sys.argv[1]) / f"voice-{title}", Path(sys.argv[2]))
