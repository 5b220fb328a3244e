"""The day's recordings as the project holds them: recognised, and with the reference chosen."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import msgspec

from takealign.model.project import Day
from takealign.model.session import Source
from takealign.project.recordings import digests_of, identified, mentioned
from takealign.project.survey import Survey, check_enough, survey
from takealign.project.workspace import Workspace
from takealign.results.timeline import run_through_by_fit
from takealign.tables import config
from takealign.util.errors import TakealignError
from takealign.util.paths import stored_name, stored_path

_log = logging.getLogger(__name__)


def new_day(
    work: Workspace,
    inputs: Sequence[Path],
    found: Survey,
    *,
    reference_left_out: bool,
    join_left_out: bool,
) -> Day:
    """Recognise the recordings of a survey, and settle which is the reference."""
    project, last, options = work.project, work.project.day, work.project.day_options
    before = {source.name: source for source in last.sources} if last else {}
    last_parts = [before[name] for name in last.reference] if last else []
    offsets_s = [project.takes[part.audio].offset_s for part in last_parts]
    found = _recognised(work, found)
    if last and reference_left_out:
        same = _same_audio(last_parts, found)
        # The times that the user has been working with should not shift for a late take.
        settled = (
            last.chosen_by != "user"
            and found.chosen_by == "fit"
            and (project.comp or project.decisions)
        )
        if same and (options.timeline or settled):
            found = replace(found, reference=same, chosen_by=last.chosen_by, settled=True)
        elif options.timeline:
            found = _named_as_before(work, inputs, found, last_parts, last)
    check_enough(found)
    parts = found.reference
    if found.chosen_by == "fit" and not found.settled:
        chosen = run_through_by_fit(work, as_surveyed(found))
        parts = [part for part in parts if part.name in chosen]

    hints, names = dict(found.hints), {source.audio: source.name for source in found.readable}
    hinted = {source.name: source.audio for source in found.readable if source.name in hints}
    for name, places in found.former_hints.items():
        hinted[name] = last.hinted[name] if last else ""
        if hinted[name] in names:
            hints[names[hinted[name]]] = places
        else:
            _log.warning(
                '%s has a hint for "%s", which is not among the takes now.', config.NAME, name
            )
    unmoved = [(p.audio, project.takes[p.audio].offset_s) for p in parts] == [
        (part.audio, offset_s) for part, offset_s in zip(last_parts, offsets_s, strict=True)
    ]
    resized = [part.samples for part in parts] != [part.samples for part in last_parts]
    if join_left_out and project.comp and parts and last_parts and (resized or not unmoved):
        # What the user has trimmed off or replaced must not come back from the takes.
        project.day_options = msgspec.structs.replace(project.day_options, join=False)
    bars = [bar for bar in last.bars if bar.origin == "score"] if last else []
    if bars and not unmoved and not project.day_options.score:
        _log.warning(
            "The bars were found in another reference. Give --score to find them in this one."
        )
    if (
        last
        and project.comp
        and parts
        and {p.audio for p in parts} != {p.audio for p in last_parts}
    ):
        _log.warning(
            "The reference is now %s. The comp keeps all its audio that is still there. To cut it "
            "anew from this reference, run `takealign comp` with --edits, --auto or --no-auto.",
            " + ".join(part.name for part in parts),
        )
    return msgspec.structs.replace(
        as_surveyed(found),
        inputs=[stored_name(path, work.root) for path in inputs],
        reference=[part.name for part in parts],
        hints=hints,
        hinted=hinted,
        bars=bars if unmoved else [],
    )


def as_surveyed(found: Survey) -> Day:
    """Give the day as a survey has it. Its reference may still list the contenders."""
    return Day(
        inputs=[],
        sources=found.sources,
        problems=found.problems,
        oddities=found.oddities,
        reference=[part.name for part in found.reference],
        chosen_by=found.chosen_by,
        align_on=found.align_on,
        album=found.album,
    )


def _recognised(work: Workspace, found: Survey) -> Survey:
    project, cache = work.project, work.folder.cache.listening_to(found.align_on)
    # Digests of new files take as long as reading them, so they are worked out side by side.
    work.workers.map(
        "Looking at the files", lambda s: digests_of(s, cache, work.root), found.readable
    )
    known = identified(found.readable, project.takes, mentioned(project), cache, work.root)
    by_name = {source.name: source for source in known}
    return replace(
        found,
        sources=[by_name.get(source.name, source) for source in found.sources],
        reference=[by_name[source.name] for source in found.reference],
    )


def _same_audio(sources: Sequence[Source], found: Survey) -> list[Source]:
    """Find earlier sources among those of a survey. Gives none unless all are there."""
    present = {source.audio: source for source in found.readable}
    return [present[s.audio] for s in sources] if all(s.audio in present for s in sources) else []


def _named_as_before(
    work: Workspace, inputs: Sequence[Path], found: Survey, last_parts: Sequence[Source], last: Day
) -> Survey:
    """Look for the reference under the names last given. It may be replaced, or lie elsewhere."""
    options, root = work.project.day_options, work.root
    named = [
        path if (path := stored_path(root, name)).exists() else Path(name)
        for name in options.timeline
    ]
    files = [stored_path(root, file) for part in last_parts for file in part.files]
    files = [path for path in files if path.exists()]
    try:
        again = survey(inputs, root, named, options.align_on, last.hinted, files, only=found.only)
    except TakealignError:
        _log.warning(
            "The reference that you named, %s, is gone. Another is chosen.",
            " + ".join(last.reference),
        )
        work.project.day_options = msgspec.structs.replace(options, reference=[], guide=None)
        return found
    return _recognised(work, again)
