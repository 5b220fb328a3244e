"""Fit the weights that tell playing from talk, and write takealign/joining/talk_weights.py.

    python -m benchmarks.fitting.talk DATA

The playing is half a minute of each piece, and more of the rendered ones. The talk is DATA's, at
other speeds and in rooms from dry to very live. Each figure holds out a piece and a meeting.
"""

import sys
from pathlib import Path

import numpy as np
import soxr
from scipy.optimize import minimize
from scipy.signal import oaconvolve
from scipy.special import log_expit

from benchmarks.making.sessions import (
    RATE,
    Studio,
    at_level,
    impulse_response,
    read_marks,
    read_stereo,
)
from takealign.audio.features import analyse
from takealign.audio.mix import mixed_down
from takealign.joining import talk_weights
from takealign.joining.talk import log_odds, measures

SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"


def measured(studio, audio, level_db):
    audio = studio.with_hiss(np.pad(at_level(audio, level_db), ((RATE, RATE), (0, 0))))
    found, sounds = measures(analyse(mixed_down(audio, RATE)))
    return found[sounds][::10]


def examples(data, rng):
    """Yield the measures of each piece and each meeting, and whether it is playing."""
    studio = Studio({"soundfont": SOUNDFONT, "program": 0}, data, rng)
    for piece in sorted(path.name for path in (data / "performances").iterdir()):
        path = studio.performances(piece)[0]
        end_s = max(read_marks(path).values())
        starts_s = rng.uniform(0, end_s - 15, 6) if path.suffix == ".mid" else [0]
        length_s = 15 if path.suffix == ".mid" else 30
        played = [studio.play(path, at_s, at_s + length_s) for at_s in starts_s]
        yield np.vstack([measured(studio, audio, rng.uniform(-36, -20)) for audio in played]), True
    for path in sorted((data / "noise").glob("speech*")):
        rows = []
        for reverb_s, wet in ((0.3, 0.2), (1.2, 0.7), (1.8, 0.7), (2.5, 1.2)):
            talk = soxr.resample(read_stereo(path), RATE * 2 ** rng.uniform(-0.4, 0.4), RATE)
            talk = oaconvolve(talk, impulse_response(reverb_s, wet, rng), axes=0)
            rows.append(measured(studio, talk, rng.uniform(-42, -18)))
        yield np.vstack(rows), False


def fitted(groups):
    """Fit the weights. Playing and talk count alike, and so does each piece."""
    x = np.vstack([rows for rows, _ in groups])
    sign = np.concatenate([np.full(len(rows), 1 if played else -1) for rows, played in groups])
    weight = np.concatenate([np.full(len(rows), 1 / len(rows)) for rows, _ in groups])
    weight /= np.where(sign > 0, weight[sign > 0].sum(), weight[sign < 0].sum())

    def cost(w):
        return -weight @ log_expit(sign * log_odds(x, w.reshape(2, -1))) + 1e-5 * w @ w

    start = np.array([[1, 0, -1, 5, 2, 0, -6], [0, 10, 0, 0, 0, 10, -8]])
    return minimize(cost, start.ravel(), method="L-BFGS-B").x.reshape(2, -1)


def main(data):
    groups, right = list(examples(Path(data), np.random.default_rng(0))), {True: [], False: []}
    for n, (rows, played) in enumerate(groups):
        w = fitted([*groups[:n], *groups[n + 1 :]])
        right[played].append(np.mean((log_odds(rows, w) > 0) == played))
    for played, shares in right.items():
        kind = "playing" if played else "talk"
        print(f"{kind}: {np.mean(shares):.1%} of the moments right, {min(shares):.0%} at worst")
    w = fitted(groups).round(2).tolist()
    text = f'"""{talk_weights.__doc__}"""\n\nWAYS = {w}\n'
    Path(talk_weights.__file__).write_text(text)


if __name__ == "__main__":
    main(*sys.argv[1:])
