"""Opening a score, whatever its file is called."""

import logging
from pathlib import Path
from xml.etree.ElementTree import Element

from takealign.model import limits
from takealign.score import xmltree
from takealign.score.form import settle_form
from takealign.score.midi import read_midi
from takealign.score.musicxml import read_musicxml
from takealign.score.table import unfold
from takealign.score.written import ScoreError, Written
from takealign.util.errors import TakealignError
from takealign.util.text import display, numbered, read_bytes

_log = logging.getLogger(__name__)


def read_score(path: Path) -> Written:
    """Read a MIDI or MusicXML file.

    Raises `TakealignError`, naming the file, if it cannot be read or has no pitched notes.
    """
    try:
        written = parse_score(read_bytes(path, limits.SCORE_BYTES))
        if not unfold(written).notes:
            raise ScoreError("has no pitched notes, only rests or drums. Choose another file.")
    except ScoreError as error:
        raise TakealignError(f"{path}: {error}") from error
    for notice in written.notices:
        _log.info("%s: %s", path.name, notice)
    return written


def parse_score(data: bytes) -> Written:
    """Read the bytes of a MIDI, MusicXML or .mxl file, telling which by their content."""
    root = musicxml_tree(data)
    written = read_midi(data) if root is None else read_musicxml(root)
    for measure in written.measures:
        measure.number, measure.mark = display(measure.number), display(measure.mark)
        measure.words = [display(words) for words in measure.words]
    settle_form(written.measures)
    names = [display(" ".join(name.split())) for name in written.parts]
    return Written(numbered(names), written.measures, written.notices)


def musicxml_tree(data: bytes) -> Element | None:
    """Parse the bytes of a MusicXML or .mxl file, or give None if they are MIDI."""
    if b"MThd" in data[:256]:
        return None
    if data.startswith(b"PK\3\4"):
        return xmltree.parse(xmltree.unpacked(data))
    if data[:400].strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
        return xmltree.parse(data)
    raise ScoreError("is not a score. Export MusicXML or MIDI from your notation program.")
