"""A score's bars in one stretch of the timeline, and those that nobody has played."""

from collections.abc import Sequence
from itertools import groupby

import msgspec
import numpy as np

from takealign.model.bars import bar_label
from takealign.model.session import Bar, Reference, Session
from takealign.model.works import Excerpt
from takealign.project.workspace import Workspace
from takealign.results.reference import reference_key, reference_recording
from takealign.util.arrays import Floats
from takealign.util.digests import encoded, key_of
from takealign.util.errors import TakealignError


class Scored(msgspec.Struct, frozen=True):
    """The bars that a stretch plays, in its own time. There are none if it is other music."""

    bars: list[Bar]
    doubts: list[str]
    notes: list[list[float]]  # As `written_notes` gives them.


def bars_of(work: Workspace, score: str, stretch: Reference) -> Scored:
    """Find where in a score a stretch lies."""
    cache, path = work.day_cache, work.input(score)
    key = key_of("scored", cache.content(path), reference_key(stretch, cache))
    if (found := cache.get(key, Scored)) is None:
        from takealign.comping.written import written_notes  # These are slow to load.
        from takealign.labelling.performance import Given, label_performance
        from takealign.score.read import read_score

        written = read_score(path)
        given = Given(path, written, {0: tuple(range(len(written.parts)))})
        heard = reference_recording(stretch, cache.recording)
        try:
            labels = label_performance(given, stretch.parts[:1], [heard], work.workers).labels
            fresh = Scored(labels.bars, labels.doubts, written_notes(labels).tolist())
            found = msgspec.json.decode(encoded(fresh), type=Scored)
        except TakealignError:
            found = Scored([], [], [])
        cache.put(key, found)
    return found


def excerpted(reference: Reference, from_s: float, to_s: float) -> Reference:
    """Give a stretch of a timeline as a timeline of its own."""
    excerpts = [
        Excerpt(
            take=one.take,
            start_s=round(one.start_s + max(from_s - one.ref_start_s, 0), 2),
            end_s=round(one.end_s - max(one.ref_end_s - to_s, 0), 2),
            ref_start_s=round(max(one.ref_start_s - from_s, 0), 2),
            gain_db=one.gain_db,
        )
        for _, one in reference.layout
        if one.ref_start_s < to_s - 0.1 and one.ref_end_s > from_s + 0.1
    ]
    return msgspec.structs.replace(reference, excerpts=excerpts)


def notes_due(work: Workspace, session: Session) -> Floats | None:
    """Give the scores' notes on the timeline, unless some work has no score."""
    if all(one.score for one in session.works):
        return np.vstack(
            [
                np.reshape(found.notes, (-1, 3)) + np.array([from_s, 0, 0])
                for one in session.works
                for from_s, to_s in one.stretches
                for stretch in [excerpted(session.reference, from_s, to_s)]
                for found in [bars_of(work, one.score or "", stretch)]
            ]
        )
    score = work.project.day_options.score
    if not score or session.reference.kind == "joined" or any(one.score for one in session.works):
        return None
    from takealign.comping.written import written_notes  # These are slow to load.
    from takealign.results.labels import reference_labels

    return written_notes(reference_labels(work, score, session.reference.parts))


def unplayed(work: Workspace, score: str, played: Sequence[Bar]) -> list[str]:
    """List the runs of bars that are not among `played`, in the movements that those are of."""
    from takealign.score.read import read_score  # Slow to load.
    from takealign.score.table import unfold

    heard, movements = {*map(bar_label, played)}, {bar.movement for bar in played}
    bars = unfold(read_score(work.input(score))).bars
    labels = dict.fromkeys(bar_label(bar) for bar in bars if bar.movement in movements)
    runs = [[*run] for there, run in groupby(labels, heard.__contains__) if not there]
    return [run[0] if len(run) == 1 else f"{run[0]}-{run[-1].rpartition('/')[2]}" for run in runs]
