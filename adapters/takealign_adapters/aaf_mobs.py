"""The frame of an AAF file and the chain from a clip to its audio, as Pro Tools writes them.

Compared object by object with exports from Pro Tools 12.8 and 2023.12, by
benchmarks/measuring/aaf_structure.py. What differs, and why:

- The product's name is ours, it has no optional version records, and every date is fixed, so
  that one session gives one file.
- The mobs have no attribute lists or user comments. Pro Tools' are empty, or repeat the
  timeline's start and length as text.
- All files share one tape mob, on which each starts at its time stamp.
- Sound and timecode have their SMPTE definitions, as in Media Composer's and Resolve's files.
  With Pro Tools' older ones, OTIO's reader does not see the tracks as audio.
- Definitions have names, and the dictionary holds all the standard ones, as pyaaf2 makes it.
- A file with several channels states the channel on its slot, as DaVinci Resolve does.
"""

import re
import struct
import uuid
from datetime import datetime
from typing import Any

from aaf2.auid import AUID
from aaf2.mobid import MobID

from takealign_adapters.arrangement import Arrangement, Media
from takealign_adapters.timecode import FrameRate
from takealign_adapters.urls import Locator

SOUND, TIMECODE = "Sound", "Timecode"
FIRST_SLOT = 3

_TIMECODE_SLOT = 1002
_DAY_S = 86_400
_DATE = datetime(2000, 1, 1)
_PRODUCT = uuid.UUID("6b1f6d0e-5a0c-4a57-9d0b-7c1e3f2a8e41")


