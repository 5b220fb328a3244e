"""Folders as the start page shows them: only names, and only of what takealign can use."""

import os
import stat
import string
import sys
from contextlib import suppress
from pathlib import Path
from typing import Literal

import msgspec

from takealign.project.file_kinds import is_audio
from takealign.project.workspace import holds_work
from takealign.util.errors import TakealignError
from takealign.util.text import display, natural

Kind = Literal["folder", "project", "audio", "score", "list"]
_SCORES = {".mid", ".midi", ".musicxml", ".mxl", ".xml"}
_LISTS = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"}
_MOST_ENTRIES = 5000


class Entry(msgspec.Struct, frozen=True):
    """A folder or a file."""

    name: str
    path: str
    kind: Kind


class Listing(msgspec.Struct, frozen=True):
    """What one folder holds."""

    trail: list[Entry]  # From the drive down to the folder itself.
    entries: list[Entry]  # Folders first.
    more: int  # How many entries were left off.
    file: str | None  # If it was a file that was asked for.


def typed_path(text: str) -> Path:
    """Read a path that was typed or pasted. Windows puts quotes around one that is copied."""
    if not os.path.lexists(text):
        text = text.strip().strip("\"'")
    if not text or "\0" in text:
        raise TakealignError("That is not the name of a folder or a file. Choose one.")
    with suppress(RuntimeError):  # A name may begin with ~ and mean nobody's home.
        text = str(Path(text).expanduser())
    return Path(os.path.normpath(Path(text).absolute()))


def places() -> list[Entry]:
    """List where to begin: the home folder, the current one, and the drives."""
    found: dict[Path, str] = {}
    with suppress(RuntimeError):
        found[Path.home()] = "Home"
        found |= {Path.home() / name: name for name in ("Desktop", "Documents", "Music")}
    with suppress(OSError):
        found.setdefault(Path.cwd(), "Current folder")
    for drive in _drives():
        found.setdefault(drive, drive.name or drive.drive or "Computer")
    return [Entry(display(name), str(p), "folder") for p, name in found.items() if _is_folder(p)]


def listing(path: Path) -> Listing:
    """List a folder, or the folder that a file is in."""
    folder = path
    try:
        folder = path.parent if path.is_file() else path
        with os.scandir(folder) as children:
            entries = [entry for child in children if (entry := _entry(child))]
    except (FileNotFoundError, NotADirectoryError) as error:
        raise TakealignError(
            f"{folder}: there is no such folder. Check the name, and that its drive is connected."
        ) from error
    except OSError as error:
        raise TakealignError(
            f"{folder}: this folder cannot be opened ({error.strerror}). Allow access to it, or "
            "choose another."
        ) from error
    entries.sort(key=lambda entry: (entry.kind not in ("folder", "project"), natural(entry.name)))
    trail = [
        Entry(display(one.name or str(one)), str(one), _folder_kind(one))
        for one in [*reversed(folder.parents), folder]
    ]
    file = None if folder == path else str(path)
    return Listing(trail, entries[:_MOST_ENTRIES], len(entries[_MOST_ENTRIES:]), file)


def is_project(folder: Path) -> bool:
    """Tell whether a folder can be read, and is an output folder."""
    with suppress(OSError):
        return holds_work(folder)
    return False


def _entry(child: os.DirEntry[str]) -> Entry | None:
    path = Path(child.path)
    with suppress(OSError):
        if not _is_hidden(child):
            kind = _folder_kind(path) if child.is_dir() else child.is_file() and _file_kind(path)
            return Entry(display(child.name), child.path, kind) if kind else None
    return None


def _is_hidden(child: os.DirEntry[str]) -> bool:
    facts = child.stat(follow_symlinks=False)
    return bool(
        child.name.startswith((".", "~$"))  # The latter is Excel's lock on an open workbook.
        or getattr(facts, "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN
        or getattr(facts, "st_flags", 0) & stat.UF_HIDDEN
    )


def _folder_kind(folder: Path) -> Kind:
    return "project" if is_project(folder) else "folder"


def _file_kind(path: Path) -> Kind | None:
    if is_audio(path):
        return "audio"
    suffix = path.suffix.lower()
    return "score" if suffix in _SCORES else "list" if suffix in _LISTS else None


def _is_folder(path: Path) -> bool:
    with suppress(OSError):
        return path.is_dir()
    return False


def _drives() -> list[Path]:
    if sys.platform == "win32":
        return [Path(f"{letter}:\\") for letter in string.ascii_uppercase]
    user, found = os.environ.get("USER", ""), []
    for mounts in ("/Volumes", "/media", f"/media/{user}", f"/run/media/{user}", "/mnt"):
        with suppress(OSError):
            found += sorted(p for p in Path(mounts).glob("[!.]*") if p.is_mount())
    return [*found, Path("/")]
