"""The passes that are only another recording of a performance that the day has already."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import PurePosixPath

import numpy as np
from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.comping.playing import Playing, of_pass, playings
from takealign.model.session import Original, Pass, Session, Source
from takealign.util.arrays import Floats
from takealign.util.digests import key_of

_LOSSLESS = {".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf", ".flac"}
_CALLED_A_COPY = re.compile(r"back.?up|safety|cop(y|ie|ia)|kopie|sicherung|\(\d\)", re.I)
_SHORTEST_S = 3.0
_POINTS = 64
_SAME_PLACE_S, _SAME_LENGTH_S = 1.5, 0.5


def standings(sources: Sequence[Source]) -> dict[str, tuple[float, ...]]:
    """Rank sources by name: of two that hold one performance, the lower is the original."""

    def rig(source: Source) -> object:
        return source.sample_rate, *(microphone.name for microphone in source.microphones)

    rigs = Counter(map(rig, sources))
    return {
        source.name: (
            PurePosixPath(source.files[0]).suffix.lower() not in _LOSSLESS,
            len(_CALLED_A_COPY.findall(source.files[0])),
            -sum(microphone.width for microphone in source.microphones),
            -rigs[rig(source)],
            -source.sample_rate,
        )
        for source in sources
    }


def with_copies(session: Session, cache: Cache) -> Session:
    """Note for each pass that is a copy which pass, or which part of the reference, it repeats."""
    readable = [take for take in session.takes if take.all_passes]
    originals = playings(replace(session, takes=[]))  # The reference's own, to begin with.
    standing = standings([*(playing.source for playing in originals), *readable])
    passes = {of_pass(take, one.number, one): one for take in readable for one in take.all_passes}
    judge = _Judge(cache)
    found: dict[str, dict[int, Original]] = {take.name: {} for take in session.takes}
    # The original has the reference's microphones, is the better recording, and holds the most.
    for playing in sorted(
        passes, key=lambda p: (len(p.lacks), standing[p.source.name], round((p.first - p.last) / 4))
    ):
        verdicts = (
            judge.original(playing, other, *times_s)
            for other in originals
            if other.source.name != playing.source.name
            for times_s in _ways_to_be_one(playing, passes[playing], other)
        )
        if original := next(filter(None, verdicts), None):
            found[playing.source.name][playing.number] = original
        else:
            originals.append(playing)
    return replace(session, takes=[replace(t, copy_of=found[t.name]) for t in session.takes])


def _ways_to_be_one(
    playing: Playing, found: Pass, other: Playing
) -> Iterator[tuple[Floats, Floats]]:
    """Yield times in both takes that would be the same moments, if one were a copy of the other."""
    low_s, high_s = max(playing.first, other.first), min(playing.last, other.last)
    if high_s - low_s >= _SHORTEST_S:
        from takealign.align.copies import in_step  # Slow to load.

        ref_s = np.linspace(low_s, high_s, _POINTS)
        if (theirs_s := in_step(ours_s := playing.at(ref_s), other.at(ref_s))) is not None:
            yield ours_s, theirs_s
    # Where the music repeats, the two may have been given different places.
    ours_s, theirs_s = playing.take_s[[0, -1]], other.take_s[[0, -1]]
    if abs(np.ptp(ours_s) - np.ptp(theirs_s)) < _SAME_LENGTH_S and any(
        abs(one.ref_start_s - other.first) < _SAME_PLACE_S for one in found.alternatives
    ):
        yield ours_s, ours_s + np.mean(theirs_s - ours_s)


class _Judge:
    """Listens to pairs of playings, and keeps its verdicts in the cache."""

    def __init__(self, cache: Cache) -> None:
        self._cache, self._sources = cache, dict[str, Source]()
        self._recording = lru_cache(4)(lambda name: cache.recording(self._sources[name]))

    def original(
        self, playing: Playing, other: Playing, ours_s: Floats, theirs_s: Floats
    ) -> Original | None:
        """Give `other` as the original of `playing`, if it is."""
        both = {one.source.name: one.source for one in (playing, other)}
        self._sources |= both
        with suppress(UnreadableError):
            heard = [*map(self._cache.source_key, both.values())]
            key = key_of("copy of", heard, ours_s.tobytes(), theirs_s.tobytes())
            if (verdict := self._cache.get(key, tuple[float | None])) is None:
                from takealign.align.copies import offset_s  # Slow to load.

                ours, theirs = map(self._recording, both)
                self._cache.put(key, verdict := (offset_s(ours, theirs, ours_s, theirs_s),))
            if verdict[0] is not None:
                return Original(
                    take=other.source.name, pass_number=other.number, offset_s=verdict[0]
                )
        return None
