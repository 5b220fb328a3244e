"""The choice of the timeline: a run-through wherever it will do, and else the takes joined."""

import logging

from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.model.project import Day
from takealign.model.session import Placement, Reference, Source
from takealign.model.works import Stretch
from takealign.project.workspace import Workspace
from takealign.results.album import album_timeline, bars_in_stretch
from takealign.results.joined import (
    beyond_the_run_through,
    has_run_through,
    may_lack_music,
    of_the_album,
    stretches_in,
)
from takealign.results.placing import Guidance, Placer, best_reference, share_in_longest
from takealign.results.trial_join import may_add_music
from takealign.util.errors import TakealignError

_log = logging.getLogger(__name__)
_MOST = 0.5  # Of the takes' playing.


def timeline_of(work: Workspace, day: Day) -> tuple[Reference, Placer]:
    """Give the run-through or the guide, or else a timeline that is joined from the takes."""
    cache, options = work.day_cache, work.project.day_options
    if day.reference:
        reference = named_reference(day, guide=bool(options.guide))
        placer = Placer(reference, cache, work.project.search, work.memory)
        if options.guide:
            return reference, placer
        placed = _placed(day, placer, work)
        if not may_lack_music(day, placed, bool(options.score)):
            return reference, placer
        if not options.join:
            _log.warning("Some takes may play music that the reference lacks. --join adds it.")
            return reference, placer

        def in_score(stretch: Stretch) -> bool:
            return bool(bars_in_stretch(work, day, stretch))

        if not may_add_music(day, placed, in_score, work):
            return reference, placer
        stretches = beyond_the_run_through(day, placed, _joined(day, cache, work), in_score)
        if not stretches:
            return reference, placer
    elif not (stretches := of_the_album(_joined(day, cache, work), day.album)):
        raise TakealignError(f"{work.root}: its takes hold no playing now. Run `prepare` again.")
    reference = album_timeline(work, day, stretches)
    return reference, Placer(reference, cache, work.project.search, work.memory)


def run_through_by_fit(work: Workspace, contenders: Day) -> list[str]:
    """Choose one of the takes that a day lists as its reference, or none if none plays it all."""
    cache, sources = work.folder.cache.listening_to(contenders.align_on), _readable(contenders)
    parts = [source for source in sources if source.name in contenders.reference]

    def best() -> list[str]:
        return [best_reference(parts, sources, cache, work.workers).name]

    if not work.project.day_options.join:
        return best()
    if share_in_longest(parts, sources, cache, work.workers) > _MOST:
        # The takes would be placed on it anyway, and where they all fit, nothing need be joined.
        day = replace(contenders, reference=best())
        placer = Placer(named_reference(day), cache, work.project.search, work.memory)
        if not may_add_music(day, _placed(day, placer, work), lambda _: False, work):
            return day.reference
    stretches = of_the_album(_joined(contenders, cache, work), contenders.album)
    return best() if has_run_through(stretches) else []


def named_reference(day: Day, *, guide: bool = False) -> Reference:
    """Lay the recordings that a day names as its reference end to end."""
    parts = [next(s for s in day.sources if s.name == name) for name in day.reference]
    return Reference(
        files=[file for part in parts for file in part.files],
        chosen_by=day.chosen_by,
        parts=parts,
        kind="guide" if guide else "run-through",
    )


def _placed(day: Day, placer: Placer, work: Workspace) -> dict[str, Placement]:
    takes = [source for source in _readable(day) if source.name not in day.reference]
    answers = placer.place_all(takes, {s.name: Guidance([]) for s in takes}, work.workers)
    return {s.name: p for s, p in zip(takes, answers, strict=True) if not isinstance(p, str)}


def _joined(day: Day, cache: Cache, work: Workspace) -> list[Stretch]:
    return stretches_in(_readable(day), day.album, cache, work)


def _readable(day: Day) -> list[Source]:
    return [source for source in day.sources if source.name not in day.problems]
