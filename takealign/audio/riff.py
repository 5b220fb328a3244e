"""The chunks of a WAV or RF64 file, read without trusting the sizes that it states."""

import os
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from takealign.audio.slate import Slate, read_slate

_WANTED = (b"fmt ", b"bext", b"iXML", b"ds64", b"cue ")
_LARGEST_CHUNK = 1 << 20
_MOST_CHUNKS = 1000
_SUBTYPES = {
    (1, 8): "PCM_U8",
    (1, 16): "PCM_16",
    (1, 24): "PCM_24",
    (1, 32): "PCM_32",
    (3, 32): "FLOAT",
    (3, 64): "DOUBLE",
}


@dataclass
class Riff:
    """The descriptive chunks of a WAV file, and where its audio lies."""

    chunks: dict[bytes, bytes] = field(default_factory=dict)
    data_offset: int = 0
    data_bytes: int = 0  # As many as are really there.
    unfinished: bool = False  # The header states another size.

    def slate(self) -> Slate:
        """Read what the recorder noted."""
        return read_slate(*(self.chunks.get(n, b"") for n in (b"bext", b"iXML", b"cue ", b"adtl")))

    def layout(self) -> tuple[str, int, int, int] | None:
        """Return the subtype, rate, channels and bytes for each sample frame.

        Returns None unless the audio is plain PCM.
        """
        fmt = self.chunks.get(b"fmt ", b"")
        if len(fmt) < 16:
            return None
        tag, channels, rate, _, frame_bytes, bits = struct.unpack_from("<HHIIHH", fmt)
        if tag == 0xFFFE:
            tag = int.from_bytes(fmt[24:26], "little")
        if (tag, bits) not in _SUBTYPES or not channels or frame_bytes != channels * bits // 8:
            return None
        return _SUBTYPES[tag, bits], rate, channels, frame_bytes


def read_riff(path: Path) -> Riff | None:
    """Read the chunks of a WAV or RF64 file. Returns None if the file is of another kind."""
    with path.open("rb") as file:
        head = file.read(12)
        if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
            return None
        riff, at, end = Riff(), 12, os.fstat(file.fileno()).st_size
        stated_end = int.from_bytes(head[4:8], "little") + 8
        for _ in range(_MOST_CHUNKS):
            name, size = _chunk_at(file, at)
            at += 8
            if not name:
                break
            if name == b"data" and not riff.data_offset:
                if size == 0xFFFFFFFF and b"ds64" in riff.chunks:
                    size = int.from_bytes(riff.chunks[b"ds64"][8:16], "little")
                riff.data_offset = at
                riff.unfinished = not _ends_there(file, at + size, end, stated_end)
                riff.data_bytes = size = end - at if riff.unfinished else size
            elif name in _WANTED:
                riff.chunks[name] = file.read(min(size, _LARGEST_CHUNK))
            elif name == b"LIST" and size > 4 and file.read(4) == b"adtl":  # The cues' labels.
                riff.chunks[b"adtl"] = file.read(min(size - 4, _LARGEST_CHUNK))
            at += size
            if size % 2 and not _chunk_at(file, at)[0]:  # Some writers leave out the pad byte.
                at += 1
        return riff


def _chunk_at(file: BinaryIO, at: int) -> tuple[bytes, int]:
    """Read the name and size of the chunk at `at`. The name is empty where no chunk starts."""
    file.seek(at)
    head = file.read(8)
    named = len(head) == 8 and all(32 <= byte < 127 for byte in head[:4])
    return head[:4] if named else b"", int.from_bytes(head[4:], "little")


def _ends_there(file: BinaryIO, stop: int, end: int, stated_end: int) -> bool:
    """Return whether the audio really stops at `stop`.

    It does if the file ends there too, or a chunk follows.
    """
    if stop > end:
        return False
    for at in (stop, stop + 1):
        name, size = _chunk_at(file, at)
        if name and (at + 8 + size <= end or stated_end > stop + 8):
            return True
        file.seek(at)
        if file.read(3) in (b"ID3", b"TAG"):  # Taggers append these as they would to an MP3.
            return True
    return end - stop < 512  # Padding.
