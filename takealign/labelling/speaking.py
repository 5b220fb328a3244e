"""Where a listener hears a note begin, and how sure that is.

The detector marks a note's first stirring. A voiced consonant or the scratch of a bow comes well
before the note itself, and synthetic sound does not teach that. So a linear model rates the frames
around each onset. benchmarks/fitting/speaking.py fitted it, to marked recordings and rendered
sound.
"""

from collections.abc import Sequence, Set
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from takealign.labelling import detector
from takealign.labelling.spectra import PER_SEMITONE, STEP_S, Heard
from takealign.labelling.track import Found
from takealign.util.arrays import Floats, load_arrays

WEIGHTS = Path(__file__).with_name("speaking.npz")
FRAMES = np.arange(-6, 21)  # From the detector's onset.
_PLACES = np.exp(-0.5 * ((FRAMES[:, None] - [-4, 0, 0, 4, 9, 16]) / [2, 0.8, 2, 2, 3, 5]) ** 2)
_NEAR = np.abs(FRAMES[:, None] - FRAMES)
_WORTH_MOVING = 0.1  # The gain in the chance of being right.
_SLACK_FRAMES = 1.0
_STEADY, _SUNG = 0.06, 0.16  # Semitones, for `unsteadiness`.


def unsteadiness(heard: Heard, played: Sequence[Found]) -> float:
    """Return how much a track's pitch moves within its notes: 0 for a wind, 1 for a voice."""
    moves = []
    for one, after in pairwise(played):
        start, pitch = round(one.onset_s / STEP_S), one.event.begun[0]
        near = slice(heard.column(pitch - 2), heard.column(pitch + 2) + 1)
        salience = heard.salience[start : min(round(after.onset_s / STEP_S), start + 40), near]
        if len(columns := salience.argmax(axis=1)[salience.max(axis=1) > 0.25]) > 5:
            moves.append(np.abs(columns - np.median(columns)).mean() / PER_SEMITONE)
    return float(np.clip((np.median(moves or [0]) - _STEADY) / (_SUNG - _STEADY), 0, 1))


def features(heard: Heard, one: Found, next_s: float, sung: float) -> Floats:
    """Describe each of the `FRAMES` around an onset, as (frames, features).

    The last feature is 1 where the frame is too near the next note.
    """
    at, reach = round(one.onset_s / STEP_S), detector.REACH
    curves = detector.curves(heard, one.event, at + int(FRAMES[0]), at + int(FRAMES[-1]) + 1)
    sums = np.cumsum(curves, axis=0)
    rows = reach + np.arange(len(FRAMES))

    def mean(low: int, high: int) -> Floats:
        return np.asarray(sums[rows + high] - sums[rows + low - 1]) / (high - low + 1)

    room = max((next_s - one.onset_s) / STEP_S, 2)
    own = reach - FRAMES[0]
    peak = curves[own : own + int(min(room, 30))].max(axis=0)
    rises = [mean(0, 1) - mean(-2, -1), mean(0, 4) - mean(-5, -1)]
    short = [peak - mean(1, 4), peak - mean(-5, -2)]
    columns = np.hstack([_PLACES, np.tanh(np.hstack(rises)), np.tanh(np.hstack(short) / 2)])
    return np.column_stack([columns, sung * columns, 0.6 * room < FRAMES])


def settled(shares: Floats) -> tuple[float, float]:
    """Return by how many frames an onset should move, and the chance that it is then right.

    `shares` is the chance of each of the `FRAMES`. Right is within 50 ms.
    """
    close, right = (_NEAR <= 2) @ shares, (_NEAR <= 4) @ shares
    best, own = int((close + right).argmax()), -FRAMES[0]
    stays = close[best] + right[best] < close[own] + right[own] + 2 * _WORTH_MOVING
    frames = 0.0 if stays else _mean_near(shares, FRAMES[best], 3)
    # A slow attack is heard later. The detector is finer than this model, so a small pull is lost.
    pull = _mean_near(shares, frames, 6) - frames
    frames += pull - min(max(pull, -_SLACK_FRAMES), _SLACK_FRAMES)
    return frames, float(right[own if stays else best])


def _mean_near(shares: Floats, frame: float, reach: int) -> float:
    near = np.abs(FRAMES - frame) <= reach
    return float(FRAMES[near] @ shares[near] / shares[near].sum())


@cache
def _weights() -> Floats:
    stored = load_arrays(WEIGHTS)
    return np.asarray(stored["weights"])


def spoken(heard: Heard, played: Sequence[Found], fixed: Set[int]) -> list[Found]:
    """Move each onset to where its note speaks, and lower its confidence if that is unclear.

    The notes in `fixed` have the user's own onsets, and stay.
    """
    sung, done = unsteadiness(heard, played), list[Found]()
    for one, next_s in zip(played, [*(p.onset_s for p in played[1:]), np.inf], strict=False):
        if len(one.event.begun) > 1 or fixed & set(one.event.notes):
            done.append(one)
            continue
        frames, chance = settled(detector.softmax(features(heard, one, next_s, sung) @ _weights()))
        earliest_s = min(done[-1].onset_s + 3 * STEP_S if done else 0.0, one.onset_s)
        onset_s = min(max(one.onset_s + frames * STEP_S, earliest_s), next_s)
        done.append(replace(one, onset_s=onset_s, confidence=min(one.confidence, chance)))
    return done
