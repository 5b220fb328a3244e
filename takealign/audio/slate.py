"""What the recorder noted about a file, in its bext, iXML and cue chunks."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from xml.etree import ElementTree

from takealign.audio.cues import chunk_cues, sync_points
from takealign.util.text import display

_SMPTE_LABEL = b"\x06\x0a\x2b\x34"


@dataclass(frozen=True)
class Slate:
    """What the recorder noted about one file. Whatever it did not note is empty."""

    family: str = ""  # Shared by the files of one take.
    scene: str = ""
    take: str = ""
    note: str = ""
    circled: bool = False
    no_good: bool = False  # Or a false start.
    cues: tuple[tuple[int, str], ...] = ()  # Each marker's sample and label.
    time_reference: int = 0  # Samples from midnight, or along a DAW's timeline. 0 is unknown.
    recorded: datetime | None = None
    names: dict[int, str] = field(default_factory=dict)  # By the file's channel, from 0.
    inputs: dict[int, str] = field(default_factory=dict)  # The recorder's own channel numbers.
    unique_id: str = ""  # Its UMID, in hexadecimal.


def read_slate(bext: bytes, ixml: bytes, cue: bytes = b"", labels: bytes = b"") -> Slate:
    """Read whatever can be read from a file's bext, iXML and cue chunks, and the cues' labels.

    Damaged notes never make the audio unusable.
    """
    # Field recorders repeat the iXML fields in the description, as `sTAKE=1` or `TAKE=001`.
    lines = dict(
        re.findall(r"^[a-z]?([A-Z]+\d*)=(.*?)\r?$", _text(bext[:256].split(b"\0")[0]), re.M)
    )
    root = parse_ixml(ixml)

    def noted(name: str) -> str:
        return display(" ".join((root.findtext(name) or lines.get(name, "")).split()))

    names, inputs = {}, {}
    for position, track in enumerate(root.iterfind("TRACK_LIST/TRACK")):
        index = (track.findtext("INTERLEAVE_INDEX") or "").strip()
        channel = int(index) - 1 if re.fullmatch("[0-9]{1,4}", index) else position
        names[channel] = display((track.findtext("NAME") or "").strip())
        inputs[channel] = (track.findtext("CHANNEL_INDEX") or "").strip()
    if not names:
        names = dict(
            enumerate(display(name) for key, name in lines.items() if key.startswith("TRK"))
        )
    recorded, umid = None, bext[348:380]
    with suppress(ValueError):
        recorded = datetime.strptime(re.sub(r"\D", "", _text(bext[320:338])), "%Y%m%d%H%M%S")
    time_reference = int.from_bytes(bext[338:346], "little")
    points = [*chunk_cues(cue, labels), *sync_points(root, time_reference)]
    cues = [(at, label if isinstance(label, str) else _text(label)) for at, label in points]
    kinds = noted("TAKE_TYPE").upper()
    return Slate(
        family=noted("FILE_SET/FAMILY_UID"),
        scene=noted("SCENE"),
        take=noted("TAKE"),
        note=noted("NOTE"),
        circled=noted("CIRCLED").upper() == "TRUE",
        no_good=any(k in kinds or noted(k).upper() == "TRUE" for k in ("NO_GOOD", "FALSE_START")),
        cues=tuple((at, display(" ".join(label.split()))) for at, label in cues),
        time_reference=time_reference,
        recorded=recorded,
        names=names,
        inputs=inputs,
        unique_id=umid.hex() if len(umid) == 32 and umid.startswith(_SMPTE_LABEL) else "",
    )


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def parse_ixml(ixml: bytes) -> ElementTree.Element:
    """Parse an iXML chunk. The root is empty if the chunk cannot be read."""
    # Starting at the root leaves out any DOCTYPE, and with it entities that could expand.
    match = re.search(r"<BWFXML.*</BWFXML>", _text(ixml), re.S)
    with suppress(ElementTree.ParseError):
        if match:
            return ElementTree.fromstring(re.sub(r"&(?!#?\w+;)", "&amp;", match[0]))
    return ElementTree.Element("BWFXML")
