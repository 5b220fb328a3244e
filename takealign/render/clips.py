"""What one clip sounds like."""

import itertools
from collections.abc import Iterator

import numpy as np
import soxr

from takealign.audio.read import Reader, read_at_rate
from takealign.render.stretch import stretched
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign_adapters.arrangement import Clip, Fade, amplitude

_BLOCK = 1 << 15


def fade_gain(fade: Fade, offsets: Floats) -> Floats:
    """Return the rising gain `offsets` samples into a fade. Its mirror image is the falling one."""
    x = np.clip((offsets + 0.5) / fade.length, 0, 1)
    gain: Floats = x if fade.curve == "linear" else np.sin(np.pi / 2 * x)
    return gain


class ClipPlayer:
    """A reader of one clip's sound, with its channels, warp, pitch, gain and fades.

    It begins `offset` samples in.
    """

    def __init__(self, clip: Clip, rate: int, offset: int = 0) -> None:
        self._clip, self._rate, self._at = clip, rate, offset
        self._reader = Reader([clip.media.path])
        self._held: Floats = np.zeros((0, clip.width))
        self._held_from = 0
        self._processed = self._process(offset) if clip.processed else None
        self._ready: Floats = np.zeros((0, clip.width))

    def close(self) -> None:
        """Close the clip's file."""
        self._reader.close()

    def read(self, count: int) -> Floats:
        """Return the next `count` samples, as (samples, channels)."""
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
        """Read the source through a buffer.

        The vocoder's reads overlap, and seeking back is slow in compressed files.
        """
        if not 0 <= start - self._held_from <= len(self._held) - count:
            self._held_from = start - self._rate // 8
            self._held = self._source(self._held_from, count + self._rate)
        return self._held[start - self._held_from :][:count]

    def _process(self, offset: int) -> Iterator[Floats]:
        if self._clip.settings.method == "resample":
            return self._resampled(offset)
        return self._by_periods(offset) if self._clip.settings.notes else self._vocoded(offset)

    def _wanted(self, start: int, stop: int) -> Floats:
        points = np.transpose(self._clip.warp or [(0, self._clip.source_start)])
        return maps.through(np.arange(start, stop, dtype=np.float64), *points)

    def _resampled(self, offset: int) -> Iterator[Floats]:
        """Yield blocks that are resampled like tape: the warp alone sets the pitch."""
        from takealign.render import sinc  # Slow to load, and most clips have no need of it.

        for start in itertools.count(offset, _BLOCK):
            wanted = self._wanted(start, start + _BLOCK)
            first = int(wanted[0]) - sinc.MARGIN - 1
            audio = self._source(first, int(wanted[-1]) - first + sinc.MARGIN + 2)
            yield sinc.read_between(audio, wanted - first)

    def _by_periods(self, offset: int) -> Iterator[Floats]:
        """Yield blocks made by PSOLA, some notes at a time.

        Each note begins on the map, so any start gives the same sound.
        """
        from takealign.render import psola

        clip, rate = self._clip, self._rate
        sources_s, pitches, semitones = np.transpose(clip.settings.notes)
        starts = np.array([round(clip.offset_of(at_s * rate)) for at_s in sources_s])
        periods = rate / 440 * 2 ** ((69 - pitches.clip(21, 120)) / 12)
        speeds = 2 ** ((semitones + clip.settings.pitch_semitones) / 12)
        starts = np.maximum.accumulate(starts)
        starts[0] = min(starts[0], 0)
        margin = round(psola.MARGIN_S * rate)
        while True:
            # The note before is read too, since it fades into this one.
            low = max(int(np.searchsorted(starts, offset, "right")) - 2, 0)
            high = int(np.searchsorted(starts, offset + 8 * _BLOCK, "right"))
            stop = int(starts[high]) if high < len(starts) else max(clip.length, offset) + margin
            wanted = self._wanted(starts[low], stop)
            first = int(wanted[0]) - margin
            audio = self._source(first, int(wanted[-1]) - first + margin)
            notes = starts[low:high] - starts[low], periods[low:high], speeds[low:high]
            yield psola.psola(audio, wanted - first, *notes, rate)[offset - starts[low] :]
            offset = stop

    def _at_speed(self, offset: int) -> list[tuple[int, int, int]]:
        """List what is not stretched, as (first sample, last sample, place in the source)."""
        clip, reach = self._clip, self._rate
        edges = [
            min(clip.warp[0][0], 0) - reach,
            *(x for x, _ in clip.warp),
            max(clip.warp[-1][0], clip.length) + reach,
        ]
        kept: list[tuple[int, int, int]] = []
        for first, last in itertools.pairwise(edges):
            ahead = clip.source_at(first) - first
            if abs(clip.source_at(last) - last - ahead) < 0.5:
                start, source = round(first) - offset, round(first) + round(ahead)
                if kept and kept[-1][1] == start:
                    start, _, source = kept.pop()
                kept.append((start, round(last) - offset, source))
        return kept

    def _vocoded(self, offset: int) -> Iterator[Floats]:
        """Return blocks that are stretched by the phase vocoder, or by RTISI-LA.

        A change of pitch is a stretch by its ratio, which resampling then takes back out.
        """
        ratio = 2 ** (self._clip.settings.pitch_semitones / 12)

        def source_at(n: float) -> float:
            return self._clip.source_at(offset + n / ratio)

        if self._clip.settings.method == "rtisi" and ratio == 1:
            from takealign.render.rtisi import inverted

            return inverted(self._buffered, source_at, self._at_speed(offset), self._rate)
        blocks = stretched(self._buffered, source_at, self._rate)
        if ratio == 1:
            return blocks
        stream = soxr.ResampleStream(
            self._rate * ratio, self._rate, self._clip.width, "float64", "VHQ"
        )
        return (stream.resample_chunk(block) for block in blocks)
