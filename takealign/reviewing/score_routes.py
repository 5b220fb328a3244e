"""What the page asks about the marked score. page/score/sheets.js names the same fields."""

import threading
from collections.abc import Mapping

from starlette.responses import Response

from takealign.project.folder import OutFolder
from takealign.project.ledger import Ledger
from takealign.project.workspace import Workspace
from takealign.report.marks import STYLE, Marks
from takealign.report.markup import html
from takealign.report.plan import legend, plan_html
from takealign.report.sheets import cell_name
from takealign.results.marked_score import marks_of
from takealign.reviewing.queries import json_of, number_in
from takealign.reviewing.shown import Shown
from takealign.reviewing.views import View
from takealign.score.engraving import WIDTH
from takealign.util.memory import Memory
from takealign.util.parallel import Workers

# The page asks for several lines at once, and the score must be drawn only once.
_MEMORY, _LOCK = Memory(), threading.Lock()


def answer(name: str, query: Mapping[str, str], shown: Shown) -> Response | None:
    """Answer a request, if it is one of these routes'."""
    match name:
        case STYLE.name:
            return Response(STYLE.read_bytes(), media_type="text/css")
        case "sheets":
            return json_of(_sheets_view(_marks(shown)))
        case "sheet-line":
            line = _marks(shown).line(int(number_in(query, "line", 0, 1e6)))
            return Response(line, media_type="image/svg+xml")
        case "plan":
            title, comp, known = shown.results.title, shown.results.comp, shown.flaws_known
            text = plan_html(title, _marks(shown), comp, flaws_known=known, served=True)
            return Response(text, media_type="text/html")
    return None


def _marks(shown: Shown) -> Marks:
    results = shown.results
    if not (session := results.session):
        raise LookupError
    # No result is written through it, so the folder need not be held.
    work = Workspace(OutFolder(shown.out, Ledger()), shown.project, Workers(), None, _MEMORY)
    with _LOCK:
        return _MEMORY.recall(
            "marks",
            (shown.out, shown.version, shown.stamp, session.made_from, shown.flaws_known),
            lambda: marks_of(work, session, results.comp, results.flaws, shown.coverage),
        )


def _sheets_view(marks: Marks) -> View:
    sheets = marks.sheets
    return {
        "notices": sheets.notices,
        "glyphs": sheets.glyphs,
        "legend": html(legend(marks)),
        "cells": [
            {
                "name": cell_name(cell),
                "from_s": cell.from_s,
                "to_s": cell.to_s,
                "origin": cell.bar.origin if cell.bar else "",
            }
            for cell in sheets.cells
        ],
        "lines": [
            {
                "heading": line.heading,
                "shape": WIDTH / (line.system.height + 130 if line.system else 180),
                "pieces": [{"cell": one.cell, "along": one.along} for one in line.pieces],
            }
            for line in sheets.lines
        ],
    }
