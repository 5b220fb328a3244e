"""Every take of a session against its reference, through the cache."""

import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING

import msgspec

from takealign.audio.cache import Cache, key_of
from takealign.audio.read import UnreadableError
from takealign.errors import TakealignError
from takealign.session import Placement, Settings, Source, Take
from takealign.text import clock, display
from takealign.workflow.parallel import Workers

if TYPE_CHECKING:
    from takealign.align.reference import Reference

_CONTENDERS = 6
_HINT_MISS_S = 60


class Placer:
    """Safe to call from several threads. The reference is loaded only if some take needs it."""

    def __init__(self, parts: Sequence[Source], cache: Cache, settings: Settings) -> None:
        self._parts, self._cache, self._settings = parts, cache, settings
        try:
            self._key = key_of([cache.source_key(part) for part in parts], settings)
        except UnreadableError as error:
            raise _unusable(error) from error
        self._reference: Reference | None = None
        self._lock = threading.Lock()

    def place(self, source: Source, hints_s: Sequence[float]) -> Take:
        try:
            key = key_of(self._key, self._cache.source_key(source), hints_s)
            if not (placement := self._cache.get(key, Placement)):
                self._cache.put(key, placement := self._analyse(source, hints_s))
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
        return Take(
            **{**msgspec.structs.asdict(source), "warnings": source.warnings + missed},
            status="placed" if placement.passes else "discarded",
            reason=placement.reason,
            passes=placement.passes,
        )

    def _analyse(self, source: Source, hints_s: Sequence[float]) -> Placement:
        from takealign.align.place import place_take
        from takealign.comping.usable import with_ways

        # While one thread loads the reference, the others get on with their own takes.
        if self._lock.acquire(blocking=False):
            self._lock.release()
            self._load_reference()
        recording = self._cache.recording(source)
        reference = self._load_reference()
        found = place_take(recording, reference, self._settings, hints_s)
        passes = [with_ways(p, source, recording, reference.recording) for p in found.passes]
        return Placement(passes, found.reason)

    def _load_reference(self) -> "Reference":
        from takealign.align.reference import Reference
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
                self._reference = Reference(recording)
            return self._reference


def _unusable(error: UnreadableError) -> TakealignError:
    return TakealignError(f"The reference cannot be used. {error}")


def unreadable(source: Source, reason: str) -> Take:
    return Take(**msgspec.structs.asdict(source), status="unreadable", reason=reason)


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
