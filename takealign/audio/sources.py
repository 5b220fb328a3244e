"""A group of files as a named take with named microphones."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import msgspec

from takealign.audio.read import Header, UnreadableError, read_header
from takealign.model.session import AudioFile, Cue, Microphone, Source
from takealign.util.paths import relative
from takealign.util.text import display, folded, numbered


@dataclass(frozen=True)
class Track:
    """A file, and those that carry it on."""

    name: str  # What the file's name calls its microphone, if anything.
    files: list[Header]


@dataclass(frozen=True)
class Group:
    """The files of one take."""

    name: str
    tracks: list[Track]

    @classmethod
    def of_one(cls, header: Header) -> "Group":
        return cls(display(header.path.stem), [Track("", [header])])


def usable_header(path: Path, out: Path) -> Header:
    """Read the header of a file that the results in `out` will be able to name."""
    if any("\ud800" <= c <= "\udfff" for c in relative(path, out)):
        raise UnreadableError(path, "has a name in an old encoding. Rename it.")
    return read_header(path)


def describe(group: Group, out: Path) -> Source:
    """Name the microphones of a group of files, and gather the recorder's notes."""
    headers = [h for part in zip_longest(*(t.files for t in group.tracks)) for h in part if h]
    slates = [header.slate for header in headers]
    microphones: dict[object, Microphone] = {}
    for track in group.tracks:
        first = track.files[0]
        files = [AudioFile(path=relative(h.path, out), samples=h.samples) for h in track.files]
        for channel, width, title in _channels(first, track.name):
            # A polywav and the mono files split from it hold the same microphones.
            recorded = (
                first.slate.family,
                first.slate.inputs.get(channel),
                first.slate.names.get(channel),
            )
            microphones.setdefault(
                recorded if all(recorded) else (first.path, channel),
                Microphone(name=title, channel=channel, width=width, files=files),
            )
    titles = numbered([microphone.name for microphone in microphones.values()])
    return Source(
        name=group.name,
        files=[relative(header.path, out) for header in headers],
        sample_rate=headers[0].rate,
        microphones=[
            msgspec.structs.replace(m, name=t)
            for m, t in zip(microphones.values(), titles, strict=True)
        ],
        scene=next((s.scene for s in slates if s.scene), ""),
        take_number=next((s.take for s in slates if s.take), ""),
        note=next((s.note for s in slates if s.note), ""),
        circled=any(s.circled for s in slates),
        no_good=any(s.no_good for s in slates),
        cues=_cues(group),
        warnings=[
            f"{display(h.path.name)}: its header was never finished, as when a recorder loses "
            "power. "
            "All the audio in it is used; listen to its end."
            for h in headers
            if h.unfinished
        ]
        + [warning for header in headers for warning in header.warnings],
    )


def _cues(group: Group) -> list[Cue]:
    """Gather a take's markers, in its own time. Each microphone's file may repeat them."""
    labels: dict[float, str] = {}
    for track in group.tracks:
        before = 0
        for header in track.files:
            for sample, label in header.slate.cues:
                if 0 <= sample <= header.samples:
                    at_s = round((before + sample) / header.rate, 3)
                    labels[at_s] = labels.get(at_s) or label
            before += header.samples
    return [Cue(at_s, labels[at_s] or f"Cue {n}") for n, at_s in enumerate(sorted(labels), 1)]


def _channels(header: Header, label: str) -> Iterator[tuple[int, int, str]]:
    """Give (first channel, width, name) for each microphone. An unnamed pair stays stereo."""
    names = [header.slate.names.get(channel, "") for channel in range(header.channels)]
    if header.channels == 2 and names[0] == names[1]:
        yield 0, 2, names[0] or label or "Stereo"
    elif header.channels == 1:
        yield 0, 1, names[0] or label or "Mono"
    else:
        for channel, name in enumerate(names):
            # By the recorder's own number, which stays when a track before it is disarmed.
            number = header.slate.inputs.get(channel) or channel + 1
            yield channel, 1, name or f"{label} {number}".strip()


def matching(source: Source, align_on: Sequence[str]) -> list[Microphone]:
    """Find the microphones that `align_on` names: by name, a pair's name, or number."""
    wanted = {folded(name) for name in align_on}
    return [
        microphone
        for number, microphone in enumerate(source.microphones, 1)
        if wanted & {name := folded(microphone.name), re.sub(r"[-_. ][lrc]$", "", name)}
        or (str(number) in wanted and not any(m.name == str(number) for m in source.microphones))
    ]
