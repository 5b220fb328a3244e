"""The smaller pictures: why a pass lies where it does, and where the notes were edited."""

import base64
import struct
import zlib
from xml.etree.ElementTree import Element

import numpy as np

from takealign.model.session import Pass
from takealign.report.markup import picture, points, tag
from takealign.report.overview import Overview, Placed
from takealign.report.take_map import LEFT, Scale
from takealign.util.arrays import Floats
from takealign.util.text import clock

_WIDTH, _HEIGHT, _AXIS = 250, 120, 36


def likeness_window(found: Pass) -> tuple[float, float]:
    """Return the stretch of the reference that a pass's picture shows."""
    margin_s = 0.3 * (found.ref_end_s - found.ref_start_s)
    return found.ref_start_s - margin_s, found.ref_end_s + margin_s


def grey_png(darkness: Floats) -> bytes:
    """Encode an array as a PNG, from 0 for white to 1 for black, in 16 steps."""
    rows = np.pad(255 - 17 * np.rint(15 * darkness.clip(0, 1)).astype(np.uint8), [(0, 0), (1, 0)])
    header = struct.pack(">IIBBBBB", darkness.shape[1], len(darkness), 8, 0, 0, 0, 0)
    chunks = [b"IHDR" + header, b"IDAT" + zlib.compress(rows.tobytes()), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def alignment_plot(placed: Placed, likeness: bytes, duration_s: float) -> Element:
    """Draw a pass's path over the likeness of take and reference.

    Its other possible places are shown beneath.
    """
    found, (low_s, high_s) = placed.found, likeness_window(placed.found)
    take_s, ref_s = np.transpose(found.map)[:, np.linspace(0, len(found.map) - 1, 40).astype(int)]
    xs = _AXIS + _WIDTH * (ref_s - low_s) / (high_s - low_s)
    ys = _HEIGHT * (1 - (take_s - take_s[0]) / (take_s[-1] - take_s[0]))
    href = "data:image/png;base64," + base64.b64encode(likeness).decode()
    parts = [
        tag(
            "image",
            href=href,
            x=_AXIS,
            y=0,
            width=_WIDTH,
            height=_HEIGHT,
            preserveAspectRatio="none",
        ),
        *(tag("polyline.path", points=points(xs + side, ys)) for side in (-7, 7)),
        *(
            tag("text.faint", clock(take_s[n], 0), x=_AXIS - 4, y=y, text_anchor="end")
            for n, y in ((0, _HEIGHT), (-1, 10))
        ),
        *(
            tag("text.faint", clock(ref_s[n], 0), x=xs[n], y=_HEIGHT + 13, text_anchor="middle")
            for n in (0, -1)
        ),
        tag("rect.whole", x=_AXIS, y=_HEIGHT + 20, width=_WIDTH, height=8),
    ]
    others = [("other", a.ref_start_s, a.ref_end_s) for a in found.alternatives[:3]]
    for kind, from_s, to_s in [*others, ("chosen", found.ref_start_s, found.ref_end_s)]:
        x = _AXIS + _WIDTH * from_s / duration_s
        width = max(_WIDTH * (to_s - from_s) / duration_s, 2)
        parts.append(tag(f"rect.{kind}", x=x, y=_HEIGHT + 20, width=width, height=8))
    return picture(_AXIS + _WIDTH + 4, _HEIGHT + 30, f"The alignment of {placed.name}", *parts)


def note_map(results: Overview, width: float) -> Element:
    """Draw each track's notes by pitch, with a sign over those that a proposal is about."""
    assert results.labels and results.edit
    tracks = [track for track in results.labels.tracks if track.notes]
    scale, row = Scale(0, max(n.end_s or 1 for t in tracks for n in t.notes) + 0.5, width), 44
    parts = [*scale.ruler(12, 20 + row * len(tracks))]
    for k, track in enumerate(tracks):
        top, pitches = 20 + k * row, [note.written or 0 for note in track.notes]
        ys = (
            top + 38 - 22 * (np.array(pitches) - min(pitches)) / max(max(pitches) - min(pitches), 1)
        )
        name = track.name if len(track.name) < 13 else "\u2026" + track.name[-11:]
        parts.append(tag("text.faint", name, x=0, y=top + 30))
        lines = [
            f"M{scale.x(n.due_s):.1f} {y:.0f}H{max(scale.x(n.end_s), scale.x(n.due_s) + 1):.1f}"
            for n, y in zip(track.notes, ys, strict=True)
            if n.end_s
        ]
        parts.append(tag("path.notes", d="".join(lines)))
        for n, p in enumerate(results.edit.proposals):
            if p.track == track.name and p.bar:
                sign = {
                    "reported": "\u25bc",
                    "applied": "\u25cf",
                    "rejected": "\u00d7",
                    "open": "\u25cb",
                }[p.state]
                x = max(scale.x(p.start_s), LEFT)
                parts.append(
                    tag(
                        f"text.sign.{p.state}",
                        sign,
                        tag("title", p.reason),
                        x=x,
                        y=top + 11,
                        data_proposal=n,
                    )
                )
    return picture(width, 20 + row * len(tracks), "The notes of each track", *parts)
