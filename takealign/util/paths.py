"""Paths as users give them, and as stored files name them."""

import os
from collections.abc import Sequence
from pathlib import Path

PathLike = str | os.PathLike[str]


def as_paths(given: PathLike | Sequence[PathLike] | None) -> list[Path]:
    """Turn one path, several or none into a list."""
    if isinstance(given, str | os.PathLike):
        return [Path(given)]
    return [Path(path) for path in given or ()]


def absolute(path: Path) -> Path:
    """Resolve the links in a path's folders, but keep the name that the user knows it by."""
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def relative(path: Path, root: Path) -> str:
    """Name `path` as a stored file does: from `root`, unless it is on another drive."""
    try:
        return Path(os.path.relpath(path, root)).as_posix()
    except ValueError:
        return path.as_posix()


def stored_name(given: PathLike, root: Path) -> str:
    """Name a path that the user typed as a file in `root` stores it."""
    return relative(absolute(Path(given)), root)


def stored_path(root: Path, stored: str) -> Path:
    """Find the file that a stored file in `root` names."""
    return Path(os.path.normpath(root / stored))


def state_of(path: Path) -> tuple[int, ...] | None:
    """Give what the system notes of a file, which changes whenever it does. None if it is gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
