"""AAF in the shape of Pro Tools' sample-accurate export: a mono track for each channel.

Where the composition differs from Pro Tools' own, and why (`aaf_mobs` lists the rest):

- Fades are Transitions, as Premiere and Media Composer write them, so that they stay editable.
- Clip gain is one constant, as Premiere writes it, and a clip at unity has no gain effect.
  Pro Tools puts a two-point curve around every clip.
- Pan, track gain, mute and markers follow Media Composer: none of the Pro Tools files had any.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import aaf2
import msgspec
from aaf2.rational import AAFRational

from takealign_adapters.aaf_mobs import FIRST_SLOT, SOUND, Mobs
from takealign_adapters.aaf_speed import speed_up
from takealign_adapters.arrangement import (
    Arrangement,
    Clip,
    Fade,
    Marker,
    Track,
    amplitude,
    decibels,
    lanes_for,
)
from takealign_adapters.from_otio import arrange
from takealign_adapters.settings import ExportError
from takealign_adapters.urls import Locator, url_of

_OPERATIONS = {  # Identifier and number of inputs.
    "Audio Gain": ("9d2ea894-0968-11d3-8a38-0050040ef7d2", 1),
    "Audio Pan": ("9d2ea893-0968-11d3-8a38-0050040ef7d2", 1),
    "Audio Dissolve": ("0c3bea41-fc05-11d2-8a29-0050040ef7d2", 2),
}
_PARAMETERS = {  # Identifier, type and the operation that takes it.
    "Level": ("e4962320-2267-11d3-8a4c-0050040ef7d2", "Rational", "Audio Dissolve"),
    "Amplitude": ("e4962321-2267-11d3-8a4c-0050040ef7d2", "Rational", "Audio Gain"),
    "Pan": ("e4962322-2267-11d3-8a4c-0050040ef7d2", "Rational", "Audio Pan"),
    "Curve Type": ("8134fc48-3bd6-4904-9520-7a6360cc7127", "aafInt32", "Audio Dissolve"),
}
_CURVES = {  # The interpolation that Premiere uses, and Media Composer's number.
    "linear": ("5b6c85a4-0ede-11d3-80a9-006008143e6f", "LinearInterp", 0),
    "equal-power": ("c09153f7-bd18-4e5a-ad09-cbdd654fa001", "PowerInterp", 1),
}
_UNITY = 2**29


def write_to_file(input_otio: Any, filepath: str) -> None:
    """Write an AAF that links the timeline's files as they are."""
    write(arrange(input_otio), Path(filepath))


def write(arrangement: Arrangement, path: Path, *, locate: Locator = url_of) -> None:
    """Write an arrangement as an AAF that links its files by the URLs that `locate` gives.

    Raises `ExportError` if a clip is stretched or retuned.
    """
    if unrendered := [clip.name for clip in arrangement.clips() if clip.processed]:
        raise ExportError(f'AAF cannot stretch or retune a clip: render "{unrendered[0]}" first.')
    tracks = [mono for track in arrangement.tracks for mono in mono_tracks(track)]
    with aaf2.open(str(path), "w", sector_size=512) as file:
        speed_up(file)
        mobs = Mobs(file, arrangement.name, arrangement.rate, locate)
        writer = _Writer(file, mobs)
        composition = mobs.composition(arrangement.name, arrangement)
        for number, track in enumerate(tracks):
            slot = mobs.add_slot(
                composition, writer.track(track), FIRST_SLOT + number, track.name, number + 1
            )
            if track.muted:
                slot["TimelineMobAttributeList"].append(
                    file.create.TaggedValue("AudioMixerCompMute", 1)
                )
        mobs.add_timecode(composition, FIRST_SLOT + len(tracks))
        if arrangement.markers:
            slot_id = composition.slots[len(tracks)].slot_id + 1
            composition.slots.append(writer.markers(arrangement.markers, arrangement.rate, slot_id))


def mono_tracks(track: Track) -> Iterator[Track]:
    """Split a track into one for each channel.

    Muted clips get tracks of their own, as clip mute may be lost.
    """
    if track.width > 1:
        for n in range(track.width):
            suffix, pan = (".L", -1.0) if n == 0 else (".R", 1.0)
            if track.width > 2:
                suffix, pan = f".{n + 1}", track.settings.pan
            clips = [
                replace(
                    c,
                    settings=msgspec.structs.replace(
                        c.settings, channel=c.settings.channel + n % c.width, width=1
                    ),
                )
                for c in track.clips
                if n < c.width or (c.width, n) == (1, 1)  # Mono among stereo sounds on both sides.
            ]
            # On a pair, pan is a balance: it lowers the far side.
            kept = min(1 + pan * track.settings.pan, 1) if track.width == 2 else 1
            gain_db = track.settings.gain_db + decibels(kept)
            settings = msgspec.structs.replace(track.settings, pan=pan, gain_db=gain_db)
            yield from mono_tracks(Track(track.name + suffix, clips, track.muted, settings))
        return
    silent = [replace(clip, muted=False) for clip in track.clips if clip.muted]
    yield replace(track, clips=[clip for clip in track.clips if not clip.muted])
    yield from muted_beside(track, silent, "muted")


def muted_beside(track: Track, clips: list[Clip], label: str) -> Iterator[Track]:
    """Yield as few muted tracks as hold `clips` without overlap, named after `track`."""
    lanes = lanes_for((clip.start, clip.end) for clip in clips)
    for lane in sorted(set(lanes)):
        name = f"{track.name} ({label}{f' {lane + 1}' if lane else ''})"
        yield Track(
            name, [c for c, n in zip(clips, lanes, strict=True) if n == lane], True, track.settings
        )


