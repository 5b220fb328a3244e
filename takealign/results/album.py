"""Stretches of joined takes, put in order and laid out as one timeline."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from takealign.model import limits
from takealign.model.project import Album, Day
from takealign.model.session import Bar, Reference
from takealign.model.works import Stretch
from takealign.project.workspace import Workspace
from takealign.results.joined import of_the_album, stretches_in
from takealign.results.scores import bars_of
from takealign.util.errors import TakealignError

GAP_S = 3.0  # Of silence between two stretches.


def album_timeline(work: Workspace, day: Day, stretches: Sequence[Stretch]) -> Reference:
    """Order some stretches as the user and the scores say, and else as they were recorded."""
    if missed := _joins_by_score(work, day, stretches):
        album = replace(day.album, joined=[*day.album.joined, *missed])
        takes = {take for one in stretches for take in one.played_s}
        sources = [source for source in day.sources if source.name in takes]
        stretches = of_the_album(stretches_in(sources, album, work.day_cache, work), album)
    names = [*day.album.works]
    bars = [bars_in_stretch(work, day, one) for one in stretches]
    scored = next((n for n, found in enumerate(bars) if found), 0)

    def rank(n: int) -> tuple[float, ...]:
        name, position = work_of(stretches[n], day.album), bars[n][0].position if bars[n] else 0
        if name is None:
            return 1, scored if bars[n] else n, position
        listed = [
            k for k, take in enumerate(day.album.works[name]) if take in stretches[n].played_s
        ]
        return 0, names.index(name), position, listed[0]

    ordered = [stretches[n] for n in sorted(range(len(stretches)), key=rank)]
    reference = laid_out(ordered, day)
    if reference.duration_s > 3600 * limits.REFERENCE_HOURS:
        raise TakealignError(
            f"{day.inputs[0]}: its takes join into {reference.duration_s / 3600:.1f} hours, "
            f"and the limit is {limits.REFERENCE_HOURS}. Prepare each album on its own."
        )
    return reference


def work_of(stretch: Stretch, album: Album) -> str | None:
    """Give the first work that the user has named for a take of a stretch."""
    owners = (name for name, takes in album.works.items() if stretch.played_s.keys() & {*takes})
    return next(owners, None)


def laid_out(stretches: Sequence[Stretch], day: Day) -> Reference:
    """Lay stretches end to end, with a gap after each."""
    excerpts, joins, at_s = [], [], 0.0
    for stretch in stretches:
        excerpts += [
            replace(one, ref_start_s=round(one.ref_start_s + at_s, 2)) for one in stretch.excerpts
        ]
        joins += [replace(one, ref_s=round(one.ref_s + at_s, 2)) for one in stretch.joins]
        at_s += stretch.duration_s + GAP_S
    by_name = {source.name: source for source in day.sources}
    parts = [by_name[name] for name in dict.fromkeys(one.take for one in excerpts)]
    return Reference(
        files=[file for part in parts for file in part.files],
        chosen_by=day.chosen_by,
        parts=parts,
        kind="joined",
        excerpts=excerpts,
        joins=joins,
    )


def _score(work: Workspace, day: Day, stretch: Stretch) -> str | None:
    name = work_of(stretch, day.album)
    return day.album.scores.get(name or "", work.project.day_options.score)


def bars_in_stretch(work: Workspace, day: Day, stretch: Stretch) -> list[Bar]:
    """Give the bars that a stretch plays, if it has a score and that fits."""
    score = _score(work, day, stretch)
    return bars_of(work, score, laid_out([stretch], day)).bars if score else []


def _joins_by_score(
    work: Workspace, day: Day, stretches: Sequence[Stretch]
) -> list[tuple[str, str]]:
    """List the joins that the sound alone did not prove, where two stretches share some bars."""
    scored = [
        (_score(work, day, s), bars, s)
        for s in stretches
        if (bars := bars_in_stretch(work, day, s))
    ]
    scored.sort(key=lambda one: (one[0], one[1][0].position))
    pairs = [
        (first.excerpts[-1].take, second.excerpts[0].take)
        for (score, ours, first), (same, theirs, second) in pairwise(scored)
        if score == same and theirs[0].position < ours[-1].position < theirs[-1].position
    ]
    return [pair for pair in pairs if not {pair, pair[::-1]} & {*day.album.apart}]
