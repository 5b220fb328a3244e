"""How every command ends: save the project, then its results, then the deliveries, and report."""

import logging
from collections.abc import Sequence
from pathlib import Path

from takealign.deliveries.renew import renew, write_tables
from takealign.deliveries.report import write_report
from takealign.model import layout
from takealign.model.edit import NoteEdit
from takealign.project import documents
from takealign.project.prune import prune
from takealign.project.workspace import Workspace
from takealign.results import changes
from takealign.results.current import Current
from takealign.results.listing import decision_log, listed

# The command line holds these back, so that they are the last thing that it prints.
_closing = logging.getLogger("takealign.changes")


def finish(
    work: Workspace,
    now: Current,
    *,
    deliver: bool = True,
    done: Sequence[str] = (),
    waiting: bool = True,
    report: bool = True,
) -> list[Path]:
    """Save all that a command has worked out, and say what it has changed in the edit.

    Without `deliver`, the DAW files and the audio are left for `export`. `done` is said first,
    and the decisions that are `waiting` last.
    """
    lines, decisions = [*done, *_changes(work, now)], listed(work, now)
    lines += changes.waiting_lines(decisions) if waiting else []
    _save(work, now)
    try:
        write_tables(work, now)
        files = renew(work, now) if deliver else []
        if report and (now.session or now.edited):
            write_report(work, now, decisions)
        if deliver and not now.failed:
            work.day_cache.prune(work.project.day.sources if work.project.day else [])
            originals = work.project.day.contents if work.project.day else {}
            prune(work.folder, originals, labels="label" in work.project.performances)
    finally:
        for line in lines:
            _closing.warning("%s", line)
    return files


def _save(work: Workspace, now: Current) -> None:
    """Write the project, and then the results. If a run stops between, those are merely stale."""
    work.save()
    for name, result in now.unsaved.items():
        work.folder.save(name, documents.text_of(result))
    if work.project.undo or (work.root / layout.DECISIONS).exists():
        work.folder.save(layout.DECISIONS, documents.text_of(decision_log(work, now)))


def _changes(work: Workspace, now: Current) -> list[str]:
    lines, before, after = [], work.opened_comp, work.project.comp
    # A first comp has changed nothing, unless a decision brought it about.
    if after and now.comp and now.places and before != after and (before or work.project.undo):
        lines += changes.comp_changes(
            before.clips if before else [], after.clips, now.comp, now.places
        )
    if now.edited and layout.EDIT in now.unsaved:
        last = documents.load_result(work.root / layout.EDIT, NoteEdit)
        lines += changes.edit_changes(last, now.edited.made) if last else []
    return lines