class _Factory:
    """A maker of AAF objects whose calls can be nested.

    The one in pyaaf2 remembers the class last named, so one call cannot be an argument of another.
    """

    def __init__(self, file: Any) -> None:
        self._make = file.create.from_name

    def __getattr__(self, kind: str) -> Any:
        return partial(self._make, kind)


class _Writer:
    def __init__(self, file: Any, mobs: Mobs) -> None:
        self._file, self._create, self._mobs = file, _Factory(file), mobs
        self._definitions: dict[str, Any] = {}

    def track(self, track: Track) -> Any:
        parts, at, fading = [], 0, 0
        for before, clip, after in track.overlaps():
            # A Transition overlaps both its neighbours, so a Filler grows by the fades beside it.
            if not before and (gap := fading + clip.start - at + clip.fade_in.length):
                parts.append(self._create.Filler(SOUND, gap))
            if clip.fade_in.length:
                parts.append(self._transition(clip.fade_in, before // 2))
            source = self._mobs.source_clip(
                clip.media, clip.settings.channel, clip.name, clip.source_start, clip.length
            )
            parts.append(self._with_gain(source, clip.settings.gain_db))
            at, fading = clip.end, 0 if after else clip.fade_out.length
            if fading:
                parts.append(self._transition(clip.fade_out, fading))
        if fading or not parts:
            parts.append(self._create.Filler(SOUND, fading or 1))
        segment = self._create.Sequence(SOUND, at or 1)
        segment.components.extend(parts)
        if track.settings.pan:
            segment = self._effect("Pan", (track.settings.pan + 1) / 2, segment)
        return self._with_gain(segment, track.settings.gain_db)

    def markers(self, markers: list[Marker], rate: int, slot_id: int) -> Any:
        slot = self._create.EventMobSlot()
        slot.slot_id, slot.name = slot_id, "Markers"
        slot["EditRate"].value = rate
        slot["PhysicalTrackNumber"].value = 1
        slot.segment = self._create.Sequence("DescriptiveMetadata")
        del slot.segment["Length"]
        for marker in markers:
            event = self._create.DescriptiveMarker()
            event["Position"].value = marker.start
            event["DescribedSlots"].value = {FIRST_SLOT}
            event["CommentMarkerUser"].value = marker.name
            event["Comment"].value = comment = marker.comment or marker.name
            if marker.length:
                event["Length"].value = marker.length
            if marker.colour:
                levels = [level * 257 for level in bytes.fromhex(marker.colour[1:])]
                event["CommentMarkerColor"].value = dict(
                    zip(("red", "green", "blue"), levels, strict=True)
                )
            tags = {"_ATN_CRM_USER": marker.name, "_ATN_CRM_COM": comment}
            event["CommentMarkerAttributeList"].extend(
                [self._create.TaggedValue(*tag) for tag in tags.items()]
            )
            slot.segment.components.append(event)
        return slot

    def _with_gain(self, segment: Any, gain_db: float) -> Any:
        return self._effect("Amplitude", amplitude(gain_db), segment) if gain_db else segment

    def _effect(self, parameter: str, value: float, segment: Any) -> Any:
        unity = _UNITY
        while value * unity >= 2**31 and unity > 1:  # A numerator has 32 bits.
            unity //= 2
        group = self._group(_PARAMETERS[parameter][2], segment.length)
        ratio = AAFRational(min(round(value * unity), 2**31 - 1), unity)
        group.parameters.append(self._create.ConstantValue(self._parameter(parameter), ratio))
        group.segments.append(segment)
        return group

    def _transition(self, fade: Fade, cut: int) -> Any:
        identifier, name, number = _CURVES[fade.curve]
        level = self._create.VaryingValue()
        level.parameterdef = self._parameter("Level")
        level.interpolationdef = self._defined("InterpolationDef", identifier, name)
        for end in (0, 1):
            level.add_keyframe(end, AAFRational(end, 1))
        group = self._group("Audio Dissolve", fade.length)
        # Which of the two ways Pro Tools obeys is not known, so the curve is stated in both.
        group.parameters.extend(
            [level, self._create.ConstantValue(self._parameter("Curve Type"), number)]
        )
        group["ComponentAttributeList"].append(
            self._create.TaggedValue("_ATN_AUDIO_DISSOLVE_CURVETYPE", number)
        )
        transition = self._create.Transition(SOUND, fade.length)
        transition["OperationGroup"].value = group
        transition["CutPoint"].value = cut
        return transition

    def _group(self, name: str, length: int) -> Any:
        return self._create.OperationGroup(self._operation(name), length, SOUND)

    def _operation(self, name: str) -> Any:
        if name not in self._definitions:
            identifier, inputs = _OPERATIONS[name]
            operation = self._defined("OperationDef", identifier, name)
            operation.media_kind = SOUND
            operation["NumberInputs"].value = inputs
            operation["Bypass"].value = inputs - 1
        return self._definitions[name]

    def _parameter(self, name: str) -> Any:
        if name not in self._definitions:
            identifier, kind, operation = _PARAMETERS[name]
            self._operation(operation).parameters.append(
                self._defined("ParameterDef", identifier, name, kind)
            )
        return self._definitions[name]

    def _defined(self, kind: str, identifier: str, name: str, *more: str) -> Any:
        if name not in self._definitions:
            self._definitions[name] = getattr(self._create, kind)(identifier, name, "", *more)
            self._file.dictionary.register_def(self._definitions[name])
        return self._definitions[name]
