"""The works on a timeline: where each lies, what it is called, and its bars."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from pathlib import PurePosixPath

from msgspec.structs import replace

from takealign.model.movements import roman
from takealign.model.project import Album
from takealign.model.session import Bar, Reference, Session, Source
from takealign.model.works import Work
from takealign.project.workspace import Workspace
from takealign.results.scores import bars_of, excerpted, unplayed
from takealign.tables import config
from takealign.util.errors import TakealignError
from takealign.util.text import clock, display

_log = logging.getLogger(__name__)
_LEAD_IN_S, _SHORTEST_S = 0.3, 3.0


@dataclass(frozen=True)
class _Block:
    """An unbroken stretch of the timeline that lies within one work."""

    from_s: float
    to_s: float
    named: str | None  # The work that the user has put it in.
    score: str | None = None
    bars: tuple[Bar, ...] = ()


def with_works(session: Session, work: Workspace) -> Session:
    """Divide a session's timeline into works. Those with a score of their own get their bars."""
    assert work.project.day
    album, joined = work.project.day.album, session.reference.kind == "joined"
    # The one score of a run-through has been followed through all of its parts already.
    common = work.project.day_options.score if joined or album.scores else None
    blocks = [
        _with_bars(one, album.scores.get(one.named or "", common), session.reference, work)
        for one in _blocks(session, album)
    ]
    for score in dict.fromkeys(one.score for one in blocks if one.score):
        if not any(one.bars for one in blocks if one.score == score):
            raise TakealignError(
                f"{work.input(score)}: does not match what the takes play. Check that it is the "
                "score of this piece and movement, at sounding pitch."
            )

    def identity(block: _Block) -> object:
        by_score = (block.score, block.bars[0].movement) if block.bars and joined else None
        return block.named or by_score or block.from_s

    groups = [[*group] for _, group in groupby(blocks, identity)]
    works = [
        Work(
            name=name,
            start_s=group[0].from_s,
            end_s=group[-1].to_s,
            score=score if bars else None,
            gaps=[(a.to_s, b.from_s) for a, b in pairwise(group) if b.from_s > a.to_s],
            unplayed=unplayed(work, score, bars) if joined and score and bars else [],
        )
        for group, name in zip(groups, _names(groups, session), strict=True)
        for score, bars in [(group[0].score, [bar for one in group for bar in one.bars])]
    ]
    for name in album.works.keys() - {one.name for one in works}:
        _log.warning('%s: no take of "%s" is placed, so there is no such work.', config.NAME, name)
    return replace(session, works=works, bars=_numbered(groups, works) or session.bars)


def _blocks(session: Session, album: Album) -> Iterator[_Block]:
    """Cut the timeline at its gaps and parts, and where the takes of another work begin."""
    takes = {take.name: take for take in session.takes}
    for from_s, to_s, part in _unbroken(session.reference):
        starts = []
        for name, listed in album.works.items():
            own = [p for take in listed if take in takes for p in takes[take].passes]
            inside = [p.ref_start_s for p in own if from_s <= p.ref_start_s + 1 < to_s]
            if inside or part in listed:
                starts.append((from_s if part in listed else min(inside) - _LEAD_IN_S, name))
        starts.sort()
        edges: list[tuple[float, str | None]] = [(from_s, starts[0][1] if starts else None)]
        for at_s, name in starts[1:]:
            if edges[-1][0] + _SHORTEST_S < at_s < to_s - _SHORTEST_S:
                edges.append((round(at_s, 1), name))
        for (low_s, named), (high_s, _) in pairwise([*edges, (to_s, None)]):
            yield _Block(low_s, high_s, named)


def _unbroken(reference: Reference) -> Iterator[tuple[float, float, str]]:
    """Yield the ends of each part of a run-through with its name, or of each joined stretch."""
    excerpts = [one for _, one in reference.layout]
    if reference.kind != "joined":
        yield from ((one.ref_start_s, one.ref_end_s, one.take) for one in excerpts)
        return
    from_s = 0.0
    for one, after in zip(excerpts, [*excerpts[1:], None], strict=True):
        if not after or after.ref_start_s > one.ref_end_s + 0.1:
            yield from_s, round(one.ref_end_s, 2), ""
            from_s = after.ref_start_s if after else 0.0


def _with_bars(block: _Block, score: str | None, reference: Reference, work: Workspace) -> _Block:
    if not score:
        return block
    from_s, to_s = block.from_s, block.to_s
    found = bars_of(work, score, excerpted(reference, from_s, to_s))
    where = f"{work.input(score).name}, from {clock(from_s, 0)} to {clock(to_s, 0)}"
    for doubt in found.doubts if found.bars else ["It does not fit, so there are no bars here."]:
        _log.warning("%s: %s", where, doubt)
    bars = tuple(
        replace(
            bar,
            start_s=round(bar.start_s + from_s, 3),
            end_s=round(bar.end_s + from_s, 3),
            beats_s=[round(at_s + from_s, 3) for at_s in bar.beats_s],
        )
        for bar in found.bars
    )
    return _Block(from_s, to_s, block.named, score, bars)


def _numbered(groups: Sequence[Sequence[_Block]], works: Sequence[Work]) -> list[Bar]:
    """Give all the bars. Where several scores have them, each work counts as a movement."""
    several = len({one.score for group in groups for one in group if one.bars}) > 1
    return [
        replace(bar, movement=roman(n), title=work.name) if several else bar
        for n, (group, work) in enumerate(zip(groups, works, strict=True), 1)
        for block in group
        for bar in block.bars
    ]


def _names(groups: Sequence[Sequence[_Block]], session: Session) -> list[str]:
    """Name each work as the user has, or by what sets its takes apart, or else by its number."""
    played = [_sources_in(group[0].from_s, group[-1].to_s, session) for group in groups]
    clues = [
        [_usual([clue(source) for source in own]) for own in played]
        for clue in (lambda s: s.scene, _folder, lambda s: s.note)
    ]
    # A scene or a folder that the whole day shares says nothing of one work.
    telling = [names for names in clues if len({*names}) > 1]
    parts = {one.ref_start_s: one.take for _, one in session.reference.layout}
    names = []
    for n, (first, *_) in enumerate(groups):
        score = PurePosixPath(first.score).stem if first.score and first.bars else ""
        guesses = [
            first.named,
            first.bars[0].title if first.bars else "",
            *(one[n] for one in telling),
            parts.get(first.from_s) if session.reference.kind != "joined" else "",
            display(score) if score.lower() != "score" else "",
        ]
        names.append(next(filter(None, guesses), f"Work {n + 1}"))
    count, seen = Counter(names), Counter[str]()
    for n, name in enumerate(names):
        seen[name] += 1
        names[n] = f"{name} {seen[name]}" if count[name] > 1 else name
    return names


def _sources_in(from_s: float, to_s: float, session: Session) -> list[Source]:
    return [
        take
        for take in session.takes
        if any(from_s <= (p.ref_start_s + p.ref_end_s) / 2 <= to_s for p in take.all_passes)
    ]


def _folder(source: Source) -> str:
    return display(PurePosixPath(source.files[0]).parent.name)


def _usual(names: Sequence[str]) -> str:
    """Give what most of a work's takes have in common, if anything."""
    name, count = Counter(names).most_common(1)[0] if names else ("", 0)
    return name if 2 * count > len(names) > 1 else ""
