"""`takealign shape`: a recording and its score in, another performance out."""

import logging
from collections.abc import Mapping, Sequence

import msgspec

from takealign.commands.finish import finish
from takealign.commands.remember import (
    Delivery,
    file_option,
    gather,
    performance_folder,
    remember_performance,
    remembering,
)
from takealign.model.formats import AUDIBLE_FORMATS
from takealign.model.options import AS_BEFORE, LeftOut, ShapeOptions, updated
from takealign.model.project import Project
from takealign.model.shape import Shape
from takealign.project.workspace import open_workspace
from takealign.results.current import bring_up_to_date
from takealign.shaping.catalogue import weights_of
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike

_log = logging.getLogger(__name__)


def shape(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    rules: Mapping[str, float] | LeftOut | None = AS_BEFORE,
    mood: str | tuple[float, float] | LeftOut | None = AS_BEFORE,
    tempo: float | LeftOut = AS_BEFORE,
    level_db: float | LeftOut = AS_BEFORE,
    part_levels_db: Mapping[str, float] | LeftOut | None = AS_BEFORE,
    from_score: bool | LeftOut = AS_BEFORE,
    phrases: PathLike | LeftOut | None = AS_BEFORE,
    timing: PathLike | LeftOut | None = AS_BEFORE,
    beats: PathLike | LeftOut | None = AS_BEFORE,
    parts: Mapping[str, str] | LeftOut | None = AS_BEFORE,
    to: Sequence[str] | LeftOut = AS_BEFORE,
    media_root: PathLike | LeftOut | None = AS_BEFORE,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Shape:
    """Change the tempo, dynamics and articulation of `tracks`, note by note.

    `rules` holds weights by name. `mood` is a name, or (activity, valence) from -1 to 1. `tempo`
    is a ratio. With `from_score` the changes go on top of the written timing, not the played.
    `phrases` and `timing` are small tables. A comp whose notes are edited is shaped with those
    edits. The other arguments, and options that are left out, are as for `edit`.

    >>> shape = takealign.shape("sample_sessions/trio/score.mid", "out", tempo=0.8, to=["rpp"])
    >>> played_s, shaped_s = shape.tracks[0].map[-1]
    >>> round(shaped_s / played_s, 2)
    1.25
    """
    delivery = Delivery(to, media_root=media_root)
    root, paths = performance_folder(score, tracks, out)
    given = {
        "rules": rules,
        "mood": mood,
        "tempo": tempo,
        "level_db": level_db,
        "part_levels_db": part_levels_db,
        "from_score": from_score,
        "phrases": file_option(phrases, root),
        "timing": file_option(timing, root),
    }
    stated = updated(ShapeOptions(), given)
    weights_of(stated.rules, stated.mood)  # A wrong name is refused before any work.
    with open_workspace(root, Workers(jobs, progress)) as work:
        _replace_options(work.project, remembering(work.project.shape_options, given))
        remember_performance(work, "shape", score, paths, beats, parts)
        delivery.remember(work.project, ["shape"], AUDIBLE_FORMATS)
        gather(work)
        now = bring_up_to_date(work, needed=["shape"])
        assert now.shaped
        for notice in now.shaped.made.notices:
            _log.warning("%s", notice)
        finish(work, now)
    return now.shaped.made


def _replace_options(project: Project, options: ShapeOptions) -> None:
    """Store new options, and keep the setting that they replace among the earlier ones."""
    old, new = (
        msgspec.structs.replace(one, phrases=None, timing=None)
        for one in (project.shape_options, options)
    )
    earlier = [one for one in project.earlier_shapes if one not in (old, new)]
    project.earlier_shapes = earlier + [old] * (old not in (new, ShapeOptions()))
    project.shape_options = options
