"""What needs the user's attention, for the report and the page alike."""

from collections.abc import Iterator
from itertools import pairwise

import msgspec

from takealign.model.comp import Comp, Flaw
from takealign.model.session import CONFIDENT, Session
from takealign.model.wording import (
    MOSTLY_MISSING,
    bad_words,
    dead_words,
    join_words,
    missing_words,
    silence_words,
    unplaced_words,
)
from takealign.report.overview import Overview
from takealign.util.text import clock

_NEAR_S = 3.0


class Concern(msgspec.Struct, frozen=True):
    """One thing that needs attention, and what it is about."""

    kind: str  # A word or two.
    words: str
    span_s: tuple[float, float] | None = None  # In the reference.
    playing: str = ""  # The name of a pass.
    take: str = ""
    flaw: Flaw | None = None
    cut: str = ""  # Its id.
    proposal: str = ""  # Likewise.
    decision: int = 0


def attention(results: Overview) -> Iterator[Concern]:
    """List what needs attention, the most pressing first."""
    session, comp = results.session, results.comp
    takes = session.takes if session else []
    for take in (take for take in takes if take.status == "unreadable"):
        yield Concern("Unreadable", take.reason or "", take=take.name)
    for reason in results.edit.unreadable if results.edit else []:
        yield Concern("Unreadable", reason)
    if session:
        yield from _in_timeline(session, comp)
    for one in (one for one in results.decisions if one.waiting):
        words = f"Decision {one.number} ({one.words}): {one.waiting}"
        yield Concern("Waiting", words, decision=one.number)
    yield from (Concern("Comment", words, span_s) for words, span_s in results.comments)
    yield from _in_comp(results)
    proposals = results.edit.proposals if results.edit else []
    patched = {p.id.replace("/patch/", "/slip/"): p for p in proposals if p.kind == "patch"}
    for slip in (patched.get(p.id, p) for p in proposals if p.kind == "slip"):
        yield Concern("Slip", f"{slip.reason}.", proposal=slip.id)
    yield from _in_places(results)
    if waiting := [p for p in proposals if p.state == "open" and p.kind != "patch"]:
        words = f"Note proposals that wait for a decision: {len(waiting)}."
        yield Concern("Open", words, proposal=waiting[0].id)
    yield from (Concern("Warning", line, take=t.name) for t in takes for line in t.warnings)
    if session:
        yield from (Concern("Microphone", line) for line in dead_words(session))
        yield from (Concern("Files", line) for line in session.oddities)
    if session and session.reference.kind == "run-through":
        for gap_s in results.gaps():
            yield Concern("Gap", f"Only the reference plays {results.place(*gap_s)}.", gap_s)
    elif not comp:  # A comp has said so above.
        for gap_s in results.gaps():
            yield Concern("Gap", f"No take plays {results.place(*gap_s)}.", gap_s)


def _in_timeline(session: Session, comp: Comp | None) -> Iterator[Concern]:
    if session.mostly_missing:
        yield Concern("Reference", MOSTLY_MISSING)
    for join in session.reference.joins:
        if join.confidence < CONFIDENT or not join.made:
            yield Concern("Join", join_words(join), (join.ref_s, join.ref_s))
    uncovered = comp.uncovered if comp else []
    spans_s: list[tuple[float, float] | None] = [*uncovered]
    for work in session.works:
        spans_s += [*work.gaps, *([None] if work.unplayed else [])]
    for line, span_s in zip(missing_words(uncovered, session), spans_s, strict=True):
        yield Concern("Gap", line, span_s)
    for at_s in _pauses_s(session, comp) if comp else ():
        if not any(
            span_s and span_s[0] - _NEAR_S < at_s < span_s[1] + _NEAR_S for span_s in spans_s
        ):
            words = (
                f"At {clock(at_s, 0)} the takes overlap too little for a cut, so the comp pauses."
            )
            yield Concern("Gap", words, (at_s, at_s))
    silent = comp.silent if comp else []
    for take in dict.fromkeys(one.take for one in silent):
        own = [one for one in silent if one.take == take]
        yield Concern("Silent", next(silence_words(own)), (own[0].ref_start_s, own[0].ref_end_s))


def _pauses_s(session: Session, comp: Comp) -> Iterator[float]:
    """Find where the comp breaks off within a work."""
    for before, after in pairwise(comp.segments):
        middles_s = [(one.ref_start_s + one.ref_end_s) / 2 for one in (before, after)]
        within = any(w.start_s < middles_s[0] and middles_s[1] < w.end_s for w in session.works)
        if within and after.timeline_start_s > before.timeline_end_s + 0.01:
            yield before.ref_end_s


def _in_comp(results: Overview) -> Iterator[Concern]:
    bars = results.session.bars if results.session else []
    for bad in results.comp.rated_bad if results.comp else ():
        yield Concern("Rated bad", bad_words(bad, bars), (bad.ref_start_s, bad.ref_end_s))
    flaws = [f for f in results.flaws if f.in_comp and f.kind != "difference"]
    for flaw in sorted(flaws, key=lambda flaw: bool(flaw.covered_by)):
        cure = f"{flaw.covered_by[0]} is clean there." if flaw.covered_by else "No take covers it."
        words = f"{results.place(flaw.ref_start_s)}: {flaw.words} in {flaw.name}. {cure}"
        yield Concern("Flaw", words, (flaw.ref_start_s, flaw.ref_end_s), flaw=flaw)
    for number, cut in results.comp.doubtful_cuts.items() if results.comp else ():
        doubt = f"may drop or double a note (risk {cut.risk_words})"
        words = f"{results.place(cut.ref_s)}: cut {number} {doubt}. Listen to it."
        yield Concern("Cut", words, (cut.ref_s, cut.ref_s), cut=cut.id)


def _in_places(results: Overview) -> Iterator[Concern]:
    for placed in (one for one in results.passes if not one.is_copy):
        found, name = placed.found, placed.name
        if found.ambiguous:
            places = " or ".join(results.place(a.ref_start_s) for a in found.alternatives[:3])
            words = f"{name} is at {results.place(found.ref_start_s)}, but fits at {places} too."
            yield Concern("Ambiguous", words, playing=name)
        elif found.verdict == "unsure":
            words = f"{name} is only a fair match. Listen before you use it."
            yield Concern("Unsure", words, playing=name)
    for take in results.session.takes if results.session else []:
        for line in unplaced_words(take, results.place):
            yield Concern("Not placed", line, take=take.name)
