"""The flaws of a session's playings, through the cache. This needs no hold on the folder."""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from takealign.audio.cache import Cache
from takealign.audio.features import Recording
from takealign.comping import flaws as flawed
from takealign.comping.hiss import Hiss
from takealign.comping.noises import measured
from takealign.comping.outliers import Levels, partial_levels
from takealign.comping.playing import Listen, Playing, playings
from takealign.model.comp import Flaw
from takealign.model.session import Session, Source
from takealign.results.known_flaws import is_listened_to, note_flaws
from takealign.util.digests import key_of
from takealign.util.parallel import Workers

_KEPT_RECORDINGS = 16
_KEPT_BLOCKS = 500  # Half an hour of playing, in 90 MB.


class FlawFinder:
    """Finds the flaws of one session. `check` is called often, and may raise to stop that."""

    def __init__(
        self, session: Session, cache: Cache, out: Path, check: Callable[[], None] = lambda: None
    ) -> None:
        self.everyone, self.listen = playings(session), _listener(session, cache)
        self._session, self._cache, self._out, self._check = session, cache, out, check
        self._originals = [playing for playing in self.everyone if not playing.copy_of]
        self._locks = dict[str, threading.Lock]()
        self._known = lru_cache(None)(self._known_by)

    def found(self, workers: Workers) -> list[Flaw]:
        """Give every flaw, listening where that has not been done."""

        @lru_cache(_KEPT_BLOCKS)
        def levels(playing: Playing, n: int) -> Any:
            self._check()
            return partial_levels(playing, self.listen(playing.source), n)

        found = workers.map("Listening for flaws", lambda p: self._own(p, levels), self._originals)
        flaws = flawed.without_echoes([flaw for own in found for flaw in own])
        note_flaws(self._session, flaws, self._cache)
        return flaws

    def kept(self) -> list[Flaw] | None:
        """Give every flaw, if the cache has them all."""
        found = []
        for playing in self._originals:
            key = self._key([playing, *self._rivals(playing)], "flaws")
            if (own := self._cache.get(key, list[Flaw])) is None:
                return None
            found += own
        flaws = flawed.without_echoes(found)
        if not is_listened_to(self._session, self._cache):
            note_flaws(self._session, flaws, self._cache)
        return flaws

    def _own(self, playing: Playing, levels: Levels) -> list[Flaw]:
        others = self._rivals(playing)
        if (
            flaws := self._cache.get(key := self._key([playing, *others], "flaws"), list[Flaw])
        ) is None:
            flaws = flawed.flaws_of(playing, others, levels, self._hear, self._out, self._keep)
            self._cache.put(key, flaws)
        return flaws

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

    def _hear(self, playing: Playing, n: int) -> Hiss:
        """Give the hiss of a playing's microphone, which is measured once."""

        def measure() -> dict[str, Any]:
            return {"hiss": measured(playing, playing.source.microphones[n], self._out)}

        self._check()
        stretch = key_of("hiss", n, playing.start_s, playing.end_s)
        key = f"{self._cache.source_key(playing.source)}-{stretch}"
        with self._locks.setdefault(key, threading.Lock()):
            hiss: Hiss = self._cache.arrays(key, measure)["hiss"]
        return hiss


def _listener(session: Session, cache: Cache) -> Listen:
    """Make a function that gives a source's analysis, and holds the last few in memory."""
    lock, sources = threading.Lock(), {source.audio: source for source in session.sources}
    recording = lru_cache(_KEPT_RECORDINGS)(lambda audio: cache.recording(sources[audio]))

    def listen(source: Source) -> Recording:
        with lock:
            return recording(source.audio)

    return listen
