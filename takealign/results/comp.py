"""The comp, from the session and what the project keeps of it."""

import logging
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from takealign.align.reference import IndexedReference
from takealign.audio.features import Recording
from takealign.comping import flaws as flawed
from takealign.comping import released
from takealign.comping.assemble import assemble
from takealign.comping.hiss import Hiss
from takealign.comping.joins import Joiner
from takealign.comping.noises import Hear, measured
from takealign.comping.outliers import Levels, partial_levels
from takealign.comping.playing import Listen, Playing, playings
from takealign.comping.ranges import shortfall
from takealign.comping.repeats import borrowed
from takealign.comping.revise import Reviser
from takealign.comping.runs import uncovered
from takealign.comping.silent import silent_channels
from takealign.model.comp import Comp, Flaw
from takealign.model.decisions import Dismiss, Lock, Use
from takealign.model.places import Places, edit_of
from takealign.model.project import KeptComp, Occasion
from takealign.model.session import Session, Source
from takealign.model.wording import missing_words, silence_words
from takealign.project import history, stale
from takealign.project.workspace import Workspace
from takealign.results.reference import reference_recording
from takealign.results.scores import notes_due
from takealign.util.digests import key_of
from takealign.util.errors import TakealignError
from takealign.util.text import listed

_KEPT_RECORDINGS = 16
_KEPT_BLOCKS = 500  # Half an hour of playing, in 90 MB.
_log = logging.getLogger(__name__)


def new_comp(work: Workspace, session: Session, why: Occasion) -> Comp:
    """Revise the project's kept comp, and give the result."""
    project, places = work.project, Places(session, work.project.takes)
    rate, everyone = session.rig.sample_rate, playings(session)
    if not everyone:
        raise TakealignError(
            f"{work.root}: no take is placed, so there is nothing to make a comp of. "
            "`takealign prepare` says why."
        )
    listen, hear = _listener(work, session), _hearer(work)
    reference = reference_recording(session.reference, listen)
    indexed = cache(lambda: IndexedReference(reference))

    def borrow(
        passes: Sequence[Playing], from_s: float, to_s: float
    ) -> tuple[Playing, float] | None:
        return borrowed(passes, from_s, to_s, indexed(), listen)

    levels = lru_cache(_KEPT_BLOCKS)(lambda p, block: partial_levels(p, listen(p.source), block))
    originals = [playing for playing in everyone if not playing.copy_of]
    found = work.workers.map(
        "Listening for flaws", lambda p: _flaws(work, p, everyone, levels, hear), originals
    )
    flaws = flawed.without_echoes([flaw for own in found for flaw in own])
    flaws, unmatched = flawed.without_dismissed(flaws, project.decided(Dismiss), places)
    joiner = Joiner(places, listen, flawed.worth_a_cut(flaws), work.root, rate)
    joiner = replace(joiner, written=notes_due(work, session))
    cast = everyone
    if why.afresh_from:
        joiner = replace(joiner, rank=released.ranked)
        allowed = {*why.afresh_from, *(use.recording for use in project.decided(Use))}
        cast = [p for p in everyone if p.is_reference or p.source.audio in allowed]
    revised = Reviser(joiner, cast, reference, borrow, work.workers).revise(
        project.comp or KeptComp(), project.decided(Use), project.decided(Lock), project.auto, why
    )
    history.amend(project, revised.locks)
    history.keep_comp(project, revised.kept)

    segments, cuts, pairs = assemble(joiner.with_risks(revised.spans), places, rate)
    for notice in revised.notices:
        _log.warning("%s", notice)
    for asked in revised.added:
        for remark in filter(None, (asked.notice, shortfall(asked, segments))):
            _log.warning("%s%s: %s", why.listed_in, asked.edit.origin, remark)
    lacking = [p.name for p in originals if p.lacks and p.trusted]
    if lacking and project.auto and why.anew:
        _log.warning("--auto avoids %s, for lack of a microphone.", listed(lacking))
    silent = silent_channels(session, segments)
    for notice in silence_words(silent):
        _log.warning("%s", notice)
    missing = (
        [] if session.reference.kind == "run-through" else [*uncovered(revised.spans, reference)]
    )
    for notice in missing_words(missing, session):
        _log.warning("%s", notice)
    rows = [edit_of(use, places) for use in project.decided(Use) if use.row]
    return Comp(
        made_from=stale.comp_key(work, session),
        session=session.fingerprint,
        auto=project.auto,
        edits=[edit for edit in rows if edit],
        segments=segments,
        cuts=cuts,
        flaws=flawed.with_coverage(flaws, everyone, segments),
        map=pairs,
        silent=silent,
        uncovered=missing,
        waiting=revised.waiting | unmatched,
    )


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
    heard = [
        (p.name, kept.source_key(p.source), p.take_s.tobytes(), p.ref_s.tobytes())
        for p in (playing, *others)
    ]
    if (flaws := kept.get(key := key_of("flaws", heard), list[Flaw])) is None:
        kept.put(key, flaws := flawed.flaws_of(playing, others, levels, hear, work.root))
    return flaws
