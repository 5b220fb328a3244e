"""The session, from the day's recordings and the decisions about them."""

from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from takealign.align.lacking import doubted, mostly_missing, without_unlikely
from takealign.align.neighbours import Neighbours
from takealign.model import layout
from takealign.model.decisions import Pin, Reject
from takealign.model.locate import locate
from takealign.model.places import Places
from takealign.model.project import Day
from takealign.model.session import (
    MISSED,
    REJECTED,
    Bar,
    Placement,
    Session,
    Source,
    Take,
)
from takealign.project import stale
from takealign.project.recordings import identified, mentioned, numbered_passes
from takealign.project.relink import require_takes
from takealign.project.workspace import Workspace
from takealign.results.copies import with_copies
from takealign.results.marked_bars import with_marked_bars
from takealign.results.placing import Guidance, Placer
from takealign.results.recorded import as_recorded
from takealign.results.silences import with_lacks
from takealign.results.timeline import timeline_of
from takealign.results.works import with_works
from takealign.tables import config
from takealign.util.digests import fingerprint
from takealign.util.errors import TakealignError
from takealign.util.text import clock

_HINT_MISS_S, _PIN_MISS_S = 60, 20


def current_session(work: Workspace) -> tuple[Session, bool]:
    """Give the session of the takes that `prepare` last found, and whether it was made anew."""
    project = work.project
    assert project.day
    last = stale.latest(work, layout.SESSION, Session)
    # Once its files have been checked, their digests vouch for them.
    if (
        last
        and work.memory.holds("checked", last.made_from)
        and last.made_from == stale.session_key(work)
    ):
        return last, False
    idle = {take.name for take in last.takes if not take.passes} if last else set()
    needed = {s.audio for s in project.day.sources if s.name not in {*idle, *project.day.problems}}
    require_takes(project, work.root, work.folder.cache, needed)
    if last and last.made_from == stale.session_key(work):
        work.memory.recall("checked", last.made_from, lambda: True)
        return last, False
    # A DAW may have written into a file's header, or the file may hold other audio now.
    readable = [s for s in project.day.sources if s.name not in project.day.problems]
    found = identified(readable, project.takes, mentioned(project), work.day_cache, work.root)
    by_name = {source.name: source for source in found}
    project.day = replace(
        project.day, sources=[by_name.get(s.name, s) for s in project.day.sources]
    )
    return new_session(work), True


def new_session(work: Workspace) -> Session:
    """Place every take. What has been placed before comes from the cache."""
    project, day = work.project, work.project.day
    assert day
    project.day = day = replace(day, contents=stale.contents(work, day.sources))
    reference, placer = timeline_of(work, day)
    bars = day.bars if reference.kind != "joined" else []
    if project.day_options.score and reference.kind != "joined" and not day.album.scores:
        from takealign.results.labels import bars_in  # Slow to load.

        bars = bars_in(work, project.day_options.score, reference.parts)
    session = Session(
        settings=project.search, align_on=day.align_on, bars=bars, reference=reference, takes=[]
    )
    session, waiting = _with_takes(session, placer, work)
    session = with_lacks(session, work.day_cache, work.root, work.workers)
    session = with_copies(replace(session, oddities=day.oddities), work.day_cache)
    session = with_works(session, work)
    session, idle = with_marked_bars(session, work)
    places, waiting = Places(session, project.takes), waiting | idle
    about_takes: list[Pin | Reject] = [*project.decided(Pin), *project.decided(Reject)]
    for one in about_takes:
        if one.recording not in places.sources:
            waiting[one.number] = f"{places.name(one.recording)} is not among the takes now."
        elif places.is_reference(one.recording):
            waiting[one.number] = f"{places.name(one.recording)} is the reference now."
    return replace(
        session, waiting=dict(sorted(waiting.items())), made_from=stale.session_key(work)
    )


