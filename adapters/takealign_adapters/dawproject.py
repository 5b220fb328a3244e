"""DAWproject, for Cubase, Studio One and Bitwig. The audio goes inside the file."""

import itertools
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from takealign_adapters import tempo
from takealign_adapters.arrangement import Arrangement, Clip, Marker, Track, amplitude
from takealign_adapters.bundle import member_names, write_zip
from takealign_adapters.from_otio import arrange
from takealign_adapters.mixer import with_strips
from takealign_adapters.settings import ExportError, Measure
from takealign_adapters.timecode import FrameRate

# At this tempo a beat is a second, so the times hold for a reader that ignores their unit.
_NO_SCORE = Measure(0, 4, 4, 4, 1)
_LIMITS = tempo.Limits(20, 400, shortest_lead_in_s=0.02, binary_units=True)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_to_file(input_otio: Any, filepath: str) -> None:
    """Write a DAWproject that holds the timeline's audio files."""
    write(arrange(input_otio), Path(filepath))


def write(arrangement: Arrangement, path: Path) -> None:
    """Write an arrangement and its audio as a DAWproject.

    Clips and markers are placed in seconds, so the tempo map only moves the ruler.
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
    bars = tempo.ruler(arrangement.measures, _LIMITS)
    _transport(project, bars[0] if bars else _NO_SCORE)
    _structure(project, arrangement.tracks)
    timeline = _add(project, "Arrangement")
    lanes = _add(timeline, "Lanes", timeUnit="seconds")
    for number, track in enumerate(arrangement.tracks):
        lane = _add(lanes, "Lanes", track=f"track{number}", timeUnit="seconds")
        clips = _add(lane, "Clips", timeUnit="seconds")
        for before, clip, _ in track.overlaps():
            _clip(clips, clip, before, arrangement.rate, names[clip.media.path])
    if arrangement.markers:
        _markers(timeline, arrangement.markers, arrangement.rate)
    if bars:
        _tempo_map(timeline, bars)
    texts = {"project.xml": _text(project), "metadata.xml": _text(_metadata(arrangement))}
    write_zip(path, texts, names)


def _metadata(arrangement: Arrangement) -> Element:
    notes = [arrangement.notes]
    if arrangement.start_s or arrangement.frame_rate != "30":  # The format has no field for these.
        start = FrameRate.named(arrangement.frame_rate).timecode(arrangement.start_s)
        notes.insert(0, f"Starts at {start}, at {arrangement.frame_rate} frames a second.")
    metadata = Element("MetaData")
    for tag, text in (("Title", arrangement.name), ("Comment", "\n".join(filter(None, notes)))):
        _add(metadata, tag).text = _NOT_XML.sub(" ", text)
    return metadata


def _transport(project: Element, first: Measure) -> None:
    transport = _add(project, "Transport")
    _add(transport, "Tempo", id="tempo", unit="bpm", value=tempo.bpm_of(first), name="Tempo")
    _add(transport, "TimeSignature", id="metre", numerator=first.count, denominator=first.unit)


def _tempo_map(timeline: Element, bars: list[Measure]) -> None:
    tempi = _add(timeline, "TempoAutomation", timeUnit="beats", unit="bpm")
    metres = _add(timeline, "TimeSignatureAutomation", timeUnit="beats")
    _add(tempi, "Target", parameter="tempo")
    _add(metres, "Target", parameter="metre")
    beat, metre = 0.0, None
    for bar in bars:
        if metre != (bar.count, bar.unit):
            metre = bar.count, bar.unit
            _add(metres, "TimeSignaturePoint", time=beat, numerator=bar.count, denominator=bar.unit)
        end = beat + tempo.quarters_in(bar)
        for time in (beat, end):  # With both, a reader that only draws ramps gets steps too.
            _add(tempi, "RealPoint", time=time, value=tempo.bpm_of(bar), interpolation="hold")
        beat = end


def _structure(project: Element, tracks: list[Track]) -> None:
    structure = _add(project, "Structure")
    tracks, strips = with_strips(tracks)
    outputs = {n: f"strip{k}" for k, strip in enumerate(strips) for n in strip.feeds}
    for folder, members in itertools.groupby(enumerate(tracks), lambda t: t[1].settings.folder):
        parent = (
            _add(structure, "Track", name=folder, contentType="tracks", loaded=True)
            if folder
            else structure
        )
        for n, track in members:
            output = outputs.get(n, "master")
            _track(parent, track, f"track{n}", audioChannels=track.width, destination=output)
    for k, strip in enumerate(strips):
        channel = {"id": f"strip{k}", "role": "submix", "audioChannels": strip.width}
        _track(structure, Track(strip.name, [], strip.muted, strip.settings), f"mix{k}", **channel)
    master = _add(structure, "Track", name="Master", contentType="audio", loaded=True)
    _add(master, "Channel", id="master", role="master", audioChannels=2)


def _track(parent: Element, track: Track, identifier: str, **routing: object) -> None:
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
    channel = _add(made, "Channel", **{"role": "regular", "destination": "master", **routing})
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
        comment=clip.settings.note.replace("\n", "; "),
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
    content = _add(made, "Lanes", timeUnit="seconds") if expressions else made
    holder = (
        _add(content, "Warps", timeUnit="seconds", contentTimeUnit="seconds")
        if clip.warp
        else content
    )
    media = clip.media
    audio = _add(
        holder,
        "Audio",
        timeUnit="seconds",
        channels=media.channels,
        sampleRate=media.rate,
        duration=media.samples / media.rate,
    )
    _add(audio, "File", path=file)
    if clip.warp:
        for time, source in clip.full_warp():
            _add(holder, "Warp", time=time / rate, contentTime=source / rate)
    for expression, unit, value in expressions:
        points = _add(content, "Points", timeUnit="seconds", unit=unit)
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
