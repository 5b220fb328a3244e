"""Every take of a session against its reference, through the cache."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING

from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.model.options import SearchOptions
from takealign.model.session import Pass, Placement, Reference, Source
from takealign.results.copies import standings
from takealign.results.reference import reference_key, reference_recording
from takealign.util.digests import key_of
from takealign.util.errors import TakealignError
from takealign.util.maps import Pairs
from takealign.util.memory import Memory
from takealign.util.parallel import Workers
from takealign.util.text import display

if TYPE_CHECKING:
    from takealign.align.reference import IndexedReference

_CONTENDERS = 6
_AS_WELL, _AS_AN_ORIGINAL = 0.9, 0.6  # Shares of the best fit.


@dataclass
class Guidance:
    """What the user has said of where one take lies. Decisions are held by their numbers."""

    stated_s: list[float]  # The hints of takealign.toml.
    hinted: dict[int, float] = field(default_factory=dict)
    pinned: dict[int, tuple[float, float]] = field(default_factory=dict)  # (take_s, ref_s)
    lost: list[int] = field(default_factory=list)  # Those whose place cannot be found.

    @property
    def hints_s(self) -> list[float]:
        return [*self.stated_s, *self.hinted.values()]


class Placer:
    """Places takes against one reference, which is loaded only if some take needs it.

    The loaded reference stays in `memory`, for the next take that a watch finds.
    """

    def __init__(
        self, timeline: Reference, cache: Cache, settings: SearchOptions, memory: Memory
    ) -> None:
        self._timeline, self._cache, self._settings = timeline, cache, settings
        self._memory = memory
        self._reference: IndexedReference | None = None
        self._lock = threading.Lock()
        self._coming: list[Source] = []  # To listen to ahead of their turn, rather than wait.

    def place_all(
        self, sources: Sequence[Source], guided: Mapping[str, Guidance], workers: Workers
    ) -> list[Placement | str]:
        """Give each source's placement, or else why it has none."""
        if not sources:
            return []
        try:
            key = key_of(reference_key(self._timeline, self._cache), self._settings)
        except UnreadableError as error:
            raise _unusable(error) from error
        # Longest first, so that no core is left with a long take at the end.
        order = sorted(sources, key=lambda source: -source.duration_s)
        self._coming = list(order)
        placed = workers.map("Placing takes", lambda s: self._place(s, guided[s.name], key), order)
        by_name = {source.name: found for source, found in zip(order, placed, strict=True)}
        return [by_name[source.name] for source in sources]

    def warm_up(self) -> None:
        """Place a little of the reference on itself, which loads all that a take will need."""
        from takealign.align.place import place_take

        reference = self._load_reference()
        middle_s = reference.recording.duration_s // 2
        place_take(reference.recording.between(middle_s, middle_s + 10), reference, self._settings)

    def _place(self, source: Source, guidance: Guidance, against: str) -> Placement | str:
        hints_s, pins = guidance.hints_s, [*guidance.pinned.values()]
        try:
            key = key_of(against, self._cache.source_key(source), hints_s, pins)
            if not (placement := self._cache.get(key, Placement)):
                self._cache.put(key, placement := self._analyse(source, hints_s, pins))
        except UnreadableError as error:
            return display(str(error))
        except TakealignError:
            raise
        except MemoryError:
            return f"{source.name}: ran out of memory. Run again with --jobs 1."
        except Exception as error:  # One take must not cost the night's work on the others.
            return (
                f"{source.name}: the analysis failed ({display(repr(error))}). "
                "This is a fault in takealign: please report it, and place this take by ear."
            )
        return placement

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
                self._cache.recording(self._coming.pop())
        reference = self._load_reference()
        found = place_take(recording, reference, self._settings, hints_s, pins)

        def usable(passes: list[Pass]) -> list[Pass]:
            return [with_ways(one, source, recording, reference.recording) for one in passes]

        elsewhere = {n: usable(others) for n, others in found.elsewhere.items()}
        return replace(found, passes=usable(found.passes), elsewhere=elsewhere)

    def _load_reference(self) -> "IndexedReference":
        with self._lock:
            if self._reference is None:
                try:
                    key = reference_key(self._timeline, self._cache)
                    self._reference = self._memory.recall("reference", key, self._indexed)
                except UnreadableError as error:
                    raise _unusable(error) from error
            return self._reference

    def _indexed(self) -> "IndexedReference":
        from takealign.align.reference import IndexedReference

        recording = reference_recording(self._timeline, self._cache.recording)
        if recording.playing_s < 2:
            raise TakealignError(
                f"{self._timeline.parts[0].name}: the reference holds almost no playing. "
                "Name the run-through with --reference."
            )
        return IndexedReference(recording)


