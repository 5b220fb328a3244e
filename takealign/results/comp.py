"""The comp, from the session and what the project keeps of it."""

import logging
from dataclasses import replace

import msgspec

from takealign.comping import flaws as flawed
from takealign.comping import released
from takealign.comping.assemble import assemble
from takealign.comping.grades import Grades
from takealign.comping.in_bars import flaws_in_bars, with_bars
from takealign.comping.joins import Joiner
from takealign.comping.ranges import shortfall
from takealign.comping.reasons import bad_stretches, with_reasons
from takealign.comping.revise import Reviser
from takealign.comping.runs import uncovered
from takealign.comping.silent import silent_channels
from takealign.model.comp import Comp, Flaw
from takealign.model.decisions import Dismiss, Gain, Lock, Rating, Use
from takealign.model.places import Places, edit_of
from takealign.model.project import KeptComp, Occasion
from takealign.model.ratings import rated
from takealign.model.session import Session
from takealign.model.wording import missing_words, silence_words
from takealign.project import history, stale
from takealign.project.workspace import Workspace
from takealign.results.hearing import hearing_of
from takealign.util.errors import TakealignError
from takealign.util.text import listed

_log = logging.getLogger(__name__)


def flaws_before_editing(work: Workspace, session: Session) -> list[Flaw]:
    """Give a session's flaws while it has no comp. Those of a run-through count as heard."""
    heard = hearing_of(work, session)
    return [
        msgspec.structs.replace(flaw, in_comp=flaw.in_comp or not flaw.pass_number)
        for flaw in flaws_in_bars(
            flawed.with_coverage(heard.flaws or [], heard.everyone, []), session.bars
        )
    ]


def new_comp(work: Workspace, session: Session, why: Occasion) -> Comp:
    """Revise the project's kept comp, and give the result."""
    project, places = work.project, Places(session, work.project.takes)
    if session.reference.kind != "run-through" and not any(take.passes for take in session.takes):
        raise TakealignError(
            f"{work.root}: no take is placed, so there is nothing to make a comp of. "
            "`takealign prepare` says why."
        )
    rate, heard = session.rig.sample_rate, hearing_of(work, session)
    everyone, reference, offers = heard.everyone, heard.reference, heard.offers
    dismissed = project.decided(Dismiss) if (known := heard.flaws is not None) else []
    flaws, unmatched = flawed.without_dismissed(heard.flaws or [], dismissed, places)
    joiner = Joiner(places, heard.listen, flawed.worth_a_cut(flaws), work.root, rate)
    ratings = rated(session, project.decided(Rating), places)
    joiner = replace(joiner, written=heard.written, blocks=heard.blocks, grades=Grades(ratings))
    if why.afresh_from:
        joiner = replace(joiner, rank=released.ranked)
        allowed = {*why.afresh_from, *(use.recording for use in project.decided(Use))}
        offers = {p: offers[p] for p in everyone if p.is_reference or p.source.audio in allowed}
    revised = Reviser(joiner, offers, reference, heard.borrow, work.workers).revise(
        project.comp or KeptComp(),
        project.decided(Use),
        project.decided(Lock),
        project.decided(Gain),
        project.auto,
        why,
    )
    history.amend(project, revised.locks)
    history.keep_comp(project, revised.kept)

    segments, cuts, pairs = assemble(joiner.with_risks(revised.spans), places, rate)
    for notice in revised.notices:
        _log.warning("%s", notice)
    for asked in revised.added:
        for remark in filter(None, (asked.notice, shortfall(asked, segments))):
            _log.warning("%s%s: %s", why.listed_in, asked.edit.origin, remark)
    lacking = [
        p.name for p in everyone if p.lacks and p.is_witness and not joiner.grades.has(p, "best")
    ]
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
    comp = Comp(
        made_from=stale.comp_key(work, session, flaws=known),
        flaws_known=known,
        session=session.fingerprint,
        auto=project.auto,
        edits=[edit for edit in rows if edit],
        segments=segments,
        cuts=cuts,
        flaws=flawed.with_coverage(flaws, everyone, segments),
        map=pairs,
        silent=silent,
        rated_bad=list(bad_stretches(segments, ratings, offers, reference)),
        uncovered=missing,
        waiting=revised.waiting | unmatched,
    )
    asked_for = [edit for use in revised.kept.obeyed if (edit := edit_of(use, places))]
    return with_bars(with_reasons(comp, ratings, asked_for, everyone, session.bars), session.bars)
