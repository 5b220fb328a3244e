"""Every take of a session against its reference, through the cache."""

import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from takealign.audio.cache import Cache, key_of
from takealign.audio.read import UnreadableError
from takealign.model.decision_log import Decisions, Discard, Place
from takealign.model.session import (
    Pairs,
    Placement,
    SearchOptions,
    Session,
    Source,
    Take,
    fingerprint,
)
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign.util.text import clock, display

if TYPE_CHECKING:
    from takealign.align.reference import IndexedReference

_CONTENDERS = 6
_HINT_MISS_S, _PIN_MISS_S = 60, 20
_MISSES = ("but the take fits elsewhere.", "but it does not fit there.")


class Placer:
    """Safe to call from several threads. The reference is loaded only if some take needs it."""

    def __init__(self, parts: Sequence[Source], cache: Cache, settings: SearchOptions) -> None:
        self._parts, self._cache, self._settings = parts, cache, settings
        try:
            self._key = key_of([cache.source_key(part) for part in parts], settings)
        except UnreadableError as error:
            raise _unusable(error) from error
        self._reference: IndexedReference | None = None
        self._lock = threading.Lock()
        self.coming: list[Source] = []  # To listen to ahead of their turn, rather than wait.

    def place(self, source: Source, stated_s: Sequence[float], decisions: Decisions) -> Take:
        """`stated_s` are the hints of takealign.toml."""
        own = _decisions_on(source, decisions)
        places = [one for one in own if isinstance(one, Place)]
        pins = [(one.take_s, one.ref_s) for one in places if one.take_s is not None]
        hints_s = [*stated_s, *[one.ref_s for one in places if one.take_s is None][-1:]]
        try:
            key = key_of(self._key, self._cache.source_key(source), hints_s, pins)
            if not (placement := self._cache.get(key, Placement)):
                self._cache.put(key, placement := self._analyse(source, hints_s, pins))
        except UnreadableError as error:
            return unreadable(source, display(str(error)))
        except TakealignError:
            raise
        except MemoryError:
            return unreadable(source, f"{source.name}: ran out of memory. Run again with --jobs 1.")
        except Exception as error:  # One take must not cost the night's work on the others.
            return unreadable(
                source,
                f"{source.name}: the analysis failed ({display(repr(error))}). "
                "This is a fault in takealign: please report it, and place this take by ear.",
            )
        missed = [
            f"{source.name}: the hint says near {clock(hint, 0)}, but the take fits elsewhere."
            for hint in hints_s
            if placement.passes
            and not any(
                p.ref_start_s - _HINT_MISS_S < hint < p.ref_end_s + _HINT_MISS_S
                for p in placement.passes
            )
        ]
        passes = list(placement.passes)
        for one in own:  # A hint for the take brings back what was discarded before it.
            if isinstance(one, Discard):
                passes = [found for found in passes if not found.holds(one.take_s)]
            elif one.take_s is None:
                passes = list(placement.passes)
            elif not any(
                p.holds(one.take_s) and abs(p.ref_start_s - one.ref_s) < _PIN_MISS_S
                for p in placement.passes
            ):
                missed.append(
                    f"{source.name}: you placed it at {clock(one.ref_s, 0)}, but it does not fit "
                    f"there."
                )
        facts = {name: getattr(source, name) for name in Source.__struct_fields__}
        return Take(
            **{
                **facts,
                "warnings": [w for w in source.warnings if not w.endswith(_MISSES)] + missed,
            },
            status="placed" if passes else "discarded",
            reason=None if passes else placement.reason or "you discarded it",
            passes=passes,
            hints_s=list(stated_s),
            decided=fingerprint(own) if own else "",
        )

    def _analyse(self, source: Source, hints_s: Sequence[float], pins: Pairs) -> Placement:
        from takealign.align.place import place_take
        from takealign.comping.usable import with_ways

        # While one thread loads the reference, the others get on with their own takes.
        if self._lock.acquire(blocking=False):
            self._lock.release()
            self._load_reference()
        recording = self._cache.recording(source)
        with suppress(IndexError, UnreadableError):
            while self._lock.locked() and self._reference is None:
                self._cache.recording(self.coming.pop())
        reference = self._load_reference()
        found = place_take(recording, reference, self._settings, hints_s, pins)
        passes = [with_ways(p, source, recording, reference.recording) for p in found.passes]
        return Placement(passes, found.reason)

    def _load_reference(self) -> "IndexedReference":
        from takealign.align.reference import IndexedReference
        from takealign.audio.features import end_to_end

        with self._lock:
            if self._reference is None:
                try:
                    recording = end_to_end([self._cache.recording(part) for part in self._parts])
                except UnreadableError as error:
                    raise _unusable(error) from error
                if recording.playing_s < 2:
                    raise TakealignError(
                        f"{self._parts[0].name}: the reference holds almost no playing. "
                        "Name the run-through with --reference."
                    )
                self._reference = IndexedReference(recording)
            return self._reference


def _decisions_on(source: Source, decisions: Decisions) -> list[Place | Discard]:
    return [
        one
        for step in decisions.steps
        for one in step
        if isinstance(one, Place | Discard) and one.take == source.name
    ]


def redecided(session: Session, decisions: Decisions, out: Path, workers: Workers) -> Session:
    """With only those takes placed again whose decisions have changed."""
    placer = Placer(session.reference.parts, Cache(out, session.align_on), session.settings)
    stale = [
        take
        for take in session.takes
        if take.status != "unreadable"
        and take.decided != (fingerprint(own) if (own := _decisions_on(take, decisions)) else "")
    ]
    again = workers.map("Placing takes", lambda t: placer.place(t, t.hints_s, decisions), stale)
    by_name = {take.name: take for take in again}
    return msgspec.structs.replace(session, takes=[by_name.get(t.name, t) for t in session.takes])


def _unusable(error: UnreadableError) -> TakealignError:
    return TakealignError(f"The reference cannot be used. {error}")


def unreadable(source: Source, reason: str) -> Take:
    return Take(
        **{name: getattr(source, name) for name in Source.__struct_fields__},
        status="unreadable",
        reason=reason,
    )


def best_reference(
    contenders: Sequence[Source], sources: Sequence[Source], cache: Cache, workers: Workers
) -> Source:
    """Of the contenders with the most playing, the one in which most of the others are found."""
    from takealign.align.best_fit import index_of, share_found

    def playing_s(source: Source) -> float:
        try:
            key = key_of("playing", cache.source_key(source))
            if (seconds := cache.get(key, float)) is None:
                cache.put(key, seconds := cache.recording(source).playing_s)
        except UnreadableError:
            return 0.0  # It is reported when its turn comes to be placed.
        return seconds

    lengths = dict(
        zip((s.name for s in sources), workers.map("Listening", playing_s, sources), strict=True)
    )
    longest = sorted(contenders, key=lambda source: -lengths[source.name])
    heard = [source for source in sources if lengths[source.name] >= 2]

    def fit(contender: Source) -> float:
        index, total = None, 0.0
        for source in heard:
            if source is not contender:
                key = key_of("fit", cache.source_key(contender), cache.source_key(source))
                if (share := cache.get(key, float)) is None:
                    index = index or index_of(cache.recording(contender))
                    cache.put(key, share := share_found(cache.recording(source), index))
                total += share
        return total

    shortlist = [source for source in longest[:_CONTENDERS] if source in heard]
    fits = workers.map("Choosing the reference", fit, shortlist)
    return shortlist[fits.index(max(fits))] if shortlist else longest[0]
