"""`takealign prepare`: a day's folder in, a session out."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from takealign.commands.finish import finish
from takealign.commands.remember import Delivery, file_option, gather, remembering
from takealign.model.formats import DEFAULT_FORMATS
from takealign.model.options import AS_BEFORE, LeftOut, Smoother
from takealign.model.project import Project
from takealign.model.session import Session
from takealign.project.inventory import headline
from takealign.project.survey import check_enough, survey
from takealign.project.workspace import holds_work, open_workspace
from takealign.results.current import bring_up_to_date
from takealign.results.day import new_day
from takealign.results.session import new_session
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike, as_paths, stored_name

_log = logging.getLogger(__name__)


def prepare(
    inputs: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    reference: PathLike | Sequence[PathLike] | LeftOut | None = AS_BEFORE,
    guide: PathLike | LeftOut | None = AS_BEFORE,
    join: bool | LeftOut = AS_BEFORE,
    score: PathLike | LeftOut | None = AS_BEFORE,
    to: Sequence[str] | LeftOut = AS_BEFORE,
    align_on: Sequence[str] | LeftOut | None = AS_BEFORE,
    lanes: bool | LeftOut = AS_BEFORE,
    follow_reference: bool | LeftOut = AS_BEFORE,
    rendered_fades: bool | LeftOut = AS_BEFORE,
    mute_clips: bool | LeftOut = AS_BEFORE,
    start: str | LeftOut | None = AS_BEFORE,
    frame_rate: str | float | LeftOut | None = AS_BEFORE,
    collect: bool | LeftOut = AS_BEFORE,
    media_root: PathLike | LeftOut | None = AS_BEFORE,
    particles: int | LeftOut = AS_BEFORE,
    smoother: Smoother | LeftOut = AS_BEFORE,
    seed: int | LeftOut = AS_BEFORE,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Session:
    """Place the takes among `inputs` against the run-through, and write the session to `out`.

    `inputs` are files or folders. `reference` names the run-through, or one for each movement.
    A `guide` gives the timeline instead, and never sounds in the comp. Where no run-through has
    the music, the takes are joined to each other, unless `join` is False.
    With a `score`, places are also given in bars. The options for writing are those of `export`.
    An option that is left out is as it was last time in `out`, and None turns one off. A comp and
    note edits in `out` are kept. `progress` is called with (stage, done, total). A take that cannot
    be read or placed is part of the result; `TakealignError` is raised only if nothing can be done.

    >>> session = takealign.prepare("sample_sessions/trio", "out", to=["rpp"])
    >>> [(take.name, len(take.passes)) for take in session.takes]
    [('Take 1', 2), ('Take 2', 0), ('Take 3', 1), ('Take 4', 1)]
    """
    root, paths, workers = Path(out).resolve(), as_paths(inputs), Workers(jobs, progress)
    delivery = Delivery(
        to,
        lanes=lanes,
        follow_reference=follow_reference,
        rendered_fades=rendered_fades,
        mute_clips=mute_clips,
        start=start,
        frame_rate=frame_rate,
        collect=collect,
        media_root=media_root,
    )
    named, given = _timeline_named(reference, guide, root)
    given |= {
        "join": join,
        "score": file_option(score, root),
        "align_on": [align_on] if isinstance(align_on, str) else align_on,
    }
    with ExitStack() as stack:
        # A new output folder is not made until the inputs are known to be of use.
        work = stack.enter_context(open_workspace(root, workers)) if holds_work(root) else None
        project = work.project if work else Project()
        options = remembering(project.day_options, given)
        search = remembering(
            project.search, {"particles": particles, "smoother": smoother, "seed": seed}
        )
        if named == [] and options.timeline:  # One was turned off, and the other still holds.
            named = None
        hinted = project.day.hinted if project.day else {}
        found = survey(paths, root, named or [], options.align_on, hinted)
        _log.info("%s", headline(found.readable))
        for oddity in found.oddities:
            _log.warning("%s", oddity)
        if not (named is None and options.timeline):
            check_enough(found)
        work = work or stack.enter_context(open_workspace(root, workers))
        if scores := [*filter(None, [options.score]), *found.album.scores.values()]:
            from takealign.score.read import read_score

            for name in scores:
                read_score(work.input(name))  # A fault in it is known before any work.
        work.project.day_options, work.project.search = options, search
        delivery.remember(work.project, ["session"], DEFAULT_FORMATS)
        work.project.day = new_day(
            work, paths, found, reference_left_out=named is None, join_left_out=join is AS_BEFORE
        )
        if score is not AS_BEFORE:
            work.project.day = replace(work.project.day, bars=[])
        gather(work)
        session = new_session(work)
        finish(work, bring_up_to_date(work, session=session))
    return session


def _timeline_named(
    reference: PathLike | Sequence[PathLike] | LeftOut | None,
    guide: PathLike | LeftOut | None,
    root: Path,
) -> tuple[list[Path] | None, dict[str, object]]:
    """Give the recordings named for the timeline, or None if both are left out, and the options.

    A run-through takes the place of an earlier guide, and a guide that of a run-through.
    """
    parts, guides = ([] if one is AS_BEFORE else as_paths(one) for one in (reference, guide))
    if parts and guides:
        raise TakealignError(
            f"{guides[0]}: only one recording can give the timeline. Leave out --guide or "
            "--reference. Beside a guide, a run-through is a take like any other."
        )
    named = parts or guides
    stored = [stored_name(path, root) if path.exists() else str(path) for path in named]
    given: dict[str, object] = {
        "reference": stored if parts else [] if guides or reference is not AS_BEFORE else AS_BEFORE,
        "guide": stored[0] if guides else None if parts or guide is not AS_BEFORE else AS_BEFORE,
    }
    return None if reference is guide is AS_BEFORE else named, given
