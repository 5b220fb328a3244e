"""The options that a command is given, laid over those that its output folder remembers."""

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

import msgspec

from takealign.model.formats import parse_formats, parse_media_root, parse_start
from takealign.model.layout import COLLECTED, COMP, PROJECT, SESSION
from takealign.model.options import (
    AS_BEFORE,
    DeliveryOptions,
    Inputs,
    LeftOut,
    defaults_of,
    described,
    updated,
)
from takealign.model.project import Project
from takealign.project.collect import collect
from takealign.project.discover import find_audio
from takealign.project.workspace import Workspace
from takealign.util.errors import TakealignError
from takealign.util.paths import PathLike, as_paths, stored_name, stored_path

_Options = TypeVar("_Options", bound=msgspec.Struct)
_log = logging.getLogger(__name__)


def remembering(before: _Options, given: Mapping[str, object]) -> _Options:
    """Lay keywords over a record, and say which that were left out still hold from last time."""
    defaults, options = defaults_of(type(before)), described(type(before))
    held = {
        f"--no-{options[name].flag[2:]}" if defaults[name] is True else options[name].flag
        for name, value in given.items()
        if value is AS_BEFORE and getattr(before, name) != defaults[name]
    }
    if held:
        _log.info("As last time: %s.", ", ".join(sorted(held)))
    return updated(before, given)


def file_option(given: PathLike | LeftOut | None, root: Path) -> str | LeftOut | None:
    """Name a file that an option gives as the project stores it, if it is there."""
    if given is AS_BEFORE:
        return given
    if given and not Path(given).is_file():
        raise TakealignError(f"{given}: there is no such file or folder. Check the name.")
    return stored_name(given, root) if given else None


class Delivery:
    """The keywords about writing that one command was given. Making it checks them."""

    def __init__(self, to: Sequence[str] | LeftOut, **given: object) -> None:
        self._formats = None if to is AS_BEFORE else parse_formats(to)
        if isinstance(root := given.get("media_root"), str | os.PathLike):
            parse_media_root(root)
            given["media_root"] = os.fspath(root)
        if isinstance(rate := given.get("frame_rate"), int | float):
            given["frame_rate"] = f"{rate:g}"
        self._given = given
        updated(DeliveryOptions(), given)

    def remember(self, project: Project, results: Sequence[str], first: Sequence[str] = ()) -> None:
        """Note them in the project, for `results`. `first` are the formats to begin with."""
        project.delivery = remembering(project.delivery, self._given)
        parse_start(project.delivery.start, project.delivery.frame_rate)
        for name in results:
            if (
                formats := self._formats
                or project.formats.get(name)
                or (first and parse_formats(first))
            ):
                project.formats[name] = list(formats)


def gather(work: Workspace) -> None:
    """Collect what lies outside the folder, if that has been asked for."""
    if work.project.delivery.collect:
        collect(work)


def performance_folder(
    score: PathLike, tracks: PathLike | Sequence[PathLike], out: PathLike | None
) -> tuple[Path, list[Path]]:
    """Check the arguments of `edit` or `shape`. Give OUT, and no tracks for a comp."""
    paths = as_paths(tracks)
    for path in (Path(score), *paths):
        if not path.exists():
            raise TakealignError(f"{path}: there is no such file or folder. Check the name.")
    of_comp = len(paths) == 1 and (paths[0] / SESSION).is_file()
    if of_comp and not any((paths[0] / name).is_file() for name in (COMP, PROJECT)):
        raise TakealignError(f"{paths[0]}: holds no comp yet. Run `takealign comp` first.")
    if of_comp and out is not None and Path(out).resolve() != paths[0].resolve():
        raise TakealignError(f"{paths[0]}: its comp is edited in that same folder. Leave -o out.")
    if not paths or (out is None and not of_comp):
        raise TakealignError("Give the tracks, and say where to write, as in -o out.")
    return Path(out or paths[0]).resolve(), [] if of_comp else paths


def remember_performance(
    work: Workspace,
    command: str,
    score: PathLike,
    tracks: Sequence[Path],
    beats: PathLike | LeftOut | None,
    parts: Mapping[str, str] | LeftOut | None,
) -> None:
    """Note what a command works on. Beats and parts hold for as long as the tracks are the same."""
    root, performances = work.root, work.project.performances
    inputs = Inputs(
        score=stored_name(score, root), tracks=[stored_name(path, root) for path in tracks]
    )
    for earlier in performances.values():
        if _same_tracks(earlier, inputs, root):
            inputs = msgspec.structs.replace(inputs, beats=earlier.beats, parts=earlier.parts)
    performances.pop(command, None)
    stated = dict(parts) if isinstance(parts, Mapping) else parts
    performances[command] = remembering(
        inputs, {"beats": file_option(beats, root), "parts": stated}
    )


def _same_tracks(earlier: Inputs, given: Inputs, root: Path) -> bool:
    if not (earlier.tracks and given.tracks and earlier.tracks[0].startswith(f"{COLLECTED}/")):
        return earlier.tracks == given.tracks
    names = {
        path.name for path in find_audio([stored_path(root, name) for name in given.tracks], root)
    }
    return {Path(name).name for name in earlier.tracks} <= names
