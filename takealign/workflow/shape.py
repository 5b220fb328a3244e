"""`takealign shape`: a recording and its score in, another performance out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from takealign.audio.discover import absolute
from takealign.model.formats import AUDIBLE_FORMATS, PathLike, checked
from takealign.model.shape import Shape, ShapeOptions
from takealign.project.folder import open_folder, relative
from takealign.shaping.catalogue import weights_of
from takealign.util.parallel import Progress, Workers
from takealign.workflow.stage import inputs_of
from takealign.workflow.writing import delivery


def shape(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike | None = None,
    *,
    rules: Mapping[str, float] | None = None,
    mood: str | tuple[float, float] | None = None,
    tempo: float = 1,
    level_db: float = 0,
    part_levels_db: Mapping[str, float] | None = None,
    from_score: bool = False,
    phrases: PathLike | None = None,
    timing: PathLike | None = None,
    beats: PathLike | None = None,
    parts: Mapping[str, str] | None = None,
    to: Sequence[str] = AUDIBLE_FORMATS,
    media_root: PathLike | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Shape:
    """Change the tempo, dynamics and articulation of `tracks`, note by note.

    `rules` holds weights by name. `mood` is a name, or (activity, valence) from -1 to 1. `tempo`
    is a ratio. With `from_score` the changes go on top of the written timing, not the played.
    `phrases` and `timing` are small tables. The other arguments are as for `edit`.
    """
    from takealign.workflow.shaper import Shaper

    given = {
        name: value
        for name, value in locals().items()
        if name in ShapeOptions.__struct_fields__ and value is not None
    }
    wanted, workers = delivery(to, False, False, media_root), Workers(jobs, progress)
    root, inputs = inputs_of(score, tracks, out, beats, parts)
    given |= {
        name: relative(absolute(Path(path)), root)
        for name, path in (("phrases", phrases), ("timing", timing))
        if path
    }
    options = checked(given, ShapeOptions)
    weights_of(options.rules, options.mood)  # A wrong name is refused before any work.
    with open_folder(root) as folder:
        return Shaper(inputs, options, folder, workers).write(wanted)
