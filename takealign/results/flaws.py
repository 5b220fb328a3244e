"""The flaws of a session's playings, through the cache. This needs no hold on the folder."""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

from takealign.audio.cache import Cache
from takealign.audio.features import Recording
from takealign.comping import flaws as flawed
from takealign.comping.faults import without_habits
from takealign.comping.hiss import Hiss
from takealign.comping.measured import Measured, measured, read_with
from takealign.comping.noises import noises
from takealign.comping.outliers import Finding, partial_levels
from takealign.comping.playing import Listen, Playing, playings
from takealign.model.comp import Flaw
from takealign.model.session import Session, Source
from takealign.results.known_flaws import is_listened_to, note_flaws
from takealign.util.arrays import Floats
from takealign.util.digests import key_of
from takealign.util.parallel import Workers
from takealign.util.recent import Recent

_KEPT_RECORDINGS = 16
_LEVELS_BYTES = _HISS_BYTES = 90_000_000  # Half an hour of playing, and over an hour.
_FAULTS, _APART, _NOISES = range(3)


class _Search(NamedTuple):
    """A part of the listening, which one thread does."""

    stage: int
    turn: float  # Within its stage.
    playing: Playing
    run: Callable[[], list[Finding]]


class FlawFinder:
    """Finds the flaws of one session. `check` is called often, and may raise to stop that."""

    def __init__(
        self, session: Session, cache: Cache, out: Path, check: Callable[[], None] = lambda: None
    ) -> None:
        self.everyone, self.listen = playings(session), _listener(session, cache)
        self._session, self._cache, self._out, self._check = session, cache, out, check
        self._originals = [playing for playing in self.everyone if not playing.copy_of]
        self._locks = dict[Playing, threading.Lock]()  # So that none is read twice.
        self._known = lru_cache(None)(self._known_by)

    def found(self, workers: Workers) -> list[Flaw]:
        """Give every flaw, listening where that has not been done."""
        keys = {playing: self._flaws_key(playing) for playing in self._originals}
        known = {playing: self._cache.get(key, list[Flaw]) for playing, key in keys.items()}
        parts = {p: ([], [], []) for p in known if known[p] is None}  # type: ignore[var-annotated]
        searches = self._searches(list(parts))
        results = workers.map("Listening for flaws", lambda search: search.run(), searches)
        for search, findings in zip(searches, results, strict=True):
            parts[search.playing][search.stage].extend(findings)
        for playing, part in parts.items():
            known[playing] = flawed.flaws_of(playing, part[_FAULTS], part[_NOISES], part[_APART])
            self._cache.put(keys[playing], known[playing])
        flaws = flawed.without_echoes([flaw for own in known.values() for flaw in own or []])
        note_flaws(self._session, flaws, self._cache)
        return flaws

    def kept(self) -> list[Flaw] | None:
        """Give every flaw, if the cache has them all."""
        found = []
        for playing in self._originals:
            if (own := self._cache.get(self._flaws_key(playing), list[Flaw])) is None:
                return None
            found += own
        flaws = flawed.without_echoes(found)
        if not is_listened_to(self._session, self._cache):
            note_flaws(self._session, flaws, self._cache)
        return flaws

    def _searches(self, unheard: Sequence[Playing]) -> list[_Search]:
        """List all that is to be done for some playings, in the order that is quickest.

        The longest jobs begin first. Comparisons go through the music once, so that the levels
        which they share are still in memory.
        """
        blocks = Recent[Floats](_LEVELS_BYTES, lambda array: array.nbytes)
        hisses, searches = Recent[Hiss](_HISS_BYTES, lambda array: array.nbytes), []

        def levels(playing: Playing, n: int) -> Floats:
            self._check()
            return blocks.get(
                (playing, n), lambda: partial_levels(playing, self.listen(playing.source), n)
            )

        def hear(playing: Playing, n: int) -> Hiss:
            self._check()
            return hisses.get((playing, n), partial(self._hiss, playing, n))

        for playing in unheard:
            others, turn = self._rivals(playing), playing.start_s - playing.end_s
            searches += [
                _Search(_FAULTS, turn, playing, partial(self._faults, playing)),
                _Search(_NOISES, turn, playing, partial(noises, playing, others, hear, self._keep)),
            ]
            for from_s, run in flawed.comparisons(playing, others, levels, self._keep):
                searches.append(_Search(_APART, from_s, playing, run))
        return sorted(searches, key=lambda search: (search.stage, search.turn))

    def _flaws_key(self, playing: Playing) -> str:
        return self._key([playing, *self._rivals(playing)], "flaws")

    def _rivals(self, playing: Playing) -> list[Playing]:
        return flawed.rivals(playing, self.everyone) if playing.trusted else []

    def _key(self, heard: Sequence[Playing], facts: object) -> str:
        return key_of(facts, [self._known(playing) for playing in heard])

    def _known_by(self, p: Playing) -> str:
        audio, place = self._cache.source_key(p.source), (p.take_s.tobytes(), p.ref_s.tobytes())
        return key_of(p.name, audio, place, p.start_s, p.end_s, p.cents, p.lacks)

    def _keep(self, heard: Sequence[Playing], facts: object, make: Callable[[], bytes]) -> bytes:
        self._check()
        if (found := self._cache.get(key := self._key(heard, facts), bytes)) is None:
            self._cache.put(key, found := make())
        return found

    def _faults(self, playing: Playing) -> list[Finding]:
        found = []
        for n in range(len(playing.source.microphones)):
            self._check()
            with self._lock(playing):
                key = self._measure_key(playing, n, "faults")
                if (own := self._cache.get(key, list[Finding])) is None:
                    one = self._measured(playing, n)
                    own = one.faults
                    self._stored_hiss(playing, n, partial(getattr, one, "hiss"))
            found += own
        return without_habits(found)

    def _hiss(self, playing: Playing, n: int) -> Hiss:
        with self._lock(playing):
            return self._stored_hiss(playing, n, lambda: self._measured(playing, n).hiss)

    def _measured(self, playing: Playing, n: int) -> Measured:
        """Measure a microphone, and store all but its hiss of what that reading gives."""
        numbers = read_with(playing, n)
        found = dict(zip(numbers, measured(playing, numbers, self._out), strict=True))
        for other, one in found.items():
            self._cache.put(self._measure_key(playing, other, "faults"), one.faults)
            if other != n:
                self._stored_hiss(playing, other, partial(getattr, one, "hiss"))
        return found[n]

    def _stored_hiss(self, playing: Playing, n: int, make: Callable[[], Hiss]) -> Hiss:
        key = self._measure_key(playing, n, "hiss")
        hiss: Hiss = self._cache.arrays(key, lambda: {"hiss": make()})["hiss"]
        return hiss

    def _measure_key(self, playing: Playing, n: int, what: str) -> str:
        stretch = key_of(what, n, playing.start_s, playing.end_s)
        return f"{self._cache.source_key(playing.source)}-{stretch}"

    def _lock(self, playing: Playing) -> threading.Lock:
        return self._locks.setdefault(playing, threading.Lock())


def _listener(session: Session, cache: Cache) -> Listen:
    """Make a function that gives a source's analysis, and holds the last few in memory."""
    lock, sources = threading.Lock(), {source.audio: source for source in session.sources}
    recording = lru_cache(_KEPT_RECORDINGS)(lambda audio: cache.recording(sources[audio]))

    def listen(source: Source) -> Recording:
        with lock:
            return recording(source.audio)

    return listen
