"""Writing a file whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from takealign.util.errors import TakealignError

PARTIAL = ".takealign-partial-"
live_drafts: set[str] = set()  # The names of those that this process is writing.
_SPARE_BYTES = 10_000_000


class WriteError(TakealignError):
    """A file cannot be written. Unlike a bad input file, this stops the run."""


def write_error(path: Path, error: OSError) -> WriteError:
    """Put the system's refusal to write `path` into the user's words."""
    if error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None)):
        return WriteError(
            f"{path}: the disk is full. Free some space and run again; earlier results are kept."
        )
    return WriteError(
        f"{path}: cannot be written ({error.strerror or error}). "
        "Close any program that has it open, or choose another output folder."
    )


def require_space(folder: Path, needed_bytes: int) -> None:
    """Stop before writing, if the disk has no room for so much."""
    free = shutil.disk_usage(next(p for p in (folder, *folder.parents) if p.exists())).free
    if needed_bytes and needed_bytes + _SPARE_BYTES > free:
        raise WriteError(
            f"{folder}: the audio to be written needs {needed_bytes / 1e6:,.0f} MB, and the disk "
            "has "
            f"{free / 1e6:,.0f} MB free. Free some space and run again, or use --to rpp, which "
            "links to uncompressed files. Earlier results are kept."
        )


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give a temporary name beside `path`, with its suffix. Whatever is left there is removed."""
    draft = path.with_name(f"{PARTIAL}{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        live_drafts.add(draft.name)
        try:
            yield draft
        finally:
            live_drafts.discard(draft.name)
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(path, error) from error


def publish(draft: Path, path: Path) -> None:
    """Give a finished draft its real name."""
    with draft.open("rb+") as file:
        os.fsync(file.fileno())  # Or a power cut could leave the new name on an empty file.
    draft.replace(path)


def write_bytes(path: Path, data: bytes) -> None:
    """Write a small file whole."""
    with draft_of(path) as draft:
        draft.write_bytes(data)
        publish(draft, path)
