"""File URLs, for this computer or for another."""

import re
from collections.abc import Callable
from pathlib import Path, PurePath, PureWindowsPath
from urllib.parse import quote, unquote

from takealign_adapters.settings import ExportError

Locator = Callable[[Path], str]


def url_of(path: PurePath) -> str:
    """Return the percent-encoded `file:` URL of an absolute path, POSIX or Windows."""
    if isinstance(path, PureWindowsPath) and path.drive.startswith("\\\\"):
        return "file:" + quote(path.as_posix())  # A network share: its server is the host.
    return "file:///" + quote(path.as_posix().lstrip("/"), safe="/:")


def path_of(url: str) -> Path:
    """Return the path that a `file:` URL names.

    Plain paths are accepted too, and the URLs without percent-encoding that OTIO itself writes.
    """
    if re.match(r"(?!file:)[a-z][a-z0-9+.-]+://", url, re.I):
        raise ExportError(f"{url} is not a file. Download it and relink the timeline.")
    text = re.sub(r"^file:(//(localhost)?(?=/))?", "", url, flags=re.I)
    decoded, raw = (Path(re.sub(r"^/(?=[a-zA-Z]:)", "", t)) for t in (unquote(text), text))
    path = raw if raw != decoded and not decoded.exists() and raw.exists() else decoded
    return path if PureWindowsPath(path).drive else path.absolute()
