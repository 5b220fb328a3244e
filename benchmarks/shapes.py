"""Measure `shape`.

    shapes.py bursts              the paper's test: intervals between 14 ms bursts over a sine
    shapes.py levels DATA/scored  -6 dB on one part of each chorale's mix, and staccato on a solo
    shapes.py stretch DATA/scored our stretcher beside python-stretch and `rubberband -3`

`levels` fits the result, note by note, as a sum of the separate tracks. `stretch` slows stereo
mixes of the chorales by a quarter. Its error is the distance of the result's spectrogram from the
source's along the stretcher's own map, at the best overall lag.
"""

import json
import logging
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

import takealign
from takealign.render import mixdown
from takealign.score.read import read_score
from takealign.score.table import unfold
from takealign.shaping.combine import combine
from takealign.shaping.retime import sparing_attacks
from takealign.timeline.microphones import media_of
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.settings import ClipSettings

RATE = 44_100
PARTS = ["violin", "clarinet", "saxophone", "bassoon"]


def stretch(source: Path, target: Path, pairs: list, method: str = "rtisi") -> None:
    warp = tuple((y * RATE, x * RATE) for x, y in pairs)
    clip = Clip(
        "",
        media_of(source),
        0,
        round(warp[-1][0]),
        0,
        warp=warp,
        settings=ClipSettings(method=method),
    )
    mixdown.write_wav(Arrangement("", RATE, [Track("", [clip])]), target)


def bursts(scratch: Path) -> None:
    """As in the paper, the onsets are given, not detected."""
    score = unfold(read_score(Path(__file__).parent.parent / "sample_sessions/trio/score.mid"))
    plain = combine(score, score.seconds, {}, None).times_s + 1
    audio = 0.1 * np.sin(2 * np.pi * 220 * np.arange(round((plain[-1] + 1) * RATE)) / RATE)
    for start in np.rint(plain[:-1] * RATE).astype(int):
        audio[start : start + 617] += 0.5 * np.sign(np.sin(np.arange(617) / 7 + 0.1))
    soundfile.write(scratch / "in.wav", audio, RATE, "FLOAT")
    for method in ("rtisi", "vocoder"):
        errors_ms = []
        for k in (-5, -3, -1, 1, 3, 5):
            wanted = combine(score, score.seconds, {"phrase-arch-5": k}, None).times_s + 1
            stretch(
                scratch / "in.wav",
                scratch / "out.wav",
                sparing_attacks(plain, wanted, plain[:-1], len(audio) / RATE),
                method,
            )
            loud = np.flatnonzero(np.abs(soundfile.read(scratch / "out.wav")[0]) > 0.3)
            found = loud[np.diff(loud, prepend=-RATE) > 0.03 * RATE] / RATE
            errors_ms.append(1000 * np.sqrt(np.mean((np.diff(found) - np.diff(wanted[:-1])) ** 2)))
        print(method, "root-mean-square error in ms:", np.round(errors_ms, 3))


def levels(cases: Path, scratch: Path) -> None:
    changes = defaultdict(list)
    for case in sorted(cases.glob("chorale-*")):
        tracks = (
            np.column_stack([soundfile.read(case / f"tracks/{part}.flac")[0] for part in PARTS]) / 2
        )
        soundfile.write(scratch / "mix.wav", tracks.sum(axis=1), RATE, "FLOAT")
        truth, out = json.loads((case / "truth.json").read_text()), scratch / case.name
        for n, part in enumerate(PARTS):
            takealign.shape(
                case / "score.mid",
                scratch / "mix.wav",
                out,
                part_levels_db={str(n + 1): -6},
                to="wav",
            )
            result = soundfile.read(out / "render/mix.wav")[0]
            starts = [round(row[1] * RATE) for row in truth[f"{part}.flac"]]
            for a, b in pairwise(starts):
                gains_db = 20 * np.log10(np.abs(np.linalg.lstsq(tracks[a:b], result[a:b])[0]))
                changes[f"{part} itself"].append(gains_db[n])
                changes[f"beside {part}"] += [*np.abs(np.delete(gains_db, n))]
                changes["all, itself"].append(gains_db[n])
                changes["all, the others"] += [*np.abs(np.delete(gains_db, n))]
        for part in PARTS:
            solo = case / f"tracks/{part}.flac"
            takealign.shape(
                case / "score.mid",
                solo,
                out,
                rules={"overall-articulation": 2},
                part_levels_db=None,
                to="wav",
            )
            before, after = (soundfile.read(path)[0] for path in (solo, out / f"render/{part}.wav"))
            starts = [round(row[1] * RATE) for row in truth[solo.name]]
            for a, b in pairwise(starts):
                gap = slice(round(a + 0.6 * (b - a)), round(a + 0.9 * (b - a)))
                changes["gaps"].append(20 * np.log10(after[gap].std() / before[gap].std()))
    print({name: round(float(np.median(values)), 2) for name, values in changes.items()})