def _unusable(error: UnreadableError) -> TakealignError:
    return TakealignError(f"The reference cannot be used. {error}")


def best_reference(
    contenders: Sequence[Source], sources: Sequence[Source], cache: Cache, workers: Workers
) -> Source:
    """Choose, of the contenders with the most playing, the one that holds most of the others."""
    lengths = _playing_s(sources, cache, workers)
    longest = sorted(contenders, key=lambda source: -lengths[source.name])
    heard = [source for source in sources if lengths[source.name] >= 2]

    def fit(contender: Source) -> float:
        share = _finder(contender, cache)
        return sum(share(source) for source in heard if source is not contender)

    shortlist = [source for source in longest[:_CONTENDERS] if source in heard]
    fits = workers.map("Choosing the reference", fit, shortlist)
    fit_of = {source.name: share for source, share in zip(shortlist, fits, strict=True)}
    # A backup of the run-through fits as well as it does, and better if it was left rolling.
    close = [s for s in shortlist if fit_of[s.name] >= _AS_AN_ORIGINAL * max(fits)]
    close.sort(key=lambda source: -fit_of[source.name])
    standing = standings(sources)

    def gives_way(source: Source, other: Source) -> bool:
        ours, theirs = ({m.name for m in one.microphones} for one in (source, other))
        if ours < theirs and fit_of[other.name] >= _AS_WELL * fit_of[source.name]:
            return True  # The comp would lack a microphone nearly throughout.
        better = standing[other.name] < standing[source.name]
        return better and _one_performance(source, other, cache)

    kept = [s for s in close if not any(gives_way(s, other) for other in shortlist)]
    return (kept or close or longest)[0]


def share_in_longest(
    contenders: Sequence[Source], sources: Sequence[Source], cache: Cache, workers: Workers
) -> float:
    """Estimate how much of the other takes' playing lies in the contender that plays the most."""
    lengths = _playing_s(sources, cache, workers)
    longest = max(contenders, key=lambda source: lengths[source.name])
    others = [s for s in sources if lengths[s.name] >= 2 and s is not longest]
    if not others or lengths[longest.name] < 2:
        return 0.0
    shares = workers.map("Choosing the reference", _finder(longest, cache), others)
    found_s = (
        min(share * source.duration_s, lengths[source.name])
        for source, share in zip(others, shares, strict=True)
    )
    return sum(found_s) / sum(lengths[source.name] for source in others)


def _playing_s(sources: Sequence[Source], cache: Cache, workers: Workers) -> dict[str, float]:
    def playing_s(source: Source) -> float:
        try:
            key = key_of("playing", cache.source_key(source))
            if (seconds := cache.get(key, float)) is None:
                cache.put(key, seconds := cache.recording(source).playing_s)
        except UnreadableError:
            return 0.0  # It is reported when its turn comes to be placed.
        return seconds

    found = workers.map("Listening", playing_s, sources)
    return {source.name: seconds for source, seconds in zip(sources, found, strict=True)}


def _finder(contender: Source, cache: Cache) -> Callable[[Source], float]:
    """Make a function that gives the share of a take which lies somewhere in `contender`."""
    from takealign.align.best_fit import index_of, share_found

    index = lru_cache(1)(lambda: index_of(cache.recording(contender)))

    def share(source: Source) -> float:
        key = key_of("fit", cache.source_key(contender), cache.source_key(source))
        if (found := cache.get(key, float)) is None:
            cache.put(key, found := share_found(cache.recording(source), index()))
        return found

    return share


def _one_performance(ours: Source, theirs: Source, cache: Cache) -> bool:
    from takealign.align.copies import share_a_performance

    key = key_of("one performance", cache.source_key(ours), cache.source_key(theirs))
    if (shared := cache.get(key, bool)) is None:
        shared = bool(share_a_performance(cache.recording(ours), cache.recording(theirs)))
        cache.put(key, shared)
    return shared
