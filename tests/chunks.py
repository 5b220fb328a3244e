"""What a recorder writes beside the audio of a WAV file."""

import struct


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def cue_chunks(cues):
    """Give the chunks for some markers, each a sample and a label."""
    points = [struct.pack("<II4sIII", n, 0, b"data", 0, 0, at) for n, (at, _) in enumerate(cues)]
    labels = [
        chunk(b"labl", struct.pack("<I", n) + label.encode() + b"\0")
        for n, (_, label) in enumerate(cues)
        if label
    ]
    listed = chunk(b"LIST", b"adtl" + b"".join(labels))
    return chunk(b"cue ", struct.pack("<I", len(cues)) + b"".join(points)) + listed


def slate(path, ixml="", cues=()):
    """Add iXML and markers to a WAV file."""
    data = path.read_bytes()[8:] + chunk(b"iXML", f"<BWFXML>{ixml}</BWFXML>".encode())
    path.write_bytes(chunk(b"RIFF", data + cue_chunks(cues)))
