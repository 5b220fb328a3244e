"""Label every case of a folder, and score the onsets, pitches and reported slips.

    python -m benchmarks.measuring.labels CASES RESULTS [--bleed DB]

CASES is DATA/scored, or a folder from making/ensembles.py. With --bleed, each track also hears each
of the others that much down. A slip is found if that note has that status, or for an extra note,
if one is reported within 0.1 s. Any other report is false.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

import soundfile

import takealign
from benchmarks.measuring import score


def with_bleed(tracks: Path, folder: Path, decibels: float) -> Path:
    audio = {path.name: soundfile.read(path) for path in tracks.iterdir()}
    folder.mkdir(parents=True, exist_ok=True)
    total = sum(samples for samples, _ in audio.values())
    for name, (samples, rate) in audio.items():
        mixed = samples + (total - samples) * 10 ** (-abs(decibels) / 20)
        soundfile.write(folder / name, mixed / 2, rate, "PCM_24")
    return folder


def slips(labels: takealign.Labels, planted: dict) -> Counter:
    count = Counter()
    for track in labels.tracks:
        reported = sum(note.status != "played" for note in (*track.notes, *track.extra))
        for slip in planted[Path(track.file).name]:
            if slip["kind"] == "extra":
                found = any(abs(note.onset_s - slip["at_s"]) < 0.1 for note in track.extra)
            else:
                found = track.notes[slip["note"]].status == slip["kind"]
            count.update({slip["kind"]: 1, f"{slip['kind']} found": found})
            reported -= found
        count["false"] += reported
    return count


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("--bleed", type=float)
    options, total = parser.parse_args(), Counter()
    for case in sorted(path.parent for path in options.cases.glob("*/truth.json")):
        tracks, out = case / "tracks", options.results / case.name
        tracks = with_bleed(tracks, out / "tracks", options.bleed) if options.bleed else tracks
        labels = takealign.label(case / "score.mid", tracks, out)
        if (case / "planted.json").exists():
            total += slips(labels, json.loads((case / "planted.json").read_text()))
    for group, figures in score.score_labels(options.cases, options.results).items():
        print(group, figures)
    print(dict(sorted(total.items())))
