"""Whether a file's writer has finished with it, as far as its own bytes can tell."""

import os
from pathlib import Path
from typing import BinaryIO, Literal

import soundfile

from takealign.audio.files import Unheld, opening
from takealign.audio.riff import read_riff

# "blank" is whole by its header, but ends in zeros: silence, or room that is yet to be filled.
Ending = Literal["whole", "open", "blank", "unknown"]

_BLANK_BYTES = 4096
_OGG_PAGE_BYTES = 27 + 255 + 255 * 255  # The most.
_MOST_CHUNKS = 100_000  # A fragmented MP4 has two for each second or so.
_UNSTATED = 2**64 - 1


def ending_of(path: Path) -> Ending:
    """Look at how a file ends, by reading a few small pieces. One that will not open is "open"."""
    try:
        offset, head = opening(path)
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if len(head) < 16 or not any(head):
                return "open"
            if riff := read_riff(path):
                whole = bool(riff.data_offset and riff.data_bytes) and not riff.unfinished
                # The slate may follow the audio, and so be the last to arrive.
                stated = int.from_bytes(head[4:8], "little") + 8 if head[:4] == b"RIFF" else 0
                if not whole or stated > size + 8:
                    return "open"
                return "blank" if _blank(file, riff.data_offset + riff.data_bytes) else "whole"
            if (complete := _is_complete(path, file, head, offset, size)) is None:
                return "blank" if _blank(file, size) else "unknown"
            return "open" if not complete else "blank" if _blank(file, size) else "whole"
    except OSError:  # On Windows, a recorder may keep readers out until it has finished.
        return "open"


def filled_bytes(path: Path) -> int:
    """Find roughly where the zeros at a file's end begin. This moves while room is being filled."""
    with path.open("rb") as file:
        low, high = 0, os.fstat(file.fileno()).st_size
        while high - low > _BLANK_BYTES:
            middle = (low + high) // 2
            low, high = (low, middle) if _blank(file, middle) else (middle, high)
        return low


def _blank(file: BinaryIO, stop: int) -> bool:
    """Tell whether there are only zeros for some way before `stop`."""
    file.seek(max(stop - _BLANK_BYTES, 0))
    return file.read(_BLANK_BYTES).count(0) == _BLANK_BYTES


def _is_complete(path: Path, file: BinaryIO, head: bytes, offset: int, size: int) -> bool | None:
    """Tell whether a file holds all that its format says it should. None if that says nothing."""
    if head[:4] == b"FORM":
        return _fills(int.from_bytes(head[4:8], "big") + 8, size)
    if head[:4] == b"riff":
        file.seek(16)
        return _fills(int.from_bytes(file.read(8), "little"), size)
    if head[:4] == b"caff":
        return _caf_is_complete(file, size)
    if head[:4] == b"fLaC":
        return _flac_is_complete(path, offset)
    if head[:4] == b"OggS":
        return _ogg_is_complete(file, size)
    if head[4:8] == b"ftyp":
        return _mp4_is_complete(file, size)
    return _mp3_is_complete(file, offset, size) if head[0] == 0xFF else None


def _fills(stated: int, size: int) -> bool:
    return -1 <= size - stated < 512  # A pad byte may be missing, or a tag may follow.


def _caf_is_complete(file: BinaryIO, size: int) -> bool:
    at, names = 8, set[bytes]()
    while at + 12 <= size and len(names) < 100:
        file.seek(at)
        name, length = file.read(4), int.from_bytes(file.read(8), "big")
        if length == _UNSTATED or not any(name):
            return False
        names.add(name)
        at += 12 + length
    return b"data" in names and _fills(at, size)


def _flac_is_complete(path: Path, offset: int) -> bool:
    """Read the last sample that the header promises. An encoder states their number last."""
    try:
        with soundfile.SoundFile(Unheld(path, offset), "r") as sound:
            if not 0 < sound.frames < 2**36:
                return False
            sound.seek(sound.frames - 1)
            return len(sound.read(1)) == 1
    except soundfile.SoundFileError:
        return False


def _ogg_is_complete(file: BinaryIO, size: int) -> bool:
    """Look for a last page that is all there, and is flagged as the end of its stream."""
    file.seek(max(size - _OGG_PAGE_BYTES, 0))
    page = (tail := file.read(_OGG_PAGE_BYTES))[max(tail.rfind(b"OggS\0"), 0) :]
    if len(page) < 27 or not page.startswith(b"OggS"):
        return False
    return bool(page[5] & 4) and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])


def _mp4_is_complete(file: BinaryIO, size: int) -> bool | None:
    at, names = 0, set[bytes]()
    for _ in range(_MOST_CHUNKS):
        file.seek(at)
        if len(head := file.read(16)) < 8:
            break
        length = int.from_bytes(head[:4], "big")
        names.add(head[4:8])
        if not length:  # It runs to the end of the file, wherever that will be.
            return None if b"moov" in names else False
        at += max(int.from_bytes(head[8:], "big") if length == 1 else length, 8)
    if at != size or not names >= {b"moov", b"mdat"}:
        return False
    return None if b"moof" in names else True  # More fragments may always follow.


def _mp3_is_complete(file: BinaryIO, offset: int, size: int) -> bool | None:
    """Compare the length with that in the first frame's Xing header, if there is one."""
    file.seek(offset)
    frame = file.read(64)
    at = max(frame.find(b"Xing"), frame.find(b"Info"))
    flags = int.from_bytes(frame[at + 4 : at + 8], "big")
    if at < 0 or not flags & 2:
        return None
    at += 12 if flags & 1 else 8  # The number of frames comes first.
    stated = int.from_bytes(frame[at : at + 4], "big")
    return size - offset >= stated if stated else None