class Mobs:
    """The mobs of one AAF file. Each is made once, however many clips use it."""

    def __init__(self, file: Any, arrangement: Arrangement, locate: Locator) -> None:
        name, rate = arrangement.name, arrangement.rate
        self._file, self._rate, self._locate = file, rate, locate
        self._frames = FrameRate.named(arrangement.frame_rate)
        self._unique_ids: set[str] = set()
        self._sources: dict[tuple[Media, int], Any] = {}
        self._masters: dict[tuple[Media, int, str], Any] = {}
        _describe_product(file)
        self._tape = self._mob("SourceMob", f"takealign: {name}", ("tape", name, rate))
        self._tape.descriptor = file.create.TapeDescriptor()
        self._tape.descriptor["VideoSignal"].value = "VideoSignalNull"
        nothing = file.create.SourceClip(length=_DAY_S * rate, media_kind=SOUND)
        self.add_slot(self._tape, nothing, FIRST_SLOT, "A1", 1)
        self.add_timecode(self._tape)

    def composition(self, name: str, identity: object) -> Any:
        """Add the top-level composition mob. The same `identity` gives it the same ID."""
        mob = self._mob("CompositionMob", name, identity)
        mob.usage = "Usage_TopLevel"
        return mob

    def source_clip(self, media: Media, channel: int, name: str, start: int, length: int) -> Any:
        """Make a clip of some samples of one channel of a file.

        The clip's name has to sit on a master mob.
        """
        key = media, channel, name
        if key not in self._masters:
            master = self._mob("MasterMob", name, key)
            whole = self._clip(self._source(media, channel), 0, media.length_at(self._rate))
            self.add_slot(master, whole, FIRST_SLOT, media.path.stem, 1)
            self._masters[key] = master.mob_id
        return self._clip(self._masters[key], start, length)

    def add_slot(self, mob: Any, segment: Any, slot_id: int, name: str, number: int | None) -> Any:
        """Add a slot that holds `segment` to a mob. `number` is its physical track, if any."""
        slot = self._file.create.TimelineMobSlot(slot_id, name, segment, edit_rate=self._rate)
        if number is not None:
            slot["PhysicalTrackNumber"].value = number
        mob.slots.append(slot)
        return slot

    def add_timecode(self, mob: Any, slot_id: int = 0, start_s: float = 0) -> None:
        """Add a timecode slot, one day long, to a mob."""
        frames = self._frames
        timecode = self._file.create.Timecode(frames.count, frames.drop, _DAY_S * frames.count)
        timecode.media_kind, timecode.start = TIMECODE, frames.frames_in(start_s)
        slot = self.add_slot(mob, timecode, max(slot_id, _TIMECODE_SLOT), "Timecode", None)
        slot.edit_rate = f"{frames.per_s.numerator}/{frames.per_s.denominator}"

    def _clip(self, mob_id: Any, start: int, length: int) -> Any:
        return self._file.create.SourceClip(start, length, mob_id, FIRST_SLOT, SOUND)

    def _source(self, media: Media, channel: int) -> Any:
        if (media, channel) not in self._sources:
            create = self._file.create
            # Pro Tools finds a file that has moved by its name and by the UMID in its header.
            own_id = media.unique_id if media.unique_id not in self._unique_ids else ""
            self._unique_ids.add(own_id)
            mob = self._mob("SourceMob", media.path.stem, (media, channel), own_id)
            descriptor = mob.descriptor = create.WAVEDescriptor()
            _set_bytes(descriptor["Summary"], _summary(media))
            descriptor["SampleRate"].value = media.rate
            descriptor["Length"].value = media.samples
            descriptor["ContainerFormat"].value = self._file.dictionary.lookup_containerdef("AAF")
            locator = create.NetworkLocator()
            # Pro Tools writes a drive as `c%3a`.
            url = re.sub(
                r"^file:///(\w):", lambda m: f"file:///{m[1].lower()}%3a", self._locate(media.path)
            )
            locator["URLString"].value = url
            descriptor["Locator"].append(locator)
            length, stamp = media.length_at(self._rate), media.time_reference
            start = stamp * self._rate // media.rate
            on_tape = start if start + length <= _DAY_S * self._rate else 0
            whole = self._clip(self._tape.mob_id, on_tape, length)
            self.add_slot(mob, whole, FIRST_SLOT, "", channel + 1 if media.channels > 1 else None)
            self._sources[media, channel] = mob.mob_id
        return self._sources[media, channel]

    def _mob(self, kind: str, name: str, identity: object, unique_id: str = "") -> Any:
        mob = getattr(self._file.create, kind)(name)
        mob_id = MobID.new()
        mob_id.material = uuid.uuid5(_PRODUCT, ascii((kind, identity)))
        mob.mob_id = MobID(bytes_le=bytes.fromhex(unique_id)) if unique_id else mob_id
        mob["CreationTime"].value = mob["LastModified"].value = _DATE
        self._file.content.mobs.append(mob)
        return mob


def _set_bytes(field: Any, data: bytes) -> None:
    """Set a field's bytes all at once. pyaaf2 would encode them one at a time."""
    field.add_pid_entry()
    field.data = data
    field.mark_modified()


def _summary(media: Media) -> bytes:
    """Build the file's header as Pro Tools keeps it: the format, filled out to 4096 bytes."""
    bits = media.pcm_bits or 24
    frame = media.channels * bits // 8
    fmt = struct.pack(
        "<4sIHHIIHH", b"fmt ", 16, 1, media.channels, media.rate, media.rate * frame, frame, bits
    )
    return (
        struct.pack("<4sI4s", b"RIFF", 4088, b"WAVE") + fmt + struct.pack("<4sI", b"fill", 4052)
    ).ljust(4096, b"\0")


def _describe_product(file: Any) -> None:
    header = file.header
    del header["OperationalPattern"]
    header["Version"].value = {"major": 1, "minor": 1}
    header["LastModified"].value = _DATE
    product = header["IdentificationList"].value[0]
    for field in ("ProductName", "CompanyName", "Platform"):
        product[field].value = "takealign"
    product["ProductVersionString"].value = "1"
    product["ProductID"].value = product["GenerationAUID"].value = AUID(str(_PRODUCT))
    product["Date"].value = _DATE
