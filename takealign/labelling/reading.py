"""How the players read the score: which repeats, at what pitch, and roughly when."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from takealign.audio.features import FRAME_S, SHIFTS, Recording
from takealign.labelling import chroma, warp
from takealign.labelling.warp import Alignment
from takealign.score.route import Departures, choices
from takealign.score.table import Score, unfold
from takealign.score.written import ScoreError, Written
from takealign.util.arrays import Floats

_MOST_SOLOS = 24
_MOST_FRAMES = 12  # Of the score for each frame of audio: beyond this it is another work.
_BETTER = 0.01
_SURE_FIT, _LEAST_FIT, _ABOVE_CHANCE = 0.65, 0.4, 0.08


@dataclass(frozen=True)
class Reading:
    """The score as the players read it: its repeats, its pitch, and its alignment to the audio."""

    score: Score
    departures: Departures
    parts: tuple[int, ...]  # Those that were listened for.
    shift: float  # Semitones above the score, to the nearest half.
    alignment: Alignment
    plausible: bool = False  # Whether the score fits clearly better than it would backward.


def mixed_profile(recordings: Sequence[Recording], shift: float, count: int) -> Floats:
    """Combine the recordings into one profile of `count` frames.

    Their chroma are summed, and the loudest of them gives the loudness.
    """
    total = np.zeros((count, 13), np.float32)
    for recording in recordings:
        profile = chroma.heard_profile(recording, shift)
        total[: len(profile), :-1] += profile[:, :-1]
        np.maximum(total[: len(profile), -1], profile[:, -1], out=total[: len(profile), -1])
    return total


def find_reading(written: Written, recordings: Sequence[Recording]) -> Reading:
    """Find the repeats, parts and pitch with which the score best fits the recordings."""
    count = max(len(recording.level_db) for recording in recordings)
    heard = {float(shift): mixed_profile(recordings, shift, count) for shift in SHIFTS}
    loud = np.flatnonzero(heard[0][:, -1] > 0.5)
    playing_s = max(np.ptp(loud) if len(loud) else 0, 10) * FRAME_S

    def tried(departures: Departures, parts: tuple[int, ...], shifts: Sequence[float]) -> Reading:
        score = unfold(written, departures)
        length_s = max(float(score.seconds(score.quarters)), 0.1)
        fitted = playing_s / length_s
        # Either the whole score was played, or a part of it at about the written tempo.
        paces = [fitted]
        if not 0.75 < fitted < 1.5:
            paces.append(min(1.0, _MOST_FRAMES * fitted))
        found = []
        for pace in paces:
            profile = warp.profile_of(score, score.notes_of(parts), pace)
            found += [
                Reading(score, departures, parts, shift, warp.roughly(profile, heard[shift], pace))
                for shift in shifts
            ]
        return max(found, key=_merit)

    everyone = tuple(sorted({note.part for note in unfold(written).notes}))
    casts = [everyone]
    if len(recordings) < len(everyone) <= _MOST_SOLOS:
        casts += [(part,) for part in everyone]
    options = choices(written.measures)
    none_taken = frozenset(option for option in options if 0 <= option < len(written.measures))
    starts = dict.fromkeys([frozenset[int](), none_taken])
    best = max((tried(start, cast, list(heard)) for start in starts for cast in casts), key=_merit)
    for _ in range(2):
        for option in options:
            try:
                other = tried(best.departures ^ {option}, best.parts, [best.shift])
            except ScoreError:
                continue
            best = other if _merit(other) > _merit(best) + _BETTER / len(options) else best
    profile = warp.profile_of(best.score, best.score.notes_of(best.parts), best.alignment.pace)
    size = -(-warp.coarsest_size(count) // 2)
    mixed, backward = heard[best.shift], profile[::-1]
    path = warp.refined([profile], [mixed], best.alignment, size)
    by_chance = warp.refined([backward], [mixed], warp.roughly(backward, mixed, path.pace), size)
    fit, chance = warp.agreement(profile, mixed, path), warp.agreement(backward, mixed, by_chance)
    return replace(
        best,
        alignment=path,
        plausible=fit > _SURE_FIT or fit > max(chance + _ABOVE_CHANCE, _LEAST_FIT),
    )


def _merit(reading: Reading) -> float:
    return reading.alignment.fit - _BETTER * abs(reading.shift)
