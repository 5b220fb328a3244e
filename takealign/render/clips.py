"""What one clip sounds like."""

from collections.abc import Iterator

import numpy as np
import soxr

from takealign.arrays import Floats
from takealign.audio.read import Reader, read_at_rate
from takealign.render.stretch import stretched
from takealign_adapters.arrangement import Clip, Fade, amplitude


def fade_gain(fade: Fade, offsets: Floats) -> Floats:
    """The rising gain `offsets` samples into a fade. Its mirror image is the falling one."""
    x = np.clip((offsets + 0.5) / fade.length, 0, 1)
    gain: Floats = x if fade.curve == "linear" else np.sin(np.pi / 2 * x)
    return gain


class ClipPlayer:
    """Plays a clip from `offset` samples in, with its channels, warp, pitch, gain and fades."""

    def __init__(self, clip: Clip, rate: int, offset: int = 0) -> None:
        self._clip, self._rate, self._at = clip, rate, offset
        self._reader = Reader([clip.media.path])
        self._held: Floats = np.zeros((0, clip.width))
        self._held_from = 0
        self._processed = self._process(offset) if clip.processed else None
        self._ready: Floats = np.zeros((0, clip.width))

    def close(self) -> None:
        self._reader.close()

    def read(self, count: int) -> Floats:
        clip = self._clip
        audio: Floats
        if self._processed:
            blocks, have = [self._ready], len(self._ready)
            while have < count:
                blocks.append(next(self._processed))
                have += len(blocks[-1])
            audio, self._ready = np.split(np.concatenate(blocks), [count])
        else:
            audio = self._source(clip.source_start + self._at, count)
        offsets = self._at + np.arange(count, dtype=np.float64)
        if self._at < clip.fade_in.length:
            audio = audio * fade_gain(clip.fade_in, offsets)[:, None]
        if clip.fade_out.length and self._at + count > clip.length - clip.fade_out.length:
            audio = audio * fade_gain(clip.fade_out, clip.length - 1 - offsets)[:, None]
        self._at += count
        return audio * amplitude(clip.settings.gain_db)

    def _source(self, start: int, count: int) -> Floats:
        first = self._clip.settings.channel
        return read_at_rate(self._reader, start, count, self._rate)[
            :, first : first + self._clip.width
        ]

    def _buffered(self, start: int, count: int) -> Floats:
        """The vocoder's reads overlap, and seeking back is slow in compressed files."""
        if not 0 <= start - self._held_from <= len(self._held) - count:
            self._held, self._held_from = self._source(start, count + self._rate), start
        return self._held[start - self._held_from :][:count]

    def _process(self, offset: int) -> Iterator[Floats]:
        """Pitch is a stretch by its ratio, which resampling then takes back out."""
        ratio = 2 ** (self._clip.settings.pitch_semitones / 12)
        blocks = stretched(
            self._buffered, lambda n: self._clip.source_at(offset + n / ratio), self._rate
        )
        if ratio == 1:
            return blocks
        stream = soxr.ResampleStream(
            self._rate * ratio, self._rate, self._clip.width, "float64", "VHQ"
        )
        return (stream.resample_chunk(block) for block in blocks)
