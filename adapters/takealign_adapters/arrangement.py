"""An OTIO timeline as a DAW thinks of it: clips at sample positions on tracks."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlparse
from urllib.request import url2pathname

import opentimelineio as otio

from takealign_adapters.settings import ClipSettings, MediaSettings, settings_of


@dataclass(frozen=True)
class Media:
    path: Path
    rate: int
    samples: int
    channels: int


@dataclass(frozen=True)
class Clip:
    """Times are samples at the arrangement's rate."""

    name: str
    media: Media
    start: int
    length: int
    source_start: int
    fade_in: int
    fade_out: int


@dataclass(frozen=True)
class Track:
    name: str
    muted: bool
    clips: list[Clip]


@dataclass(frozen=True)
class Arrangement:
    name: str
    rate: int
    tracks: list[Track]


def arrange(timeline: Any) -> Arrangement:
    rate = round(timeline.global_start_time.rate)
    tracks = [Track(t.name, not t.enabled, _clips(t, rate)) for t in timeline.audio_tracks()]
    return Arrangement(timeline.name, rate, tracks)


def _clips(track: Any, rate: int) -> list[Clip]:
    clips, at = [], 0
    for item in track:
        length = round(item.duration().value_rescaled_to(rate))
        if isinstance(item, otio.schema.Clip):
            reference, settings = item.media_reference, settings_of(item, ClipSettings)
            whole = reference.available_range.duration
            path = Path(url2pathname(urlparse(reference.target_url).path))
            channels = settings_of(reference, MediaSettings).channels
            media = Media(path, round(whole.rate), round(whole.value), channels)
            source_start = round(item.source_range.start_time.value_rescaled_to(rate))
            fades = round(settings.fade_in_s * rate), round(settings.fade_out_s * rate)
            clips.append(Clip(item.name, media, at, length, source_start, *fades))
        at += length
    return clips
