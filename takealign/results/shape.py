"""The shape of a performance: a new time for every note, and a new level and length."""

from dataclasses import dataclass

import numpy as np

from takealign.labelling.performance import named_parts
from takealign.model.comp import Comp
from takealign.model.edit import Piece
from takealign.model.options import ShapeOptions
from takealign.model.shape import Shape, ShapedTrack
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.results.labels import Performance
from takealign.score.table import Score
from takealign.shaping.catalogue import weights_of
from takealign.shaping.combine import Combined, Rulebook
from takealign.shaping.plan import Sounded, as_played, changed, sounded
from takealign.shaping.retime import sparing_attacks
from takealign.tables.phrases import read_phrases
from takealign.tables.tempo import read_timing
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.maps import Pairs
from takealign.util.text import folded


@dataclass(frozen=True)
class Plan:
    """What one set of options does to a performance."""

    weights: dict[str, float]  # Of the rules, with the mood's.
    combined: Combined
    notes: list[Sounded]  # For each track.
    played_s: Floats  # With `wanted_s`, the map before attacks are spared.
    wanted_s: Floats
    map: Pairs
    level_db: float  # For a track that has no notes.

    def piece(self, duration_s: float) -> Piece:
        """Give the whole of a track that lasts so long, stretched along the map."""
        x, y = np.transpose(self.map)
        knots_s = np.r_[x[x < duration_s - 1e-5], duration_s]
        knots = list(zip(knots_s.tolist(), maps.through(knots_s, x, y).tolist(), strict=True))
        return Piece(knots, "rtisi" if np.any(x != y) else "")

    def gain_db(self, n: int) -> float:
        """Give the gain of a track as a whole, which has one only if it has no notes."""
        return 0 if self.notes[n].labels else self.level_db


class Shaper:
    """A performance with the project's tables, read once, so that each plan is quick to make."""

    def __init__(self, work: Workspace, performance: Performance) -> None:
        options, labels = work.project.shape_options, performance.labels
        self.performance = performance
        self._score, self._positions, self._times_s = as_played(performance.score, labels)
        self._timing = starts = None
        if options.timing:
            self._timing = read_timing(work.input(options.timing), labels.bars)
        if options.phrases:
            path = work.input(options.phrases)
            starts = read_phrases(path, labels.bars, self._positions, self._times_s)
        self._rulebook = Rulebook(self._score, starts)
        own = [
            sounded(track.by_chords(min).notes, performance.score.notes_of(parts))
            for track, parts in zip(labels.tracks, performance.parts, strict=True)
        ]
        self.notes = [own[performance.lead_of(n)] for n in range(len(own))]  # As they were played.

    def played_s(self, positions: Floats) -> Floats:
        """Give the times at which positions were played."""
        seconds = self._score.seconds
        return np.asarray(np.interp(seconds(positions), seconds(self._positions), self._times_s))

    def unshaped(self) -> Plan:
        """Give the plan that changes nothing, not even by the tables."""
        ends_s = np.array([0, max(source.duration_s for source in self.performance.sources)])
        pairs = [(at_s, at_s) for at_s in ends_s.tolist()]
        return Plan(
            {}, self._rulebook.combine(self.played_s, {}), self.notes, ends_s, ends_s, pairs, 0
        )

    def plan(self, options: ShapeOptions) -> Plan:
        """Apply rules, a mood, a tempo and levels. The tables stay those that were read."""
        weights, tempo, level_db = weights_of(options.rules, options.mood)
        tempo, level_db = tempo * options.tempo, level_db + options.level_db
        score, performance = self._score, self.performance

        def basis(at: Floats) -> Floats:
            if self._timing is not None:
                return maps.through(self.played_s(at), *self._timing) / tempo
            if options.from_score:
                late_s = self._times_s[0] - score.seconds(self._positions[0])
                return np.asarray((score.seconds(at) + late_s) / tempo)
            return self.played_s(at) / tempo

        combined = self._rulebook.combine(basis, weights)
        length_s = max(source.duration_s for source in performance.sources)
        played_s = np.r_[-1, self.played_s(combined.positions), length_s + 1]
        inner_s = combined.times_s + basis(combined.positions[:1])
        wanted_s = np.r_[-1 / tempo, inner_s, inner_s[-1] + (length_s + 1 - played_s[-2]) / tempo]
        levels_db = _levels_db(options, level_db, score, performance)
        notes = [changed(one, combined, levels_db, played_s, wanted_s) for one in self.notes]
        onsets_s = np.concatenate([one.onsets_s for one in notes])
        pairs = sparing_attacks(played_s, wanted_s, onsets_s, length_s)
        return Plan(weights, combined, notes, played_s, wanted_s, pairs, level_db)


@dataclass(frozen=True)
class Shaped:
    """A performance, and what the project's options make of it."""

    shaper: Shaper
    plan: Plan
    made: Shape

    @property
    def performance(self) -> Performance:
        return self.shaper.performance


def new_shape(work: Workspace, performance: Performance, comp: Comp | None) -> Shaped:
    """Apply the project's rules, mood and tables to a performance, which may be of a `comp`."""
    options, labels = work.project.shape_options, performance.labels
    shaper = Shaper(work, performance)
    planned = shaper.plan(options)
    made = Shape(
        made_from=stale.shape_key(work, labels, comp),
        inputs=work.project.performances["shape"],
        options=options,
        weights=planned.weights,
        notices=planned.combined.notices,
        tracks=[
            ShapedTrack(name=track.name, file=track.file, map=planned.map)
            for track in labels.tracks
        ],
        unreadable=labels.unreadable,
    )
    return Shaped(shaper, planned, made)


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
