"""Measure `shape`.

    python -m benchmarks.measuring.shapes bursts
    python -m benchmarks.measuring.shapes levels|stretch DATA/scored

`bursts` is the paper's test: the intervals between 14 ms bursts over a sine. `levels` asks for
-6 dB on one part of each chorale's mix, and for staccato on a solo. `stretch` sets our stretchers
beside python-stretch and `rubberband -3`.

`levels` fits the result, note by note, as a sum of the separate tracks. `stretch` slows stereo
mixes of the chorales, and every other flute and singer, by a quarter. Each stretcher runs with the
plain ratio and, if it takes one, with the map that leaves the marked onsets at their own speed. The
error is the distance of the result's spectrogram from the source's along the map that was given, at
the best overall lag.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections import defaultdict
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
import soxr
from threadpoolctl import threadpool_limits

import takealign
from takealign.render import mixdown
from takealign.score.read import read_score
from takealign.score.table import unfold
from takealign.shaping.combine import Rulebook
from takealign.shaping.retime import sparing_attacks
from takealign.timeline.microphones import media_of
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.settings import ClipSettings

RATE = 44_100
SLOWER = 1.25
DESIGNED_ON = "chorale-01", "chorale-03"  # The constants of the partials were chosen on these.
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
    score = unfold(read_score(Path(__file__).parents[2] / "sample_sessions/trio/score.mid"))
    rulebook = Rulebook(score, None)
    plain = rulebook.combine(score.seconds, {}).times_s + 1
    audio = 0.1 * np.sin(2 * np.pi * 220 * np.arange(round((plain[-1] + 1) * RATE)) / RATE)
    for start in np.rint(plain[:-1] * RATE).astype(int):
        audio[start : start + 617] += 0.5 * np.sign(np.sin(np.arange(617) / 7 + 0.1))
    soundfile.write(scratch / "in.wav", audio, RATE, "FLOAT")
    for method in ("rtisi", "vocoder"):
        errors_ms = []
        for k in (-5, -3, -1, 1, 3, 5):
            wanted = rulebook.combine(score.seconds, {"phrase-arch-5": k}).times_s + 1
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
                changes["all, off by"].append(abs(gains_db[n] + 6))
                if case.name not in DESIGNED_ON:
                    changes[f"{part} itself, held out"].append(gains_db[n])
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
    print(f"Notes within 0.5 dB: {np.mean(np.array(changes['all, off by']) <= 0.5):.0%}")


def error_db(source: np.ndarray, result: np.ndarray, pairs: list) -> float:
    def picture(audio: np.ndarray, centres: np.ndarray) -> np.ndarray:
        frames = audio.take(
            centres.astype(int)[:, None] + np.arange(-1536, 1536), axis=0, mode="clip"
        )
        return np.abs(np.fft.rfft(frames * np.hanning(3072)[:, None], axis=1))

    centres = np.arange(RATE, len(source) - RATE, 9001)
    wanted = picture(source, centres)
    moved = RATE * np.interp(centres / RATE, *np.transpose(pairs))

    @cache
    def error(lag: int) -> float:
        return np.linalg.norm(picture(result, moved + lag) - wanted) / np.linalg.norm(wanted)

    lag = min(range(-2048, 2049, 512), key=error)
    for step in (256, 128, 64, 32):
        lag = min((lag - step, lag, lag + step), key=error)
    return 20 * np.log10(error(lag))


def rubber_band(source: Path, target: Path, pairs: list) -> None:
    command = ["rubberband", "-3", "-q", "-t", str(SLOWER)]
    if len(pairs) > 2:
        np.savetxt(target.with_suffix(".map"), np.rint(RATE * np.array(pairs[1:])), "%d")
        command += ["--timemap", target.with_suffix(".map")]
    subprocess.run([*command, source, target], check=True, capture_output=True)


def signalsmith(source: Path, target: Path, _: list) -> None:
    import python_stretch

    audio = soundfile.read(source, dtype="float32", always_2d=True)[0]
    other = python_stretch.Signalsmith.Stretch()
    other.preset(audio.shape[1], RATE)
    other.timeFactor = 1 / SLOWER
    soundfile.write(target, other.process(np.ascontiguousarray(audio.T)).T, RATE, "FLOAT")


# Each with whether it gets the map that spares the attacks. python-stretch takes only a ratio.
STRETCHERS = {
    "RTISI-LA, map": (stretch, True),
    "RTISI-LA, ratio": (stretch, False),
    "Rubber Band, map": (rubber_band, True),
    "Rubber Band, ratio": (rubber_band, False),
    "python-stretch, ratio": (signalsmith, False),
    "vocoder, map": (partial(stretch, method="vocoder"), True),
    "vocoder, ratio": (partial(stretch, method="vocoder"), False),
}


def recording(case: Path) -> tuple[np.ndarray, np.ndarray]:
    """Give a case's audio, with a chorale mixed to stereo, and its marked onsets."""
    truth = json.loads((case / "truth.json").read_text())
    names = [f"{part}.flac" for part in PARTS] if len(truth) > 1 else truth
    read = [soundfile.read(case / "tracks" / name, always_2d=True) for name in names]
    audio = np.hstack([soxr.resample(samples, rate, RATE) for samples, rate in read])
    if len(read) > 1:
        audio = audio @ [[0.5, 0.1], [0.4, 0.2], [0.2, 0.4], [0.1, 0.5]]
    onsets_s = np.array([row[1] for rows in truth.values() for row in rows if row[1] is not None])
    return audio / (2 * np.abs(audio).max()), onsets_s  # Rubber Band would turn a peak down.


