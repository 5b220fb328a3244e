"""What can be written, and the checking of a user's wishes before any work is done."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath
from typing import TypeVar

import msgspec

from takealign.util.errors import TakealignError

PathLike = str | os.PathLike[str]
_Options = TypeVar("_Options", bound=msgspec.Struct)

# In the order of writing: if the disk then fills with audio, the small files are already there.
FORMATS = ("otio", "rpp", "aaf", "dawproject", "otioz", "wav")
DEFAULT_FORMATS = ("aaf", "rpp", "otio")
AUDIBLE_FORMATS = (*DEFAULT_FORMATS, "wav")


def as_paths(given: PathLike | Sequence[PathLike]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | os.PathLike) else [Path(path) for path in given]


def checked(keywords: Mapping[str, object], kind: type[_Options]) -> _Options:
    """A function's keywords as a record, if they are within its bounds."""
    plain = {k: v.item() if hasattr(v, "item") else v for k, v in keywords.items()}  # From numpy.
    try:
        return msgspec.convert(plain, kind)
    except msgspec.ValidationError as error:
        raise TakealignError(
            f"An option is out of bounds: {str(error).replace('$.', '')}."
        ) from error


def parse_formats(to: Sequence[str]) -> list[str]:
    named = [
        name.strip(". ").lower()
        for item in ([to] if isinstance(to, str) else to)
        for name in item.split(",")
    ]
    for name in named or [""]:
        if name not in FORMATS:
            raise TakealignError(f'"{name}" is not a format. Choose among {", ".join(FORMATS)}.')
    return [name for name in FORMATS if name in named]


def parse_media_root(given: PathLike | None) -> PurePath | None:
    """A folder on another computer, which may run another system than this one."""
    if given is None:
        return None
    text = os.fspath(given)
    root = PureWindowsPath(text) if re.match(r"[a-zA-Z]:|\\\\", text) else PurePosixPath(text)
    if not root.is_absolute():
        raise TakealignError(
            f'"{text}" must be a full path, such as D:\\Sessions or /Volumes/Audio.'
        )
    return root
