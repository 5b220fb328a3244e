"""Every delivery that was ever asked for, renewed together."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from takealign.comping.printout import printout
from takealign.deliveries.daw_files import write_timeline
from takealign.deliveries.takes_table import write_takes
from takealign.model.formats import DEFAULT_FORMATS, FORMATS, parse_formats
from takealign.model.layout import RENDER
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.render.excerpts import played_in
from takealign.results.current import Current
from takealign.timeline.comp import comp_timeline
from takealign.timeline.takes import session_timeline


def asked_formats(work: Workspace, name: str) -> list[str]:
    """Give the formats that a result was last asked for in. A new one follows the session."""
    formats = work.project.formats
    return formats.get(name) or formats.get("session") or parse_formats(DEFAULT_FORMATS)


def write_tables(work: Workspace, now: Current) -> None:
    """Write takes.csv and comp.txt, from which the user reads the numbers to decide by."""
    if session := now.session:
        work.folder.deliver("takes.csv", lambda draft: write_takes(draft, session))
    if comp := now.comp:
        text = printout(comp)
        work.folder.deliver("comp.txt", lambda draft: draft.write_text(text, encoding="utf-8-sig"))


def renew(work: Workspace, now: Current) -> list[Path]:
    """Write what is stale, and list the files of the formats last asked for, stale or not."""
    files = []
    if session := now.session:
        following = work.project.delivery.follow_reference
        files += _timeline(
            work,
            now,
            "session",
            lambda: session_timeline(session, work.root, follow_reference=following),
            session,
        )
        if comp := now.comp:
            files += _timeline(
                work, now, "comp", lambda: comp_timeline(session, comp, work.root), comp
            )
            if "wav" in asked_formats(work, "comp") or work.folder.has("comp.wav"):
                from takealign.deliveries.works import write_works  # Slow to load.

                files += write_works(work, session, comp)
    if now.performances:
        files += _of_notes(work, now)
    return files


def _of_notes(work: Workspace, now: Current) -> list[Path]:
    from takealign.deliveries import notes, renders  # These are slow to load.

    files = []
    if labelled := now.performances.get("label"):
        notes.write_checks(work, labelled)
    # OUT/render belongs to the command that ran last. The other's audio is in a folder within it.
    audible = [name for name in ("edit", "shape") if _wants_audio(work, name)]
    latest = work.project.latest(*audible)
    homes = {name: RENDER if name == latest else f"{RENDER}/{name}" for name in audible}
    if edited := now.edited:
        files += _timeline(work, now, "edit", lambda: notes.edit_timeline(edited), edited.made)
        if "edit" in homes:
            rendered = renders.write_renders(
                work, edited.performance, edited.track, homes["edit"], "edit"
            )
            files += rendered if "wav" in asked_formats(work, "edit") else []
    if shaped := now.shaped:
        from takealign.deliveries import shape

        track = shape.shaped_tracks(work, shaped)
        files += filter(None, [shape.write_curves(work, shaped)])
        files += _timeline(
            work, now, "shape", lambda: shape.shape_timeline(shaped, track), shaped.made
        )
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


def _timeline(
    work: Workspace, now: Current, name: str, timeline: Callable[[], Any], result: object
) -> list[Path]:
    """Write a result in the formats last asked for, and in those that still lie in the folder."""
    folder, asked, key = work.folder, asked_formats(work, name), stale.delivery_key(work, result)
    wanted = [suffix for suffix in FORMATS if suffix in asked or folder.has(f"{name}.{suffix}")]
    if name == "comp":
        wanted = list(dict.fromkeys(["csv", *wanted]))
    if name in ("edit", "shape"):  # Their audio is a file for each track.
        wanted = [suffix for suffix in wanted if suffix != "wav"]
    paths = {suffix: folder.current(f"{name}.{suffix}", key) for suffix in wanted}
    if due := [suffix for suffix in wanted if not paths[suffix]]:
        played = played_in(now.session, work.root) if now.session else {}
        paths |= write_timeline(
            timeline(), folder, name, due, work.project.delivery, work.workers, key, played
        )
    return [path for suffix, path in paths.items() if path and suffix in asked]
