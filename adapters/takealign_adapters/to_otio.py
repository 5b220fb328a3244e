"""An arrangement as an OTIO timeline: the inverse of `from_otio.arrange`."""

from typing import Any

import opentimelineio as otio
from opentimelineio.opentime import RationalTime, TimeRange

from takealign_adapters.arrangement import Arrangement, Clip, Fade, Track
from takealign_adapters.mixer import as_mixed
from takealign_adapters.settings import (
    ClipTiming,
    MarkerSettings,
    MediaSettings,
    TimelineSettings,
    TransitionSettings,
    metadata_of,
)
from takealign_adapters.urls import Locator, url_of


def timeline_of(arrangement: Arrangement, locate: Locator = url_of) -> Any:
    """Convert an arrangement to an OTIO timeline that links files by the URLs `locate` gives."""
    rate = arrangement.rate
    settings = TimelineSettings(
        sample_rate=rate,
        notes=arrangement.notes,
        measures=arrangement.measures,
        frame_rate=arrangement.frame_rate,
    )
    timeline = otio.schema.Timeline(
        arrangement.name,
        global_start_time=RationalTime(arrangement.start_s * rate, rate),
        metadata=metadata_of(settings),
    )
    timeline.tracks.extend(_track(track, rate, locate) for track in arrangement.tracks)
    for marker in arrangement.markers:
        timeline.tracks.markers.append(
            otio.schema.Marker(
                marker.name,
                _range(marker.start, marker.length, rate),
                metadata=metadata_of(MarkerSettings(colour=marker.colour)),
                comment=marker.comment,
            )
        )
    return timeline


def _range(start: int, length: int, rate: int) -> Any:
    return TimeRange(RationalTime(start, rate), RationalTime(length, rate))


def _track(track: Track, rate: int, locate: Locator) -> Any:
    made = otio.schema.Track(
        track.name, kind=otio.schema.TrackKind.Audio, metadata=metadata_of(track.settings)
    )
    # Other programs read no metadata, so a fader's mute is stated here too.
    made.enabled = not as_mixed(track).muted
    at = 0
    for before, clip, after in track.overlaps():
        # OTIO's clips meet at the cut, in the middle of the crossfade.
        early, late = before // 2, after - after // 2
        if before:
            made.append(
                otio.schema.Transition(
                    transition_type=otio.schema.TransitionTypes.SMPTE_Dissolve,
                    in_offset=RationalTime(early, rate),
                    out_offset=RationalTime(before - early, rate),
                    metadata=metadata_of(TransitionSettings(curve=clip.fade_in.curve)),
                )
            )
        elif clip.start > at:
            made.append(otio.schema.Gap(duration=RationalTime(clip.start - at, rate)))
        fade_in, fade_out = Fade() if before else clip.fade_in, Fade() if after else clip.fade_out
        timing = ClipTiming(
            fade_in_s=fade_in.length / rate,
            fade_in_curve=fade_in.curve,
            fade_out_s=fade_out.length / rate,
            fade_out_curve=fade_out.curve,
            warp=[((x - early) / rate, y / rate) for x, y in clip.warp],
        )
        shown = _range(round(clip.source_at(early)), clip.length - early - late, rate)
        item = otio.schema.Clip(
            clip.name, _reference(clip, locate), shown, metadata_of(clip.settings, timing)
        )
        item.enabled = not clip.muted
        made.append(item)
        at = clip.end
    return made


def _reference(clip: Clip, locate: Locator) -> Any:
    media = clip.media
    facts = MediaSettings(
        sample_rate=media.rate,
        samples=media.samples,
        channels=media.channels,
        pcm_bits=media.pcm_bits,
        time_reference=media.time_reference,
        unique_id=media.unique_id,
    )
    return otio.schema.ExternalReference(
        locate(media.path), _range(0, media.samples, media.rate), metadata_of(facts)
    )