def error_db(source: np.ndarray, result: np.ndarray, pairs: list) -> float:
    def picture(audio: np.ndarray, centres: np.ndarray) -> np.ndarray:
        frames = audio.take(
            centres.astype(int)[:, None] + np.arange(-1536, 1536), axis=0, mode="clip"
        )
        return np.abs(np.fft.rfft(frames * np.hanning(3072)[:, None], axis=1))

    centres = np.arange(RATE, len(source) - RATE, 9001)
    wanted = picture(source, centres)
    moved = RATE * np.interp(centres / RATE, *np.transpose(pairs))
    lags = range(-2048, 2049, 256)
    return min(
        20
        * np.log10(np.linalg.norm(picture(result, moved + lag) - wanted) / np.linalg.norm(wanted))
        for lag in lags
    )


def stretchers(cases: Path, scratch: Path) -> None:
    import python_stretch

    found, source, target = defaultdict(list), scratch / "in.wav", scratch / "out.wav"
    for case in sorted(cases.glob("chorale-*"))[:3]:
        tracks = np.column_stack(
            [soundfile.read(case / f"tracks/{part}.flac")[0] for part in PARTS]
        )
        soundfile.write(
            source,
            audio := tracks @ [[0.5, 0.1], [0.4, 0.2], [0.2, 0.4], [0.1, 0.5]],
            RATE,
            "FLOAT",
        )
        length_s, line = len(audio) / RATE, np.array([0.0, 999])
        onsets_s = np.array(
            [
                row[1]
                for rows in json.loads((case / "truth.json").read_text()).values()
                for row in rows
            ]
        )
        for name in ("rtisi", "vocoder", "python-stretch", "rubberband"):
            began, pairs = time.perf_counter(), [(0, 0), (length_s, 1.25 * length_s)]
            if name == "rubberband":
                subprocess.run(
                    ["rubberband", "-3", "-q", "-t", "1.25", source, target],
                    check=True,
                    capture_output=True,
                )
            elif name == "python-stretch":
                other = python_stretch.Signalsmith.Stretch()
                other.preset(2, RATE)
                other.timeFactor = 0.8
                soundfile.write(
                    target, other.process(np.ascontiguousarray(audio.T, "f4")).T, RATE, "FLOAT"
                )
            else:
                stretch(
                    source,
                    target,
                    pairs := sparing_attacks(line, 1.25 * line, onsets_s, length_s),
                    name,
                )
            speed = 1.25 * length_s / (time.perf_counter() - began)
            found[name].append((speed, error_db(audio, soundfile.read(target)[0], pairs)))
    for mood in ("happy", "tender"):  # The second has the analysis from the first.
        began = time.perf_counter()
        made = takealign.shape(case / "score.mid", source, scratch / "out", mood=mood, to="wav")
    print(
        f"all of shape: {made.tracks[0].map[-1][1] / (time.perf_counter() - began):.0f} times "
        f"real time"
    )
    for name, rows in found.items():
        print(name, "{:.0f} times real time, error {:.1f} dB".format(*np.mean(rows, axis=0)))
    for seconds in (3, 24):
        tracemalloc.start()
        stretch(source, target, [(0, 0), (seconds, 1.25 * seconds)])
        print(f"{seconds} s: peak of {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        {"bursts": bursts, "levels": levels, "stretch": stretchers}[sys.argv[1]](
            *map(Path, [*sys.argv[2:], folder])
        )
