"""All that is slow about a comp, and the same for every comp of one session."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

from takealign.align.reference import IndexedReference
from takealign.audio.features import Recording
from takealign.comping import flaws as flawed
from takealign.comping.cuts import ranked
from takealign.comping.hiss import Hiss
from takealign.comping.noises import Hear, measured
from takealign.comping.outliers import Levels, partial_levels
from takealign.comping.playing import Listen, Playing, playings
from takealign.comping.repeats import borrowed
from takealign.comping.sides import Side
from takealign.comping.usable import usable
from takealign.model.comp import Flaw
from takealign.model.session import Session, Source
from takealign.project.workspace import Workspace
from takealign.results.reference import reference_recording
from takealign.results.scores import notes_due
from takealign.util.arrays import Floats
from takealign.util.digests import key_of

_KEPT_RECORDINGS = 16
_KEPT_BLOCKS = 500  # Half an hour of playing, in 90 MB.


class Hearing:
    """One session's playings, with their analysis and their flaws."""

    def __init__(self, work: Workspace, session: Session) -> None:
        """Listen for flaws, but for those that the cache has."""
        self.everyone, self.listen = playings(session), _listener(work, session)
        self.reference = reference_recording(session.reference, self.listen)
        self.offers = {playing: usable(playing, self.reference) for playing in self.everyone}
        self.blocks: dict[Playing, dict[int, Floats]] = {}  # For `Joiner`.
        self.flaws = flawed.without_echoes(self._found(work))
        self.written = notes_due(work, session)

    def borrow(
        self, passes: Sequence[Playing], from_s: float, to_s: float
    ) -> tuple[Playing, float] | None:
        """Find a pass that plays the same music as a range, at another place."""
        return borrowed(passes, from_s, to_s, self._indexed, self.listen)

    def warm_up(self) -> None:
        """Rank one cut, which loads the compiled loops and the networks that every cut needs."""
        playing = self.everyone[-1]
        side = Side(playing, self.listen(playing.source))
        middle_s = (playing.first + playing.last) / 2
        ranked(side, side, middle_s, middle_s + 0.2, middle_s)

    @cached_property
    def _indexed(self) -> IndexedReference:
        return IndexedReference(self.reference)

    def _found(self, work: Workspace) -> list[Flaw]:
        everyone, listen, hear = self.everyone, self.listen, _hearer(work)
        levels = lru_cache(_KEPT_BLOCKS)(lambda p, n: partial_levels(p, listen(p.source), n))
        originals = [playing for playing in everyone if not playing.copy_of]
        found = work.workers.map(
            "Listening for flaws", lambda p: _flaws(work, p, everyone, levels, hear), originals
        )
        return [flaw for own in found for flaw in own]


def hearing_of(work: Workspace, session: Session) -> Hearing:
    """Listen to a session, unless this process has done so."""
    return work.memory.recall("hearing", session.made_from, lambda: Hearing(work, session))


def _listener(work: Workspace, session: Session) -> Listen:
    """Make a function that gives a source's analysis, and holds the last few in memory."""
    lock, analysis = threading.Lock(), work.day_cache
    sources = {source.audio: source for source in session.sources}
    recording = lru_cache(_KEPT_RECORDINGS)(lambda audio: analysis.recording(sources[audio]))

    def listen(source: Source) -> Recording:
        with lock:
            return recording(source.audio)

    return listen


def _hearer(work: Workspace) -> Hear:
    """Make a function that gives the hiss of a playing's microphone, which is measured once."""
    kept, locks = work.day_cache, dict[str, threading.Lock]()

    def hear(playing: Playing, n: int) -> Hiss:
        def measure() -> dict[str, Any]:
            return {"hiss": measured(playing, playing.source.microphones[n], work.root)}

        stretch = key_of("hiss", n, playing.start_s, playing.end_s)
        key = f"{kept.source_key(playing.source)}-{stretch}"
        with locks.setdefault(key, threading.Lock()):
            hiss: Hiss = kept.arrays(key, measure)["hiss"]
        return hiss

    return hear


def _flaws(
    work: Workspace, playing: Playing, everyone: Sequence[Playing], levels: Levels, hear: Hear
) -> list[Flaw]:
    kept, others = work.day_cache, flawed.rivals(playing, everyone) if playing.trusted else []

    def key_for(heard: Sequence[Playing], facts: object) -> str:
        known = [
            (p.name, kept.source_key(p.source), p.take_s.tobytes(), p.ref_s.tobytes())
            for p in heard
        ]
        return key_of(facts, known, [(p.start_s, p.end_s, p.cents, p.lacks) for p in heard])

    def keep(heard: Sequence[Playing], facts: object, make: Callable[[], bytes]) -> bytes:
        if (found := kept.get(key := key_for(heard, facts), bytes)) is None:
            kept.put(key, found := make())
        return found

    if (flaws := kept.get(key := key_for([playing, *others], "flaws"), list[Flaw])) is None:
        kept.put(key, flaws := flawed.flaws_of(playing, others, levels, hear, work.root, keep))
    return flaws
