"""The formats that can be written."""

import os
import re
from collections.abc import Sequence
from pathlib import PurePath, PurePosixPath, PureWindowsPath

from takealign.util.errors import TakealignError
from takealign.util.paths import PathLike

# In the order of writing: if the disk then fills with audio, the small files are already there.
FORMATS = ("otio", "rpp", "aaf", "dawproject", "otioz", "wav")
DEFAULT_FORMATS = ("aaf", "rpp", "otio")
AUDIBLE_FORMATS = (*DEFAULT_FORMATS, "wav")


def parse_formats(to: Sequence[str]) -> list[str]:
    """Read the formats that the user named, and put them in the order of writing."""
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
    """Read the name of a folder on another computer, which may run another system than this one."""
    if given is None:
        return None
    text = os.fspath(given)
    root = PureWindowsPath(text) if re.match(r"[a-zA-Z]:|\\\\", text) else PurePosixPath(text)
    if not root.is_absolute():
        raise TakealignError(
            f'"{text}" must be a full path, such as D:\\Sessions or /Volumes/Audio.'
        )
    return root
