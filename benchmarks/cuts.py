"""Cut every confident pass into the reference, and judge the cuts by the truth.

    cuts.py SESSIONS RESULTS

RESULTS holds what `prepare` wrote for each session of make_sessions.py. Ranges are drawn at random.

- A cut joins the same moment if the nearest mark, where one lies within 100 ms, is as far from it
  on one side as on the other, within 30 ms.
- A note is dropped or doubled if it begins before the cut in one performance and after it in the
  other. Notes are paired by pitch, within 150 ms of each other by the marks. A note that begins
  inside the fade counts by the fade's centre.
- The spectral jump is the root-mean-square difference in dB between the two sides' third-octave
  spectra over 85 ms around the cut, after clip gain. The plain cut joins the two by the same map.
"""

import json
import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

import takealign

WINDOW = 4096


def ranges(session: dict, rng: np.random.Generator) -> list[tuple]:
    found = []
    passes = [(t, n, p) for t in session["takes"] for n, p in enumerate(t["passes"], 1)]
    for take, number, one in sorted(passes, key=lambda p: p[2]["map"][-1][1] - p[2]["map"][0][1]):
        first, last = one["map"][0][1] + 2, one["map"][-1][1] - 2
        for _ in range(4 * (one["confidence"] >= 0.9 and last - first > 2)):
            length = rng.uniform(2, min(8, last - first))
            start = rng.uniform(first, last - length)
            if all(start > to + 5 or start + length < at - 5 for at, to, *_ in found):
                found.append((round(start, 1), round(start + length, 1), take["name"], number))
    return sorted(found)


def spectrum(path: Path, at_s: float, gain_db: float) -> np.ndarray:
    rate = soundfile.info(path).samplerate
    audio, _ = soundfile.read(path, WINDOW, max(round(at_s * rate) - WINDOW // 2, 0), fill_value=0)
    power = (np.abs(np.fft.rfft(audio * np.hanning(WINDOW)[:, None], axis=0)) ** 2).sum(axis=1)
    edges = np.rint(80 * 2 ** (np.arange(22) / 3) * WINDOW / rate).astype(int)
    return np.add.reduceat(power, edges)[:-1] * 10 ** (gain_db / 10)


def jump(a: np.ndarray, b: np.ndarray) -> float:
    floor = 1e-5 * max(a.max(), b.max())
    return float(np.sqrt(np.mean((10 * np.log10((a + floor) / (b + floor))) ** 2)))


def slipped(true: dict, ref_notes: list, take_s: float, ref_s: float) -> bool:
    ours = [(t, p) for t, p in true["notes"] if abs(t - take_s) < 0.4]
    theirs = [(t, p) for t, p in ref_notes if abs(t - ref_s) < 1]
    expected = np.interp([t for t, _ in ours], true["take_s"], true["ref_s"])
    pairs = sorted(
        (abs(expected[i] - r), i, j)
        for i, (_, pitch) in enumerate(ours)
        for j, (r, other) in enumerate(theirs)
        if pitch == other and abs(expected[i] - r) < 0.15
    )
    kept = []
    for _, i, j in pairs:
        if all(i != k and j != m for k, m in kept):
            kept.append((i, j))
    return any((ours[i][0] < take_s) != (theirs[j][0] < ref_s) for i, j in kept)


def judge(folder: Path, out: Path) -> Counter:
    truth = json.loads((folder / "truth.json").read_text())
    session = json.loads((out / "session.json").read_text())
    wanted, count = ranges(session, np.random.default_rng(0)), Counter()
    with tempfile.TemporaryDirectory() as scratch:
        rows = ["from,to,take,pass", *(",".join(map(str, row)) for row in wanted)]
        Path(scratch, "edits.csv").write_text("\n".join(rows))
        comp = takealign.comp(out, edits=Path(scratch, "edits.csv"), to=["otio"])
    for cut in comp.cuts:
        a, b = comp.segments[cut.segment - 1 : cut.segment + 1]
        sides = [(a, a.source_end_s), (b, b.source_start_s)]
        (ref, ref_s), (take, take_s) = sides if b.pass_number else sides[::-1]
        passes = truth["takes"][Path(take.file).name]["passes"]
        true = min(passes, key=lambda p: np.abs(np.array(p["take_s"]) - take_s).min())
        off_take, off_ref = np.array(true["take_s"]) - take_s, np.array(true["ref_s"]) - ref_s
        nearest = np.minimum(abs(off_take), abs(off_ref)).argmin()
        if min(abs(off_take[nearest]), abs(off_ref[nearest])) <= 0.1:
            count.update(marked=1, same=int(abs(off_take[nearest] - off_ref[nearest]) <= 0.03))
        if true["notes"]:
            slip = slipped(true, truth["reference_notes"], take_s, ref_s)
            count.update(with_notes=1, slipped=int(slip))
        asked_s = min((row[a.pass_number > 0] for row in wanted), key=lambda t: abs(t - ref_s))
        found = next(t for t in session["takes"] if t["name"] == take.take)["passes"]
        plain_s = np.interp(asked_s, *np.transpose(found[take.pass_number - 1]["map"])[::-1])
        ours = jump(
            spectrum(out / ref.file, ref_s, 0), spectrum(out / take.file, take_s, take.gain_db)
        )
        plain = jump(spectrum(out / ref.file, asked_s, 0), spectrum(out / take.file, plain_s, 0))
        count.update(cuts=1, smoother=int(ours < plain), jump_db=ours, plain_db=plain)
    return count


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    total = Counter()
    for path in sorted(Path(sys.argv[1]).glob("*/truth.json")):
        if json.loads(path.read_text())["exact_marks"]:
            total += (count := judge(path.parent, Path(sys.argv[2], path.parent.name)))
            print(path.parent.name, {name: round(n) for name, n in count.items()}, flush=True)
    print(
        f"{total['cuts']} cuts. Same moment: {total['same']} of {total['marked']} near a mark. "
        f"Drop or double a note: {total['slipped']} of {total['with_notes']}. Smaller jump: "
        f"{total['smoother'] / total['cuts']:.1%} ({total['jump_db'] / total['cuts']:.1f} dB "
        f"against {total['plain_db'] / total['cuts']:.1f})."
    )
