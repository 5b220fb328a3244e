"""A quick join of only the playing that a run-through lacks, and of what lies beside that.

Most such playing is tuning, talk or another piece. This shows it before the whole day is joined.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import TYPE_CHECKING

from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.model.project import Day
from takealign.model.session import Placement, Source
from takealign.model.works import Stretch
from takealign.project.workspace import Workspace
from takealign.results.joined import (
    InScore,
    beyond_the_run_through,
    edges_run_on,
    lacking,
    share_placed,
)
from takealign.results.recorded import as_recorded
from takealign.util.digests import key_of
from takealign.util.maps import Pairs

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_MOST = 0.5  # Where no more of the takes' playing is placed, a trial would be most of the work.
_AROUND_S = 20  # Enough overlap for a join that needs no other evidence.
_Piece = tuple[Source, int, int]  # From and to, in whole seconds, which are whole frames too.


def may_add_music(
    day: Day, placed: Mapping[str, Placement], in_score: InScore, work: Workspace
) -> bool:
    """Tell whether joining the whole day could give more than the run-through.

    Each take that runs on into unplaced playing is tried by itself, and the takes with no pass all
    together. So a new take seldom makes an old trial void.
    """
    if share_placed(placed) <= _MOST or day.album.joined or day.album.apart:
        return True
    edges = {name: edges_run_on(found) for name, found in placed.items()}
    entries_s, exits_s = ([t for own in edges.values() for t in own[n]] for n in (0, 1))
    if any(abs(a - b) < _AROUND_S for a in entries_s for b in exits_s):
        return True  # Several takes may bridge a passage that the run-through skips.
    trials = [([name], [*own[0], *own[1]]) for name, own in edges.items() if any(own)]
    if strays := [name for name, found in placed.items() if not found.passes and lacking(found)]:
        lengths_s = [s.duration_s for name in day.reference for s in day.sources if s.name == name]
        trials.append((strays, [*accumulate(lengths_s, initial=0.0)]))
    cache = work.folder.cache.listening_to(day.align_on)
    for names, near_s in trials:
        spans = {name: lacking(placed[name]) for name in names} | _around(near_s, day)
        pieces = [
            (source, *ends)
            for source in as_recorded([s for s in day.sources if s.name in spans], work.root)
            for ends in _widened(spans[source.name], source.duration_s)
        ]
        if beyond_the_run_through(day, placed, _joined(pieces, cache, work), in_score, trial=True):
            return True
    return False


def _joined(pieces: list[_Piece], cache: Cache, work: Workspace) -> list[Stretch]:
    key = key_of("tried", [(s.name, cache.source_key(s), *ends) for s, *ends in pieces])
    if (found := cache.get(key, list[Stretch])) is None:
        from takealign.joining.assemble import Wishes  # Slow to load.
        from takealign.joining.stretches import stretches_of

        unread = []

        def listen(number: int) -> "Recording | None":
            source, from_s, to_s = pieces[number]
            with suppress(UnreadableError):
                return cache.recording(source).between(from_s, to_s)
            unread.append(source)
            return None

        numbers = [str(n) for n in range(len(pieces))]
        found = [
            _in_takes(s, pieces) for s in stretches_of(numbers, listen, Wishes(), work.workers)
        ]
        if not unread:  # Its drive may come back.
            cache.put(key, found)
    return found


def _around(times_s: Sequence[float], day: Day) -> dict[str, Pairs]:
    """Give the spans of each part of the run-through that lie around some reference times."""
    by_name, spans, start_s = {source.name: source for source in day.sources}, {}, 0.0
    for name in day.reference:
        end_s = start_s + by_name[name].duration_s
        inner_s = [at_s - start_s for at_s in times_s if start_s <= at_s <= end_s]
        spans[name], start_s = [(t - _AROUND_S, t + _AROUND_S) for t in inner_s], end_s
    return spans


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
