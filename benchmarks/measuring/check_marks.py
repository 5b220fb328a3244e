"""Check the onset marks of the quartet's takes against librosa, with no use of takealign.

    python -m benchmarks.measuring.check_marks DATA/quartet

A take whose marks lie far from librosa's onsets, when those of the other takes do not, cannot be
matched as closely as they can. Marks that come late also show in how loud a detached note already
is at its mark.
"""

import sys
from pathlib import Path

import librosa
import numpy as np

RATE, HOP, WINDOW = 22_050, 110, 512
DETACHED_DB = 12


def flux_onsets_s(audio: np.ndarray) -> np.ndarray:
    """Boeck and Widmer's SuperFlux, which vibrato does not set off."""
    mel = librosa.feature.melspectrogram(y=audio, sr=RATE, n_fft=2 * WINDOW, hop_length=HOP)
    strength = librosa.onset.onset_strength(
        S=librosa.power_to_db(mel, ref=np.max), lag=2, max_size=3, center=False
    )
    return librosa.onset.onset_detect(
        onset_envelope=strength, sr=RATE, hop_length=HOP, units="time", wait=10, delta=0.05
    )


def risen(audio: np.ndarray, marks_s: np.ndarray) -> np.ndarray:
    """For each note that rises out of a gap, the share of its peak amplitude at its mark."""
    level = librosa.feature.rms(y=audio, frame_length=WINDOW // 2, hop_length=HOP)[0]
    reach, shares = round(0.1 * RATE / HOP), []
    for at in np.rint(marks_s * RATE / HOP).astype(int):
        gap, peak = level[at - reach : at + 1].min(), level[at : at + reach].max()
        if peak > gap * 10 ** (DETACHED_DB / 20):
            shares.append(level[at] / peak)
    return np.array(shares)


if __name__ == "__main__":
    for take in sorted(Path(sys.argv[1]).glob("*.mp3")):
        audio, marks_s = librosa.load(take, sr=RATE)[0], np.loadtxt(take.with_suffix(".onsets"))
        apart_s = marks_s[:, None] - flux_onsets_s(audio)
        late_s = apart_s[np.arange(len(marks_s)), np.abs(apart_s).argmin(axis=1)]
        shares = risen(audio, marks_s)
        print(
            f"{take.stem}: {np.mean(np.abs(late_s) <= 0.05):.0%} of the marks are within 50 ms of "
            f"librosa's onsets, with quartiles of {np.percentile(1000 * late_s, [25, 75]).round()} "
            f"ms. {np.sum(shares > 0.5)} of {len(shares)} detached notes are over half their peak."
        )
