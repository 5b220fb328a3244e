"""plan.html, the edit plan."""

import logging
from pathlib import Path

from takealign.deliveries.report import overview_of
from takealign.model.layout import EDIT_PLAN
from takealign.model.session import Session
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.report.plan import plan_html
from takealign.results.comp import flaws_before_editing
from takealign.results.coverage import coverage
from takealign.results.current import Current
from takealign.results.hearing import hearing_of
from takealign.results.marked_score import marks_of

_log = logging.getLogger(__name__)


def write_plan(work: Workspace, now: Current, session: Session) -> Path | None:
    """Write the plan, unless it is current, and give its file."""
    key = stale.delivery_key(work, session.made_from, now.comp, now.ratings)
    if path := work.folder.current(EDIT_PLAN, key):
        return path
    flaws = now.comp.flaws if now.comp else flaws_before_editing(work, session)
    marks = marks_of(work, session, now.comp, flaws, coverage(session, flaws, now.ratings))
    for notice in marks.sheets.notices:
        _log.warning("%s", notice)
    known = now.comp.flaws_known if now.comp else hearing_of(work, session).flaws is not None
    text = plan_html(overview_of(work, now, []).title, marks, now.comp, flaws_known=known)
    return work.folder.deliver(
        EDIT_PLAN,
        lambda draft: draft.write_text(text, encoding="utf-8", newline="\n"),
        # One that lacks its notation or its flaws is made again the next time.
        key if known and not marks.sheets.notices else "",
    )
