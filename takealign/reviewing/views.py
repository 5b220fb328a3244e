"""What the page is told. page/types.js names the same fields.

A field in seconds says so. Other positions are samples at the session's rate.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from msgspec.structs import asdict

from takealign.model.bars import bar_label
from takealign.model.comp import Comp, Cut, Edit, Flaw
from takealign.model.edit import NoteEdit
from takealign.model.session import Session, Take, Unplaced
from takealign.model.wording import guess_remark, stretch_name
from takealign.report.attention import Concern
from takealign.report.overview import Overview, Placed
from takealign.timeline.takes import EDGE_FADE_S, reference_stretches
from takealign.util import maps
from takealign.util.maps import Pairs

View = dict[str, Any]


def day_view(results: Overview, session: Session) -> View:
    """Describe all that stays the same from one comp to the next."""
    rate = session.rig.sample_rate
    return {
        "key": session.made_from,
        "kind": session.reference.kind,
        "duration_s": session.reference.duration_s,
        "edge_fade": round(EDGE_FADE_S * rate),
        "lengths": {s.audio: s.samples * rate // (s.sample_rate or 1) for s in session.sources},
        "reference": [
            {
                "source": one.source.audio,
                "name": one.name,
                "start": one.start,
                "length": one.length,
                "from": one.source_start,
                "gain_db": one.gain_db,
                "fade": one.fade_in.length,
            }
            for one in reference_stretches(session.reference, rate)
        ],
        "works": [{"name": w.name, "start_s": w.start_s, "end_s": w.end_s} for w in session.works],
        "bars": [
            {
                "label": bar_label(bar) + "?" * (bar.origin == "estimate"),
                "mark": bar.mark,
                "start_s": bar.start_s,
                "end_s": bar.end_s,
            }
            for bar in session.bars
        ],
        "takes": [_take(results, take) for take in session.takes],
        "passes": [_pass(results, placed) for placed in results.passes],
    }


def comp_view(session: Session, comp: Comp) -> list[View]:
    """Describe the comp as clips, each with the cut into it."""
    rate, ids = session.rig.sample_rate, {source.name: source.audio for source in session.sources}
    cuts, clips, end = {cut.segment: cut for cut in comp.cuts}, [], 0
    doubtful = {cut.id for cut in comp.doubtful_cuts.values()}
    for n, one in enumerate(comp.segments):
        clips.append(
            {
                "source": ids[one.take],
                "name": one.name,
                "gap": round(one.timeline_start_s * rate) - end,
                "from": round(one.source_start_s * rate),
                "to": round(one.source_end_s * rate),
                "from_s": one.ref_start_s,
                "to_s": one.ref_end_s,
                "gain_db": one.gain_db,
                "edge_fades": one.edge_fades,
                "why": one.why,
                "cut": _cut(cuts[n], rate, cuts[n].id in doubtful) if n in cuts else None,
            }
        )
        end = round(one.timeline_end_s * rate)
    return clips


def range_views(edits: Sequence[Edit]) -> list[View]:
    """Describe the ranges that the user has chosen."""
    return [
        {
            "decision": edit.decision,
            "name": edit.take + (f" pass {edit.pass_number}" if edit.pass_number else ""),
            "from_s": edit.from_s,
            "to_s": edit.to_s,
        }
        for edit in edits
    ]


def flaw_view(flaw: Flaw) -> View:
    """Describe a flaw."""
    return {
        "name": flaw.name,
        "kind": flaw.kind,
        "words": flaw.words,
        "bars": flaw.bars,
        "from_s": flaw.ref_start_s,
        "to_s": flaw.ref_end_s,
        "take_s": (flaw.start_s, flaw.end_s),
        "severity": flaw.severity,
        "in_comp": flaw.in_comp,
        "covered_by": flaw.covered_by,
    }


def concern_view(concern: Concern) -> View:
    """Describe something that needs attention."""
    return asdict(concern) | {"flaw": flaw_view(concern.flaw) if concern.flaw else None}


def proposal_views(edit: NoteEdit) -> list[View]:
    """Describe the proposals about notes."""
    return [{"state": proposal.state, **asdict(proposal)} for proposal in edit.proposals]


def unplaced_view(results: Overview, take: Take, stretch: Unplaced) -> View:
    """Describe playing that is not placed, with the guesses at its place."""
    guesses = [
        {
            **asdict(one),
            "place": results.place(one.ref_start_s, one.ref_end_s),
            "chance": guess_remark(stretch, one),
        }
        for one in stretch.guesses
    ]
    named = {"name": stretch_name(take, stretch), "times": stretch.times}
    return {**asdict(stretch), **named, "guesses": guesses}


def coarse(pairs: Pairs) -> Pairs:
    """Thin a map to what the eye needs."""
    x, y = np.transpose(pairs)
    return maps.compact(x, y, 0.01)


def _take(results: Overview, take: Take) -> View:
    return {
        "name": take.name,
        "source": take.audio if take.status != "unreadable" else "",
        "state": take.state,
        "reason": take.reason,
        "warnings": take.warnings,
        "unplaced": [unplaced_view(results, take, stretch) for stretch in take.unplaced],
    }


def _pass(results: Overview, placed: Placed) -> View:
    found, take = placed.found, placed.take
    return {
        "name": placed.name,
        "take": take.name,
        "label": take.name if len(take.all_passes) == 1 else f"{take.name} \u00b7 {placed.number}",
        "source": take.audio,
        "start_s": found.start_s,
        "end_s": found.end_s,
        "map": coarse(found.map),
        "place": results.place(found.ref_start_s, found.ref_end_s),
        "verdict": found.verdict,
        "confidence": found.confidence,
        "measures": placed.measures,
        "drawback": placed.drawback,
        "alternatives": [
            {"from_s": a.ref_start_s, "to_s": a.ref_end_s, "place": results.place(a.ref_start_s)}
            for a in found.alternatives[:4]
        ],
    }


def _cut(cut: Cut, rate: int, doubtful: bool) -> View:
    return {
        "id": cut.id,
        "fade": round(cut.fade_s * rate),
        "curve": cut.curve,
        "locked": cut.locked,
        "risk": cut.risk or 0,
        "risk_words": cut.risk_words,
        "doubtful": doubtful,
        "reason": cut.reason,
        "bar": cut.bar,
        "ranked_s": cut.ranked_ref_s,
    }
