"""The XML of a plain or compressed MusicXML file, within bounds."""

import io
import re
import zipfile
import zlib
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from takealign.model import limits
from takealign.score.written import ScoreError
from takealign.util.text import encoding_of

_MOST_ELEMENTS, _DEEPEST = 2_000_000, 40


def unpacked(data: bytes) -> bytes:
    """Extract the score within an .mxl file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = archive.namelist()
            listed = []
            if "META-INF/container.xml" in names:
                container = parse(_member(archive, "META-INF/container.xml"))
                listed = [root.get("full-path", "") for root in container.iter("rootfile")]
            listed += [n for n in names if re.fullmatch(r"(?i)(?!META-INF|__).*\.(music)?xml", n)]
            if not (found := [name for name in listed if name in names]):
                raise ScoreError("holds no MusicXML. Export the score as MusicXML or MIDI.")
            return _member(archive, found[0])
    except ScoreError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise ScoreError(f"cannot be unpacked ({error}). Export it again.") from error


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    # Only these two methods can be unpacked a little at a time.
    if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ScoreError("is compressed in a way that MusicXML does not allow. Export it again.")
    with archive.open(name) as file:
        data = file.read(limits.SCORE_BYTES + 1)
    if len(data) > limits.SCORE_BYTES:
        raise ScoreError(
            f"unpacks to more than {limits.SCORE_BYTES // 10**6} MB. Export one movement."
        )
    return data


def parse(data: bytes) -> Element:
    """Parse XML into a tree, dropping namespace prefixes from the tags.

    Raises `ScoreError` if it is malformed, too large or too deep, or declares entities.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate()
    count = depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count, depth
        count, depth = count + 1, depth + 1
        if count > _MOST_ELEMENTS or depth > _DEEPEST:
            raise ScoreError("holds far more than a score does. Export one movement.")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    def refuse(*_: object) -> None:
        raise ScoreError("declares XML entities, which no score needs. Export it again.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse
    try:
        parser.Parse(_decoded(data), True)
    except (expat.ExpatError, UnicodeError) as error:
        raise ScoreError(f"is not well-formed MusicXML ({error}). Export it again.") from error
    return builder.close()


def _decoded(data: bytes) -> str:
    """Decode XML, trying the encoding that its bytes show before the one that it declares.

    An editor that saves in another encoding leaves the declaration as it was.
    """
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data[:200])
    for encoding in (encoding_of(data), declared[1].decode() if declared else "cp1252"):
        try:
            text = data.decode(encoding)
            break
        except (UnicodeError, LookupError):
            text = data.decode("cp1252", "replace")
    return text.lstrip("\ufeff \t\r\n").rstrip("\x1a\0")