def stretchers(cases: Path, scratch: Path) -> None:
    source, target = scratch / "in.wav", scratch / "out.wav"
    errors_db, speeds = defaultdict(lambda: defaultdict(list)), defaultdict(list)
    for kind, step in (("voice", 2), ("flute", 2), ("chorale", 1)):
        for case in sorted(cases.glob(f"{kind}-*"))[::step]:
            audio, onsets_s = recording(case)
            soundfile.write(source, audio, RATE, "FLOAT")
            length_s, line = len(audio) / RATE, np.array([0.0, 999])
            spared = sparing_attacks(line, SLOWER * line, onsets_s, length_s)
            for name, (run, mapped) in STRETCHERS.items():
                pairs = spared if mapped else [(0, 0), (length_s, SLOWER * length_s)]
                began_s = sum(os.times()[:4])
                run(source, target, pairs)
                if kind == "chorale":
                    speeds[name].append(SLOWER * length_s / (sum(os.times()[:4]) - began_s))
                result = soundfile.read(target, always_2d=True)[0]
                errors_db[name][kind].append(error_db(audio, result, pairs))
    for ours, theirs in (("map", "map"), ("ratio", "ratio"), ("map", "ratio")):
        mine, peer = errors_db[f"RTISI-LA, {ours}"], errors_db[f"Rubber Band, {theirs}"]
        errors_db[f"RTISI-LA, {ours}, less Rubber Band, {theirs}"] = {
            kind: np.subtract(mine[kind], peer[kind]) for kind in mine
        }
    for name, kinds in errors_db.items():
        print(name)
        for kind, found in kinds.items():
            print(f"  {kind}: median {np.median(found):.1f} dB of {np.sort(found).round(1)}")
        if name in speeds:
            print(f"  {np.median(speeds[name]):.0f} times real time on one core, in stereo")
    for seconds in (3, 24):
        tracemalloc.start()
        stretch(source, target, [(0, 0), (seconds, SLOWER * seconds)])
        print(f"{seconds} s: peak of {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
        tracemalloc.stop()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        {"bursts": bursts, "levels": levels, "stretch": stretchers}[sys.argv[1]](
            *map(Path, [*sys.argv[2:], folder])
        )
