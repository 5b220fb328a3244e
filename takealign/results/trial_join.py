"""A quick join of only the playing that a run-through lacks, and of what lies beside that.

Most such playing is tuning, talk or another piece. This shows it before the whole day is joined.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.model.project import Day
from takealign.model.session import Placement, Source
from takealign.model.works import Stretch
from takealign.project.workspace import Workspace
from takealign.results.joined import edges_run_on, lacking
from takealign.results.recorded import as_recorded
from takealign.util.digests import key_of
from takealign.util.maps import Pairs

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_AROUND_S = 20  # Enough overlap for a join that needs no other evidence.
_Piece = tuple[Source, int, int]  # From and to, in whole seconds, which are whole frames too.


def tried_stretches(
    day: Day, placed: Mapping[str, Placement], cache: Cache, work: Workspace
) -> list[Stretch]:
    """Join the doubtful parts of the takes to each other, and to the run-through beside them."""
    pieces = list(_pieces(day, placed, work))
    key = key_of("tried", [(s.name, cache.source_key(s), *ends) for s, *ends in pieces])
    if (found := cache.get(key, list[Stretch])) is None:
        from takealign.joining.assemble import Wishes  # Slow to load.
        from takealign.joining.stretches import stretches_of

        def listen(number: int) -> "Recording | None":
            source, from_s, to_s = pieces[number]
            with suppress(UnreadableError):
                return cache.recording(source).between(from_s, to_s)
            return None

        numbers = [str(n) for n in range(len(pieces))]
        joined = stretches_of(numbers, listen, Wishes(), work.workers)
        cache.put(key, found := [_in_takes(one, pieces) for one in joined])
    return found


def _pieces(day: Day, placed: Mapping[str, Placement], work: Workspace) -> Iterator[_Piece]:
    by_name = {source.name: source for source in day.sources}
    spans = {name: own for name, found in placed.items() if (own := lacking(found))}
    edges_s = [at_s for found in placed.values() for at_s in edges_run_on(found)]
    start_s = 0.0
    for name in day.reference:
        length_s = by_name[name].duration_s
        inner_s = [at_s - start_s for at_s in edges_s if 0 < at_s - start_s < length_s]
        # Talk or silence may lie between a run-through's music and the ends of its file.
        spans[name] = [(t - _AROUND_S, t + _AROUND_S) for t in (0, *inner_s, length_s)]
        start_s += length_s
    for source in as_recorded([s for s in day.sources if s.name in spans], work.root):
        yield from ((source, *ends) for ends in _widened(spans[source.name], source.duration_s))


def _widened(spans: Pairs, length_s: float) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for from_s, to_s in sorted(spans):
        low, high = max(int(from_s) - _AROUND_S, 0), math.ceil(min(to_s + _AROUND_S, length_s))
        if merged and low <= merged[-1][1]:
            low, before = merged.pop()
            high = max(high, before)
        merged.append((low, high))
    return merged


def _in_takes(stretch: Stretch, pieces: list[_Piece]) -> Stretch:
    """Give a stretch of numbered pieces by the names and times of their takes."""
    played_s = dict[str, float]()
    for number, seconds in stretch.played_s.items():
        name = pieces[int(number)][0].name
        played_s[name] = played_s.get(name, 0) + seconds
    excerpts = [
        replace(one, take=source.name, start_s=one.start_s + from_s, end_s=one.end_s + from_s)
        for one in stretch.excerpts
        for source, from_s, _ in [pieces[int(one.take)]]
    ]
    return Stretch(excerpts=excerpts, joins=[], played_s=played_s)
