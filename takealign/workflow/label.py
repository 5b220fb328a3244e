"""`takealign label`: a score and its tracks in, every note's place out."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from takealign.audio.cache import Cache
from takealign.audio.spectra import RATE
from takealign.model.decision_log import Decision, Onset
from takealign.model.formats import PathLike, as_paths
from takealign.model.labels import Labels
from takealign.project import documents
from takealign.project.decided import load_decisions, save_decisions
from takealign.project.documents import LABELS
from takealign.project.folder import OutFolder, open_folder
from takealign.render.clicks import write_clicks
from takealign.tables import audacity
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.text import folded
from takealign.workflow.labeller import Labeller, Performance
from takealign.workflow.tracks import file_stems, open_tracks


def label(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike,
    *,
    beats: PathLike | None = None,
    parts: Mapping[str, str] | None = None,
    corrected: PathLike | Sequence[PathLike] = (),
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Labels:
    """Find every note of `score` in `tracks`, which are files or folders of one performance.

    `beats` is a list of beat times or a click track, to use in place of the alignment. `parts`
    gives the part of a track, by its name or its file's. `corrected` names Audacity label files
    from `out`/labels that the user has changed; what they say is kept for later runs.
    """
    root, beats_path = Path(out).resolve(), None if beats is None else Path(beats)
    labeller = Labeller(Path(score), root, Workers(jobs, progress), beats_path, parts)
    sources, problems = open_tracks(as_paths(tracks), root, as_paths(beats or ()))
    with open_folder(root) as folder:
        decisions = load_decisions(root)
        made = labeller.performance(sources, problems, decisions.of(Onset))
        if step := [
            one for path in as_paths(corrected) for one in _corrections(path, made, labeller)
        ]:
            save_decisions(folder, decisions := decisions.after(step))
            made = labeller.performance(sources, problems, decisions.of(Onset))
        documents.save(folder, LABELS, made.labels)
        _write_checks(made, folder)
    return made.labels


def _corrections(path: Path, made: Performance, labeller: Labeller) -> list[Decision]:
    stems = file_stems([source.name for source in made.sources])
    named = [n for n, stem in enumerate(stems) if folded(path.stem).startswith(folded(stem))]
    with_notes = [n for n, track in enumerate(made.labels.tracks) if track.notes]
    if not (named or len(with_notes) == 1):
        raise TakealignError(
            f"{path}: its name must begin with that of its track. Rename it after one of "
            f"{', '.join(stems)}."
        )
    n = max(named or with_notes, key=lambda n: len(stems[n]))
    track, audio = made.labels.tracks[n], labeller.audio_digest(made.sources[n])
    changes = audacity.corrections(path, track)
    if max((onset_s or 0 for onset_s in changes.values()), default=0) > made.sources[n].duration_s:
        raise TakealignError(
            f"{path}: has a label after the end of {track.name}. Check that it is this track's."
        )
    return [
        Onset(
            track=track.name,
            audio=audio,
            position=track.notes[k].position,
            written=track.notes[k].written or 0,
            onset_s=onset_s,
        )
        for k, onset_s in changes.items()
    ]


def _write_checks(made: Performance, folder: OutFolder) -> None:
    cache, stems = Cache(folder.root), file_stems([source.name for source in made.sources])
    for track, source, stem in zip(made.labels.tracks, made.sources, stems, strict=True):
        if track.notes:
            with folder.writing(f"labels/{stem}.txt") as draft:
                draft.write_text(audacity.label_text(track), encoding="utf-8")
            onsets_s = np.unique([note.onset_s for note in track.notes if note.onset_s is not None])
            with folder.writing(f"labels/{stem} clicks.wav") as draft:
                write_clicks(draft, cache.recording(source).signal, RATE, onsets_s)
