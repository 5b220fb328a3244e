"""Opening audio files, and reading them in blocks."""

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr

from takealign.audio.riff import Riff, read_riff
from takealign.audio.slate import Slate, read_slate
from takealign.model import limits
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError

_MARGIN = 4096  # Samples either side of a block, for the resampler's filter to settle in.
_LOUDEST = 1e4  # Float files may pass full scale, but 80 dB over is damage.


class UnreadableError(TakealignError):
    """One file cannot be used. The rest of the batch goes on."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(f"{path.name}: {problem}")
        self.path = path


@dataclass(frozen=True)
class Header:
    """What a file says about its audio."""

    path: Path
    rate: int
    channels: int
    samples: int
    subtype: str  # In libsndfile's words, as is `container`.
    container: str
    size_bytes: int
    unfinished: bool
    slate: Slate


def read_header(path: Path) -> Header:
    """Read what a file says about its audio, and refuse one that cannot be used."""
    with _opened(path) as (sound, riff):
        if not sound.frames:
            raise UnreadableError(
                path, "holds no audio. Remove it, or copy it from the recorder again."
            )
        if sound.channels > limits.CHANNELS or sound.samplerate not in limits.RATES_HZ:
            raise UnreadableError(
                path,
                f"has {sound.channels} channels at {sound.samplerate} Hz. Save it with at most "
                f"{limits.CHANNELS} channels, at a usual sample rate.",
            )
        slate = read_slate(riff.chunks.get(b"bext", b""), riff.chunks.get(b"iXML", b""))
        facts = sound.samplerate, sound.channels, sound.frames, sound.subtype, sound.format
        return Header(path, *facts, path.stat().st_size, riff.unfinished, slate)


class Reader:
    """Consecutive files, read as one. Outside them there is silence."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        with ExitStack() as stack:
            opened = [stack.enter_context(_opened(path)) for path in paths]
            self._sounds = [sound for sound, _ in opened]
            self._packed = [
                stack.enter_context(_Tail(path, riff.data_offset))
                if sound.subtype == "PCM_24" and riff.layout() and riff.data_offset
                else None
                for path, (sound, riff) in zip(paths, opened, strict=True)
            ]
            self._stack = stack.pop_all()
        self.rate: int = self._sounds[0].samplerate
        self.channels: int = self._sounds[0].channels
        self.samples: int = sum(sound.frames for sound in self._sounds)

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def read(self, start: int, count: int, dtype: type[np.floating[Any]] = np.float32) -> Any:
        """Read (count, channels) from sample `start`, with every value finite."""
        out = np.zeros((count, self.channels), dtype)
        for path, sound, packed in zip(self._paths, self._sounds, self._packed, strict=True):
            low, high = max(start, 0), min(start + count, sound.frames)
            if low < high:
                block = out[low - start : high - start]
                try:
                    if packed:
                        _unpack(packed, low, block)
                    else:
                        if sound.tell() != low:
                            sound.seek(low)
                        sound.read(out=block)
                except (soundfile.SoundFileError, OSError) as error:
                    raise UnreadableError(
                        path,
                        f"is damaged after {low / self.rate:.0f} s. Copy it from the recorder "
                        "again.",
                    ) from error
                if not sound.subtype.startswith("PCM") and not np.abs(block).max() < _LOUDEST:
                    block[~(np.abs(block) < _LOUDEST)] = 0
            start -= sound.frames
        return out


def _unpack(file: io.FileIO, first: int, block: Floats) -> None:
    """Read 24 bit WAV, which most sessions are, in a third of the time that libsndfile takes."""
    data = np.zeros(3 * block.size + 1, np.uint8)
    file.seek(3 * first * block.shape[1])
    filled = 1
    while count := file.readinto(data[filled:].data):
        filled += count
    # Each sample is read with the byte before it, which the shift drops again.
    whole = np.ndarray(block.size, "<i4", data, strides=3) >> 8
    np.multiply(whole, 2.0**-23, out=block.reshape(-1), dtype=block.dtype, casting="unsafe")


def read_at_rate(reader: Reader, start: int, count: int, rate: int) -> Floats:
    """Read a file as if it were at `rate`. Any block gives the same as reading it whole."""
    if reader.rate == rate:
        same: Floats = reader.read(start, count, np.float64)
        return same
    common = math.gcd(reader.rate, rate)
    theirs, ours = reader.rate // common, rate // common
    # Start on an instant that is a whole sample at both rates.
    first, last = (start - _MARGIN) // ours, -(-(start + count + _MARGIN) // ours)
    audio = reader.read(first * theirs, (last - first) * theirs, np.float64)
    resampled: Floats = soxr.resample(audio, reader.rate, rate, "VHQ")[start - first * ours :][
        :count
    ]
    return resampled


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Riff]]:
    with ExitStack() as stack:
        try:
            if not path.stat().st_size:
                raise UnreadableError(
                    path, "is empty. Remove it, or copy it from the recorder again."
                )
            riff = read_riff(path) or Riff()
            if riff.unfinished and (layout := riff.layout()):
                subtype, rate, channels, _ = layout
                audio = stack.enter_context(_Tail(path, riff.data_offset))
                sound = soundfile.SoundFile(audio, "r", rate, channels, subtype, "LITTLE", "RAW")
            else:
                sound = soundfile.SoundFile(path)
        except OSError as error:
            raise UnreadableError(
                path, f"cannot be opened ({error.strerror}). Check that its drive is connected."
            ) from error
        except (soundfile.SoundFileError, OverflowError, ValueError) as error:
            raise UnreadableError(
                path, "is not audio in a format that takealign reads. Save it as WAV, or remove it."
            ) from error
        with sound:
            yield sound, riff


class _Tail(io.FileIO):
    """A file without its first bytes: the samples of a WAV whose header cannot be believed."""

    def __init__(self, path: Path, offset: int) -> None:
        super().__init__(path)
        self._offset = offset
        self.seek(0)

    def seek(self, position: int, whence: int = io.SEEK_SET) -> int:
        return (
            super().seek(position + (self._offset if whence == io.SEEK_SET else 0), whence)
            - self._offset
        )

    def tell(self) -> int:
        return super().tell() - self._offset
