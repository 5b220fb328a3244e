"""`takealign label`: a score and its tracks in, every note's place out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from takealign.commands.finish import finish
from takealign.commands.remember import gather, remember_performance
from takealign.model.decisions import Decision
from takealign.model.labels import Labels
from takealign.model.options import AS_BEFORE, LeftOut
from takealign.model.wording import step_words
from takealign.project import history
from takealign.project.track_files import file_stems
from takealign.project.workspace import open_workspace
from takealign.results.current import bring_up_to_date
from takealign.results.labels import Performance
from takealign.score.read import read_score
from takealign.tables import audacity
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike, as_paths
from takealign.util.text import folded


def label(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    beats: PathLike | LeftOut | None = AS_BEFORE,
    parts: Mapping[str, str] | LeftOut | None = AS_BEFORE,
    corrected: PathLike | Sequence[PathLike] = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Labels:
    """Find every note of `score` in `tracks`, which are files or folders of one performance.

    `beats` is a list of beat times or a click track, to use in place of the alignment. `parts`
    gives the part of a track, by its name or its file's. Left out, both are as they last were for
    these tracks. `corrected` names Audacity label files from `out`/labels that the user has
    changed; what they say is kept as decisions.

    >>> flute = "sample_sessions/trio/Run-through_Flute.flac"
    >>> labels = takealign.label("sample_sessions/trio/score.mid", flute, "notes")
    >>> labels.tracks[0].part, round(labels.a4_hz)
    ('Flute', 440)
    """
    root, paths, workers = Path(out).resolve(), as_paths(tracks), Workers(jobs, progress)
    read_score(Path(score))  # A fault in it is known before any work.
    if not paths:
        raise TakealignError("Give the tracks, or their folder.")
    with open_workspace(root, workers) as work:
        remember_performance(work, "label", score, paths, beats, parts)
        gather(work)
        now = bring_up_to_date(work, needed=["label"])
        step = [
            one
            for path in as_paths(corrected)
            for one in _corrections(path, now.performances["label"])
        ]
        if step := history.numbered(work.project, step):
            history.take_step(work.project, step_words(step, None), step)
            first, now = now, bring_up_to_date(work, needed=["label"])
            now.unsaved = first.unsaved | now.unsaved
        finish(work, now)
    return now.performances["label"].labels


def _corrections(path: Path, made: Performance) -> list[Decision]:
    """Read the onsets that the user has moved in one file of labels."""
    stems = file_stems([source.name for source in made.sources])
    named = [n for n, stem in enumerate(stems) if folded(path.stem).startswith(folded(stem))]
    with_notes = [n for n, track in enumerate(made.labels.tracks) if track.notes]
    if not (named or len(with_notes) == 1):
        raise TakealignError(
            f"{path}: its name must begin with that of its track. "
            f"Rename it after one of {', '.join(stems)}."
        )
    n = max(named or with_notes, key=lambda n: len(stems[n]))
    track = made.labels.tracks[n]
    moved = audacity.corrections(path, track)
    if max((onset_s or 0 for onset_s in moved.values()), default=0) > made.sources[n].duration_s:
        raise TakealignError(
            f"{path}: has a label after the end of {track.name}. Check that it is this track's."
        )
    return [
        made.tracks.places.onset(track.name, track.notes[k], onset_s)
        for k, onset_s in moved.items()
    ]
