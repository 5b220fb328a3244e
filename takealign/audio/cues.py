"""The markers that were set while a file was recorded: in its cue chunk, or in its iXML."""

import struct
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

# These sync points serve the recorder, and mark nothing in the music.
_NO_MARKERS = {"PRE_RECORD_SAMPLECOUNT", "GROUP_OFFSET"}
_POINT = struct.Struct("<II4sIII")


class CuePoint(NamedTuple):
    """A marker in one file."""

    sample: int
    label: bytes | str  # A chunk does not say what its encoding is.


def chunk_cues(cue: bytes, labels: bytes) -> Iterator[CuePoint]:
    """Read a `cue ` chunk, with the labels and notes of the list `adtl` that goes with it."""
    texts: dict[bytes, dict[bytes, bytes]] = {}
    at = 0
    while at + 12 <= len(labels):
        kind, size = struct.unpack_from("<4sI", labels, at)
        if kind in (b"labl", b"note"):
            text = labels[at + 12 : at + 8 + size].split(b"\0")[0]
            texts.setdefault(labels[at + 8 : at + 12], {})[kind] = text.strip()
        at += 8 + size
        at += size % 2 and labels[at : at + 1] == b"\0"  # Some writers leave out the pad byte.
    count = min(int.from_bytes(cue[:4], "little"), (len(cue) - 4) // _POINT.size)
    for at in range(4, 4 + count * _POINT.size, _POINT.size):
        _, position, _, _, _, offset = _POINT.unpack_from(cue, at)
        own = texts.get(cue[at : at + 4], {})
        label = b": ".join(filter(None, [own.get(b"labl"), own.get(b"note")]))
        yield CuePoint(offset or position, label)  # Writers fill in one of the two, or both.


def sync_points(ixml: Element, time_reference: int) -> Iterator[CuePoint]:
    """Read the sync points of an iXML chunk. Absolute ones count from midnight."""
    for point in ixml.iterfind("SYNC_POINT_LIST/SYNC_POINT"):
        kind, function, label, low, high = (
            (point.findtext(f"SYNC_POINT_{name}") or "").strip()
            for name in ("TYPE", "FUNCTION", "COMMENT", "LOW", "HIGH")
        )
        halves = low, high or "0"
        if function.upper() not in _NO_MARKERS and all(
            h.isdecimal() and len(h) < 20 for h in halves
        ):
            sample = int(halves[0]) + (int(halves[1]) << 32)
            sample -= time_reference if kind.upper() == "ABSOLUTE" else 0
            if sample > 0 or label:  # Recorders keep blank points ready, to be filled in later.
                yield CuePoint(sample, label)
