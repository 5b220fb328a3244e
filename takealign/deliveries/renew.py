"""Every delivery that was ever asked for, renewed together."""

import logging
from pathlib import Path

from takealign.comping.printout import printout
from takealign.deliveries.takes_table import write_takes
from takealign.deliveries.timelines import Timelines, asked_formats
from takealign.model.formats import PLAN, STEREO
from takealign.model.layout import EDIT_PLAN, LISTENING_COPY, RENDER
from takealign.project.workspace import Workspace
from takealign.results.current import Current
from takealign.timeline.comp import comp_timeline
from takealign.timeline.takes import session_timeline

_log = logging.getLogger(__name__)


def write_tables(work: Workspace, now: Current) -> None:
    """Write takes.csv and comp.txt, from which the user reads the numbers to decide by."""
    if session := now.session:
        work.folder.deliver("takes.csv", lambda draft: write_takes(draft, session, now.ratings))
    if comp := now.comp:
        text = printout(comp)
        work.folder.deliver("comp.txt", lambda draft: draft.write_text(text, encoding="utf-8-sig"))


def renew(work: Workspace, now: Current) -> list[Path]:
    """Write what is stale, and list the files of the formats last asked for, stale or not."""
    files, timelines = [], Timelines(work, now)
    if session := now.session:
        following = work.project.delivery.follow_reference
        files += timelines.renew(
            "session",
            lambda: session_timeline(
                session, work.root, follow_reference=following, ratings=now.ratings
            ),
            (session, now.ratings),
        )
        if comp := now.comp:
            files += timelines.renew(
                "comp",
                lambda: comp_timeline(session, comp, work.root, now.ratings),
                (comp, now.ratings),
            )
            if "wav" in asked_formats(work, "comp") or work.folder.has("comp.wav"):
                from takealign.deliveries.works import write_works  # Slow to load.

                files += write_works(work, session, comp)
    if now.performances:
        files += _of_notes(work, now, timelines)
    timelines.say_losses()
    return files + _plan(work, now) + _listening_copies(work, now)


def _plan(work: Workspace, now: Current) -> list[Path]:
    """Renew the edit plan. There is one, whichever command asked for it."""
    asked = any(PLAN in formats for formats in work.project.formats.values())
    if now.session and (asked or work.folder.has(EDIT_PLAN)):
        from takealign.deliveries.plan import write_plan  # Slow to load.

        path = write_plan(work, now, now.session)
        return [path] if path and asked else []
    if asked:
        _log.warning(
            "%s is made from takes, and there are none. Run `takealign prepare`.", EDIT_PLAN
        )
    return []


def _listening_copies(work: Workspace, now: Current) -> list[Path]:
    """Renew the stereo files. There is one set of them, whichever command asked for it."""
    asked = any(STEREO in formats for formats in work.project.formats.values())
    if now.session and now.comp and (asked or work.folder.has(LISTENING_COPY)):
        from takealign.deliveries.listening import write_listening_copies  # Slow to load.

        files = write_listening_copies(work, now)
        return files if asked else []
    if asked:
        _log.warning(
            "%s is made from a comp, and there is none yet. `takealign comp` will write it.",
            LISTENING_COPY,
        )
    return []


def _of_notes(work: Workspace, now: Current, timelines: Timelines) -> list[Path]:
    from takealign.deliveries import notes, renders  # These are slow to load.

    files = []
    if labelled := now.performances.get("label"):
        notes.write_checks(work, labelled)
    # OUT/render belongs to the command that ran last. The other's audio is in a folder within it.
    audible = [name for name in ("edit", "shape") if _wants_audio(work, name)]
    latest = work.project.latest(*audible)
    homes = {name: RENDER if name == latest else f"{RENDER}/{name}" for name in audible}
    if edited := now.edited:
        files += timelines.renew("edit", lambda: notes.edit_timeline(edited), edited.made)
        if "edit" in homes:
            rendered = renders.write_renders(
                work, edited.performance, edited.track, homes["edit"], "edit"
            )
            files += rendered if "wav" in asked_formats(work, "edit") else []
    if shaped := now.shaped:
        from takealign.deliveries import shape

        track = shape.shaped_tracks(work, shaped)
        files += filter(None, [shape.write_curves(work, shaped)])
        files += timelines.renew("shape", lambda: shape.shape_timeline(shaped, track), shaped.made)
        if "shape" in homes:
            rendered = renders.write_renders(
                work, shaped.performance, track, homes["shape"], "shape"
            )
            files += rendered if "wav" in asked_formats(work, "shape") else []
    return files


def _wants_audio(work: Workspace, name: str) -> bool:
    if name not in work.project.performances:
        return False
    made = work.folder.ledger.made
    earlier = any(
        how.made_from.startswith(f"{name}:") and work.folder.has(file) for file, how in made.items()
    )
    return earlier or "wav" in asked_formats(work, name)
