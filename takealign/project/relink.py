"""Finding a project's files again, after its folder or they have moved."""

from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError, read_header
from takealign.audio.sndfile import estimated_samples
from takealign.model.project import Project
from takealign.model.session import AudioFile, Source
from takealign.project.discover import find_audio
from takealign.util.errors import TakealignError
from takealign.util.paths import relative, stored_path

_Source = TypeVar("_Source", bound=Source)


def change_paths(project: Project, change: Callable[[str], str]) -> None:
    """Put every path that the project holds through `change`."""

    def optional(stored: str | None) -> str | None:
        return change(stored) if stored else stored

    if day := project.day:
        sources = [with_paths(source, change) for source in day.sources]
        album = replace(day.album, scores={n: change(s) for n, s in day.album.scores.items()})
        project.day = replace(
            day, inputs=list(map(change, day.inputs)), sources=sources, album=album
        )
    options, shape = project.day_options, project.shape_options
    project.day_options = replace(
        options,
        score=optional(options.score),
        guide=optional(options.guide),
        reference=list(map(change, options.reference)),
    )
    project.shape_options = replace(
        shape, phrases=optional(shape.phrases), timing=optional(shape.timing)
    )
    project.edit_list, project.sheet = optional(project.edit_list), optional(project.sheet)
    for command, inputs in project.performances.items():
        project.performances[command] = replace(
            inputs,
            score=change(inputs.score),
            tracks=list(map(change, inputs.tracks)),
            beats=optional(inputs.beats),
        )


def with_paths(source: _Source, change: Callable[[str], str]) -> _Source:
    """Put every path of a source through `change`."""
    microphones = [
        replace(m, files=[replace(file, path=change(file.path)) for file in m.files])
        for m in source.microphones
    ]
    return replace(source, files=list(map(change, source.files)), microphones=microphones)


def follow_move(project: Project, root: Path) -> None:
    """Make the project's paths lead from where its folder is now, alone or with its sources."""
    home, project.home = Path(project.home or root), root.as_posix()
    if home == root:
        return
    lengths = _lengths(project.day.sources if project.day else [])

    def find(stored: str) -> str:
        for path in (stored_path(root, stored), stored_path(home, stored)):
            if has_length(path, lengths[stored]) if stored in lengths else path.exists():
                return relative(path, root)
        # Its drive may come back. What was inside the folder has moved with it.
        return relative(stored_path(home, stored), root) if stored.startswith("../") else stored

    change_paths(project, find)


def require_takes(project: Project, root: Path, cache: Cache, needed: Collection[str]) -> None:
    """Make sure that the audio of the recordings in `needed` is there.

    A file that was renamed, or moved within the day's folders, is found by its content.
    """
    _find_lost(project, root, cache, needed)
    if day := project.day:
        project.day = replace(day, sources=[_measured(source, root) for source in day.sources])


def _measured(source: Source, root: Path) -> Source:
    """Put the true lengths of a source's files in place of an older project's estimates."""

    def measured(file: AudioFile) -> AudioFile:
        samples = _true_length(stored_path(root, file.path), file.samples)
        return replace(file, samples=samples) if samples else file

    microphones = [replace(m, files=list(map(measured, m.files))) for m in source.microphones]
    return replace(source, microphones=microphones)


def _find_lost(project: Project, root: Path, cache: Cache, needed: Collection[str]) -> None:
    if not (day := project.day):
        return
    lengths = _lengths([source for source in day.sources if source.audio in needed])
    lost = [
        name for name, length in lengths.items() if not has_length(stored_path(root, name), length)
    ]
    if not lost:
        return
    named = {stored_path(root, file) for source in day.sources for file in source.files}
    folders = [path for given in day.inputs if (path := stored_path(root, given)).is_dir()]
    others = {}
    for path in find_audio(folders, root):
        if path not in named:
            with suppress(UnreadableError):
                if has_length(path, *(lengths[name] for name in lost)):
                    others[cache.content(path)] = relative(path, root)
    moved = {name: others[day.contents[name]] for name in lost if day.contents.get(name) in others}
    if missing := [name for name in lost if name not in moved]:
        more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
        raise TakealignError(
            f"{stored_path(root, missing[0])}{more}: is missing, or is not the recording that was "
            "analysed. Put the audio back, or run `takealign prepare` again. Your edit is kept."
        )
    change_paths(project, lambda stored: moved.get(stored, stored))


def has_length(path: Path, *samples: int) -> bool:
    """Tell whether there is audio of one of these lengths at `path`."""
    return _true_length(path, *samples) is not None


def _true_length(path: Path, *stored: int) -> int | None:
    """Return the length of the audio at `path`, if a project may have stored it as one of these."""
    try:
        header = read_header(path)
    except UnreadableError:
        return None
    # Older projects hold libsndfile's estimate for MPEG audio.
    is_mpeg = header.subtype in ("MP1", "MP2", "MP3")
    fits = header.samples in stored or (is_mpeg and estimated_samples(path) in stored)
    return header.samples if fits else None


def _lengths(sources: Collection[Source]) -> dict[str, int]:
    return {f.path: f.samples for source in sources for m in source.microphones for f in m.files}
