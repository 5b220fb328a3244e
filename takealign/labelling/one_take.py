"""Refusing tracks that are several takes of one part, and not the players of one performance."""

from collections.abc import Sequence, Set
from functools import cache
from itertools import combinations

import numpy as np

from takealign.align.copies import share_a_performance
from takealign.audio.features import Recording
from takealign.labelling import chroma, warp
from takealign.labelling.reading import Reading
from takealign.labelling.verdict import FAIR_FIT, SURE_FIT
from takealign.model.session import Source
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError

_OTHER_LENGTH_S = 1.0
_APART_S = (
    0.3  # In the median. benchmarks/measuring/label_verdicts.py checks it on players in unison.
)


def check_one_take(
    sources: Sequence[Source],
    recordings: Sequence[Recording],
    parts: Sequence[tuple[int, ...]],
    reading: Reading,
    passed: Set[int],
) -> None:
    """Refuse two tracks of one part that differ in length or in timing, and are not one sound.

    `passed` holds the tracks that the user gave no part.
    """

    @cache
    def followed(n: int, part: tuple[int, ...]) -> tuple[Floats, float]:
        return _followed(recordings[n], part, reading)

    def differ(a: int, b: int) -> bool:
        if parts[a] and parts[b] and parts[a] != parts[b]:
            return False
        if not reading.score.notes_of(part := parts[a] or parts[b]):
            return False
        alike = parts[a] == parts[b]
        if alike and abs(recordings[a].duration_s - recordings[b].duration_s) > _OTHER_LENGTH_S:
            return True
        # Another take may have got no part, since it is out of step with the rest.
        (ours_s, our_fit), (theirs_s, their_fit) = followed(a, part), followed(b, part)
        plays_it = min(our_fit, their_fit) > (FAIR_FIT if alike else SURE_FIT)
        return plays_it and bool(np.median(np.abs(ours_s - theirs_s)) > _APART_S)

    for a, b in combinations([n for n in range(len(sources)) if n not in passed], 2):
        if differ(a, b) and not share_a_performance(recordings[a], recordings[b]):
            raise TakealignError(
                f"{sources[a].name} and {sources[b].name}: are different takes of one part. Give "
                "the tracks of one take, or run `takealign prepare` and `takealign comp` and give "
                "their output folder. If they are two players, give one of them the part `none`."
            )


def _followed(
    recording: Recording, parts: tuple[int, ...], reading: Reading
) -> tuple[Floats, float]:
    """Align one track by itself. Returns the time of each note of the parts, and the fit."""
    notes, heard = reading.score.notes_of(parts), chroma.heard_profile(recording, reading.shift)
    written, together = reading.profile(notes), reading.alignment
    rough = warp.roughly(written, heard, together.pace, together.from_s)
    path = warp.refined([written], [heard], rough, -(-warp.coarsest_size(len(heard)) // 2))
    return path.at(warp.spans_s(reading.score, notes)[0]), warp.agreement(written, heard, path)
