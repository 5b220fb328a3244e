"""AAF in the shape of Pro Tools' sample-accurate export, with mono and stereo tracks.

Where the composition differs from Pro Tools' own, and why (`aaf_mobs` lists the rest):

- Fades are Transitions, as Premiere and Media Composer write them, so that they stay editable.
- Clip gain is one constant, as Premiere writes it, and a clip at unity has no gain effect.
  Pro Tools puts a two-point curve around every clip.
- Stereo tracks are as Pro Tools writes them at a frame rate, but count samples, as Resolve's do.
- Pan, mute and markers follow Media Composer: none of the Pro Tools files had any. A muted track
  has its clips muted too, since Ardour plays it otherwise.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import aaf2
from aaf2.rational import AAFRational

from takealign_adapters.aaf_mobs import FIRST_SLOT, SOUND, Mobs
from takealign_adapters.aaf_speed import speed_up
from takealign_adapters.aaf_tracks import Strip, mono_tracks, strips, with_faders
from takealign_adapters.arrangement import (
    Arrangement,
    Clip,
    Fade,
    Marker,
    amplitude,
)
from takealign_adapters.from_otio import arrange
from takealign_adapters.settings import ExportError
from takealign_adapters.urls import Locator, url_of

_OPERATIONS = {  # Identifier and number of inputs.
    "Audio Gain": ("9d2ea894-0968-11d3-8a38-0050040ef7d2", 1),
    "Audio Pan": ("9d2ea893-0968-11d3-8a38-0050040ef7d2", 1),
    "Audio Dissolve": ("0c3bea41-fc05-11d2-8a29-0050040ef7d2", 2),
    "Audio Channel Combiner": ("6b46dd7a-132d-4856-ab21-8b751d8462ec", 1),
}
_PARAMETERS = {  # Identifier, type and the operation that takes it.
    "Level": ("e4962320-2267-11d3-8a4c-0050040ef7d2", "Rational", "Audio Dissolve"),
    "Amplitude": ("e4962321-2267-11d3-8a4c-0050040ef7d2", "Rational", "Audio Gain"),
    "Pan": ("e4962322-2267-11d3-8a4c-0050040ef7d2", "Rational", "Audio Pan"),
    "Curve Type": ("8134fc48-3bd6-4904-9520-7a6360cc7127", "aafInt32", "Audio Dissolve"),
    "AvidParameterByteOrder": (
        "c0038672-a8cf-11d3-a05b-006094eb75cb",
        "aafInt16",
        "Audio Channel Combiner",
    ),
    "AvidEffectID": (
        "93994bd6-a81d-11d3-a05b-006094eb75cb",
        "AvidBagOfBits",
        "Audio Channel Combiner",
    ),
}
_COMBINER = {
    "AvidParameterByteOrder": 0x4949,
    "AvidEffectID": list(b"EFF2_AUDIO_CHANNEL_COMBINER\0"),
}
_CURVES = {  # The interpolation that Premiere uses, and Media Composer's number.
    "linear": ("5b6c85a4-0ede-11d3-80a9-006008143e6f", "LinearInterp", 0),
    "equal-power": ("c09153f7-bd18-4e5a-ad09-cbdd654fa001", "PowerInterp", 1),
}
_UNITY = 2**29


def write_to_file(input_otio: Any, filepath: str) -> None:
    """Write an AAF that links the timeline's files as they are."""
    write(arrange(input_otio), Path(filepath))


