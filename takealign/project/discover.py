"""Finding the audio files among everything else that a day's folder holds."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from takealign.model import limits
from takealign.model.layout import COLLECTED, PRIVATE
from takealign.project.ledger import written_files
from takealign.util.errors import TakealignError
from takealign.util.paths import absolute
from takealign.util.text import natural

_AUDIO = {
    ".wav",
    ".wave",
    ".bwf",
    ".rf64",
    ".w64",
    ".aif",
    ".aiff",
    ".aifc",
    ".caf",
    ".flac",
    ".ogg",
    ".oga",
    ".opus",
    ".mp3",
}
_OTHER_AUDIO = {".m4a", ".aac", ".wma", ".wv", ".dsf", ".dff"}  # Listed as unreadable, not lost.
_NOT_TAKES = {"__macosx", "$recycle.bin", "system volume information", "fade files", "trash"}


def is_audio(path: Path) -> bool:
    return path.suffix.lower() in _AUDIO | _OTHER_AUDIO


def find_audio(inputs: Sequence[Path], out: Path | None) -> list[Path]:
    """List the audio files in `inputs`, each once and in natural order.

    What takealign wrote itself is left out.
    """
    found: dict[Path, None] = {}
    for given in inputs:
        if not given.exists():
            raise TakealignError(f"{given}: there is no such file or folder. Check the name.")
        root = absolute(given)
        for path in _walk(root, out) if root.is_dir() else [root]:
            found[path] = None
            if len(found) > limits.FILES:
                raise TakealignError(
                    f"{given}: holds more than {limits.FILES} audio files. Give one session's "
                    "folder."
                )
    return sorted(
        found, key=lambda path: ([natural(part) for part in path.with_suffix("").parts], path)
    )


def _walk(root: Path, out: Path | None) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise TakealignError(
            f"{error.filename}: this folder cannot be opened ({error.strerror}). Allow access, "
            "or move it out."
        )

    ours = written_files(root) | (written_files(out) if out else set())
    if out and root.is_relative_to(
        out / COLLECTED
    ):  # Asked for by name, as where OUT has travelled.
        ours = {path for path in ours if path.parent != out / COLLECTED}
    seen = {root}
    for name, folders, files in os.walk(root, onerror=refuse, followlinks=True):
        folder, entered = Path(name), []
        for child in sorted(folders):
            real = (folder / child).resolve()
            skipped = child.startswith(".") or child.casefold() in _NOT_TAKES
            if not (skipped or real in seen or real == out or os.path.lexists(real / PRIVATE)):
                seen.add(real)
                entered.append(child)
        folders[:] = entered
        for file in files:
            path = folder / file
            if not file.startswith(".") and is_audio(path) and path not in ours:
                yield absolute(path)
