"""From the folders that the user gave to named takes, reading only the files' headers."""

import logging
import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec

from takealign.audio.read import Header, UnreadableError
from takealign.audio.sources import describe, matching, usable_header
from takealign.grouping.takes import Stated, group_files
from takealign.grouping.usual import is_reference_name
from takealign.model import limits
from takealign.model.project import Album
from takealign.model.session import ChosenBy, Source
from takealign.project.discover import find_audio, find_media, left_out_notices
from takealign.project.inventory import oddities
from takealign.project.stated import album_of, matching_files, named_source
from takealign.tables import config
from takealign.util.errors import TakealignError
from takealign.util.paths import absolute, relative
from takealign.util.text import clock, display, folded, numbered

_log = logging.getLogger(__name__)


class TooFewError(TakealignError):
    """There is nothing to place yet, as is usual when a watch begins."""


@dataclass(frozen=True)
class Survey:
    """What a day's folders hold."""

    sources: list[Source]  # In order. One that cannot be read has no microphones.
    problems: dict[str, str]  # Why not, by its name.
    reference: list[Source]  # Its parts; or, if it is to be chosen by fit, the contenders.
    chosen_by: ChosenBy
    hints: dict[str, list[float | str]]
    former_hints: dict[str, list[float | str]]  # For names that meant a take once, and none now.
    align_on: list[str]
    oddities: list[str]
    album: Album
    only: Collection[Path] | None = None  # The files that it was kept to.
    settled: bool = False  # Whether a reference that was chosen by fit is chosen already.

    @property
    def readable(self) -> list[Source]:
        return [source for source in self.sources if source.name not in self.problems]


def survey(
    inputs: Sequence[Path],
    out: Path,
    reference: Sequence[Path],
    align_on: Sequence[str],
    hinted: Collection[str] = (),
    besides: Sequence[Path] = (),
    stated: config.Config | None = None,
    only: Collection[Path] | None = None,
) -> Survey:
    """Group the files among `inputs` and `besides` into takes, and find the reference's candidates.

    `hinted` are the names that had a hint last time, and that are therefore no typing errors.
    `stated` is tried in place of the folders' takealign.toml. With `only`, the other files among
    `inputs` are passed over, since they are still being written.
    """
    if not stated:
        file = find_config(inputs)
        stated = config.read_config(file) if file else config.Config(Path.cwd() / config.NAME)
    home = stated.path.parent
    named = [
        str(absolute(path)) if path.exists() else str(path) for path in reference
    ] or stated.reference
    paths, left_out = find_media(
        [*inputs, *besides, *(home / name for name in named if os.path.lexists(home / name))], out
    )
    for pattern in stated.ignore:
        seen = [*paths, *(one.path for one in left_out)]
        if not (ignored := set(matching_files(seen, pattern, home))):
            _log.warning('%s: nothing matches "%s" under ignore.', stated.path, pattern)
        paths = [path for path in paths if path not in ignored]
        left_out = [one for one in left_out if one.path not in ignored]
    if only is not None:
        watched = set(find_audio(inputs, out))
        paths = [path for path in paths if path in only or path not in watched]
    unused = left_out_notices(left_out)
    if not paths:
        problem = f"{inputs[0]}: holds no audio files. Give the folder that the recorder wrote."
        raise TooFewError("\n".join([problem, *unused]))

    sources, problems, remarks = _read_sources(paths, stated, out)
    usable = [source for source in sources if source.name not in problems]
    if not usable:
        raise TakealignError("No file could be read. " + " ".join(list(problems.values())[:5]))
    chosen_by: ChosenBy = "user"
    parts = [
        named_source(sources, name, home, out, "--reference" if reference else stated.path)
        for name in named
    ]
    if not parts:
        parts = [source for source in sources if is_reference_name(source.name)]
        parts = [part for part in parts if part.name not in problems] or parts
        chosen_by = "name" if len(parts) == 1 else "fit"
    for part in parts:
        if part.name in problems:
            raise TakealignError(f"The reference cannot be used. {problems[part.name]}")
    if chosen_by == "fit":
        fitting = [s for s in parts or usable if s.duration_s <= 3600 * limits.REFERENCE_HOURS]
        parts = fitting or (parts or usable)[:1]
    length_s = (
        max(p.duration_s for p in parts) if chosen_by == "fit" else sum(p.duration_s for p in parts)
    )
    if length_s > 3600 * limits.REFERENCE_HOURS:
        raise TakealignError(
            f"{parts[0].name}: the reference lasts {length_s / 3600:.1f} hours, and the limit is "
            f"{limits.REFERENCE_HOURS}. Prepare each work on its own."
        )
    # A timeline that is joined may be longer than any one take.
    longest_s = sum(s.duration_s for s in usable) if chosen_by == "fit" else length_s
    hints, former_hints = {}, {}
    for name, places in stated.hints.items():
        try:
            hints[named_source(sources, name, home, out, stated.path).name] = places
        except TakealignError:
            # A hint may name a file of its take, and the take was then named after that.
            if not (was := [old for old in hinted if folded(name).startswith(folded(old))]):
                raise
            former_hints[max(was, key=len)] = places
    for name, places in hints.items():
        times = [place for place in places if not isinstance(place, str)]
        if max(times, default=0) > longest_s + 60:
            raise TakealignError(
                f'{stated.path}: the hint for "{name}" is {clock(max(times), 0)}, but the '
                "reference "
                f'ends at {clock(length_s, 0)}. Write minutes and seconds, as "near 4:10".'
            )
    return Survey(
        sources,
        problems,
        list({p.name: p for p in parts}.values()),
        chosen_by,
        hints,
        former_hints,
        list(align_on or stated.align_on),
        [*remarks, *oddities(usable), *unused],
        album_of(stated, sources, out),
        only,
    )


