"""`takealign comp`: placed takes in, an edit out."""

import logging
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from takealign.commands.finish import finish
from takealign.commands.meanings import ruler_of, use_of
from takealign.commands.rating_choices import CHOOSE_ANEW, sheet_changes
from takealign.commands.remember import Delivery, file_option, gather
from takealign.model.comp import Comp
from takealign.model.decisions import Decision, Use
from takealign.model.formats import AUDIBLE_FORMATS
from takealign.model.options import AS_BEFORE, LeftOut
from takealign.model.places import Places, edit_of
from takealign.model.project import Occasion, Project
from takealign.model.session import Session
from takealign.model.wording import bad_words
from takealign.project import history
from takealign.project.workspace import Workspace, not_prepared, open_workspace, worked_in
from takealign.results.current import bring_up_to_date
from takealign.results.session import current_session
from takealign.tables.edit_list import edit_words, read_edits
from takealign.tables.times import Ruler
from takealign.util.digests import fingerprint
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike, stored_name
from takealign.util.text import listed, read_bytes

_SHOWN = 10  # Of the bad stretches that the comp plays.
_log = logging.getLogger(__name__)


def comp(
    out: PathLike,
    *,
    edits: PathLike | LeftOut | None = AS_BEFORE,
    auto: bool | LeftOut = AS_BEFORE,
    sheet: PathLike | LeftOut | None = AS_BEFORE,
    to: Sequence[str] | LeftOut = AS_BEFORE,
    lanes: bool | LeftOut = AS_BEFORE,
    rendered_fades: bool | LeftOut = AS_BEFORE,
    media_root: PathLike | LeftOut | None = AS_BEFORE,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Comp:
    """Cut the takes that `prepare` placed in `out` into the reference, and list their flaws.

    `edits` is the producer's list, a table of from, to and take, as CSV or a workbook. How it was
    understood is logged. With `auto`, other passes also replace the flaws that lie outside its
    ranges. If both are left out, the comp stays as it is. If either is given they state both, and
    `decide(out, undo=True)` brings back what they replaced.

    `sheet` is the take sheet, a table of take, range, rating and note, which `auto` obeys. It is
    remembered, and read again when it has changed. None drops its ratings. The other options are
    those of `export`.

    >>> comp = takealign.comp("out", auto=True, to=["wav"])
    >>> [flaw.kind for flaw in comp.flaws], [flaw.in_comp for flaw in comp.flaws]
    (['noise', 'wrong note'], [False, False])
    """
    delivery = Delivery(to, lanes=lanes, rendered_fades=rendered_fades, media_root=media_root)
    with open_workspace(worked_in(out), Workers(jobs, progress)) as work:
        project = work.project
        if not project.day:
            raise not_prepared(out)
        delivery.remember(project, ["comp"], AUDIBLE_FORMATS)
        before = project.comp, project.auto, project.decisions
        steps = list(project.undo), project.redo
        why = None if project.comp else Occasion()
        path = Path(edits) if edits and edits is not AS_BEFORE else None
        if stated := edits is not AS_BEFORE or auto is not AS_BEFORE:
            project.edit_list = stored_name(path, work.root) if path else None
        if (named := file_option(sheet, work.root)) is not AS_BEFORE:
            project.sheet = named
        gather(work)
        session, new = current_session(work)
        ratings, done = sheet_changes(work, session, stated=sheet is not AS_BEFORE), []
        if stated:
            why = _state(work, session, path, auto is not AS_BEFORE and bool(auto), ratings)
        elif any(ratings):
            _step(project, f"comp with {_sheet_words(project)}", *ratings)
            done = [CHOOSE_ANEW] if project.sheet or project.auto else []
        now = bring_up_to_date(work, session=session if new else None, why=why)
        if stated and before == (project.comp, project.auto, project.decisions):
            project.undo, project.redo = steps  # There is nothing to undo.
        assert now.comp
        for bad in now.comp.rated_bad[:_SHOWN]:
            _log.warning("%s", bad_words(bad, session.bars))
        if now.comp.rated_bad[_SHOWN:]:
            _log.warning("The report lists %d more.", len(now.comp.rated_bad) - _SHOWN)
        finish(work, now, done=done)
    return now.comp


def _state(
    work: Workspace,
    session: Session,
    path: Path | None,
    auto: bool,
    ratings: tuple[list[Decision], list[int]],
) -> Occasion:
    """Replace the edit list and `auto`, and put and drop the sheet's `ratings` along with them."""
    project = work.project
    old = [use for use in project.decided(Use) if use.row]
    places, ruler = Places(session, project.takes), ruler_of(project.delivery)
    rows = history.numbered(project, _rows(path, old, session, places, ruler) if path else [])
    dropped = [use.number for use in old]
    given = [f"the list {path.name}" if path else "no list", "--auto" if auto else "no --auto"]
    words = f"comp with {listed(given + [_sheet_words(project)] * any(ratings))}"
    _step(project, words, rows + ratings[0], dropped + ratings[1], auto)
    new = [row.number for row in rows if row.number not in dropped]
    return Occasion(anew=True, new=new, listed_in=f"{path}, " if path else "")


def _step(
    project: Project, words: str, put: list[Decision], drop: list[int], auto: bool | None = None
) -> None:
    """Change the project. That is a step, unless there was no comp to go back to."""
    if project.comp:
        history.take_step(project, words, put, drop, auto)
    else:
        history.amend(project, put, drop)
        project.auto = bool(auto)


def _sheet_words(project: Project) -> str:
    return f"the sheet {Path(project.sheet).name}" if project.sheet else "no sheet"


def _rows(
    path: Path, old: Sequence[Use], session: Session, places: Places, ruler: Ruler
) -> list[Decision]:
    """Read an edit list. A row that was there before keeps its number and its audio."""
    digest = fingerprint(
        [read_bytes(path), [(bar.number, bar.mark, bar.position) for bar in session.bars]]
    )
    # Its takes may have other names by now, and its times may lie elsewhere in the reference.
    if old and all(use.list_digest == f"{digest}/{len(old)}" for use in old):
        _log.info("%s: has not changed, so it means what it did.", path.name)
        for edit in filter(None, (edit_of(use, places) for use in old)):
            _log.info("  %s: %s", edit.origin, edit_words(edit, session.bars))
        return [*old]
    edits, rows, problems = read_edits(path, session, ruler), [], []
    numbers = {_meaning(use, places): use.number for use in old}
    for edit in edits:
        try:
            use = use_of(edit, places)
        except TakealignError as error:
            problems.append(f"{path}, {edit.origin}: {error}")
        else:
            number = numbers.pop(_meaning(use, places), 0)
            rows.append(
                replace(use, number=number, row=edit.origin, list_digest=f"{digest}/{len(edits)}")
            )
    if problems:
        raise TakealignError("\n".join(problems[:20]))
    return [*rows]


def _meaning(use: Use, places: Places) -> object:
    edit = edit_of(use, places)
    return edit and (use.recording, edit.pass_number, round(edit.from_s, 3), round(edit.to_s, 3))
