"""Which track plays which part."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from takealign.audio.features import FRAME_S, Recording
from takealign.labelling import chroma, warp
from takealign.labelling.reading import Reading
from takealign.util.arrays import Floats, row_norms
from takealign.util.text import folded

_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_SAME = {"saxophone": "sax", "violoncello": "cello", "vln": "violin", "vla": "viola", "vc": "cello"}
_LEAST_FIT = 0.17
_WIDER = 1.06  # A further part must improve the fit this much.
_OTHER_OCTAVE = 0.88
_MOST_FRAMES = 6000
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Role:
    """The parts of the score that one track plays, and in which octave."""

    parts: tuple[int, ...] = ()  # Empty for a track that is passed through.
    octaves: int = 0  # A man sings a woman's part an octave down.


def _words(name: str) -> set[str]:
    text = re.sub(
        r"\bin [a-h](b|\u266d|#|-?flat)?(?!\w)|\(\d+\)$", " ", folded(name).replace("_", " ")
    )
    words = re.findall(r"[^\W\d]+|\d{1,9}", text)
    return {str(int(w)) if w.isdecimal() else _ROMAN.get(w) or _SAME.get(w, w) for w in words}


def by_name(track: str, parts: Sequence[str]) -> tuple[int, ...]:
    """Find the parts that a track's name points to.

    That is a part with all its words in the track's name, or else the only one with all the track's
    words.
    """
    said, named = _words(track), [_words(part) for part in parts]
    within = [n for n, words in enumerate(named) if words and words <= said]
    if within:
        return tuple(n for n in within if not any(named[n] < named[other] for other in within))
    around = [n for n, words in enumerate(named) if said and said <= words]
    return tuple(around) if len(around) == 1 else ()


class _Listener:
    """A measure of how well a track's pitches match some parts, along the ensemble's alignment."""

    def __init__(self, reading: Reading, count: int) -> None:
        self._reading, self._step = reading, -(-count // _MOST_FRAMES)
        self._count = -(-count // self._step)
        self._rolls: dict[tuple[int, int], Floats] = {}

    def _roll(self, part: int, octaves: int) -> Floats:
        if (part, octaves) not in self._rolls:
            score, notes = self._reading.score, self._reading.score.notes_of([part])
            times = (self._reading.alignment.at(t) / self._step for t in warp.spans_s(score, notes))
            pitches = [note.pitch + 12 * octaves for note in notes]
            self._rolls[part, octaves] = chroma.piano_roll(
                next(times), next(times), pitches, self._count
            )
        return self._rolls[part, octaves]

    def listen(self, recording: Recording) -> Floats:
        frames = recording.frames(self._reading.shift)[:: self._step, :-1]
        weight = 10 ** ((recording.level_db[:: self._step] - recording.level_db.max()) / 20)
        return np.asarray(frames * (weight / weight.sum())[:, None])

    def fit(self, heard: Floats, role: Role) -> float:
        expected = chroma.whitened(
            np.sum([self._roll(p, role.octaves) for p in role.parts], axis=0)
        )
        expected = expected[: len(heard)]
        matches = np.einsum("ij,ij->i", heard, expected) / (row_norms(expected) + 1e-6)
        return float(matches.sum()) * _OTHER_OCTAVE ** abs(role.octaves)

    def best(self, heard: Floats, casts: Sequence[tuple[int, ...]]) -> tuple[float, Role]:
        roles = [
            Role(c, octaves) for c in casts for octaves in ((0, -1, 1) if len(c) == 1 else (0,))
        ]
        return max(((self.fit(heard, role), role) for role in roles), key=lambda pair: pair[0])


def assign(
    names: Sequence[str],
    recordings: Sequence[Recording],
    reading: Reading,
    stated: Mapping[int, tuple[int, ...]],
) -> list[Role]:
    """Choose a role for each track. `stated` holds the parts that the user gave some of them."""
    score = reading.score
    playing = sorted({note.part for note in score.notes})
    listener = _Listener(reading, max(len(recording.level_db) for recording in recordings))
    roles, guessed = [], []
    for n, (name, recording) in enumerate(zip(names, recordings, strict=True)):
        heard = listener.listen(recording)
        if n in stated or recording.playing_s < 2 * FRAME_S:
            roles.append(listener.best(heard, [stated[n]])[1] if stated.get(n) else Role())
            continue
        solo_fit, role = listener.best(heard, [(part,) for part in playing])
        if named := tuple(part for part in by_name(name, score.parts) if part in playing):
            named_fit, as_named = listener.best(heard, [named, *((part,) for part in named)])
            if named_fit > 0.7 * solo_fit:
                roles.append(as_named)
                continue
        fit = solo_fit
        while others := [tuple(sorted((*role.parts, p))) for p in playing if p not in role.parts]:
            wider_fit, wider = listener.best(heard, others)
            if wider_fit < fit * (_WIDER if len(role.parts) == 1 else 1):
                break
            fit, role = wider_fit, wider
        roles.append(role if fit > _LEAST_FIT else Role())
        guessed.append(n)
        if named and roles[-1].parts:
            played = " + ".join(score.parts[part] for part in role.parts)
            _log.warning("%s plays the part %s, in spite of its name.", name, played)
    for n in sorted(guessed, key=lambda n: len(roles[n].parts)):
        if len(roles[n].parts) > 1:
            closer = [
                r
                for k, r in enumerate(roles)
                if len(r.parts) < len(roles[n].parts) or k not in guessed
            ]
            taken = {part for role in closer for part in role.parts}
            own = tuple(
                part for part in (roles[n].parts if taken else playing) if part not in taken
            )
            heard = listener.listen(recordings[n])
            # It is a room microphone if the players who have their own make up much of its sound.
            is_room = taken and (
                not own or listener.fit(heard, Role(own)) < 0.85 * listener.fit(heard, roles[n])
            )
            roles[n] = Role() if is_room else Role(own)
    return roles
