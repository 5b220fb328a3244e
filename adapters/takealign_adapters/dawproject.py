"""DAWproject, for Cubase, Studio One and Bitwig. The audio goes inside the file."""

import itertools
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from takealign_adapters.arrangement import Arrangement, Clip, Marker, Track, amplitude
from takealign_adapters.bundle import member_names, write_zip
from takealign_adapters.from_otio import arrange
from takealign_adapters.settings import ExportError

# At this tempo a beat is a second, so the times hold for a reader that ignores their unit.
_TEMPO = 60
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_to_file(input_otio: Any, filepath: str) -> None:
    """Write a DAWproject that holds the timeline's audio files."""
    write(arrange(input_otio), Path(filepath))


def write(arrangement: Arrangement, path: Path) -> None:
    """Write an arrangement and its audio as a DAWproject.

    Raises `ExportError` if a clip plays only some channels of its file.
    """
    arrangement = arrangement.by_note()
    if partial := [clip.name for clip in arrangement.clips() if clip.width != clip.media.channels]:
        raise ExportError(
            f'DAWproject cannot pick channels from a file: split the file of "{partial[0]}" first.'
        )
    names = member_names([clip.media.path for clip in arrangement.clips()], "audio")
    project = Element("Project", version="1.0")
    _add(project, "Application", name="takealign", version="1")
    transport = _add(project, "Transport")
    _add(transport, "Tempo", unit="bpm", value=_TEMPO, name="Tempo")
    _add(transport, "TimeSignature", numerator=4, denominator=4)
    structure, timeline = _add(project, "Structure"), _add(project, "Arrangement")
    lanes = _add(timeline, "Lanes", timeUnit="seconds")
    numbered = enumerate(arrangement.tracks)
    for folder, members in itertools.groupby(numbered, key=lambda item: item[1].settings.folder):
        parent = (
            _add(structure, "Track", name=folder, contentType="tracks", loaded=True)
            if folder
            else structure
        )
        for number, track in members:
            _track(parent, track, f"track{number}")
            clips = _add(_add(lanes, "Lanes", track=f"track{number}"), "Clips")
            for before, clip, _ in track.overlaps():
                _clip(clips, clip, before, arrangement.rate, names[clip.media.path])
    master = _add(structure, "Track", name="Master", contentType="audio", loaded=True)
    _add(master, "Channel", id="master", role="master", audioChannels=2)
    if arrangement.markers:
        _markers(timeline, arrangement.markers, arrangement.rate)
    metadata = Element("MetaData")
    for tag, text in (("Title", arrangement.name), ("Comment", arrangement.notes)):
        _add(metadata, tag).text = _NOT_XML.sub(" ", text)
    write_zip(path, {"project.xml": _text(project), "metadata.xml": _text(metadata)}, names)


def _track(parent: Element, track: Track, identifier: str) -> None:
    settings = track.settings
    made = _add(
        parent,
        "Track",
        id=identifier,
        name=track.name,
        color=settings.colour,
        contentType="audio",
        loaded=True,
    )
    channel = _add(made, "Channel", role="regular", audioChannels=track.width, destination="master")
    _add(channel, "Mute", value=track.muted, name="Mute")
    _add(channel, "Pan", unit="normalized", min=0, max=1, value=(settings.pan + 1) / 2, name="Pan")
    gain = amplitude(settings.gain_db)
    _add(channel, "Volume", unit="linear", min=0, max=max(gain, 2), value=gain, name="Volume")


def _clip(parent: Element, clip: Clip, crossfade: int, rate: int, file: str) -> None:
    # A clip that crossfades in is stated from the fade's end, and a negative fade reaches back.
    play_start = crossfade + (0 if clip.warp else clip.source_start)
    made = _add(
        parent,
        "Clip",
        name=clip.name,
        color=clip.settings.colour,
        time=(clip.start + crossfade) / rate,
        duration=(clip.length - crossfade) / rate,
        contentTimeUnit="seconds",
        playStart=play_start / rate,
        fadeTimeUnit="seconds",
        fadeInTime=(-crossfade or clip.fade_in.length) / rate,
        fadeOutTime=clip.fade_out.length / rate,
        enable=not clip.muted,
    )
    expressions = []
    if clip.settings.gain_db:
        expressions.append(("gain", "linear", amplitude(clip.settings.gain_db)))
    if clip.settings.pitch_semitones:
        expressions.append(("transpose", "semitones", clip.settings.pitch_semitones))
    content = _add(made, "Lanes") if expressions else made
    holder = (
        _add(content, "Warps", timeUnit="seconds", contentTimeUnit="seconds")
        if clip.warp
        else content
    )
    media = clip.media
    audio = _add(
        holder,
        "Audio",
        channels=media.channels,
        sampleRate=media.rate,
        duration=media.samples / media.rate,
    )
    _add(audio, "File", path=file)
    if clip.warp:
        for time, source in clip.full_warp():
            _add(holder, "Warp", time=time / rate, contentTime=source / rate)
    for expression, unit, value in expressions:
        points = _add(content, "Points", unit=unit)
        _add(points, "Target", expression=expression)
        _add(points, "RealPoint", time=0, value=value, interpolation="hold")


def _markers(parent: Element, markers: list[Marker], rate: int) -> None:
    made = _add(parent, "Markers", timeUnit="seconds")
    for marker in markers:
        _add(
            made,
            "Marker",
            time=marker.start / rate,
            name=marker.name,
            color=marker.colour,
            comment=marker.comment,
        )


def _add(parent: Element, tag: str, **values: object) -> Element:
    stated = {
        key: str(value).lower() if isinstance(value, bool) else _NOT_XML.sub(" ", str(value))
        for key, value in values.items()
        if value != ""
    }
    return ElementTree.SubElement(parent, tag, stated)


def _text(root: Element) -> str:
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode")
