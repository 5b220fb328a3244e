"""What one clip sounds like.

A stretched or retuned clip's samples depend only on the channels of the file that it plays, and on
its warp, notes, pitch and method. Where reading starts, and how much of the clip is shown, make no
difference.
"""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np
import soxr

from takealign.audio.read import Reader, read_at_rate
from takealign.render.course import Course, Read, course_of, in_blocks
from takealign.render.spans import SEAM_S, SPAN_S, Stream, in_spans
from takealign.render.stretch import stretched, window_size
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
        self._processed = (
            Stream(_processed(clip, in_blocks(self._source, rate), offset, rate))
            if clip.processed
            else None
        )

    def close(self) -> None:
        """Close the clip's file."""
        self._reader.close()
        self._processed = None  # It refers back to this player, and would keep its buffers alive.

    def read(self, count: int) -> Floats:
        """Return the next `count` samples, as (samples, channels)."""
        clip = self._clip
        if self._processed:
            audio = self._processed.read(count)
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


def _processed(clip: Clip, read: Read, offset: int, rate: int) -> Iterator[Floats]:
    """Return endless blocks of a clip with its warp and pitch, from `offset` samples in."""
    (course, begins), settings = course_of(clip), clip.settings
    if settings.method == "resample":
        return _resampled(read, course, begins + offset)
    if settings.notes:
        from takealign.render.psola import psola

        notes = np.add(settings.notes, [0, 0, settings.pitch_semitones])
        return psola(read, course, notes, begins + offset, rate)
    if settings.pitch_semitones:
        ratio = 2 ** (settings.pitch_semitones / 12)
        run_from = partial(_retuned, read, course, ratio, rate)
        return in_spans(run_from, begins + offset, rate, opens=False)
    return stretched_along(read, course, settings.method, begins + offset, rate)


def _resampled(read: Read, course: Course, start: int) -> Iterator[Floats]:
    """Yield blocks that are resampled like tape: the warp alone sets the pitch."""
    from takealign.render import sinc  # Slow to load, and most clips have no need of it.

    for at in itertools.count(start, _BLOCK):
        yield sinc.read_between(read, course.between(at, at + _BLOCK))


def stretched_along(
    read: Read, course: Course, method: str, start: int, rate: int, *, at_once: bool = False
) -> Iterator[Floats]:
    """Yield blocks that are stretched by the phase vocoder, or by RTISI-LA."""
    # Until a window reaches the warp, both give the source itself. Beginning there puts a clip in
    # phase with the untouched one that fades into it.
    lead = 2 * window_size(rate)
    for at in range(start, -lead, _BLOCK):
        yield read(course.at(at), min(_BLOCK, -lead - at))
    kept = course.at_speed()

    def run_from(anchor: int) -> Iterator[Floats]:
        zero = anchor - lead
        if method != "rtisi":
            return stretched(read, lambda n: course.at(zero + n), rate)
        from takealign.render.rtisi import inverted

        near = [
            (first - zero, last - zero, source)
            for first, last, source in kept
            if last > zero - rate and first < zero + (SPAN_S + SEAM_S + 3) * rate
        ]
        return inverted(read, lambda n: course.at(zero + n), near, rate)

    yield from in_spans(run_from, max(start + lead, 0), rate, opens=True, at_once=at_once)


def _retuned(read: Read, course: Course, ratio: float, rate: int, start: int) -> Iterator[Floats]:
    """Yield the vocoder's blocks at another pitch: stretched by its ratio, and resampled back."""
    stream = soxr.ResampleStream(
        rate * ratio, rate, read(course.at(start), 1).shape[1], "float64", "VHQ"
    )
    for block in stretched(read, lambda n: course.at(start + n / ratio), rate):
        yield stream.resample_chunk(block)