def check_enough(found: Survey) -> None:
    """Refuse a day with no take beside its reference, or without the microphones asked for."""
    readable = found.readable
    if len(readable) <= (1 if found.chosen_by == "fit" else len(found.reference)):
        remedy = list(found.problems.values())[:5] or [
            "Give the run-through and at least one take."
        ]
        raise TooFewError(
            f"{readable[0].name}: there is no take to place against it. {' '.join(remedy)}"
        )
    for name in found.align_on:
        if not any(matching(source, [name]) for source in readable):
            names = dict.fromkeys(m.name for source in readable for m in source.microphones)
            raise TakealignError(
                f'No microphone is named "{name}". Choose among {", ".join(names)}.'
            )


def find_config(inputs: Sequence[Path]) -> Path | None:
    """Find the one takealign.toml that applies to `inputs`, if there is any."""
    found: dict[Path, None] = {}
    for given in inputs:
        folder = given.resolve() if given.is_dir() else given.parent.resolve()
        # Notepad and TextEdit add .txt, and the system then hides it.
        found |= {
            p: None
            for p in sorted(folder.glob("[tT]*"))
            if folded(p.name).removesuffix(".txt") == config.NAME
        }
    if len(found) > 1:
        raise TakealignError(f"{' and '.join(map(str, found))}: only one can apply. Merge them.")
    return next(iter(found), None)


def _read_sources(
    paths: Sequence[Path], stated: config.Config, out: Path
) -> tuple[list[Source], dict[str, str], list[str]]:
    headers: dict[Path, Header] = {}
    found: dict[Path, tuple[Source, str | None]] = {}  # By first file.
    for path in paths:
        try:
            headers[path] = usable_header(path, out)
        except UnreadableError as error:
            file = relative(path, out).encode(errors="replace").decode()
            found[path] = Source(name=display(path.stem), files=[file]), display(str(error))

    groups, remarks = group_files(list(headers.values()), _stated(stated, paths, headers))
    for group in groups:
        source = describe(group, out)
        too_long = f"{source.name}: is over the limit of {limits.TAKE_HOURS} hours. Split it."
        found[group.tracks[0].files[0].path] = (
            source,
            too_long if source.duration_s > 3600 * limits.TAKE_HOURS else None,
        )

    # An unreadable file keeps its place among the takes, which have an order of their own.
    in_turn = (group.tracks[0].files[0].path for group in groups)
    firsts = [next(in_turn) if path in headers else path for path in paths if path in found]
    names = _distinct([found[path][0].name for path in firsts], firsts)
    sources = [
        msgspec.structs.replace(found[p][0], name=n) for p, n in zip(firsts, names, strict=True)
    ]
    problems = {n: problem for p, n in zip(firsts, names, strict=True) if (problem := found[p][1])}
    return sources, problems, remarks


def _stated(stated: config.Config, paths: Sequence[Path], headers: dict[Path, Header]) -> Stated:
    """Find the files that takealign.toml lists under [groups] and [follow]."""

    def files(name: str, patterns: Sequence[str]) -> list[Path]:
        members: dict[Path, None] = {}
        for pattern in patterns:
            if not (matched := matching_files(paths, pattern, stated.path.parent)):
                raise TakealignError(
                    f'{stated.path}: no file matches "{pattern}" in "{name}". Check the name.'
                )
            members |= dict.fromkeys(matched)
        if len({headers[path].rate for path in members if path in headers}) > 1:
            raise TakealignError(
                f'{stated.path}: the files of "{name}" differ in sample rate, so they are not '
                "one recording. Make them separate takes."
            )
        return list(members)

    groups, follow = (
        {display(name): files(name, patterns) for name, patterns in section.items()}
        for section in (stated.groups, stated.follow)
    )
    return Stated(str(stated.path), stated.pattern, groups, follow)


def _distinct(names: Sequence[str], firsts: Sequence[Path]) -> list[str]:
    """Tell takes of one name apart by their folders, else by their formats."""
    count = Counter(folded(name) for name in names)
    in_folder = Counter(
        (folded(name), path.parent) for name, path in zip(names, firsts, strict=True)
    )
    return numbered(
        [
            name
            if count[folded(name)] == 1
            else display(
                f"{path.parent.name}/{name}"
                if in_folder[folded(name), path.parent] == 1
                else path.name
            )
            for name, path in zip(names, firsts, strict=True)
        ]
    )
