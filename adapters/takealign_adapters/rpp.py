"""REAPER projects. They link their audio by relative paths."""

import itertools
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from takealign_adapters import tempo
from takealign_adapters.arrangement import Arrangement, Marker
from takealign_adapters.from_otio import arrange
from takealign_adapters.rpp_items import ItemWriter
from takealign_adapters.rpp_text import (
    block,
    can_name,
    colour_number,
    linked_name,
    notes_block,
    number,
    quoted,
)
from takealign_adapters.rpp_tracks import in_folders, in_lanes
from takealign_adapters.settings import Measure
from takealign_adapters.timecode import FrameRate

__all__ = ["can_name", "linked_name", "write", "write_to_file"]

_LIMITS = tempo.Limits(1, 960, shortest_lead_in_s=0.02)
# The menu of frame rates, in its order.
_FRAME_RATES = ("23.976", "24", "25", "29.97df", "29.97", "30", "75", "48", "50", "60")
_CLOCK, _BARS_AND_CLOCK, _TIMECODE, _AS_RULER = 0, 1, 5, -1
# What would otherwise come from the preferences of whoever opens the project.
_SETTINGS = (
    "RIPPLE 0",
    "PANLAW 1",  # 0 dB
    "PANMODE 3",  # Balance
    "TIMELOCKMODE 0",  # Items and markers keep their time if a tempo is changed,
    "TEMPOENVLOCKMODE 0",  # and so do the other tempi.
    "ITEMMIX 1",  # Items that overlap both sound.
    "DEFPITCHMODE 589824 0",  # élastique 3 Pro
)
_LINEAR_TAPER = "PANLAWFLAGS 2"  # Half way to one side, the other is at half its amplitude.


def write_to_file(input_otio: Any, filepath: str, lanes: bool = False) -> None:
    """Write a REAPER project. With `lanes`, takes go on REAPER 7's fixed lanes."""
    write(arrange(input_otio), Path(filepath), lanes=lanes)


def write(arrangement: Arrangement, path: Path, *, lanes: bool = False) -> None:
    """Write an arrangement as a REAPER project.

    With `lanes`, takes go on REAPER 7's fixed lanes, where a lane named "Comp" gets comp areas.
    Otherwise they go in folders, which feed a mixer strip for each microphone.
    """
    arrangement = arrangement.by_note()
    writer = ItemWriter(arrangement.rate, path.parent.resolve(), _guids(arrangement))
    bars = tempo.ruler(arrangement.measures, _LIMITS)
    lines = block(
        'REAPER_PROJECT 0.1 "7.0" 0',
        notes_block("NOTES 0 2", arrangement.notes),
        _SETTINGS,
        [_LINEAR_TAPER] if any(track.settings.fader for track in arrangement.tracks) else [],
        _rulers(arrangement, bars),
        _tempo_map(bars),
        _markers(arrangement.markers, writer),
        (in_lanes if lanes else in_folders)(arrangement.tracks, writer),
    )
    path.write_text("\n".join([*lines, ""]), encoding="utf-8", newline="\n")


def _guids(arrangement: Arrangement) -> Iterator[str]:
    """Yield identifiers: the same ones for the same project, and others for another."""
    seed = repr((arrangement.name, [(c.name, c.start) for c in arrangement.clips()]))
    namespace = uuid.uuid5(uuid.NAMESPACE_OID, seed)
    return ("{" + str(uuid.uuid5(namespace, str(n))).upper() + "}" for n in itertools.count())


def _rulers(arrangement: Arrangement, bars: list[Measure]) -> Iterator[str]:
    """Yield the lines that say how time is counted and shown. They move nothing."""
    name, frames = arrangement.frame_rate, FrameRate.named(arrangement.frame_rate)
    timecode = bool(arrangement.start_s) or name != "30"
    ruler = _BARS_AND_CLOCK if bars else _TIMECODE if timecode else _CLOCK
    transport = _TIMECODE if timecode else _AS_RULER
    ntsc = 1 if frames.drop else 2 if frames.slow else 0
    yield f"PROJOFFS {number(arrangement.start_s)} {bars[0].number - 1 if bars else 0} 0"
    yield f"TIMEMODE {ruler} {_FRAME_RATES.index(name)} {transport} {frames.count} {ntsc} 0 -1"
    yield f"SAMPLERATE {arrangement.rate} 1 0"


def _tempo_map(bars: list[Measure]) -> Iterator[str]:
    if not bars:
        yield "TEMPO 120 4 4"
        return
    yield f"TEMPO {number(tempo.bpm_of(bars[0]))} {bars[0].count} {bars[0].unit}"
    yield from block(
        "TEMPOENVEX",
        ["ACT 1 -1", "VIS 1 0 1", "LANEHEIGHT 0 0", "ARM 0", "DEFSHAPE 1 -1 -1"],
        (
            f"PT {number(m.start_s)} {number(tempo.bpm_of(m))} 1 {m.unit << 16 | m.count} 0 1"
            for m in bars
        ),
    )


def _markers(markers: list[Marker], writer: ItemWriter) -> Iterator[str]:
    marker_numbers, region_numbers = itertools.count(1), itertools.count(1)
    for marker in markers:
        region = int(marker.length > 0)
        index = next(region_numbers if region else marker_numbers)
        name = quoted(": ".join(filter(None, [marker.name, marker.comment])))
        colour = colour_number(marker.colour) if marker.colour else 0
        start, guid = writer.time(marker.start), next(writer.guids)
        yield f"MARKER {index} {start} {name} {region} {colour} 1 B {guid}"
        if region:
            yield f'MARKER {index} {writer.time(marker.start + marker.length)} "" 1'
