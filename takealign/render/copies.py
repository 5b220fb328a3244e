"""New audio files in OUT, for what a DAW cannot play straight from the originals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import msgspec
import numpy as np

from takealign.audio.cache import Cache
from takealign.audio.read import Reader, read_at_rate, read_header
from takealign.model.layout import MADE_AUDIO
from takealign.project.ledger import copy_mark
from takealign.render import copy_jobs, mixdown
from takealign.render.copy_jobs import Job, Output
from takealign.render.excerpts import Played, excerpt_around
from takealign.render.stamps import stamps_of
from takealign.render.wav import Stamps
from takealign.util.arrays import Floats
from takealign.util.digests import code_key, key_of
from takealign_adapters.arrangement import (
    Arrangement,
    Clip,
    Media,
    Track,
    decibels,
    unique_id,
)
from takealign_adapters.bundle import portable
from takealign_adapters.settings import ClipSettings

_BITS = 24
_RENDERED_HANDLE_S = 1
_BLOCK_VALUES = 1 << 18
_HEADROOM = 0.5  # Stretching moves peaks, but not by this much.


@dataclass(frozen=True)
class Side:
    """Which side of a pair a mono clip is. The two copies differ only in `.L` and `.R`."""

    suffix: str
    pair: tuple[Clip, Clip]


class Copies:
    """Hands out clips that point at new files, which `jobs` then write.

    A rendered file's name holds a digest of all that went into it, the code included, so one that
    exists is never written again. A plain copy keeps its name through updates, since sessions
    that were imported long ago link to it. It is made again after one, and replaced if it
    differs, unless a DAW has written to it.
    """

    def __init__(self, out: Path, rate: int, cache: Cache, played: Played) -> None:
        self._folder, self._rate, self._cache = out / MADE_AUDIO, rate, cache
        self._played = played
        self._jobs: dict[object, Job] = {}
        self._scales: dict[Path, float] = {}

    def plain(self, clip: Clip, side: Side | None = None) -> Clip:
        """Put the clip on a copy of just its channels and its stretch, at the session's rate."""
        media, rate, channel = clip.media, self._rate, clip.settings.channel
        shown = clip.source_at(0) / rate, clip.source_at(clip.length) / rate
        excerpt_s = excerpt_around(shown, self._played.get(media.path, []))
        first = round(excerpt_s[0] * rate)
        last = max(min(round(excerpt_s[1] * rate), media.length_at(rate)), first + 1)
        together = side.pair if side else (clip,)
        contents = [self._cache.content(one.media.path) for one in together]
        identity = contents, excerpt_s, [(one.settings.channel, one.width) for one in together]
        digest = copy_mark(contents[0]) + key_of(identity, rate)[:5]
        untouched = media.rate == rate and read_header(media.path).subtype == "PCM_16"
        copy = self._media(_title(clip, side), digest, side, last - first, clip.width)
        at = media.time_reference * rate // media.rate + first
        copy = replace(copy, pcm_bits=16 if untouched else _BITS, time_reference=at)
        scale, channels = self._scale(media), range(channel, channel + clip.width)
        job = Job(partial(self._excerpt, media, first, last, scale), {})
        self._jobs.setdefault((media, first, last), job).outputs[copy] = Output(
            slice(channels.start, channels.stop),
            partial(stamps_of, media.path, channels, at, rate, copy.pcm_bits),
        )
        return replace(
            clip,
            media=copy,
            source_start=clip.source_start - first,
            warp=tuple((x, y - first) for x, y in clip.warp),
            settings=msgspec.structs.replace(
                clip.settings,
                channel=0,
                width=0,
                gain_db=clip.settings.gain_db - decibels(scale),
                notes=tuple((at_s - first / rate, *more) for at_s, *more in clip.settings.notes),
            ),
        )

    def processed(self, clip: Clip, wide: Clip, side: Side | None = None) -> Clip:
        """Put a mono clip on a file with its warp and pitch rendered. Gain and fades stay on it.

        It is one channel of `wide`, whose channels are rendered together to keep them in phase.
        """
        handle, own = _RENDERED_HANDLE_S * self._rate, wide.settings
        whole = _bare(wide, handle)
        sound, span, start = whole.settings, range(whole.length), whole.source_start
        gain_db = -self._excess_db(whole)
        whole = replace(whole, settings=msgspec.structs.replace(sound, gain_db=gain_db))
        n = clip.settings.channel - own.channel
        own_keys = [
            self._sound_key([_bare(c, handle)], span) for c in (side.pair if side else [clip])
        ]
        digest = key_of(own_keys, wide.width)[:10]
        at = max(wide.media.time_reference * self._rate // wide.media.rate + start, 0)
        stamps = partial(stamps_of, wide.media.path, [clip.settings.channel], at, self._rate, _BITS)
        title = " ".join(filter(None, [_title(clip, None), own.bars, "edited"]))
        copy = self._media(title, digest, side, whole.length, 1)
        self._plan([whole], span).outputs[copy] = Output(slice(n, n + 1), stamps)
        settings = msgspec.structs.replace(
            clip.settings,
            channel=0,
            width=0,
            pitch_semitones=0.0,
            notes=(),
            gain_db=clip.settings.gain_db - gain_db,
        )
        media = replace(copy, time_reference=at)
        return replace(clip, media=media, source_start=handle, warp=(), settings=settings)

    def fade(self, clips: Sequence[Clip], start: int, end: int) -> Clip:
        """Make a clip that holds what `clips` sound like from `start` to `end`.

        They must play all the channels of their files, unstretched.
        """
        # Room for the loudest that they could add up to. At unity a real peak is never near it.
        gain_db = max(0.0, *(clip.settings.gain_db for clip in clips))
        lowered = [
            replace(c, name="", settings=ClipSettings(gain_db=c.settings.gain_db - gain_db))
            for c in clips
        ]
        span, width = range(start, end), max(clip.width for clip in clips)
        copy = self._media("Fade", self._sound_key(lowered, span)[:10], None, len(span), width)
        self._plan(lowered, span).outputs[copy] = Output(slice(width), lambda: Stamps(start))
        return Clip("Fade ", copy, start, end - start, 0, settings=ClipSettings(gain_db=gain_db))

    def jobs(self) -> list[Job]:
        """List the jobs that write the files not yet there. Threads can run them."""
        planned, self._jobs = list(self._jobs.values()), {}
        return copy_jobs.due(planned, self._folder, self._cache)

    def _plan(self, clips: list[Clip], span: range) -> Job:
        """Give the one job that mixes these clips."""
        job = Job(partial(self._mixed, clips, span), {})
        return self._jobs.setdefault(self._sound_key(clips, span), job)

    def _sound_key(self, clips: Sequence[Clip], span: range) -> str:
        contents = [self._cache.content(clip.media.path) for clip in clips]
        plain = [repr(replace(c, media=replace(c.media, path=Path()))) for c in clips]
        return key_of(code_key(), contents, plain, span.start, span.stop, self._rate)

    def _mixed(self, clips: list[Clip], span: range) -> Iterator[Floats]:
        arrangement = Arrangement("", self._rate, [Track("", clips)])
        return mixdown.blocks(arrangement, span.start, span.stop)

    def _media(
        self, title: str, digest: str, side: Side | None, samples: int, channels: int
    ) -> Media:
        ending = f"{digest}{side.suffix if side else ''}.wav"
        path = self._folder / f"{portable(title)}-{ending}"
        return Media(path, self._rate, samples, channels, _BITS, unique_id=unique_id(ending))

    def _excess_db(self, clip: Clip) -> float:
        """Find by how much a rendered clip would pass full scale, which is nearly always 0."""
        span = range(clip.length)
        key = key_of("excess", self._sound_key([clip], span))
        if (peak := self._cache.get(key, float)) is None:
            ends = round(clip.source_at(0)), round(clip.source_at(clip.length))
            peak = _peak(self._excerpt(clip.media, *ends, 1))
            if peak > _HEADROOM:
                peak = _peak(self._mixed([clip], span))
            self._cache.put(key, peak)
        return math.ceil(10 * decibels(peak)) / 10 if peak > 1 else 0.0

    def _scale(self, media: Media) -> float:
        """Find a power of two that brings a float file's peak into full scale. Gain undoes it."""
        if media.path not in self._scales:
            key = key_of("peak", self._cache.content(media.path))
            whole_numbers = media.pcm_bits or read_header(media.path).subtype.startswith("PCM")
            peak = 1.0 if whole_numbers else self._cache.get(key, float)
            if peak is None:
                peak = _peak(self._excerpt(media, 0, media.length_at(self._rate), 1))
                self._cache.put(key, peak)
            self._scales[media.path] = 0.5 ** math.ceil(math.log2(max(peak, 1)))
        return self._scales[media.path]

    def _excerpt(self, media: Media, first: int, last: int, scale: float) -> Iterator[Floats]:
        step = _BLOCK_VALUES // media.channels
        with Reader([media.path]) as reader:
            for start in range(first, last, step):
                yield read_at_rate(reader, start, min(step, last - start), self._rate) * scale


def _bare(clip: Clip, handle: int) -> Clip:
    """Give only what makes a clip's sound, with a handle on either side."""
    own = clip.settings
    sound = ClipSettings(
        pitch_semitones=own.pitch_semitones,
        method=own.method,
        notes=own.notes,
        channel=own.channel,
        width=clip.width,
    )
    warp = tuple((x + handle, y) for x, y in clip.warp)
    start, length = clip.source_start - handle, clip.length + 2 * handle
    return Clip("", clip.media, 0, length, start, warp=warp, settings=sound)


def _peak(blocks: Iterator[Floats]) -> float:
    return max((float(np.abs(block).max()) for block in blocks), default=0.0)


def _title(clip: Clip, side: Side | None) -> str:
    """Name a copy after its take and microphone, or else after its file and channel."""
    one = side.pair[0] if side else clip
    if one.settings.source:
        return one.settings.source
    whole = side or one.width == one.media.channels
    return one.media.path.stem + ("" if whole else f" {one.settings.channel + 1}")
