"""The record of the files that we wrote, by which they are told from the user's."""

from contextlib import suppress
from pathlib import Path

import msgspec

from takealign.model.layout import COLLECTED, MADE_AUDIO, PRIVATE
from takealign.util import atomic

_NAME = "written.json"


class Written(msgspec.Struct, frozen=True, omit_defaults=True):
    """How one file was last made."""

    file: str  # Another name than was asked for, if the user's own file has that.
    made_from: str = ""
    uses: list[str] = []  # Audio that we made and it points at.


class Ledger(msgspec.Struct, kw_only=True):
    format: str = "takealign.written"
    version: int = 1
    digests: dict[str, list[str]] = {}  # By file.
    made: dict[str, Written] = {}  # By the name that was asked for.


def read_ledger(root: Path) -> Ledger:
    """Read a folder's ledger. Without one every file counts as the user's, which is safe."""
    try:
        return msgspec.json.decode((root / PRIVATE / _NAME).read_bytes(), type=Ledger)
    except (OSError, msgspec.MsgspecError):
        return Ledger()


def save_ledger(root: Path, ledger: Ledger) -> None:
    atomic.write_bytes(root / PRIVATE / _NAME, msgspec.json.encode(ledger, order="sorted"))


def made_audio(root: Path) -> list[Path]:
    """List the copies and renders in a folder, which end in a digest of what went into them."""
    return sorted(root.glob(f"{MADE_AUDIO}/*-{'[0-9a-f]' * 10}.wav"))


def written_files(root: Path) -> set[Path]:
    """List every file in `root` that takealign put there."""
    if not (root / PRIVATE).is_dir():
        return set()
    listed = (root / name for name in read_ledger(root).digests)
    return {*listed, *made_audio(root), *root.glob(f"{COLLECTED}/**/*")}


def is_untouched(path: Path) -> bool:
    """Tell whether a WAV has only the chunks that we write. A DAW that takes it over adds some."""
    with suppress(OSError), path.open("rb") as file:
        head = file.read(1024)
        if (start := head.find(b"data", 600)) > 0 and head[276:285] == b"takealign":
            size = int.from_bytes(head[start + 4 : start + 8], "little")
            return path.stat().st_size == start + 8 + size + size % 2
    return False
