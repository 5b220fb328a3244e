"""A MusicXML score as notation, by systems. verovio only draws: the ids and times are ours."""

import json
import re
import subprocess
import sys
from itertools import takewhile
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

import msgspec

from takealign.score.musicxml import measures_by_part, note_onsets
from takealign.score.plain_svg import plain_svg
from takealign.score.read import musicxml_tree, parse_score
from takealign.score.written import ScoreError, Written
from takealign.util.text import display

WIDTH = 2600  # Of a system. Across A4, a stave is then 5 mm high.

_FINE = 10  # verovio's own units are this much smaller.
_MARGINS = 70, 10  # Left and right.
_PATIENCE_S = 120
_OPTIONS = {
    "inputFrom": "musicxml",
    "pageWidth": WIDTH,
    "pageHeight": 60_000,
    "adjustPageHeight": True,
    "systemMaxPerPage": 1,
    "pageMarginLeft": _MARGINS[0],
    "pageMarginRight": _MARGINS[1],
    "pageMarginTop": 0,
    "pageMarginBottom": 10,
    "spacingStaff": 8,
    "breaks": "auto",
    "header": "none",
    "footer": "none",
    "svgViewBox": True,
    "svgRemoveXlink": True,
    "smuflTextFont": "none",
    "xmlIdSeed": 1,
}
_OURS = "takealign-"
_STANDING = ("divisions", "key", "time", "staves", "clef", "staff-details", "transpose")


class Box(msgspec.Struct, frozen=True):
    """Where one measure of the file is drawn."""

    index: int
    number: str
    quarters: float
    left: float
    right: float
    notes: list[tuple[float, float]]  # (quarters into it, the left edge of what begins then)


class System(msgspec.Struct, frozen=True):
    """One line of the score."""

    svg: str  # A group, which holds nothing but shapes and text.
    height: float
    boxes: list[Box]


class Engraving(msgspec.Struct, frozen=True):
    """A whole score, drawn."""

    title: str
    glyphs: dict[str, str]  # What its systems refer to, as SVG by id.
    systems: list[System]


def engrave(data: bytes) -> Engraving | None:
    """Draw the bytes of a score, or give None if it is MIDI.

    Raises `ScoreError` if it cannot be drawn.
    """
    if (root := musicxml_tree(data)) is None:
        return None
    written, glyphs = parse_score(data), dict[str, str]()
    documents, onsets = _with_our_ids(root, written)
    try:
        pages = [fromstring(page) for page in _drawn(documents)]
        systems = [one for page in pages if (one := _system(page, written, onsets, glyphs))]
    except (ParseError, ValueError, LookupError) as error:
        raise ScoreError("verovio's drawing of it makes no sense") from error
    if [box.index for one in systems for box in one.boxes] != [*range(len(written.measures))]:
        raise ScoreError("verovio left some of its bars out")
    titles = [root.findtext(path) or "" for path in ("work/work-title", "movement-title")]
    title = ": ".join(dict.fromkeys(filter(None, (" ".join(one.split()) for one in titles))))
    return Engraving(display(title), glyphs, systems)


def _with_our_ids(root: Element, written: Written) -> tuple[list[Element], dict[str, float]]:
    """Give each movement partwise, with an id for each measure and note, and the notes' onsets."""
    documents = {one.movement: Element("score-partwise") for one in written.measures}
    onsets: dict[str, float] = {}
    for document in documents.values():
        document.extend(root.findall("part-list"))
    for element in root.iter():
        element.attrib = {key: value for key, value in element.items() if ":" not in key}
        if element.tag not in ("part", "score-part", "score-instrument", "midi-instrument"):
            element.attrib.pop("id", None)
    for name, own in measures_by_part(root).items():
        parts = {key: SubElement(one, "part", id=name) for key, one in documents.items()}
        contents, standing = [content for _, content in own], dict[str, list[Element]]()
        for n, (content, notes) in enumerate(zip(contents, note_onsets(contents), strict=True)):
            printed = written.measures[n]
            # The file's own line breaks suit another page, and every bar needs a place of its own.
            children = [child for child in content if child.tag != "print"]
            for style in content.iterfind("attributes/measure-style"):
                style[:] = [child for child in style if child.tag != "multiple-rest"]
            if n and not len(parts[printed.movement]):
                children = _restated(children, standing)
            _note_attributes(children, standing)
            facts = {"number": printed.number, "id": f"{_OURS}{n}"}
            SubElement(parts[printed.movement], "measure", facts).extend(children)
            for note, quarters in notes:
                note.set("id", key := f"{_OURS}note-{len(onsets)}")
                onsets[key] = round(quarters, 4)
    return [*documents.values()], onsets


