"""The takes laid out beneath the reference."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import opentimelineio as otio
from opentimelineio.opentime import RationalTime, TimeRange

from takealign.session import AudioFile, Pass, Session, Take
from takealign_adapters.settings import ClipSettings, MediaSettings

_FADE_S = 0.01


@dataclass(frozen=True)
class _Placed:
    """A clip in samples at the timeline's rate."""

    name: str
    media: AudioFile
    start: int
    length: int
    source_start: int


def session_timeline(session: Session, out: Path) -> Any:
    """The reference on top, where timeline time is reference time, and each pass below it."""
    reference = session.reference.media[0]
    rate = reference.sample_rate
    whole = _Placed(session.reference.name, reference, 0, reference.samples, 0)
    passes = [_place(take, n, rate) for take in session.takes for n in range(len(take.passes))]
    timeline = otio.schema.Timeline("session", global_start_time=RationalTime(0, rate))
    timeline.tracks.append(_track("Reference", [whole], rate, out))
    for number, lane in enumerate(_pack(passes), 1):
        timeline.tracks.append(_track(f"Takes {number}", lane, rate, out))
        timeline.tracks[-1].enabled = False
    return timeline


def pass_name(take: Take, index: int) -> str:
    found: Pass = take.passes[index]
    name = f"{take.name} pass {index + 1}"
    return name if found.verdict == "confident" else f"{name} ({found.verdict})"


def _place(take: Take, index: int, rate: int) -> _Placed:
    """Unstretched, with the first note under the same note of the reference."""
    found, media = take.passes[index], take.media[0]
    offset = round((found.map[0][1] - found.map[0][0]) * rate)
    first = max(round(found.start_s * rate), -offset)  # What precedes time zero stays as handle.
    last = min(round(found.end_s * rate), media.samples * rate // media.sample_rate)
    return _Placed(pass_name(take, index), media, first + offset, last - first, first)


def _pack(clips: list[_Placed]) -> list[list[_Placed]]:
    """First fit in order of start, which uses the fewest lanes possible."""
    lanes: list[list[_Placed]] = []
    for clip in sorted(clips, key=lambda c: c.start):
        free = next((lane for lane in lanes if lane[-1].start + lane[-1].length <= clip.start), None)
        if free is None:
            lanes.append([clip])
        else:
            free.append(clip)
    return lanes


def _track(name: str, clips: list[_Placed], rate: int, out: Path) -> Any:
    track, at = otio.schema.Track(name, kind=otio.schema.TrackKind.Audio), 0
    for clip in clips:
        if clip.start > at:
            track.append(otio.schema.Gap(duration=RationalTime(clip.start - at, rate)))
        media = clip.media
        reference = otio.schema.ExternalReference(
            (out / media.path).resolve().as_uri(),
            TimeRange(RationalTime(0, media.sample_rate), RationalTime(media.samples, media.sample_rate)),
            MediaSettings(channels=media.channels).metadata(),
        )
        shown = TimeRange(RationalTime(clip.source_start, rate), RationalTime(clip.length, rate))
        fades = ClipSettings(fade_in_s=_FADE_S, fade_out_s=_FADE_S)
        track.append(otio.schema.Clip(clip.name, reference, shown, fades.metadata()))
        at = clip.start + clip.length
    return track
