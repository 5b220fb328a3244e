"""What an output folder remembers, and where a new one should go."""

import itertools
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from takealign.model import layout
from takealign.model.project import Project
from takealign.project import documents
from takealign.project.relink import follow_move
from takealign.reviewing.start.browse import is_project
from takealign.reviewing.start.recent import recent_projects
from takealign.util.errors import TakealignError
from takealign.util.paths import stored_path


class Remembered(msgspec.Struct, frozen=True, kw_only=True):
    """The choices that the start page offers, as they were last made. Paths are full ones."""

    exists: bool = False
    inputs: list[str] = []
    timeline: list[str] = []  # Files, or the names of takes.
    guide: bool = False
    align_on: list[str] = []
    hinted: list[str] = []
    score: str | None = None
    edits: str | None = None
    auto: bool = False
    has_comp: bool = False
    fixes: bool = False  # Whether the comp's notes are edited.


def remembered_in(out: Path) -> Remembered:
    """Read a project without taking its lock, which a job may hold for hours."""
    if not is_project(out) or not (out / layout.PROJECT).is_file():
        return Remembered(exists=is_project(out))
    project = documents.load(out / layout.PROJECT, Project, "Put back a copy from your backup.")
    follow_move(project, out)
    options, day, edited = project.day_options, project.day, project.performances.get("edit")
    edited = edited if edited and not edited.tracks else None
    score = options.score or (edited.score if edited else None)

    def full(name: str) -> str:
        return str(stored_path(out, name))

    return Remembered(
        exists=True,
        inputs=[full(name) for name in day.inputs] if day else [],
        timeline=[full(name) if Path(full(name)).exists() else name for name in options.timeline],
        guide=bool(options.guide),
        align_on=options.align_on,
        hinted=list(day.hinted) if day else [],
        score=score and full(score),
        edits=project.edit_list and full(project.edit_list),
        auto=project.auto,
        has_comp=bool(project.comp),
        fixes=bool(edited),
    )


def usual_out(recordings: Path) -> Path:
    """Choose an output folder: the one that these recordings have, or a new one beside them."""
    for one in recent_projects():
        if _is_made_from(Path(one.out), recordings):
            return Path(one.out)
    # Beside them and not among them, so that the recorder's folder stays as it was.
    beside = recordings.name and os.access(recordings.parent, os.W_OK)
    home, name = recordings.parent if beside else Path.home(), recordings.name or "Recordings"
    names = (f"{name} edit" + f" {n}" * (n > 1) for n in itertools.count(1))
    return next(
        out
        for out in (home / name for name in names)
        if _is_unused(out) or _is_made_from(out, recordings)
    )


def out_warning(out: Path, inputs: Sequence[Path], before: Remembered) -> str | None:
    """Say what the user should know before these recordings are prepared into `out`."""
    nearest = next(path for path in (out, *out.parents) if os.path.lexists(path))
    if not (os.access(nearest, os.W_OK) and nearest.is_dir()):
        return f"{nearest}: is not a folder that can be written to. Choose another output folder."
    if dropped := [name for name in before.inputs if Path(name) not in inputs]:
        return (
            f"This project was made from {' and '.join(dropped)}. Its takes will be replaced by "
            "those shown here. To keep it as it is, choose another output folder."
        )
    return None


def _is_made_from(out: Path, recordings: Path) -> bool:
    with suppress(TakealignError):
        return str(recordings) in remembered_in(out).inputs
    return False


def _is_unused(out: Path) -> bool:
    """Tell whether a folder is missing or empty, or holds only the cache of a cancelled job."""
    with suppress(OSError):
        return all(child.name == layout.PRIVATE for child in out.iterdir())
    return not os.path.lexists(out)