def write(
    arrangement: Arrangement, path: Path, *, locate: Locator = url_of, mute_clips: bool = True
) -> None:
    """Write an arrangement as an AAF that links its files by the URLs that `locate` gives.

    Without `mute_clips`, only tracks are muted. Raises `ExportError` if a clip is stretched or
    retuned.
    """
    if unrendered := [clip.name for clip in arrangement.clips() if clip.processed]:
        raise ExportError(f'AAF cannot stretch or retune a clip: render "{unrendered[0]}" first.')
    monos = [mono for track in arrangement.tracks for mono in mono_tracks(track)]
    tracks = with_faders(strips(monos, arrangement.rate))
    with aaf2.open(str(path), "w", sector_size=512) as file:
        speed_up(file)
        mobs = Mobs(file, arrangement, locate)
        writer = _Writer(file, mobs)
        composition = mobs.composition(arrangement.name, arrangement)
        for number, strip in enumerate(tracks):
            segment = writer.track(strip, silent=strip.muted and mute_clips)
            slot = mobs.add_slot(composition, segment, FIRST_SLOT + number, strip.name, number + 1)
            tags = {"_TRACK_FORMAT": 2 * (len(strip.sides) == 2), "AudioMixerCompMute": strip.muted}
            for name, value in tags.items():
                if value:
                    tag = file.create.TaggedValue(name, int(value))
                    slot["TimelineMobAttributeList"].append(tag)
        mobs.add_timecode(composition, FIRST_SLOT + len(tracks), arrangement.start_s)
        if arrangement.markers:
            slot_id = composition.slots[len(tracks)].slot_id + 1
            composition.slots.append(writer.markers(arrangement.markers, arrangement.rate, slot_id))
    _mend_container(path)


def _mend_container(path: Path) -> None:
    """State version 3, which counts no directory sectors, as MS-CFB 2.2 asks of 512-byte sectors.

    pyaaf2 states version 4 whatever the size, and strict readers refuse that.
    """
    with path.open("r+b") as file:
        for at, data in ((26, b"\3\0"), (40, bytes(4))):
            file.seek(at)
            file.write(data)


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

    def track(self, strip: Strip, *, silent: bool) -> Any:
        track, parts, at, fading = strip.sides[0], [], 0, 0
        for n, (before, clip, after) in enumerate(track.overlaps()):
            # A Transition overlaps both its neighbours, so a Filler grows by the fades beside it.
            if not before and (gap := fading + clip.start - at + clip.fade_in.length):
                parts.append(self._create.Filler(SOUND, gap))
            if clip.fade_in.length:
                parts.append(self._transition(clip.fade_in, before // 2))
            sound = self._sound([side.clips[n] for side in strip.sides])
            parts.append(self._muted(sound) if silent else sound)
            at, fading = clip.end, 0 if after else clip.fade_out.length
            if fading:
                parts.append(self._transition(clip.fade_out, fading))
        if fading or not parts:
            parts.append(self._create.Filler(SOUND, fading or 1))
        segment = self._create.Sequence(SOUND, at or 1)
        segment.components.extend(parts)
        if track.settings.pan and len(strip.sides) == 1:
            segment = self._effect("Pan", (track.settings.pan + 1) / 2, segment)
        return segment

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

    def _sound(self, sides: Sequence[Clip]) -> Any:
        """Make one clip, from its one or two channels."""
        sound, *others = channels = [
            self._mobs.source_clip(c.media, c.settings.channel, c.name, c.source_start, c.length)
            for c in sides
        ]
        if others:
            sound = self._group("Audio Channel Combiner", sound.length)
            sound.parameters.extend(
                [
                    self._create.ConstantValue(self._parameter(name), value)
                    for name, value in _COMBINER.items()
                ]
            )
            sound.segments.extend(channels)
        gain_db = sides[0].settings.gain_db
        return self._effect("Amplitude", amplitude(gain_db), sound) if gain_db else sound

    def _muted(self, sound: Any) -> Any:
        """Choose silence in place of a clip, which stays as the alternative."""
        selector = self._create.Selector(SOUND, sound.length)
        selector["Selected"].value = self._create.Filler(SOUND, sound.length)
        selector["Alternates"].append(sound)
        selector["ComponentAttributeList"].append(self._create.TaggedValue("_DISABLE_CLIP_FLAG", 1))
        return selector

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
