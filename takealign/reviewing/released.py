"""The state in the form of the released route `state`, for programs that read it."""

from typing import Any

from takealign.report.attention import attention
from takealign.report.overview import Overview
from takealign.report.take_map import LEFT
from takealign.reviewing.views import coarse, proposal_views, unplaced_view


def state(results: Overview, rate: int, undo: list[str], redo: list[str]) -> dict[str, Any]:
    """Gather all that the page shows. `undo` and `redo` hold the words of each step."""
    session, comp, edit = results.session, results.comp, results.edit
    takes = session.takes if session else []
    return {
        "title": results.title,
        "rate": rate,
        "steps": len(undo),
        "undo": undo[-1] if undo else None,
        "redo": redo[-1] if redo else None,
        "decisions": results.decisions,
        "left": LEFT,
        "duration_s": session.reference.duration_s if session else 0,
        "attention": [(one.kind, one.words) for one in attention(results)],
        "takes": [
            {
                "name": t.name,
                "status": t.status,
                "state": t.state,
                "reason": t.reason,
                "duration_s": t.duration_s,
                "unplaced": [unplaced_view(results, t, stretch) for stretch in t.unplaced],
            }
            for t in takes
        ],
        "passes": [
            {
                "name": p.name,
                "take": next(n for n, take in enumerate(takes) if take is p.take),
                "place": results.place(p.found.ref_start_s, p.found.ref_end_s),
                "verdict": p.found.verdict,
                "facts": "Tempo {}, level {}, tuning {}".format(*p.measures)
                + (f"; {p.drawback}" if p.drawback else ""),
                "confidence": p.found.confidence,
                "map": coarse(p.found.map),
                "alternatives": [
                    [a.ref_start_s, results.place(a.ref_start_s)] for a in p.found.alternatives[:4]
                ],
            }
            for p in results.passes
        ],
        "comp": comp
        and {
            "map": comp.map,
            "doubtful": [number - 1 for number in comp.doubtful_cuts],
            "cuts": [
                {
                    "place": results.place(cut.ref_s),
                    "joins": " \u2192 ".join(
                        s.name for s in comp.segments[cut.segment - 1 : cut.segment + 1]
                    ),
                    **{
                        name: getattr(cut, name)
                        for name in (
                            "ref_s",
                            "timeline_s",
                            "fade_s",
                            "reason",
                            "ranked_ref_s",
                            "locked",
                            "risk_words",
                        )
                    },
                }
                for cut in comp.cuts
            ],
        },
        "proposals": edit and proposal_views(edit),
    }
