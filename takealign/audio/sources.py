"""A group of files as a named take with named microphones."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from takealign.audio.grouping import Group
from takealign.audio.names import split_name, without_part
from takealign.audio.read import Header, UnreadableError, read_header
from takealign.model.session import AudioFile, Microphone, Source
from takealign.util.paths import relative
from takealign.util.text import display, folded, numbered


def usable_header(path: Path, out: Path) -> Header:
    """Read the header of a file that the results in `out` will be able to name."""
    if any("\ud800" <= c <= "\udfff" for c in relative(path, out)):
        raise UnreadableError(path, "has a name in an old encoding. Rename it.")
    return read_header(path)


def describe(group: Group, out: Path, name: str | None = None) -> Source:
    """Name a group of files and its microphones, and gather the recorder's notes."""
    headers = [header for stack in group for header in stack]
    slates = [header.slate for header in headers]
    microphones: dict[object, Microphone] = {}
    for parts in zip(*group, strict=True):
        first = parts[0]
        files = [AudioFile(path=relative(h.path, out), samples=h.samples) for h in parts]
        label = _file_label(first, group[0], len(group) > 1)
        for channel, width, title in _channels(first, label):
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
        name=name or _take_name(group),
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
        warnings=[
            f"{display(h.path.name)}: its header was never finished, as when a recorder loses "
            "power. "
            "All the audio in it is used; listen to its end."
            for h in headers
            if h.unfinished
        ],
    )


def _take_name(group: Group) -> str:
    path = group[0][0].path
    if len(group) > 1:
        path = path.with_stem(without_part(path.stem))
    if len(group[0]) == 1:
        return display(path.stem)
    slate = group[0][0].slate
    takes = {folded(split_name(header.path).take) for header in group[0]}
    if slate.take and (len(takes) > 1 or min(takes).isdigit()):
        return f"{slate.scene} take {slate.take}".strip()
    name = (
        split_name(path).take
        if len(takes) == 1 or len(group) > 1
        else _shared(group[0])[0].strip("-_. ")
    )
    return f"Take {name}" if name.isdigit() else name or display(path.stem)


def _shared(stack: Sequence[Header]) -> tuple[str, list[str]]:
    """Find the words that all the names begin with, and what is left of each."""
    words = [re.split(r"(?<=[-_. ])", display(header.path.stem)) for header in stack]
    count = 0
    while all(count + 1 < len(w) and w[count] == words[0][count] for w in words):
        count += 1
    return "".join(words[0][:count]), ["".join(w[count:]) for w in words]


def _file_label(header: Header, stack: Sequence[Header], has_parts: bool) -> str:
    if len(stack) == 1:
        return ""
    if len({h.path.name for h in stack}) == 1:
        return display(header.path.parent.name)  # A folder for each microphone.
    paths = [h.path.with_stem(without_part(h.path.stem)) if has_parts else h.path for h in stack]
    labels = [split_name(path).microphone for path in paths]
    if not all(labels) or len(set(labels)) == 1:
        labels = _shared(stack)[1]
    return labels[stack.index(header)]


def _channels(header: Header, label: str) -> Iterator[tuple[int, int, str]]:
    """Give (first channel, width, name) for each microphone. An unnamed pair stays stereo."""
    names = [header.slate.names.get(channel, "") for channel in range(header.channels)]
    if header.channels == 2 and names[0] == names[1]:
        yield 0, 2, names[0] or label or "Stereo"
    elif header.channels == 1:
        yield 0, 1, names[0] or label or "Mono"
    else:
        for channel, name in enumerate(names):
            yield channel, 1, name or f"{label} {channel + 1}".strip()


def matching(source: Source, align_on: Sequence[str]) -> list[Microphone]:
    """Find the microphones that `align_on` names: by name, a pair's name, or number."""
    wanted = {folded(name) for name in align_on}
    return [
        microphone
        for number, microphone in enumerate(source.microphones, 1)
        if wanted & {name := folded(microphone.name), re.sub(r"[-_. ][lrc]$", "", name)}
        or (str(number) in wanted and not any(m.name == str(number) for m in source.microphones))
    ]