def _with_takes(
    session: Session, placer: Placer, work: Workspace
) -> tuple[Session, dict[int, str]]:
    """Add every take to a session that has only its reference, and say which decisions wait."""
    project, day, reference = work.project, work.project.day, session.reference
    assert day
    sources = [source for source in day.sources if source not in session.sources]
    takes = {
        s.name: _unreadable(s, day.problems[s.name]) for s in sources if s.name in day.problems
    }
    in_order = as_recorded(sources, work.root) if reference.kind == "joined" else sources
    waiting: dict[int, str] = {}
    placed: dict[str, Placement | str] = {}
    pinned: dict[str, list[float]] = {}
    # A place given in an earlier reference is found through other takes, so those go first.
    for last_round in (False, True):
        places = Places(replace(session, takes=[*takes.values()]), project.takes)
        guided = {
            source.name: _guidance(source, day, session.bars, project.decided(Pin), places)
            for source in sources
            if source.name not in takes
        }
        due = [s for s in sources if s.name in guided and (last_round or not guided[s.name].lost)]
        answers = placer.place_all(due, guided, work.workers)
        placed |= {source.name: found for source, found in zip(due, answers, strict=True)}
        neighbours = Neighbours(reference.duration_s)
        for source in (s for s in in_order if s.name in placed):
            if isinstance(found := placed[source.name], Placement):
                found = replace(found, passes=neighbours.settled(found))
            if source in due:
                pinned[source.name] = [at_s for at_s, _ in guided[source.name].pinned.values()]
                takes[source.name] = _take(
                    source, found, guided[source.name], work, places, waiting
                )
    missing = mostly_missing(one for one in placed.values() if isinstance(one, Placement))
    relied_on = mentioned(project)
    for name in pinned if missing else ():
        take = takes[name] = _in_doubt(takes[name], pinned[name])
        if not (take.hints_s or take.audio in relied_on):  # What the user has built on stays.
            takes[name] = without_unlikely(take)
    return replace(session, takes=[takes[s.name] for s in sources], mostly_missing=missing), waiting


def _guidance(
    source: Source, day: Day, bars: Sequence[Bar], pins: Sequence[Pin], places: Places
) -> Guidance:
    """Gather what takealign.toml and the user's decisions say of where a take lies."""
    guidance = Guidance(
        [_seconds(source.name, hint, bars) for hint in day.hints.get(source.name, [])]
    )
    for pin in (pin for pin in pins if pin.recording == source.audio):
        if (ref_s := places.ref_s(pin.place)) is None:
            guidance.lost.append(pin.number)
        elif pin.pass_s is None:
            guidance.hinted = {pin.number: ref_s}
        else:
            guidance.pinned[pin.number] = places.take_s(pin.recording, pin.pass_s), ref_s
    return guidance


def _take(
    source: Source,
    found: Placement | str,
    guidance: Guidance,
    work: Workspace,
    places: Places,
    waiting: dict[int, str],
) -> Take:
    """Number a take's passes, set the rejected ones aside, and note which decisions must wait."""
    if isinstance(found, str):
        return _unreadable(source, found)
    passes = numbered_passes(found.passes, source.audio, work.project.takes)
    waiting |= dict.fromkeys(guidance.lost, "its place is not in the present reference.")
    missed = [
        f"{source.name}: the hint says near {clock(hint_s, 0)}, {MISSED[0]}"
        for hint_s in guidance.hints_s
        if passes
        and not any(
            p.ref_start_s - _HINT_MISS_S < hint_s < p.ref_end_s + _HINT_MISS_S for p in passes
        )
    ]
    if not passes:
        waiting |= dict.fromkeys(guidance.hinted, f"{source.name} does not fit there.")
    for number, (take_s, ref_s) in guidance.pinned.items():
        if not any(p.holds(take_s) and abs(p.ref_start_s - ref_s) < _PIN_MISS_S for p in passes):
            missed.append(f"{source.name}: you placed it at {clock(ref_s, 0)}, {MISSED[1]}")
            waiting[number] = f"{source.name} does not fit there."
    rejects, rejected = [r for r in work.project.decided(Reject) if r.recording == source.audio], []
    for reject in rejects:
        there = [p for p in passes if p.holds(places.take_s(source.audio, reject.pass_s))]
        rejected += there
        if not there:
            waiting[reject.number] = f"that stretch of {source.name} is not placed now."
    kept = [one for one in passes if one not in rejected]
    own = [guidance.hinted, guidance.pinned, [reject.pass_s for reject in rejects]]
    return Take(
        **{**_facts(source), "warnings": source.warnings + missed},
        status="placed" if kept else "discarded",
        reason=None if kept else found.reason or REJECTED,
        passes=kept,
        rejected=[one for one in passes if one in rejected],
        unplaced=found.unplaced,
        hints_s=guidance.stated_s,
        decided=fingerprint(own) if any(own) else "",
    )


def _in_doubt(take: Take, pinned_s: Sequence[float]) -> Take:
    """Lower the confidence of a take's passes, but for those that the user has placed."""
    return replace(
        take, passes=[p if any(map(p.holds, pinned_s)) else doubted(p) for p in take.passes]
    )


def _unreadable(source: Source, reason: str) -> Take:
    return Take(**_facts(source), status="unreadable", reason=reason)


def _facts(source: Source) -> dict[str, Any]:
    return {name: getattr(source, name) for name in Source.__struct_fields__}


def _seconds(take: str, hint: float | str, bars: Sequence[Bar]) -> float:
    try:
        if (seconds := locate(bars, hint) if isinstance(hint, str) else hint) is None:
            raise TakealignError(
                f'"{hint}" is not a time, nor a rehearsal mark of a score given with --score.'
            )
    except TakealignError as error:
        raise TakealignError(f'{config.NAME}, the hint for "{take}": {error}') from error
    return seconds
