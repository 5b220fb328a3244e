"""The tracks of a REAPER project: takes in folders or on fixed lanes, and the mixer they feed."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from takealign_adapters.arrangement import Track, amplitude
from takealign_adapters.comp_areas import COMP, Area, lane_of, with_sources
from takealign_adapters.mixer import by_strip, shared_mix, with_strips
from takealign_adapters.rpp_items import ItemWriter, Lane
from takealign_adapters.rpp_text import block, colour_number, number, quoted
from takealign_adapters.settings import ExportError, TrackSettings

_MOST_LANES = 256  # LANESOLO has eight fields of 32 bits.
_MOST_GROUPS = 64
# Fields of GROUP_FLAGS, from 1. Where there are two, they are "leads" and "follows".
_MUTE, _SOLO, _VCA_LEADS, _VCA_FOLLOWS, _EDITS = (5, 6), (7, 8), 21, 22, (24, 25)
_OPENS, _PLAIN, _CLOSES = "1 1", "0 0", "2 -1"  # A folder, in ISBUS.


@dataclass
class _Row:
    """A track as REAPER has it."""

    name: str
    settings: TrackSettings
    width: int = 2
    muted: bool = False
    nesting: str = _PLAIN
    in_mixer: bool = True
    to_parent: bool = True  # Its parent is its folder, or else the master.
    setup: list[str] = field(default_factory=list)
    receives: list[int] = field(default_factory=list)  # Indexes of rows.
    items: Iterable[str] = ()


def in_folders(tracks: Sequence[Track], writer: ItemWriter) -> Iterator[str]:
    """Yield the lines of a folder for each lane, and then of a strip for each microphone."""
    return _lines(_folders(tracks, writer), writer)


def in_lanes(tracks: Sequence[Track], writer: ItemWriter) -> Iterator[str]:
    """Yield the lines of a track for each microphone, with a fixed lane for each folder.

    That track is the microphone's strip. The strip of a pair is a folder around its two tracks.
    """
    laned, areas = with_sources([t for t in tracks if t.settings.microphone], writer.rate)
    names = list(dict.fromkeys(map(lane_of, laned)))
    if len(names) > _MOST_LANES:
        raise ExportError(f"{len(names)} lanes are more than REAPER allows. Export without lanes.")
    rows = []
    for strip, feeds in by_strip(laned).items():
        sides: dict[str, list[Track]] = {}
        for n in feeds:
            sides.setdefault(laned[n].settings.microphone, []).append(laned[n])
        own = [_with_lanes(members, names, areas, writer) for members in sides.values()]
        if len(own) > 1:
            own[-1].nesting = _CLOSES
            own.insert(0, _Row(strip, TrackSettings(), max(r.width for r in own), nesting=_OPENS))
        rows += own
    return _lines(rows + _folders([t for t in tracks if not t.settings.microphone], writer), writer)


def _folders(tracks: Sequence[Track], writer: ItemWriter) -> list[_Row]:
    tracks, strips = with_strips(tracks)
    own = [_Row(t.name, t.settings, t.width, t.muted, items=writer.items(t)) for t in tracks]
    for strip in strips:
        for n in strip.feeds:
            own[n].width, own[n].in_mixer, own[n].to_parent = strip.width, False, False
    rows: list[_Row] = []
    indexes: list[int] = []  # Of each track's row.
    groups = itertools.count()
    for folder, grouped in itertools.groupby(own, key=lambda row: row.settings.folder):
        members = list(grouped)
        if folder:
            rows.append(_folder(folder, members, groups))
        indexes += range(len(rows), len(rows) + len(members))
        rows += members
    return rows + [
        _Row(s.name, s.settings, s.width, s.muted, receives=[indexes[n] for n in s.feeds])
        for s in strips
    ]


def _folder(name: str, members: list[_Row], groups: Iterator[int]) -> _Row:
    """Make the folder of a lane, and set its members so that one click brings all of them in."""
    folder = _Row(name, TrackSettings(colour=members[0].settings.colour), nesting=_OPENS)
    members[-1].nesting = _CLOSES
    mutes = {row.muted for row in members}
    if all(row.to_parent for row in members):
        if mutes == {True} and len(members) > 1:
            folder.muted = True
            for row in members:
                row.muted = False
        return folder
    # Sends pass the folder by. So the members keep their own mutes, and a group ties them to it.
    folder.in_mixer = any(row.to_parent for row in members)
    if (group := next(groups)) < _MOST_GROUPS:
        folder.muted = mutes == {True}
        tied = (*_SOLO, *_EDITS, *(_MUTE if len(mutes) == 1 else ()))
        folder.setup.append(_group_flags(group, (*tied, _VCA_LEADS)))
        for row in members:
            row.setup.append(_group_flags(group, tied if row.to_parent else (*tied, _VCA_FOLLOWS)))
    return folder


def _with_lanes(
    tracks: list[Track], names: list[str], areas: list[Area], writer: ItemWriter
) -> _Row:
    """Make the row of one microphone from all of its tracks."""
    microphone, colour = tracks[0].settings.microphone, tracks[0].settings.colour
    shared, muted, tracks = shared_mix(tracks)
    lanes = [Lane(names.index(lane_of(track)), len(names)) for track in tracks]
    playing = sum({1 << lane.index for lane, t in zip(lanes, tracks, strict=True) if not t.muted})
    setup = [
        "FREEMODE 2",
        "FIXEDLANES 9 0 0 0 0",
        "LANESOLO " + " ".join(str(playing >> n & 0xFFFFFFFF) for n in range(0, _MOST_LANES, 32)),
        *([f"LANEREC -1 {names.index(COMP)} -1"] if COMP in names else []),
        "LANENAME " + " ".join(map(quoted, names)),
        _group_flags(0, _EDITS),  # A swipe on one microphone comps them all.
        f"ITEMLANES {len(names)}",
    ]
    for area in sorted(areas, key=lambda area: area.clip.start):
        if area.microphone == microphone:
            clip, time = area.clip, writer.time
            setup.append(
                f"LINKEDLANE {time(clip.start)} {time(clip.end)} {names.index(area.lane)} "
                f"{names.index(COMP)} -1 {time(clip.fade_in.length)} {time(clip.fade_out.length)}"
            )
    return _Row(
        microphone,
        TrackSettings(gain_db=shared.gain_db, pan=shared.pan, colour=colour),
        max(track.width for track in tracks),
        muted,
        setup=setup,
        items=itertools.chain.from_iterable(map(writer.items, tracks, lanes)),
    )


def _group_flags(group: int, fields: Sequence[int]) -> str:
    """Write the line that puts a track in a group, counted from 0, for some of its controls."""
    masks = (str((n in fields) << group % 32) for n in range(1, max(fields) + 1))
    return " ".join(["GROUP_FLAGS_HIGH" if group >= 32 else "GROUP_FLAGS", *masks])


def _lines(rows: list[_Row], writer: ItemWriter) -> Iterator[str]:
    for row in rows:
        guid, settings, channels = next(writer.guids), row.settings, row.width + row.width % 2
        # Unlike a clip's, a track's colour has red in its low byte.
        colour = colour_number(settings.colour, "little") if settings.colour else 16576
        sent = 512 * channels if channels > 2 else 0  # From channel 1: a pair, or that many.
        yield from block(
            f"TRACK {guid}",
            [
                f"NAME {quoted(row.name)}",
                f"PEAKCOL {colour}",
                "BEAT 0",  # Clips keep their time if the tempo is changed.
                f"VOLPAN {number(amplitude(settings.gain_db))} {number(settings.pan)} -1 -1 1",
                f"MUTESOLO {row.muted:d} 0 0",
                f"ISBUS {row.nesting}",
                f"SHOWINMIX {row.in_mixer:d} 0.6667 0.5 1 0.5 0 0 0",
                *row.setup,
                f"NCHAN {channels}",
                f"TRACKID {guid}",
                # After the fader and the pan, at unity, without MIDI.
                *(f"AUXRECV {n} 0 1 0 0 0 0 {sent} 0 -1:U 31 -1 ''" for n in row.receives),
                f"MAINSEND {row.to_parent:d} 0",
            ],
            row.items,
        )
