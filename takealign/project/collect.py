"""Gathering all that a project needs into its folder, so that it can travel alone."""

import logging
import shutil
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from takealign.model.layout import COLLECTED
from takealign.model.options import Inputs
from takealign.project.discover import find_audio
from takealign.project.relink import change_paths
from takealign.project.workspace import Workspace
from takealign.util import atomic
from takealign.util.digests import key_of
from takealign.util.paths import relative, stored_path
from takealign.util.text import size_words
from takealign_adapters.bundle import member_names

_log = logging.getLogger(__name__)


def collect(work: Workspace) -> None:
    """Copy the audio, scores and tables that lie outside the folder into it, and point there."""
    root, project, cache = work.root, work.project, work.folder.cache
    takes = [file for source in project.day.sources for file in source.files] if project.day else []
    found = {stored: stored_path(root, stored) for stored in takes}
    found |= {stored: work.input(stored) for stored in _scores_and_tables(work) if stored}
    outside = {
        stored: path
        for stored, path in found.items()
        if path.is_file() and not stored_path(root, stored).is_relative_to(root)
    }
    targets = {}
    for path, name in member_names(list(outside.values()), COLLECTED).items():
        target = root / name
        if target.exists() and cache.content(target) != cache.content(path):  # Not ours to replace.
            target = target.with_stem(f"{target.stem}-{cache.content(path)[:10]}")
        targets[path] = target
    copies = {target: path for path, target in targets.items()}
    for command, inputs in project.performances.items():
        if tracks := _tracks(work, inputs):
            copies |= tracks
            project.performances[command] = replace(
                inputs, tracks=[relative(p, root) for p in tracks]
            )

    def copy(target: Path) -> None:
        with atomic.draft_of(target) as draft:
            shutil.copyfile(copies[target], draft)
            atomic.publish(draft, target)

    if missing := [target for target in copies if not target.exists()]:
        size_bytes = sum(copies[target].stat().st_size for target in missing)
        atomic.require_space(root, size_bytes)
        _log.info("--collect needs %s in %s.", size_words(size_bytes), COLLECTED)
        work.workers.map("Collecting audio", copy, missing)
    change_paths(
        project,
        lambda stored: relative(targets[outside[stored]], root) if stored in outside else stored,
    )


def _scores_and_tables(work: Workspace) -> Iterator[str | None]:
    project = work.project
    yield from (project.day_options.score, project.edit_list, project.sheet)
    yield from project.day.album.scores.values() if project.day else ()
    yield from (project.shape_options.phrases, project.shape_options.timing)
    for inputs in project.performances.values():
        yield from (inputs.score, inputs.beats)


def _tracks(work: Workspace, inputs: Inputs) -> dict[Path, Path]:
    """Plan the copies of a performance's tracks. They keep their names, which options refer to."""
    given = [stored_path(work.root, stored) for stored in inputs.tracks]
    if all(path.is_relative_to(work.root) for path in given) or not all(map(Path.exists, given)):
        return {}
    beats = stored_path(work.root, inputs.beats) if inputs.beats else None
    paths = [path for path in find_audio(given, work.root) if path != beats]
    digest = key_of([(path.name, work.folder.cache.content(path)) for path in paths])
    folder = work.root / COLLECTED / f"Tracks {digest[:6]}"
    if len({path.name.casefold() for path in paths}) == len(paths):
        return {folder / path.name: path for path in paths}
    return {folder / str(n) / path.name: path for n, path in enumerate(paths, 1)}
