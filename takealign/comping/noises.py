"""The coughs, creaks and page turns in a playing, from all its microphones."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
import xxhash
from scipy.special import expit

from takealign.comping.hiss import STEP_S, Hiss
from takealign.comping.intruders import FRAMES_A_STEP, REACH, judged
from takealign.comping.keeping import Keep
from takealign.comping.measured import first_frame
from takealign.comping.novelty import Witness, pictures_of
from takealign.comping.outliers import Finding, is_steady
from takealign.comping.playing import Playing
from takealign.model.microphones import is_for_music, track_names
from takealign.util.arrays import Floats, peaks

Hear = Callable[[Playing, int], Hiss]  # For one of its microphones, from `first_frame`.
_MOST_OTHERS = 3
_ONE_NOISE_S = 0.5
_JUDGED, _CONTEXT = 1200, 100  # Frames that are judged at once, and those heard either side.
_APART, _LONGEST = 5, 40  # In the network's steps.
_FALLEN_DB = 10  # A noise is over when it has fallen so far.
_FAINT_DB, _LOUD_DB = -30, -10  # Against the music.


def noises(playing: Playing, others: Sequence[Playing], hear: Hear, keep: Keep) -> list[Finding]:
    """Find the noises that intrude on a playing. The first of the `others` are asked first."""
    microphones = playing.source.microphones
    listened = [n for n, one in enumerate(microphones) if is_for_music(one.name)] or [0]
    found = []
    for n in listened:
        own = hear(playing, n)
        take_s = (first_frame(playing) + np.arange(own.shape[1])) * STEP_S
        ref_s = playing.ref_at(take_s)
        witnesses = list(_witnesses(playing, microphones[n].name, others, ref_s, hear))
        odds, level_db = _judged_throughout(own, witnesses, keep)
        steady = (is_steady(playing, ref_s) & (take_s > 0.2))[::FRAMES_A_STEP]
        # Each further microphone is a further chance of a false alarm.
        odds -= np.log(len(listened))
        for at in peaks(np.where(steady[: len(odds)], odds, -1), _APART, 0):
            first, last = _extent(level_db, at)
            loudness = np.interp(level_db[first : last + 1].max(), [_FAINT_DB, _LOUD_DB], [0.5, 1])
            start_s, end_s = take_s[[first * FRAMES_A_STEP, last * FRAMES_A_STEP]].tolist()
            severity = float(expit(odds[at]) * loudness)
            found.append(Finding("noise", start_s - 0.06, end_s + 0.1, severity=severity))
    return _merged(found)


def _judged_throughout(
    own: Hiss, witnesses: Sequence[Witness], keep: Keep
) -> tuple[Floats, Floats]:
    """Judge a playing of any length, in blocks of about the same size."""
    steps = own.shape[1] // FRAMES_A_STEP
    blocks = max(round(own.shape[1] / _JUDGED), 1)
    found = np.zeros((2, steps), np.float32)
    for first, stop in pairwise(
        np.linspace(0, steps, blocks + 1).astype(int).tolist() if steps else []
    ):
        low = max(first * FRAMES_A_STEP - _CONTEXT, 0)
        frames = slice(low, stop * FRAMES_A_STEP + _CONTEXT)
        near = [
            part for one in witnesses if (part := one.within(frames)).there.sum() > _CONTEXT / 2
        ]
        heard = [
            own[:, frames],
            *(a for one in near for a in (one.there, one.hiss.take(one.rows, 1))),
        ]
        facts = [xxhash.xxh3_128_hexdigest(array.tobytes()) for array in heard]
        wanted = first - low // FRAMES_A_STEP, stop - low // FRAMES_A_STEP
        kept = keep([], (facts, wanted), partial(_judged_block, own[:, frames], near, *wanted))
        found[:, first:stop] = np.frombuffer(kept, np.float32).reshape(2, -1)
    return found[0], found[1]


def _judged_block(own: Hiss, witnesses: Sequence[Witness], first: int, stop: int) -> bytes:
    """Judge the steps from `first` to `stop`. The pictures need more context than the network."""
    low = max(first - REACH, 0)
    pictures = pictures_of(own, witnesses)[low * FRAMES_A_STEP : (stop + REACH) * FRAMES_A_STEP]
    return np.stack(judged(pictures), dtype=np.float32)[:, first - low : stop - low].tobytes()


def _extent(level_db: Floats, at: int) -> tuple[int, int]:
    """Give the first and last step of the noise that was found at one."""
    low = max(at - _APART, 0)
    first = last = loudest = low + int(level_db[low : at + _APART + 1].argmax())
    least_db = level_db[loudest] - _FALLEN_DB
    while first > max(loudest - _LONGEST, 0) and level_db[first - 1] > least_db:
        first -= 1
    while last < min(loudest + _LONGEST, len(level_db) - 1) and level_db[last + 1] > least_db:
        last += 1
    return first, last


def _witnesses(
    playing: Playing, microphone: str, others: Sequence[Playing], ref_s: Floats, hear: Hear
) -> Iterator[Witness]:
    """Give the same microphone in other playings, up to a few for each moment."""
    asked = np.zeros(len(ref_s), int)
    for other in others:
        names = track_names(other.source, playing.source)
        there = is_steady(playing, ref_s) & is_steady(other, ref_s) & (asked < _MOST_OTHERS)
        if microphone in names and microphone not in other.lacks and there.sum() > 1 / STEP_S:
            hiss = hear(other, names.index(microphone))
            rows = np.rint(other.at(ref_s[there]) / STEP_S).astype(int) - first_frame(other)
            asked += there
            yield Witness(hiss, there, rows.clip(0, hiss.shape[1] - 1))


def _merged(found: Sequence[Finding]) -> list[Finding]:
    """Make one noise of what several microphones heard, or of the bursts of one cough."""
    joined: list[Finding] = []
    for one in sorted(found, key=lambda one: one.start_s):
        if joined and one.start_s < joined[-1].end_s + _ONE_NOISE_S:
            last = joined.pop()
            end_s, severity = max(last.end_s, one.end_s), max(last.severity, one.severity)
            one = Finding("noise", last.start_s, end_s, severity=severity)
        joined.append(one)
    return joined
