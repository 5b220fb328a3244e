"""Our JSON files, each of which states its `format` and `version`."""

import re
from pathlib import Path
from typing import TypeVar

import msgspec

from takealign.util.digests import encoded
from takealign.util.errors import TakealignError

_Document = TypeVar("_Document", bound=msgspec.Struct)
_PAIR = re.compile(rb"\[\s+([-\d.e]+),\s+([-\d.e]+)\s+\]")


class _Stamp(msgspec.Struct):
    format: str
    version: int


class DamagedError(TakealignError):
    """A file is missing, or is not what its name says."""


def text_of(document: msgspec.Struct) -> bytes:
    """Lay a record out as JSON that can be read and compared line by line."""
    text = msgspec.json.format(encoded(document), indent=1)
    # Maps are most of a file: one line for each pair. Strings hold no raw line ends.
    return _PAIR.sub(lambda m: b"[%s, %s]" % m.groups() if b"\n" in m[0] else m[0], text) + b"\n"


def load(path: Path, kind: type[_Document], remedy: str) -> _Document:
    """Read a record of this or an earlier version. `remedy` ends the message if it is damaged."""
    known = {field.name: field.default for field in msgspec.structs.fields(kind)}
    try:
        data = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
        stamp = msgspec.json.decode(data, type=_Stamp)
        if stamp.format == known["format"] and stamp.version > known["version"]:
            raise TakealignError(
                f"{path}: was written by a newer takealign. Update takealign to open it."
            )
        return msgspec.json.decode(data, type=kind)
    except OSError as error:
        raise DamagedError(f"{path}: cannot be opened ({error.strerror}). {remedy}") from error
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        raise DamagedError(f"{path}: is damaged ({error}). {remedy}") from error


def load_result(path: Path, kind: type[_Document]) -> _Document | None:
    """Read a result. One that is missing or damaged gives None, since it can be made again."""
    try:
        return load(path, kind, "")
    except DamagedError:
        return None
