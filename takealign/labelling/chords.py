"""The onset of each note of a chord, and how sure it is.

A pianist's melody leads and a wide chord is spread, but the search gives a chord one onset. Around
that, a small network reads each note's own partials against those of the rest. It may also answer
that the note begins at none of these frames. benchmarks/fitting/chords.py made its weights.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from takealign.audio.spectra import RATE
from takealign.labelling import detector
from takealign.labelling.events import Event
from takealign.labelling.spectra import LONG, SHORT, STEP_S, Heard, partials
from takealign.labelling.track import Found
from takealign.model.pitches import hertz
from takealign.util.arrays import Floats, Ints, load_arrays

WEIGHTS = Path(__file__).with_name("chords.npz")
FRAMES = np.arange(-20, 21)  # From the chord's onset.
RIGHT_FRAMES = 3  # An onset this near to the true one is right.
_SEEN = np.arange(FRAMES[0] - detector.REACH, FRAMES[-1] + detector.REACH + 1)
_APART = np.abs(FRAMES[:, None] - FRAMES)
_AROUND = 8  # Events on either side that may lie within `_SEEN`.


def described(heard: Heard, played: Sequence[Found]) -> Iterator[tuple[int, int, Floats, Floats]]:
    """Describe each note of the score that was played, for `detector.inputs`.

    Yields the note's index, the frame of its chord, its curves and its facts.
    """
    frames = np.rint([one.onset_s / STEP_S for one in played]).astype(int)
    for n, (one, at) in enumerate(zip(played, frames.tolist(), strict=True)):
        if not (event := one.event).notes:
            continue
        rows = (at + _SEEN).clip(0, len(heard) - 1)
        near = [k for k in range(max(n - _AROUND, 0), min(n + _AROUND + 1, len(played))) if k != n]
        shared = np.column_stack(
            [heard.general[rows], _bumps(frames[[n]] - at), _bumps(frames[near] - at)]
        )
        short = _partial_curves(heard.short[rows], SHORT, event)
        long = _partial_curves(heard.long[rows], LONG, event)
        for k, (note, pitch) in enumerate(zip(event.notes, event.begun, strict=True)):
            again = [j for j in near if _among(pitch, played[j].event.begun)]
            salience = heard.fit(pitch, rows[0], rows[-1] + 1, 0.25)[rows - rows[0]]
            curves = np.column_stack(
                [shared, short[:, k], long[:, k], 4 * salience, _bumps(frames[again] - at)]
            )
            yield note, at, curves.astype(np.float32), _facts(one, pitch)


def _bumps(frames: Ints) -> Floats:
    """Return a curve over `_SEEN` with a peak at each of some frames."""
    curve: Floats = (3 / (1 + ((_SEEN[:, None] - frames) / 3) ** 2)).max(axis=1, initial=0)
    return curve


def _among(pitch: float, pitches: Sequence[float]) -> bool:
    return any(abs(pitch - other) < 0.5 for other in pitches)


def _partial_curves(spectra: Floats, size: int, event: Event) -> Floats:
    """Return the level and the rise of some sets of partials, as (frames, notes, curves).

    The sets are all of a note's, those that the rest of its chord lack, those that nothing else
    has, its fundamental, and those of the rest of the chord.
    """
    own = np.array([partials(size, round(2 * pitch)) for pitch in event.begun])
    rest = np.array([np.delete(own, k, axis=0).max(axis=0, initial=0) for k in range(len(own))])
    unshared = own * (1 - rest) ** 2
    fresh = unshared * (1 - detector.mask(size, event.before)) ** 2
    fundamentals_hz = np.array([[hertz(pitch)] for pitch in event.begun])
    first = own * (np.arange(own.shape[1]) * RATE / size < 1.5 * fundamentals_hz)
    sets = np.stack([own, unshared, fresh, first, rest * (1 - own) ** 2], axis=1)
    sets = (sets * detector.slope(size)).reshape(-1, own.shape[1])
    weights = (sets / (sets.sum(axis=1, keepdims=True) + 0.05)).T
    levels = spectra.astype(np.float32)
    rises = np.pad((levels[2:] - levels[:-2]).clip(0), [(1, 1), (0, 0)])
    curves = [(one @ weights).reshape(len(levels), len(own), -1) for one in (levels, 2 * rises)]
    return np.concatenate(curves, axis=2)


def _facts(chord: Found, pitch: float) -> Floats:
    """Return a note's height, its place in its chord, and how clearly that was found."""
    begun = chord.event.begun
    place = [len(begun) == 1, pitch == max(begun), pitch == min(begun), np.log(len(begun))]
    hidden = [_among(pitch - 12, begun), _among(pitch, chord.event.before)]
    found = [chord.confidence, chord.outcome.certainty]
    return np.array([(pitch - 62) / 12, *place, *hidden, *found], np.float32)


@cache
def _layers() -> dict[str, Floats]:
    return {name: one.astype(np.float32) for name, one in load_arrays(WEIGHTS).items()}


def settled(layers: dict[str, Floats], curves: Floats, facts: Floats) -> tuple[float, float]:
    """Return a note's onset, in frames from its chord's, and the chance that this is right."""
    odds = detector.last_units(layers, curves, facts) @ layers["w3"]
    shares = detector.softmax(np.r_[odds, 0].astype(np.float64))[:-1] + 1e-12  # Last is "none".
    near = _APART[((_APART <= 1) @ shares + (_APART <= RIGHT_FRAMES) @ shares).argmax()] <= 2
    frames = float(FRAMES[near] @ shares[near] / shares[near].sum())
    return frames, float(shares @ np.clip(RIGHT_FRAMES + 0.5 - np.abs(FRAMES - frames), 0, 1))


def own_onsets(heard: Heard, played: Sequence[Found]) -> dict[int, tuple[float, float]]:
    """Return the onset of each note that was played, in seconds, and its confidence."""
    found = {}
    for note, at, curves, facts in described(heard, played):
        frames, chance = settled(_layers(), curves, facts)
        found[note] = min(max(at + frames, 0), len(heard) - 1) * STEP_S, chance
    return found
