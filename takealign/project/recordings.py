"""Knowing a take or a track by its audio, whatever it is called and wherever it lies."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.read import UnreadableError
from takealign.model.decisions import (
    Answer,
    BarMark,
    Comment,
    Dismiss,
    Gain,
    Lock,
    Onset,
    Pin,
    Rating,
    Reject,
    Use,
)
from takealign.model.project import KnownPass, KnownRecording, Project
from takealign.model.session import Pass, Source
from takealign.util.digests import fingerprint

Register = dict[str, KnownRecording]


def mentioned(project: Project) -> set[str]:
    """List the recordings that the comp or a decision depends on, now or after an undo."""
    found: set[str] = set()
    if project.comp:
        found |= {clip.recording for clip in project.comp.clips}
        found |= {one.clip.recording for one in project.comp.shelved}
    found |= {clip.recording for one in project.versions for clip in one.comp.clips}
    stepped = [one for step in (*project.undo, *project.redo) for one in step.restore]
    for one in (*project.decisions, *stepped):
        match one:
            case Use():
                found |= {one.recording, one.start[0].recording}
            case Pin():
                found |= {one.recording, one.place[0].recording}
            case Reject() | Dismiss() | Gain() | Rating():
                found.add(one.recording)
            case BarMark():
                found.add(one.place[0].recording)
            case Comment():
                found |= {moment.recording for moment in one.start[:2]}
            case Lock():
                found |= {moment.recording for moment in one.cut.place}
            case Answer() | Onset() if one.note:
                found.add(one.note.moment.recording)
            case Answer():
                found.add(one.audio)
    return found


def digests_of(source: Source, cache: Cache, out: Path) -> list[str]:
    """Give a digest for each microphone of a source, or none if its files cannot be read."""
    try:
        return sorted(
            {f"{cache.content(out / m.files[0].path)[:16]}:{m.channel}" for m in source.microphones}
        )
    except UnreadableError:
        return []


def identified(
    sources: Sequence[Source], register: Register, needed: Collection[str], cache: Cache, out: Path
) -> list[Source]:
    """Give each source the id of its recording, and bring `register` up to date.

    A source is a known recording if they share half their files, or else if it holds that one's
    landmarks. Where two known recordings are copies, the one that is `needed` goes first.
    """
    digests = [digests_of(source, cache, out) for source in sources]
    ids = _by_files(sources, digests, register, needed)
    for n, source in enumerate(sources):
        if n not in ids and digests[n]:
            gone = [name for name in register if name not in ids.values()]
            ids[n] = _by_sound(source, gone, register, cache, out) or new_id(digests[n], register)
        if digests[n]:
            known = register.get(ids[n], KnownRecording(name=""))
            register[ids[n]] = replace(
                known,
                name=source.name,
                file=source.files[0],
                samples=source.samples,
                sample_rate=source.sample_rate,
                digests=digests[n],
                landmarks=known.landmarks if known.digests == digests[n] else [],
            )
    # A file that cannot be read just now keeps what it had.
    return [replace(source, audio=ids.get(n, source.audio)) for n, source in enumerate(sources)]


def with_landmarks(
    sources: Sequence[Source], register: Register, needed: Collection[str], cache: Cache, out: Path
) -> None:
    """Take landmarks of the recordings that would be missed: `needed`, or with several passes."""
    for source in sources:
        known = register.get(source.audio)
        if known and not known.landmarks and (source.audio in needed or len(known.passes) > 1):
            from takealign.audio.landmarks import landmarks_of  # Slow to load.

            with suppress(UnreadableError):
                found = landmarks_of(source, cache.recording(source).level_db, out)
                register[source.audio] = replace(known, landmarks=found)


def numbered_passes(passes: Sequence[Pass], recording: str, register: Register) -> list[Pass]:
    """Give each pass the number that its audio has had, or else the next that was never used."""
    known = register[recording]
    spans = [(p.map[0][0] - known.offset_s, p.map[-1][0] - known.offset_s) for p in passes]
    overlaps = [
        (min(to_s, old.to_s) - max(from_s, old.from_s), n, old.number)
        for n, (from_s, to_s) in enumerate(spans)
        for old in known.passes
    ]
    numbers: dict[int, int] = {}
    for shared_s, n, number in sorted(overlaps, reverse=True):
        if shared_s > 1 and n not in numbers and number not in numbers.values():
            numbers[n] = number
    records = {old.number: old for old in known.passes}
    for n, (from_s, to_s) in enumerate(spans):
        if n not in numbers:
            numbers[n] = max(records, default=0) + 1
        records[numbers[n]] = KnownPass(numbers[n], round(from_s, 2), round(to_s, 2))
    register[recording] = replace(known, passes=list(records.values()))
    return [replace(found, number=numbers[n]) for n, found in enumerate(passes)]


def _by_files(
    sources: Sequence[Source],
    digests: Sequence[list[str]],
    register: Register,
    needed: Collection[str],
) -> dict[int, str]:
    holders: dict[str, list[int]] = {}
    for n, own in enumerate(digests):
        for digest in own:
            holders.setdefault(digest, []).append(n)
    pairs = []
    for age, (name, known) in enumerate(register.items()):
        if known.digests:
            alike = {n for digest in known.digests for n in holders.get(digest, [])}
        else:
            alike = {n for n, source in enumerate(sources) if _is_namesake(source, known)}
        for n in alike:
            shared = len({*digests[n]} & {*known.digests})
            # Dead inputs give the same file in every take of one length.
            if 2 * shared >= min(len(digests[n]), len(known.digests)):
                moved = sources[n].files[0] != known.file
                pairs.append((-shared, name not in needed, moved, age, n, name))
    ids: dict[int, str] = {}
    for *_, n, name in sorted(pairs):
        if n not in ids and name not in ids.values():
            ids[n] = name
    return ids


def _is_namesake(source: Source, known: KnownRecording) -> bool:
    """Match a recording of an older folder, whose audio was out of reach when that was read."""
    names = PurePosixPath(source.files[0]).name, PurePosixPath(known.file).name
    named = source.name == known.name or names[0] == names[1]
    return named and known.samples in (0, source.samples)


def _by_sound(
    source: Source, gone: Sequence[str], register: Register, cache: Cache, out: Path
) -> str | None:
    """Find the recording among `gone` that `source` holds, and note where in it that now lies."""
    marked = [
        name
        for name in gone
        if register[name].landmarks and register[name].sample_rate == source.sample_rate
    ]
    if not marked:
        return None
    from takealign.audio.landmarks import offset_in  # Slow to load.

    with suppress(UnreadableError):
        level_db = cache.recording(source).level_db
        for name in marked:
            known = register[name]
            if (offset := offset_in(source, level_db, out, known.landmarks)) is not None:
                offset_s = round(known.offset_s + offset / source.sample_rate, 9)
                register[name] = replace(known, offset_s=offset_s)
                return name
    return None


def new_id(digests: list[str], register: Register) -> str:
    """Make an id that is not yet in the register."""
    name = fingerprint(digests)[:10]
    while name in register:  # A copy of a file that is known.
        name = fingerprint(name)[:10]
    return name
