"""All the results of a project, brought up to date, each after those that it depends on."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import msgspec

from takealign.model import layout
from takealign.model.comp import Comp
from takealign.model.decisions import Onset, Rating
from takealign.model.labels import Labels
from takealign.model.places import Places
from takealign.model.project import Occasion
from takealign.model.ratings import Rated, rated
from takealign.model.session import Session
from takealign.model.shape import Shape
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.results.session import current_session
from takealign.util.atomic import WriteError
from takealign.util.errors import TakealignError

if TYPE_CHECKING:
    from takealign.results.edit import Edited
    from takealign.results.labels import Performance
    from takealign.results.shape import Shaped

_log = logging.getLogger(__name__)


@dataclass
class Current:
    """The results as they follow from the project. None where it has nothing to make one from."""

    session: Session | None = None
    places: Places | None = None
    ratings: list[Rated] = field(default_factory=list)
    comp: Comp | None = None
    performances: dict[str, "Performance"] = field(default_factory=dict)  # By command.
    edited: "Edited | None" = None
    shaped: "Shaped | None" = None
    unsaved: dict[str, msgspec.Struct] = field(default_factory=dict)  # By the name of its file.
    failed: bool = False  # Whether some result could not be made.


def bring_up_to_date(
    work: Workspace,
    *,
    session: Session | None = None,
    why: Occasion | None = None,
    needed: Collection[str] = (),
    shape: bool = True,
    notes: bool = True,
) -> Current:
    """Make every result that is stale, without saving any. `session` is one that was just made.

    A fault in the labels, note edits or shape stops the command only if that one is `needed`.
    The `shape` is slow to make, and can be left for later. So can all that is about `notes`.
    """
    project, now = work.project, Current(session=session)
    if session:
        now.unsaved[layout.SESSION] = session
    elif project.day:
        now.session, new = current_session(work)
        if new:
            now.unsaved[layout.SESSION] = now.session
    if now.session:
        now.places = Places(now.session, project.takes)
        now.ratings = rated(now.session, project.decided(Rating), now.places)
    if now.session and (why or project.comp):
        _comp(work, now, now.session, why)
    for command in ("label", "edit", "shape") if notes else ():
        if command in project.performances and (shape or command != "shape"):
            with _tolerated(command, now, command in needed):
                _notes(work, now, command)
    latest = project.latest(*project.performances) or ""
    if performance := now.performances.get(
        "edit" if latest == "shape" and _shapes_edit(work, now) else latest
    ):
        labels = performance.labels
        if not stale.stored(work, layout.LABELS, Labels, labels.made_from):
            now.unsaved[layout.LABELS] = labels
    return now


def _comp(work: Workspace, now: Current, session: Session, why: Occasion | None) -> None:
    if not why:
        now.comp = stale.stored(work, layout.COMP, Comp, stale.comp_key(work, session))
    if not (why or now.comp or work.waits_for_flaws):
        now.comp = stale.stored(work, layout.COMP, Comp, stale.comp_key(work, session, flaws=False))
    if not now.comp:
        from takealign.results.comp import new_comp  # Slow to load.

        now.unsaved[layout.COMP] = now.comp = new_comp(work, session, why or Occasion())


def _notes(work: Workspace, now: Current, command: str) -> None:
    """Label the performance that a command was given, and make that command's result."""
    from takealign.results import labels, tracks  # These are slow to load.

    inputs, of = work.project.performances[command], None
    if inputs.tracks:
        found = tracks.tracks_in_files(work, inputs)
        if command != "label":
            tracks.refuse_renders(found)
    elif now.session and now.comp:
        found, of = tracks.tracks_of_comp(work, now.session, now.comp), (now.session, now.comp)
    else:
        raise TakealignError(f"{work.root}: holds no comp yet. Run `takealign comp` first.")
    corrections = labels.corrections_in(found, work.project.decided(Onset))
    if command == "shape" and now.edited and _shapes_edit(work, now):
        from takealign.results.edited_tracks import edited_tracks

        found, corrections = edited_tracks(work, now.edited)
    performance = labels.labelled(work, inputs, found, corrections)
    if command == "edit":
        from takealign.results.edit import current_edit

        now.edited, new = current_edit(work, performance, of)
        if new:
            now.unsaved[layout.EDIT] = now.edited.made
    elif command == "shape":
        from takealign.results.shape import new_shape

        now.shaped = new_shape(work, performance, of[1] if of else None)
        if not stale.stored(work, layout.SHAPE, Shape, now.shaped.made.made_from):
            now.unsaved[layout.SHAPE] = now.shaped.made
    now.performances[command] = performance


def _shapes_edit(work: Workspace, now: Current) -> bool:
    """Tell whether the shape is of a comp in which notes are edited."""
    given = [work.project.performances.get(command) for command in ("edit", "shape")]
    of_comp = all(inputs and not inputs.tracks for inputs in given)
    return bool(of_comp and now.edited and any(p.accepted for p in now.edited.made.proposals))


@contextmanager
def _tolerated(command: str, now: Current, needed: bool) -> Iterator[None]:
    try:
        yield
    except TakealignError as error:
        if needed or isinstance(error, WriteError):
            raise
        now.failed = True
        _log.warning(
            "What `takealign %s` made could not be brought up to date, so its files are the old "
            "ones. %s",
            command,
            error,
        )
