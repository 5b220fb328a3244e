"""Our JSON files, each of which states its `format` and `version`."""

import re
from pathlib import Path
from typing import TypeVar

import msgspec

from takealign.model.session import encoded
from takealign.project.folder import OutFolder
from takealign.util.errors import TakealignError

SESSION, COMP, LABELS, EDIT, SHAPE = (
    f"{name}.json" for name in ("session", "comp", "labels", "edit", "shape")
)
_Document = TypeVar("_Document", bound=msgspec.Struct)
_PAIR = re.compile(rb"\[\s+([-\d.e]+),\s+([-\d.e]+)\s+\]")


class _Stamp(msgspec.Struct):
    format: str
    version: int


def remake(command: str) -> str:
    return f"Run `takealign {command}` to make it."


def save(folder: OutFolder, name: str, document: msgspec.Struct) -> None:
    text = msgspec.json.format(encoded(document), indent=1)
    # Maps are most of a file: one line for each pair. Strings hold no raw line ends.
    text = _PAIR.sub(lambda m: b"[%s, %s]" % m.groups() if b"\n" in m[0] else m[0], text)
    with folder.writing(name, read_back=True) as draft:
        draft.write_bytes(text + b"\n")


def load(path: Path, kind: type[_Document], remedy: str) -> _Document:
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
        raise TakealignError(f"{path}: cannot be opened ({error.strerror}). {remedy}") from error
    except (msgspec.MsgspecError, UnicodeDecodeError, RecursionError) as error:
        raise TakealignError(f"{path}: is damaged ({error}). {remedy}") from error