def _note_attributes(children: list[Element], standing: dict[str, list[Element]]) -> None:
    """Keep the latest key, clef and their like of each stave in `standing`, by tag."""
    for one in (one for child in children if child.tag == "attributes" for one in child):
        stave = one.get("number", "1")
        others = [old for old in standing.get(one.tag, []) if old.get("number", "1") != stave]
        standing[one.tag] = [*others, one]


def _restated(children: list[Element], standing: dict[str, list[Element]]) -> list[Element]:
    """Begin a movement's first measure with all that it takes over from the one before."""
    opening = [*takewhile(lambda child: child.tag != "note", children)]
    _note_attributes(opening, standing)
    attributes = Element("attributes")
    attributes.extend(one for name in _STANDING for one in standing.get(name, []))
    rest = [child for child in opening if child.tag != "attributes"]
    return [attributes, *rest, *children[len(opening) :]]


def _drawn(documents: list[Element]) -> list[str]:
    program = Path(__file__).with_name("engraver.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", program, json.dumps(_OPTIONS)],
            input=json.dumps([tostring(one, "unicode") for one in documents]).encode(),
            capture_output=True,
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired as error:
        raise ScoreError(f"verovio had not drawn it after {_PATIENCE_S} s") from error
    except OSError as error:
        raise ScoreError(f"verovio could not be started: {error.strerror}") from error
    if done.returncode:
        lacking = b"ModuleNotFoundError" in done.stderr
        raise ScoreError("verovio is not installed" if lacking else "verovio failed on it")
    return msgspec.json.decode(done.stdout.rpartition(b"\n")[2], type=list[str])


def _system(
    page: Element, written: Written, onsets: dict[str, float], glyphs: dict[str, str]
) -> System | None:
    """Read where a page's measures and notes lie. Its glyphs are added to `glyphs`."""
    boxes = []
    for measure in (one for one in page.iterfind(".//{*}g") if one.get("class") == "measure"):
        lines = [
            [float(number) for number in re.findall(r"-?[\d.]+", line.get("d", ""))]
            for line in measure.iterfind("{*}g[@class='staff']/{*}path")
        ]
        notes: dict[float, float] = {}
        for note in measure.iterfind(".//{*}g[@id]"):
            # A whole bar's rest stands in the middle, and not where it begins.
            if note.get("id") in onsets and note.get("class") in ("note", "rest"):
                head = note.find("{*}g[@class='notehead']/{*}use")
                head = note.find("{*}use") if head is None else head
                if head is not None and (x := re.search(r"-?[\d.]+", head.get("transform", ""))):
                    at = onsets[note.attrib["id"]]
                    notes[at] = min(notes.get(at, WIDTH), _across(float(x[0])))
        index = int(measure.get("id", "").removeprefix(_OURS))
        printed, (left, _, right, _) = written.measures[index], lines[0]
        edges = _across(left), _across(right)
        boxes.append(Box(index, printed.number, printed.quarters, *edges, sorted(notes.items())))
    if not boxes:
        return None
    for glyph in page.iterfind("{*}defs/{*}g"):
        name = f"glyph-{glyph.attrib['id'].partition('-')[0]}"
        glyphs[name] = plain_svg(glyph, id=name)
    (drawing,) = page.iterfind("{*}svg/{*}g")
    svg = plain_svg(drawing, transform=f"translate({_MARGINS[0]} 0) scale({1 / _FINE})")
    return System(svg, float(page.attrib["viewBox"].split()[3]), boxes)


def _across(x: float) -> float:
    return round(_MARGINS[0] + x / _FINE, 1)
