"""Which files are one take: side by side as microphones, and end to end as parts."""

import itertools
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from takealign.audio.names import split_name, without_part
from takealign.audio.read import Header
from takealign.util.text import folded

Stack = list[Header]  # Files recorded at the same time.
Group = list[Stack]  # Stacks that follow one another without a gap.

_SPLIT_SIZES = (2**31, 2**32, 2 * 10**9, 4 * 10**9)
_CLOCK_SLACK_S = 2


def group_files(headers: Sequence[Header]) -> list[Group]:
    """Group files into takes, in the order of their first files."""
    stacks: list[Stack] = []
    holding: dict[Hashable, list[Stack]] = defaultdict(list)
    for header in headers:
        keys = list(_keys(header))
        home = next(
            (s for key in keys for s in holding[key] if all(_may_join(header, h) for h in s)), None
        )
        if home is None:
            stacks.append(home := [])
        home.append(header)
        for key in keys:
            holding[key].append(home)
    return _chained(stacks)


def _keys(header: Header) -> Iterator[Hashable]:
    """Yield a file's keys. Files that share any of them were probably recorded together."""
    slate, folder = header.slate, header.path.parent
    length = header.rate, header.samples
    if slate.family:
        yield "family", slate.family, header.rate, slate.time_reference or header.samples
    if slate.take:
        yield "slate", folder, slate.scene, slate.take, length
    if slate.time_reference:
        yield "time", folder, slate.time_reference, length
        if slate.recorded:  # Then a folder for each microphone is safe too.
            yield "clock", slate.recorded, slate.time_reference, length
    stem = header.path.stem
    base = without_part(stem) if _is_part(header) else stem
    name = split_name(header.path.with_stem(base))
    if name.microphone:
        yield "name", folder, folded(name.take), stem.removeprefix(base), length
    numbered = re.fullmatch(r"(.*\d\D*)[-_ ](\d)", stem)
    if numbered and header.channels == 1 and name.take == numbered[2]:  # Scene1_1, Scene1_2
        yield "numbered", folder, folded(numbered[1]), length


def _is_part(header: Header) -> bool:
    """Return whether four digits at the end of the name count parts, and not takes or minutes."""
    stem = header.path.stem
    base = without_part(stem)
    has_microphone = base != stem and split_name(header.path.with_stem(base)).microphone
    return _is_full(header) or bool(
        has_microphone and int(stem[-4:]) < 20 and not re.search(r"\d{6}$", base)
    )


def _may_join(a: Header, b: Header) -> bool:
    x, y = a.slate, b.slate
    for ours, theirs in (
        (x.scene, y.scene),
        (x.take, y.take),
        (x.time_reference, y.time_reference),
    ):
        if ours and theirs and ours != theirs:
            return False
    if x.family and x.family == y.family:
        return True
    if (
        x.recorded
        and y.recorded
        and abs((x.recorded - y.recorded).total_seconds()) > _CLOCK_SLACK_S
    ):
        return (
            bool(x.time_reference)
            and split_name(a.path).take == split_name(b.path).take
            and _two_microphones(a, b)
        )
    return _two_microphones(a, b)


def _two_microphones(a: Header, b: Header) -> bool:
    """Return whether two files can be different microphones.

    The same take in two formats is not, nor are two loops of one track.
    """
    if a.path.parent != b.path.parent:
        return True
    first, second = (folded(split_name(h.path).microphone) for h in (a, b))
    if first and first == second:
        return a.path.stem != b.path.stem and _numbered_alike(a, b)
    return a.path.stem != b.path.stem


def _numbered_alike(a: Header, b: Header) -> bool:
    return bool(
        {key for key in _keys(a) if isinstance(key, tuple) and key[0] == "numbered"} & set(_keys(b))
    )


def _chained(stacks: list[Stack]) -> list[Group]:
    starting = defaultdict(list)
    for stack in stacks:
        starting[stack[0].slate.time_reference].append(stack)
    after: dict[int, Stack] = {}
    taken: set[int] = set()
    for stack, neighbour in itertools.zip_longest(stacks, stacks[1:]):
        first = stack[0]
        # Time of day wraps at midnight.
        ends = first.slate.time_reference + first.samples
        options = [*starting.get(ends, []), *starting.get(ends - 86_400 * first.rate, [])]
        for other in [*options, *filter(None, [neighbour])]:
            if other is not stack and id(other) not in taken and _continues(stack, other):
                after[id(stack)] = other
                taken.add(id(other))
                break
    groups = [[stack] for stack in stacks if id(stack) not in taken]
    for group in groups:
        while id(group[-1]) in after:
            group.append(after.pop(id(group[-1])))
    return groups


def _continues(before: Stack, after: Stack) -> bool:
    if [(h.rate, h.channels) for h in before] != [(h.rate, h.channels) for h in after]:
        return False
    a, b = before[0], after[0]
    x, y = a.slate, b.slate
    same_name = a.path.parent == b.path.parent and without_part(a.path.stem) == without_part(
        b.path.stem
    )
    full = any(_is_full(header) for header in before)
    if not y.time_reference:
        return full and same_name
    if (x.time_reference + a.samples - y.time_reference) % (86_400 * a.rate):
        return full and same_name and x.time_reference == y.time_reference
    # A DAW puts separate takes end to end as well, so something more must tie the two.
    same_take = (x.family and x.family == y.family) or (
        x.take and (x.scene, x.take) == (y.scene, y.take)
    )
    waited_s = (y.recorded - x.recorded).total_seconds() if x.recorded and y.recorded else None
    no_pause = waited_s is not None and abs(waited_s - a.samples / a.rate) <= _CLOCK_SLACK_S
    other_take = x.take and y.take and x.take != y.take
    return bool(full or same_take or (not other_take and (same_name or no_pause)))


def _is_full(header: Header) -> bool:
    return any(0.97 * size <= header.size_bytes <= size + 2**20 for size in _SPLIT_SIZES)
