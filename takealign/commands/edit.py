"""`takealign edit`: a score and its tracks in, proposals and edited tracks out."""

from collections.abc import Mapping, Sequence

from takealign.commands.finish import finish
from takealign.commands.remember import (
    Delivery,
    gather,
    performance_folder,
    remember_performance,
    remembering,
)
from takealign.model.edit import NoteEdit
from takealign.model.formats import AUDIBLE_FORMATS
from takealign.model.options import AS_BEFORE, Accept, EditOptions, LeftOut, Method, updated
from takealign.project.workspace import open_workspace
from takealign.results.current import bring_up_to_date
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike


def edit(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    accept: Accept | LeftOut = AS_BEFORE,
    timing: str | LeftOut = AS_BEFORE,
    window_s: float | LeftOut = AS_BEFORE,
    tolerance_ms: float | LeftOut | None = AS_BEFORE,
    timing_strength: float | LeftOut = AS_BEFORE,
    match_ends: bool | LeftOut = AS_BEFORE,
    tight: bool | LeftOut = AS_BEFORE,
    a4_hz: float | LeftOut | None = AS_BEFORE,
    just: bool | LeftOut = AS_BEFORE,
    tolerance_cents: float | LeftOut | None = AS_BEFORE,
    pitch_strength: float | LeftOut = AS_BEFORE,
    balance: Mapping[str, float] | LeftOut | None = AS_BEFORE,
    lower_bleed_db: float | LeftOut = AS_BEFORE,
    method: Method | LeftOut = AS_BEFORE,
    beats: PathLike | LeftOut | None = AS_BEFORE,
    parts: Mapping[str, str] | LeftOut | None = AS_BEFORE,
    to: Sequence[str] | LeftOut = AS_BEFORE,
    rendered_fades: bool | LeftOut = AS_BEFORE,
    media_root: PathLike | LeftOut | None = AS_BEFORE,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> NoteEdit:
    """Propose fixes to single notes, and write the tracks with the accepted ones applied.

    `tracks` may be a folder that holds a comp, which is then also `out`. `timing` is "ensemble",
    "tempo" (steady over `window_s`), "grid", "off" or the name of a master track. A note is left
    alone within the tolerances, and is otherwise corrected by its strength, from 0 to 1. `tight`
    narrows the tolerances and removes steady lag and swing. `balance` gives tracks' levels in dB
    against each other; an empty one makes them equal. `beats` and `parts` are as for `label`. An
    option that is left out is as it was last time in `out`, and None gives its default.

    >>> edit = takealign.edit("sample_sessions/trio/score.mid", "out", a4_hz=442, to=["rpp"])
    >>> edit.a4_hz, [track.name for track in edit.tracks]
    (442.0, ['Bassoon', 'Clarinet', 'Flute'])
    """
    given = {
        "accept": accept,
        "timing": timing,
        "window_s": window_s,
        "tolerance_ms": tolerance_ms,
        "timing_strength": timing_strength,
        "match_ends": match_ends,
        "tight": tight,
        "a4_hz": a4_hz,
        "just": just,
        "tolerance_cents": tolerance_cents,
        "pitch_strength": pitch_strength,
        "balance": balance,
        "lower_bleed_db": lower_bleed_db,
        "method": method,
    }
    updated(EditOptions(), given)  # One that is out of bounds is refused before any work.
    delivery = Delivery(to, rendered_fades=rendered_fades, media_root=media_root)
    root, paths = performance_folder(score, tracks, out)
    with open_workspace(root, Workers(jobs, progress)) as work:
        work.project.edit_options = remembering(work.project.edit_options, given)
        remember_performance(work, "edit", score, paths, beats, parts)
        delivery.remember(work.project, ["edit"], AUDIBLE_FORMATS)
        gather(work)
        finish(work, now := bring_up_to_date(work, needed=["edit"]))
    assert now.edited
    return now.edited.made
