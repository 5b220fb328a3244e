"""AAF for Pro Tools: one composition at the sample rate, with a mono track for each channel."""

import struct
from typing import Any

import aaf2

from takealign_adapters.arrangement import Clip, Track, arrange


def write_to_file(input_otio: Any, filepath: str) -> None:
    arrangement = arrange(input_otio)
    with aaf2.open(filepath, "w") as file:
        composition = file.create.CompositionMob(arrangement.name)
        composition.usage = "Usage_TopLevel"
        file.content.mobs.append(composition)
        number = 0
        for track in arrangement.tracks:
            for channel in range(max((clip.media.channels for clip in track.clips), default=1)):
                number += 1
                slot = composition.create_timeline_slot(arrangement.rate)
                slot.name = track.name
                slot["PhysicalTrackNumber"].value = number
                slot.segment = _sequence(file, track, channel, arrangement.rate)
        composition.create_timeline_slot(30).segment = file.create.Timecode(30)


def _sequence(file: Any, track: Track, channel: int, rate: int) -> Any:
    sequence, at = file.create.Sequence("sound"), 0
    for clip in track.clips:
        if clip.start > at:
            sequence.components.append(file.create.Filler("sound", clip.start - at))
        master = _master(file, clip, min(channel, clip.media.channels - 1), rate)
        sequence.components.append(master.create_source_clip(1, clip.source_start, clip.length, "sound"))
        at = clip.start + clip.length
    sequence.length = at
    return sequence


def _master(file: Any, clip: Clip, channel: int, rate: int) -> Any:
    media = clip.media
    length = media.samples * rate // media.rate
    source = file.create.SourceMob(media.path.stem)
    source.descriptor = file.create.WAVEDescriptor()
    layout = (16, 1, media.channels, media.rate, media.rate * media.channels * 3, media.channels * 3, 24)
    source.descriptor["Summary"].value = b"RIFF\x1c\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", *layout)
    source.descriptor["SampleRate"].value = media.rate
    source.descriptor["Length"].value = media.samples
    locator = file.create.NetworkLocator()
    locator["URLString"].value = media.path.as_uri()
    source.descriptor["Locator"].append(locator)
    slot = source.create_timeline_slot(rate, 1)
    slot.segment = file.create.SourceClip(length=length, media_kind="sound")
    slot["PhysicalTrackNumber"].value = channel + 1
    master = file.create.MasterMob(clip.name)
    master.create_timeline_slot(rate, 1).segment = source.create_source_clip(1, 0, length, "sound")
    file.content.mobs.extend([source, master])
    return master
