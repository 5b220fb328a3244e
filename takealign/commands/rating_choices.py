"""The producer's ratings, typed or in the take sheet, as decisions."""

import logging
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from takealign.commands.meanings import range_given, ruler_of, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import Decision, Rating
from takealign.model.places import Places
from takealign.model.project import Project
from takealign.model.ratings import ratings_of, unplayed_words
from takealign.model.session import Session
from takealign.project import history
from takealign.project.workspace import Workspace
from takealign.results.current import Current
from takealign.tables.edit_list import check_range
from takealign.tables.take_names import named_pass
from takealign.tables.take_sheet import read_sheet
from takealign.util.digests import fingerprint
from takealign.util.errors import TakealignError
from takealign.util.text import display, read_bytes

CHOOSE_ANEW = (
    "The comp is as it was. To choose takes anew, press Choose takes, or run "
    "`takealign comp --auto`."
)
_log = logging.getLogger(__name__)


def on_ratings(choices: Choices, now: Current) -> Iterator[Rating]:
    """Hold each typed rating by its take's audio."""
    for written, grade, note, start, end in choices.ratings:
        session, places = session_of(now)
        (name, number), range_s = named_pass(written, session), None
        if start is not None and end is not None:
            range_s = range_given(start, end, name, session)
            if grade or note:  # The page ignores a cue by a range that is all but empty.
                check_range(*range_s, places.duration_s)
        elif start is not None or end is not None:
            raise TakealignError("A range needs a start and an end, as in 3:05,3:40 or b6,b8.")
        if not (held := ratings_of(name, number, range_s, session, places)):
            raise TakealignError(f"{unplayed_words(name, number, session)} Check the range.")
        words = display(" ".join(note.split()))
        yield from (replace(one, grade=grade, note=words) for one in held)


def regraded(project: Project, step: Sequence[Decision]) -> list[int]:
    """List the typed grades that a step gives anew for the same stretch. Those with a note stay."""
    new = {(one.recording, one.span_s) for one in step if isinstance(one, Rating) and one.grade}
    return [
        old.number
        for old in project.decided(Rating)
        if (old.recording, old.span_s) in new and old.grade and not (old.note or old.row)
    ]


def spared_words(step: Sequence[Decision], now: Current) -> Iterator[str]:
    """Say which parts of a pass keep their grade, though a step has rated all of it."""
    numbers = {one.number for one in step}
    whole = {r.name: r.grade for r in now.ratings if r.decision in numbers and r.whole and r.grade}
    for one in now.ratings if now.session else ():
        if now.session and one.grade not in (None, whole.get(one.name, one.grade)):
            yield f"{one.name} stays {one.verdict(now.session.bars)}."


def sheet_changes(
    work: Workspace, session: Session, *, stated: bool
) -> tuple[list[Decision], list[int]]:
    """Read the project's take sheet, and give the ratings to put and the numbers to drop.

    Unless it is `stated` now, it is read only if it has changed, so that what the user has undone
    or removed since does not come back. With no sheet, only stating that drops the rows.
    """
    project = work.project
    old = [one for one in project.decided(Rating) if one.row]
    if not project.sheet:
        project.sheet_read = ""
        return [], [one.number for one in old if stated]
    if not (path := work.input(project.sheet)).is_file():
        _log.warning(
            "%s is no longer there, so its ratings stay as they were last read. Give --sheet "
            "again, or drop them with --forget sheet.",
            path,
        )
        return [], []
    digest = fingerprint([read_bytes(path), [(bar.number, bar.position) for bar in session.bars]])
    # A row that was left out may find its pass, once the takes are placed otherwise.
    for_now = f"{digest}/{session.fingerprint}"
    if not stated and project.sheet_read in (digest, for_now):
        _log.info("As last time: --sheet.")
        return [], []
    places = Places(session, project.takes)
    rows, complete = read_sheet(path, session, places, ruler_of(project.delivery), old)
    project.sheet_read = digest if complete else for_now
    numbered = history.numbered(project, rows)
    kept = {one.number for one in numbered}
    return (
        [one for one in numbered if one not in old],
        [one.number for one in old if one.number not in kept],
    )
