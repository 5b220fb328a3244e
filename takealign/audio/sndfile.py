"""The files that libsndfile reads: WAV and its like, FLAC, Vorbis and Opus."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from takealign.audio.files import Tail, Unheld, opening
from takealign.audio.header import Header, UnreadableError, cannot_open
from takealign.audio.riff import Riff, read_riff
from takealign.util.arrays import Floats, Ints

_UNKNOWN_LENGTH = 2**63 - 1
_SEEKABLE = ("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")  # A seek in Vorbis lands on other samples.
_CONTAINERS = (b"RIFF", b"RF64", b"BW64", b"riff", b"FORM", b"caff", b"fLaC", b"OggS")
# macOS allows a process 256 open files, and Windows' C library 512.
_KEPT_OPEN = threading.BoundedSemaphore(64)


def header_of(path: Path) -> tuple[Header, Riff] | None:
    """Read a file's header and chunks. Returns None if libsndfile cannot read it rightly."""
    riff = read_riff(path)
    if not riff and _may_be_mpeg(path):
        return None
    riff = riff or Riff()
    try:
        with _opened(path, riff) as sound:
            # It only estimates an MP3's length, and stops reading there.
            if sound.subtype.startswith("MPEG") or sound.frames == _UNKNOWN_LENGTH:
                return None
            facts = sound.samplerate, sound.channels, sound.frames, sound.subtype, sound.format
            sequential = not sound.subtype.startswith(_SEEKABLE)
    except (soundfile.SoundFileError, OverflowError, ValueError, TypeError):
        return None
    size_bytes = path.stat().st_size
    return Header(path, *facts, size_bytes, riff.unfinished, riff.slate(), sequential), riff


def estimated_samples(path: Path) -> int | None:
    """Return the length that libsndfile gives an MP3: a guess, unless a header states it."""
    try:
        return int(soundfile.info(path).frames)
    except (soundfile.SoundFileError, OSError):
        return None


def _may_be_mpeg(path: Path) -> bool:
    """Tell whether libsndfile would try its MP3 decoder, which prints to the terminal."""
    _, head = opening(path)
    return head.startswith(b"\xff") or (
        path.suffix.lower() == ".mp3" and not head.startswith(_CONTAINERS)
    )


@contextmanager
def _opened(path: Path, riff: Riff) -> Iterator[Any]:
    if riff.unfinished and (layout := riff.layout()):
        subtype, rate, channels, _ = layout
        with (
            Tail(path, riff.data_offset) as audio,
            soundfile.SoundFile(audio, "r", rate, channels, subtype, "LITTLE", "RAW") as sound,
        ):
            yield sound
    else:
        with soundfile.SoundFile(path) as sound:
            yield sound


class Seekable:
    """A file that can be read from any sample.

    Only so many stay open between reads, in all threads together. The rest are opened for each.
    """

    def __init__(self, header: Header, riff: Riff) -> None:
        self._header, self._riff = header, riff
        self.packed = header.subtype == "PCM_24" and bool(riff.layout() and riff.data_offset)
        self._stack = ExitStack()
        self._file: Any = None

    def close(self) -> None:
        self._file = None
        self._stack.close()

    def fill(self, first: int, block: Floats) -> None:
        """Fill `block` with the samples from `first` on."""
        if self.packed:
            _unpack(self.stored(first, len(block)), block)
            return
        with self._reading(first) as file:
            if file.tell() != first:
                file.seek(first)
            file.read(out=block)

    def stored(self, first: int, count: int) -> Ints:
        """Read the bytes of some samples of a `packed` file, after one spare byte."""
        size = 3 * self._header.channels
        data, filled = np.empty(size * count + 1, np.uint8), 1
        with self._reading(first) as file:
            file.seek(size * first)
            while more := file.readinto(data[filled:].data):
                filled += more
        data[0] = data[filled:] = 0
        return data

    @contextmanager
    def _reading(self, first: int) -> Iterator[Any]:
        if self._file is None and _KEPT_OPEN.acquire(blocking=False):
            self._stack.callback(_KEPT_OPEN.release)
            self._file = self._open(self._stack)
        with ExitStack() as briefly:
            file = self._open(briefly) if self._file is None else self._file
            try:
                yield file
            except (soundfile.SoundFileError, OSError) as error:
                raise _damaged(self._header, first) from error

    def _open(self, stack: ExitStack) -> Any:
        path = self._header.path
        try:
            return stack.enter_context(
                Tail(path, self._riff.data_offset) if self.packed else _opened(path, self._riff)
            )
        except OSError as error:
            raise cannot_open(path, error) from error
        except soundfile.SoundFileError as error:
            raise UnreadableError(
                path, "can no longer be opened. Check that its drive is connected."
            ) from error


def _unpack(data: Ints, block: Floats) -> None:
    """Decode 24 bit WAV, which most sessions are, in a third of the time that libsndfile takes."""
    # Each sample is read with the byte before it, which the shift drops again.
    whole = np.ndarray(block.size, "<i4", data, strides=3) >> 8
    np.multiply(whole, 2.0**-23, out=block.reshape(-1), dtype=block.dtype, casting="unsafe")


class _Onward(soundfile.SoundFile):  # type: ignore[misc]
    """A file that soundfile only reads forward. Otherwise it seeks after every block."""

    def seekable(self) -> bool:
        return False


def decoded(header: Header, on_damage: Callable[[float | None], None]) -> Iterator[Floats]:
    """Yield all of a file's audio in order, as (samples, channels) pieces.

    `on_damage` is called if some is lost. libsndfile passes over that, and does not say where.
    """
    file, done = Unheld(header.path), 0
    try:
        with _Onward(file, "r") as sound:
            while len(piece := sound.read(1 << 14, "float32", always_2d=True)):
                file.check()
                done += len(piece)
                yield piece
    except soundfile.SoundFileError as error:
        file.check()
        raise _damaged(header, done) from error
    file.check()
    if done < header.samples - header.rate / 10:
        on_damage(None)


def _damaged(header: Header, sample: int) -> UnreadableError:
    return UnreadableError(
        header.path,
        f"is damaged after {sample / header.rate:.0f} s. Copy it from the recorder again.",
    )
