"""One audio stream of a file, as FFmpeg's libraries take it apart and decode it."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np

from takealign.audio.files import Unheld, opening
from takealign.audio.header import NOT_AUDIO, UnreadableError, cannot_open
from takealign.util.arrays import Floats

# FFmpeg also knows playlists and scripts, which name other files and addresses. It gets neither
# their readers nor any means of opening something itself.
_OPTIONS = {
    "format_whitelist": "mov,matroska,aac,loas,mp3,flac,ogg,wav,w64,aiff,caf,asf,wv",
    "protocol_whitelist": "none",
}
_JITTER_S = 0.08  # Between two packets' times. More is lost audio.
_LONGEST_GAP_S = 600  # A longer one is more likely a damaged time than lost audio.
_STRAY_PACKETS = 2  # At either end, a tag or a frame that was cut in two is no damage.
_MOST_FAILURES = 1000  # In a row, before the rest of a file is given up.


@dataclass(frozen=True)
class Piece:
    """Some decoded audio."""

    rate: int
    audio: Floats  # (samples, channels)

    @property
    def duration_s(self) -> float:
        return len(self.audio) / self.rate


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Open a file as a PyAV container, by its content alone."""
    try:
        offset, head = opening(path)
    except OSError as error:
        raise cannot_open(path, error) from error
    file: Any = Unheld(path, offset)
    try:
        container = av.open(file, "r", container_options=_OPTIONS, metadata_errors="replace")
    except (av.FFmpegError, ValueError) as error:
        file.check()
        raise UnreadableError(
            path,
            "is not audio that can be played: it was cut short, or its recording was never "
            "finished. Copy it from the phone or camera again."
            if head[4:8] == b"ftyp"
            else NOT_AUDIO,
        ) from error
    with container:
        yield container
    file.check()


class Decoder:
    """Decodes one stream of a container, with silence in place of what is lost."""

    def __init__(self, container: Any, index: int) -> None:
        self.container, self.stream = container, container.streams[index]
        self.damaged_s: float | None = None  # Where the first damage was met.
        self._done_s = 0.0
        # FLAC's times are counts of samples, not readings of a clock.
        self._jitter_s = 1e-6 if container.format.name == "flac" else _JITTER_S
        if self.stream.codec_context.name == "flac":  # Or a damaged frame plays as loud noise.
            self.stream.codec_context.options = {"err_detect": "crccheck+explode"}
        # The last `av` for macOS 13 on Apple silicon cannot do this, and is only slower for it.
        for other in container.streams if hasattr(av.stream, "Discard") else ():
            if other.index != index:  # So a video's pictures are passed over, and not read.
                other.discard = av.stream.Discard.all

    def packets(self) -> Iterator[tuple[Any, float]]:
        """Yield each packet, with the seconds since the end of the last that had a time."""
        tick_s, due, failures = float(self.stream.time_base or 0), None, 0
        # A decoder that still waits is closed as Python exits, when `av` has gone already.
        damage = av.FFmpegError
        while failures < _MOST_FAILURES:
            try:
                for packet in (one for one in self.container.demux(self.stream) if one.size):
                    failures, late_s = 0, 0.0
                    if (at := packet.pts) is not None:
                        late_s = 0.0 if due is None else (at - due) * tick_s
                        due = at + packet.duration if packet.duration else None
                    yield packet, late_s if late_s > self._jitter_s else 0.0
                return
            except damage:
                failures += 1

    def pieces(self, packets: Iterable[tuple[Any, float]]) -> Iterator[Piece]:
        """Decode packets, and then what the decoder still holds."""
        last, failed, gap_s, untimed_s = None, 0, 0.0, 0.0
        for packet, late_s in itertools.chain(packets, [(None, 0.0)]):
            timed = packet is not None and packet.pts is not None
            if timed:
                gap_s += late_s - untimed_s if late_s - untimed_s > self._jitter_s else 0.0
                untimed_s = 0.0
            try:
                frames = self.stream.codec_context.decode(packet)
            except av.FFmpegError:
                failed += 1
                untimed_s += last.duration_s if last and not timed else 0.0
                continue
            for piece in (_piece(frame) for frame in frames if frame.samples and frame.sample_rate):
                if gap_s or failed > (0 if last else _STRAY_PACKETS):
                    self._note_damage()
                if last and (gap_s or failed):
                    gap = round(gap_s * last.rate) if gap_s < _LONGEST_GAP_S else 0
                    yield from _silence(last, gap + failed * len(last.audio))
                last, failed, gap_s = piece, 0, 0.0
                self._done_s += piece.duration_s
                untimed_s += 0.0 if timed else piece.duration_s
                yield piece
        if failed > _STRAY_PACKETS:
            self._note_damage()

    def _note_damage(self) -> None:
        if self.damaged_s is None:
            self.damaged_s = self._done_s


def _silence(like: Piece, samples: int) -> Iterator[Piece]:
    for start in range(0, samples, like.rate):
        shape = min(like.rate, samples - start), like.audio.shape[1]
        yield Piece(like.rate, np.zeros(shape, np.float32))


def _piece(frame: Any) -> Piece:
    audio = frame.to_ndarray()
    audio = audio.T if frame.format.is_planar else audio.reshape(frame.samples, -1)
    if audio.dtype.kind == "u":
        audio = (audio.astype(np.float32) - 128) / 128
    elif audio.dtype.kind == "i":
        audio = audio.astype(np.float32) / 2 ** (8 * audio.itemsize - 1)
    elif audio.dtype != np.float32:
        audio = audio.clip(-1e30, 1e30).astype(np.float32)
    return Piece(frame.sample_rate, audio)
