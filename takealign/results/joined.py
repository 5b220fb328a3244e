"""The day's takes joined to each other, and whether the timeline needs that."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.grouping.usual import is_reference_name
from takealign.model.project import Album, Day
from takealign.model.session import Placement, Source
from takealign.model.works import Stretch
from takealign.project.workspace import Workspace
from takealign.results.recorded import as_recorded
from takealign.util.digests import key_of
from takealign.util.paths import state_of

if TYPE_CHECKING:
    from takealign.audio.features import Recording

InScore = Callable[[Stretch], bool]
_THROUGH = 0.8  # The share of a stretch that its run-through plays.
_ALONE_S = 10.0  # Less playing that nothing overlaps is more likely tuning or a warm-up.
_NEW_S, _BESIDE_S, _RING_S, _PAUSE_S = 4.0, 2.5, 4.0, 1.0
# Beside a run-through, so many takes of other music are a work, and fewer are strays.
_TAKES_OF_A_WORK = {"fit": 2, "name": 4}


def stretches_in(
    sources: Sequence[Source], album: Album, cache: Cache, work: Workspace
) -> list[Stretch]:
    """Join some takes into stretches of unbroken music. One that cannot be read is left out."""
    heard: dict[str, str] = {}
    for source in as_recorded(sources, work.root):
        with suppress(UnreadableError):
            heard[source.name] = cache.source_key(source)
    names, by_name = [*heard], {source.name: source for source in sources}
    key = key_of("stretches", heard, album.joined, album.apart)
    if (found := cache.get(key, list[Stretch])) is None:
        from takealign.joining.assemble import Wishes  # Slow to load.
        from takealign.joining.stretches import stretches_of

        away: list[str] = []

        def listen(number: int) -> "Recording | None":
            with suppress(UnreadableError):  # It is reported when its turn comes to be placed.
                return cache.recording(by_name[names[number]])
            away.extend(f for f in by_name[names[number]].files if not state_of(work.root / f))
            return None

        joined, apart = (
            [(names.index(a), names.index(b)) for a, b in pairs if a in heard and b in heard]
            for pairs in (album.joined, album.apart)
        )
        found = stretches_of(names, listen, Wishes(joined, apart), work.workers)
        if not away:  # A join that lacks a take must not outlast its drive's absence.
            cache.put(key, found)
    return found


def of_the_album(stretches: Sequence[Stretch], album: Album) -> list[Stretch]:
    """Keep the stretches that are long enough, played more than once, or named by the user."""
    named = {take for takes in album.works.values() for take in takes}
    return [
        one
        for one in stretches
        if one.duration_s >= _ALONE_S or len(one.played_s) > 1 or named & {*one.played_s}
    ]


def has_run_through(stretches: Sequence[Stretch]) -> bool:
    """Tell whether one take plays nearly all of the music that most of the day is spent on."""
    spent_s = dict[str, float]()
    for one in (one for one in stretches if len(one.played_s) > 1 or len(stretches) == 1):
        for take, played_s in one.played_s.items():
            if played_s >= _THROUGH * one.duration_s:
                spent_s[take] = spent_s.get(take, 0) + sum(one.played_s.values())
    total_s = sum(sum(one.played_s.values()) for one in stretches)
    return not stretches or max(spent_s.values(), default=0) > total_s / 2


def may_lack_music(day: Day, placed: Mapping[str, Placement], scored: bool) -> bool:
    """Tell whether the takes play enough that the run-through lacks, for joining to be tried."""
    strays = [name for name, found in placed.items() if not found.passes and lacking(found)]
    return (
        len(strays) >= _TAKES_OF_A_WORK.get(day.chosen_by, len(placed) + 1)
        or bool(strays and scored and day.chosen_by == "fit")
        or any(_is_named(name, day) for name in strays)
        or bool(day.album.joined)
        or any(any(edges_run_on(found)) for found in placed.values())
    )


def beyond_the_run_through(
    day: Day,
    placed: Mapping[str, Placement],
    stretches: Sequence[Stretch],
    in_score: InScore,
    *,
    trial: bool = False,
) -> list[Stretch]:
    """Give the stretches of a longer timeline, or none if the run-through will do as it is.

    Those of a `trial` have only parts of the run-through, so the answer says only whether to look.
    """

    def new_s(stretch: Stretch) -> float:
        return sum(
            max(min(one.end_s, to_s) - max(one.start_s, from_s), 0)
            for one in stretch.excerpts
            if one.take in placed
            for from_s, to_s in lacking(placed[one.take])
        )

    def is_a_work(stretch: Stretch) -> bool:
        strays = [take for take in stretch.played_s if take in placed and not placed[take].passes]
        enough = len(strays) >= _TAKES_OF_A_WORK.get(day.chosen_by, len(placed) + 1)
        named = any(_is_named(take, day) for take in stretch.played_s)
        return new_s(stretch) > stretch.duration_s / 2 and (
            enough or named or (day.chosen_by == "fit" and in_score(stretch))
        )

    own = [s for part in day.reference for s in stretches if part in s.played_s]
    others = [s for s in stretches if s not in own and is_a_work(s)]
    if not (others or any(new_s(one) >= _NEW_S for one in own)):
        return []
    if trial or not own:
        return [*own, *others] if trial else []
    if day.chosen_by == "user" and not {*day.reference} <= {
        e.take for s in own for e in s.excerpts
    }:
        return []  # Another take holds all of it, and the user has chosen this one all the same.
    if len(day.reference) > 1:  # The user has given their order.
        return [*(s for n, s in enumerate(own) if s not in own[:n]), *others]
    return [one for one in stretches if one in own or one in others]


def _is_named(take: str, day: Day) -> bool:
    """Tell whether the user has made a work of a take, or it is called a run-through."""
    listed = any(take in takes for takes in day.album.works.values())
    return listed or (day.chosen_by != "user" and is_reference_name(take))


def lacking(found: Placement) -> list[tuple[float, float]]:
    """List the stretches of a take's playing that have no place in the reference."""
    spans = [(one.start_s, one.end_s) for one in found.unplaced if one.playing]
    for one in found.passes:  # A clip also shows what runs past an end of the reference.
        spans += [(one.start_s, one.map[0][0]), (one.map[-1][0] + _RING_S / 2, one.end_s)]
    return [(from_s, to_s) for from_s, to_s in spans if to_s - from_s >= _NEW_S]


def edges_run_on(found: Placement) -> tuple[list[float], list[float]]:
    """Give the reference times where passes come straight from such playing, and go on into it.

    Playing that a pause parts from the pass is more likely tuning, and does not count.
    """
    pairs = [
        (one, from_s, to_s)
        for from_s, to_s in lacking(found)
        for one in found.passes
        if max(from_s - one.end_s, one.start_s - to_s) < _PAUSE_S
    ]
    return (
        [p.ref_start_s for p, _, to_s in pairs if abs(to_s - p.map[0][0]) < _BESIDE_S],
        [p.ref_end_s for p, from_s, _ in pairs if -_BESIDE_S < from_s - p.map[-1][0] < _RING_S + 1],
    )


def share_placed(placed: Mapping[str, Placement]) -> float:
    """Give the share of the takes' playing that has a place in the reference."""
    placed_s = sum(p.map[-1][0] - p.map[0][0] for found in placed.values() for p in found.passes)
    lacking_s = sum(to_s - from_s for found in placed.values() for from_s, to_s in lacking(found))
    return placed_s / (placed_s + lacking_s or 1)
