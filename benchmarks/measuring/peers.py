"""Two other ways to place a session's takes, each writing a session.json that score.py reads.

    python -m benchmarks.measuring.peers librosa|synctoolbox SESSION OUT

librosa trims each file, and matches its CQT chroma to the reference by subsequence DTW.
synctoolbox cannot search, so it is told where each pass truly begins and ends on both sides.
"""

import json
import sys
from pathlib import Path

import librosa
import numpy as np

RATE, HOP, FEATURE_RATE = 22_050, 1024, 50


def by_librosa(reference: np.ndarray, takes: dict[Path, dict]) -> dict[Path, list]:
    theirs, found = librosa.feature.chroma_cqt(y=reference, sr=RATE, hop_length=HOP) + 1e-6, {}
    for path in takes:
        audio, (start, _) = librosa.effects.trim(librosa.load(path, sr=RATE)[0], top_db=30)
        ours = librosa.feature.chroma_cqt(y=audio, sr=RATE, hop_length=HOP) + 1e-6
        _, steps = librosa.sequence.dtw(ours, theirs, metric="cosine", subseq=True)
        found[path] = [steps[::-1] * HOP / RATE + [start / RATE, 0]]
    return found


def by_synctoolbox(reference: np.ndarray, takes: dict[Path, dict]) -> dict[Path, list]:
    from synctoolbox.dtw.mrmsdtw import sync_via_mrmsdtw
    from synctoolbox.dtw.utils import make_path_strictly_monotonic
    from synctoolbox.feature.chroma import pitch_to_chroma, quantize_chroma
    from synctoolbox.feature.dlnco import pitch_onset_features_to_DLNCO
    from synctoolbox.feature.pitch import audio_to_pitch_features
    from synctoolbox.feature.pitch_onset import audio_to_pitch_onset_features

    def features(audio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chroma = quantize_chroma(
            pitch_to_chroma(audio_to_pitch_features(audio, RATE, feature_rate=FEATURE_RATE))
        )
        peaks = audio_to_pitch_onset_features(audio, RATE)
        return chroma, pitch_onset_features_to_DLNCO(peaks, chroma.shape[1], FEATURE_RATE)

    theirs, found = features(reference), {path: [] for path in takes}
    for path, truth in takes.items():
        audio = librosa.load(path, sr=RATE)[0] if truth["passes"] else None
        for known in truth["passes"]:
            start_s, first = (
                known["take_s"][0] - 0.1,
                max(round((known["ref_s"][0] - 0.1) * FEATURE_RATE), 0),
            )
            chroma, onsets = features(
                audio[round(start_s * RATE) : round((known["take_s"][-1] + 0.2) * RATE)]
            )
            there = [
                rows[:, first : round((known["ref_s"][-1] + 0.2) * FEATURE_RATE)] for rows in theirs
            ]
            steps = sync_via_mrmsdtw(
                chroma, there[0], onsets, there[1], input_feature_rate=FEATURE_RATE
            )
            found[path].append(
                make_path_strictly_monotonic(steps).T / FEATURE_RATE
                + [start_s, first / FEATURE_RATE]
            )
    return found


if __name__ == "__main__":
    place, session, out = (
        {"librosa": by_librosa, "synctoolbox": by_synctoolbox}[sys.argv[1]],
        *map(Path, sys.argv[2:]),
    )
    listed = json.loads((session / "truth.json").read_text())["takes"]
    placed = place(
        librosa.load(session / "reference.wav", sr=RATE)[0],
        {session / "takes" / n: t for n, t in listed.items()},
    )
    rows = [
        {"files": [path.name], "passes": [{"map": m.tolist()} for m in maps]}
        for path, maps in placed.items()
    ]
    out.mkdir(parents=True, exist_ok=True)
    (out / "session.json").write_text(json.dumps({"takes": rows}))
