"""Opening audio files, and reading them in blocks."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import soxr

from takealign.audio import sndfile
from takealign.audio.header import (
    NO_AUDIO,
    Header,
    UnreadableError,
    cannot_open,
    damage_warning,
)
from takealign.audio.spool import Spooled
from takealign.model import limits
from takealign.util.arrays import Floats
from takealign.util.paths import absolute

__all__ = ["Header", "Reader", "UnreadableError", "read_at_rate", "read_header"]

_log = logging.getLogger(__name__)
_MARGIN = 4096  # Samples either side of a block, for the resampler's filter to settle in.
_LOUDEST = 1e4  # Float files may pass full scale, but 80 dB over is damage.
_WAITING_DECODERS = 128  # A comp of 64 microphones goes back and forth between takes.

_Version = tuple[Path, int, int, int, int]  # A file, and what changes when it is written to.


def read_header(path: Path) -> Header:
    """Read what a file says about its audio, and refuse one that cannot be used."""
    return _open(path)[0]


class Reader:
    """Consecutive files, read as one. Outside them there is silence.

    A sample is the same whatever was read before it.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._parts = [(header, make()) for header, make in map(_open, paths)]
        self.rate: int = self._parts[0][0].rate
        self.channels: int = self._parts[0][0].channels
        self.samples: int = sum(header.samples for header, _ in self._parts)

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for _, part in self._parts:
            part.close()

    def read(self, start: int, count: int, dtype: type[np.floating[Any]] = np.float32) -> Any:
        """Read (count, channels) from sample `start`, with every value finite."""
        out = np.zeros((count, self.channels), dtype)
        for header, part in self._parts:
            low, high = max(start, 0), min(start + count, header.samples)
            if low < high:
                block = out[low - start : high - start]
                part.fill(low, block)
                if not header.subtype.startswith("PCM") and not np.abs(block).max() < _LOUDEST:
                    block[~(np.abs(block) < _LOUDEST)] = 0
            start -= header.samples
        return out

    def read_apart(self, start: int, count: int) -> Floats:
        """Read as `read` does, but give (channels, count), with each channel's samples together."""
        packed = [p for _, p in self._parts if isinstance(p, sndfile.Seekable) and p.packed]
        if len(packed) < len(self._parts):
            return np.ascontiguousarray(self.read(start, count).T)
        from takealign.audio.packed import part_packed  # Slow to load.

        out = np.zeros((self.channels, count), np.float32)
        for (header, _), part in zip(self._parts, packed, strict=True):
            low, high = max(start, 0), min(start + count, header.samples)
            if low < high:
                part_packed(part.stored(low, high - low), out, low - start)
            start -= header.samples
        return out

    def add_to(self, mixed: Floats, start: int, gain: Floats) -> None:
        """Add the samples from `start` on to a float32 mono signal, each channel by its gain."""
        packed = [p for _, p in self._parts if isinstance(p, sndfile.Seekable) and p.packed]
        if len(packed) < len(self._parts):
            mixed += self.read(start, len(mixed)) @ gain
            return
        from takealign.audio.packed import add_packed  # Slow to load.

        for (header, _), part in zip(self._parts, packed, strict=True):
            low, high = max(start, 0), min(start + len(mixed), header.samples)
            if low < high:
                add_packed(part.stored(low, high - low), gain, mixed[low - start : high - start])
            start -= header.samples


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


def _open(path: Path) -> tuple[Header, Callable[[], sndfile.Seekable | Spooled]]:
    """Read a file's header, and give what makes a reader of its samples."""
    try:
        status = path.stat()
        if not status.st_size:
            raise UnreadableError(path, "is empty. Remove it, or copy it from the recorder again.")
        found = sndfile.header_of(path)
        if found and not found[0].sequential:
            return _checked(found[0]), lambda: sndfile.Seekable(*found)
        # However its path is spelt, a file is decoded once.
        changes = status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
        version = absolute(path), *changes
        return replace(_sequential(version)[0], path=path), lambda: _spooled(version)
    except OSError as error:
        raise cannot_open(path, error) from error


def _checked(header: Header) -> Header:
    if not header.samples:
        raise UnreadableError(header.path, NO_AUDIO)
    if header.channels > limits.CHANNELS:
        raise UnreadableError(
            header.path,
            f"has {header.channels} channels. Save it with at most {limits.CHANNELS}.",
        )
    if header.rate not in limits.RATES_HZ:
        raise UnreadableError(
            header.path, f"has a sample rate of {header.rate} Hz. Save it at a usual rate."
        )
    return header


@lru_cache(limits.FILES)
def _sequential(version: _Version) -> tuple[Header, Callable[[], Iterator[Floats]]]:
    """Measure a file that is decoded from its start, and give what starts a decoder."""
    path = version[0]

    @cache  # Once, however often the file is decoded.
    def warn(at_s: float | None) -> None:
        _log.warning("%s", damage_warning(path, at_s))

    if found := sndfile.header_of(path):
        return _checked(found[0]), partial(sndfile.decoded, found[0], warn)
    from takealign.audio.ffmpeg import Sound  # Slow to load, and most days have no need of it.

    sound = Sound(path)
    return _checked(sound.header), partial(sound.decoded, warn)


@lru_cache(_WAITING_DECODERS)
def _spooled(version: _Version) -> Spooled:
    """Give a file's one decoder, which readers share so that each goes on from the last."""
    return Spooled(*_sequential(version), version)
