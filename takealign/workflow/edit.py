"""`takealign edit`: a score and its tracks in, proposals and edited tracks out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from takealign.model.edit import Accept, EditOptions, Method, NoteEdit
from takealign.model.formats import AUDIBLE_FORMATS, PathLike, checked
from takealign.project.folder import open_folder
from takealign.util.parallel import Progress, Workers
from takealign.workflow.results import write_report
from takealign.workflow.stage import inputs_of
from takealign.workflow.writing import delivery


def edit(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    accept: Accept = "confident",
    timing: str = "ensemble",
    window_s: float = 20,
    tolerance_ms: float | None = None,
    timing_strength: float = 1,
    match_ends: bool = False,
    tight: bool = False,
    a4_hz: float | None = None,
    just: bool = False,
    tolerance_cents: float | None = None,
    pitch_strength: float = 1,
    balance: Mapping[str, float] | None = None,
    lower_bleed_db: float = 0,
    method: Method = "auto",
    beats: PathLike | None = None,
    parts: Mapping[str, str] | None = None,
    to: Sequence[str] = AUDIBLE_FORMATS,
    rendered_fades: bool = False,
    media_root: PathLike | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> NoteEdit:
    """Propose fixes to single notes, and write the tracks with the accepted ones applied.

    `tracks` may be a folder that holds a comp, which is then also `out`. `timing` is "ensemble",
    "tempo" (steady over `window_s`), "grid", "off" or the name of a master track. A note is left
    alone within the tolerances, and is otherwise corrected by its strength, from 0 to 1. `tight`
    narrows the tolerances and removes steady lag and swing. `balance` gives tracks' levels in dB
    against each other; an empty one makes them equal. `beats` and `parts` are as for `label`.
    """
    from takealign.workflow.editor import Editor

    given = {
        name: value for name, value in locals().items() if name in EditOptions.__struct_fields__
    }
    options = checked(given, EditOptions)
    wanted, workers = delivery(to, False, rendered_fades, media_root), Workers(jobs, progress)
    root, inputs = inputs_of(score, tracks, out, beats, parts)
    with open_folder(Path(root)) as folder:
        editor = Editor(inputs, options, folder, workers)
        editor.write(wanted)
        write_report(folder, workers)
    return editor.made
