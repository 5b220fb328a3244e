"""The shape of a performance: a new time for every note, and a new level and length."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from takealign.labelling.performance import named_parts
from takealign.model.comp import Comp
from takealign.model.options import ShapeOptions
from takealign.model.shape import Shape, ShapedTrack
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.results.labels import Performance
from takealign.score.table import Score
from takealign.shaping import plan
from takealign.shaping.catalogue import weights_of
from takealign.shaping.combine import combine
from takealign.shaping.retime import sparing_attacks
from takealign.tables.phrases import read_phrases
from takealign.tables.tempo import read_timing
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.text import folded


@dataclass(frozen=True)
class Shaped:
    """A performance, and what becomes of its notes."""

    performance: Performance
    made: Shape
    notes: list[plan.Sounded]  # For each track.
    played_s: Floats  # With `wanted_s`, the map before attacks are spared.
    wanted_s: Floats
    level_db: float  # For a track that has no notes.


def new_shape(work: Workspace, performance: Performance, comp: Comp | None) -> Shaped:
    """Apply the project's rules, mood and tables to a performance, which may be of a `comp`."""
    options, labels = work.project.shape_options, performance.labels
    weights, tempo, level_db = weights_of(options.rules, options.mood)
    tempo, level_db = tempo * options.tempo, level_db + options.level_db
    score, positions, times_s = plan.as_played(performance.score, labels)

    def played(at: Floats) -> Floats:
        return np.asarray(np.interp(score.seconds(at), score.seconds(positions), times_s))

    basis: Callable[[Floats], Floats] = played
    if options.timing:
        table = read_timing(work.input(options.timing), labels.bars)

        def basis(at: Floats) -> Floats:
            return maps.through(played(at), *table)

    elif options.from_score:

        def basis(at: Floats) -> Floats:
            return np.asarray(score.seconds(at) + times_s[0] - score.seconds(positions[0]))

    starts = None
    if options.phrases:
        starts = read_phrases(work.input(options.phrases), labels.bars, positions, times_s)
    combined = combine(score, lambda at: basis(at) / tempo, weights, starts)
    length_s = max(source.duration_s for source in performance.sources)
    played_s = np.r_[-1, played(combined.positions), length_s + 1]
    inner_s = combined.times_s + basis(combined.positions[:1]) / tempo
    wanted_s = np.r_[-1 / tempo, inner_s, inner_s[-1] + (length_s + 1 - played_s[-2]) / tempo]

    levels_db = _levels_db(options, level_db, score, performance)
    notes = [
        plan.sounded(
            track.by_chords(min).notes,
            performance.score.notes_of(parts),
            combined,
            levels_db,
            played_s,
            wanted_s,
        )
        for track, parts in zip(labels.tracks, performance.parts, strict=True)
    ]
    notes = [notes[performance.lead_of(n)] for n in range(len(notes))]
    pairs = sparing_attacks(
        played_s, wanted_s, np.concatenate([n.onsets_s for n in notes]), length_s
    )
    made = Shape(
        made_from=stale.shape_key(work, labels, comp),
        inputs=work.project.performances["shape"],
        options=options,
        weights=weights,
        notices=combined.notices,
        tracks=[
            ShapedTrack(name=track.name, file=track.file, map=pairs) for track in labels.tracks
        ],
        unreadable=labels.unreadable,
    )
    return Shaped(performance, made, notes, played_s, wanted_s, level_db)


def _levels_db(
    options: ShapeOptions, level_db: float, score: Score, performance: Performance
) -> dict[int, float]:
    """Give each part's change of level. A part is named as in the score, or by its track."""
    levels_db = dict.fromkeys(range(len(score.parts)), level_db)
    by_track = {
        folded(s.name): parts
        for s, parts in zip(performance.sources, performance.parts, strict=True)
    }
    for name, db in options.part_levels_db.items():
        parts = (
            by_track[folded(name)] if folded(name) in by_track else named_parts(name, score.parts)
        )
        levels_db |= dict.fromkeys(parts, level_db + db)
    return levels_db
