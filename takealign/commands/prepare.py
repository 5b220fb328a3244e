"""`takealign prepare`: a day's folder in, a session out."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from takealign.commands.day_request import DayRequest
from takealign.commands.finish import finish
from takealign.commands.remember import Delivery, file_option
from takealign.deliveries.cover_list import cover_line
from takealign.deliveries.report import cover_in
from takealign.model.options import AS_BEFORE, LeftOut, Smoother
from takealign.model.project import Project
from takealign.model.session import Session
from takealign.project.inventory import headline
from takealign.project.workspace import holds_work, open_workspace
from takealign.results.current import bring_up_to_date
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike, as_paths, stored_name

_log, _closing = logging.getLogger(__name__), logging.getLogger("takealign.changes")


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
    watch: bool = False,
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

    With `watch`, it keeps `out` current as the recorder closes more files, at low priority, until
    it is interrupted. It then gives the last session, or lets the interrupt pass if there was none.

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
    search = {"particles": particles, "smoother": smoother, "seed": seed}
    request = DayRequest(paths, root, named, given, search, delivery, join is AS_BEFORE)
    if watch:
        from takealign.commands.watch import keep_watch

        return keep_watch(request, workers)
    with ExitStack() as stack:
        # A new output folder is not made until the inputs are known to be of use.
        work = stack.enter_context(open_workspace(root, workers)) if holds_work(root) else None
        request.remember(project := work.project if work else Project())
        found = request.survey(project)
        _log.info("%s", headline(found.readable))
        for oddity in found.oddities:
            _log.warning("%s", oddity)
        request.check(project, found)
        if not work:
            work = stack.enter_context(open_workspace(root, workers))
            request.remember(work.project)
        session = request.place(work, found)
        finish(work, now := bring_up_to_date(work, session=session))
        _closing.info("%s", cover_line(cover_in(work, now)))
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
