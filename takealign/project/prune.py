"""Removing the files that we made and that nothing uses any more."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from takealign.model.layout import COMP_TRACKS, LABEL_CHECKS, MADE_AUDIO, RENDER, WORKS
from takealign.project.folder import OutFolder
from takealign.project.ledger import copy_mark, is_untouched, made_audio, made_ending
from takealign_adapters.bundle import portable

_log = logging.getLogger(__name__)
_PRUNED = (f"{RENDER}/", f"{COMP_TRACKS}/", f"{WORKS}/")
_READABLE = {".rpp", ".rpp-bak", ".otio", ".aaf", ".ardour", ".xml", ".edl", ".sesx"}
# Sessions whose links cannot be read. While one lies in the folder, it may use any of our audio.
_OPAQUE = {".ptx", ".ptf", ".cpr", ".npr", ".song", ".bwproject", ".als", ".logicx", ".pmx", ".vip"}


def prune(folder: OutFolder, originals: Mapping[str, str], *, labels: bool) -> None:
    """Remove what is not in `folder.in_use`, unless the user has changed it or links to it.

    Plain copies of `originals`, whose digests are given by file, always stay: a session that was
    imported long ago, and saved elsewhere, links to them.

    The files for checking labels go only if `labels` says that we could make them again.
    """
    pruned = (*_PRUNED, f"{LABEL_CHECKS}/") if labels else _PRUNED
    listed = [folder.root / name for name in folder.ledger.digests if name.startswith(pruned)]
    unused = [path for path in listed if path not in folder.in_use and folder.is_ours(path)]
    marks = {copy_mark(content) for content in originals.values()}
    stems = {portable(PurePosixPath(file).stem) for file in originals}
    unused += [
        path
        for path in made_audio(folder.root)
        if path not in folder.in_use
        and copy_mark(made_ending(path)) not in marks
        and not _is_earlier_copy(path, stems)
        and is_untouched(path)
    ]
    removed = []
    for path in _not_linked(unused, folder):
        with suppress(OSError):  # It is open in some program, and so in use after all.
            folder.remove(path)
            removed.append(path)
            if path.parent.parent == folder.root / WORKS:
                path.parent.rmdir()  # Only if the user has put nothing in it.
    if count := sum(path.parent.name == MADE_AUDIO for path in removed):
        _log.info("Removed from %s, since nothing uses them now: %d file(s).", MADE_AUDIO, count)


def _is_earlier_copy(path: Path, stems: Collection[str]) -> bool:
    """Tell whether a file is named as version 0.1 named a copy of one of `stems`."""
    name = path.name.rpartition("-")[0]
    return name in stems or re.sub(r"\.([LR]|\d+)$", "", name) in stems


def _not_linked(paths: list[Path], folder: OutFolder) -> list[Path]:
    """Leave out the files that a session of the user's, saved in the folder, may point at."""
    for session in _sessions(folder) if paths else ():
        if session.suffix.lower() in _OPAQUE:
            return []
        try:
            text = session.read_bytes().replace(b"\0", b"")  # AAF's text is UTF-16.
        except OSError:
            return []
        # The end of a name is the same however its start is escaped.
        ends = {path: re.split(r"[^A-Za-z0-9_.-]", path.name)[-1].encode() for path in paths}
        paths = [path for path in paths if ends[path] not in text]
    return paths


def _sessions(folder: OutFolder) -> Iterator[Path]:
    for pattern in ("*.*", "*/*.*"):
        for path in folder.root.glob(pattern):
            known = path.suffix.lower() in _READABLE | _OPAQUE
            if known and not (path in folder.in_use and folder.is_ours(path)):
                yield path
