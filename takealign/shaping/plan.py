"""What becomes of each note of a labelled performance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from takealign.labelling.summary import played_clock
from takealign.model.bars import beat_quarters
from takealign.model.labels import Label, Labels
from takealign.score.table import Score
from takealign.score.written import Note
from takealign.shaping.combine import Combined
from takealign.util import maps
from takealign.util.arrays import Floats, Ints

_SHORTEST_S = 0.045
_LONGEST_OVERLAP_S = 0.25


@dataclass(frozen=True)
class Sounded:
    """A track's played notes, with their new gains and ends. Times are the source's."""

    labels: list[Label]
    parts: Ints
    positions: Floats
    levels_db: Floats  # As played.
    onsets_s: Floats
    ends_s: Floats
    nexts_s: Floats  # When the next note of the same part begins.
    gains_db: Floats
    new_ends_s: Floats

    @property
    def changed(self) -> bool:
        """Whether any note gets another level or another end."""
        return bool(np.any(np.abs(self.gains_db) > 1e-6) or np.any(self.ends_s != self.new_ends_s))


def as_played(score: Score, labels: Labels) -> tuple[Score, Floats, Floats]:
    """Cut a score down to the notes that were recorded.

    Returns that score, each position at which a note begins and then the end, and the times of
    those positions.
    """
    positions, times_s = played_clock(labels.tracks)
    notes = [note for note in score.notes if positions[0] <= note.position <= positions[-1]]
    ends = [
        (n.end_s or 0, n.position + n.quarters)
        for t in labels.tracks
        for n in t.notes
        if n.position == positions[-1]
    ]
    end = max(max(note.end for note in notes), positions[-1] + 0.01)
    return (
        replace(score, notes=notes),
        np.r_[positions, end],
        np.r_[times_s, max(max(ends)[0], times_s[-1] + 0.1)],
    )


def sounded(labels: Sequence[Label], notes: Sequence[Note]) -> Sounded:
    """Gather the played notes of a track, with no change to any."""
    pairs = [(label, note) for label, note in zip(labels, notes, strict=True) if label.end_s]
    parts = np.array([note.part for _, note in pairs], int)
    onsets_s, ends_s, levels_db = (
        np.array([getattr(label, name) for label, _ in pairs], float)
        for name in ("due_s", "end_s", "level_db")
    )
    nexts_s = np.full(len(pairs), np.inf)
    for part in np.unique(parts):
        own = np.flatnonzero(parts == part)
        ordered_s = np.r_[np.sort(onsets_s[own]), np.inf]
        nexts_s[own] = ordered_s[
            np.searchsorted(ordered_s, np.maximum(ends_s[own] - 0.03, onsets_s[own] + 1e-3))
        ]
    return Sounded(
        labels=[label for label, _ in pairs],
        parts=parts,
        positions=np.array([note.position for _, note in pairs], float),
        levels_db=levels_db,
        onsets_s=onsets_s,
        ends_s=ends_s,
        nexts_s=nexts_s,
        gains_db=np.zeros(len(pairs)),
        new_ends_s=ends_s,
    )


def changed(
    notes: Sounded,
    combined: Combined,
    levels_db: Mapping[int, float],
    played_s: Floats,
    wanted_s: Floats,
) -> Sounded:
    """Work out the new gain and end of each played note of a track.

    `levels_db` is by part. `played_s` and `wanted_s` are the map.
    """
    onsets_s, ends_s = notes.onsets_s, notes.ends_s
    gains_db, gaps_s = np.zeros((2, len(ends_s)))
    for part in np.unique(notes.parts).tolist():
        gains_db[notes.parts == part] = levels_db[part]
        if (onsets := combined.onsets.get(part)) is not None:
            at = np.searchsorted(onsets, notes.positions).clip(max=len(onsets) - 1)
            own = (notes.parts == part) & (onsets[at] == notes.positions)
            gains_db[own] += combined.levels_db[part][at[own]]
            gaps_s[own] = combined.gaps_s[part][at[own]]
    # A gap is meant in the new tempo, and is cut from the source before that is stretched.
    moved_s = maps.through(maps.through(ends_s, played_s, wanted_s) - gaps_s, wanted_s, played_s)
    earliest_s = np.minimum(onsets_s + _SHORTEST_S, ends_s)
    new_ends_s = np.where(
        np.abs(gaps_s) > 1e-3, moved_s.clip(earliest_s, ends_s + _LONGEST_OVERLAP_S), ends_s
    )
    return replace(notes, gains_db=gains_db.clip(-40, 20), new_ends_s=new_ends_s)


def curves(
    tracks: Sequence[Sounded], labels: Labels, played_s: Floats, wanted_s: Floats
) -> dict[str, tuple[Floats, Floats, Floats]]:
    """Return tempo, level and articulation for the plot, by title.

    Each is positions, and the values there before and after.
    """
    beats = np.array(
        [
            bar.position + n * beat_quarters(bar.metre)
            for bar in labels.bars
            for n in range(len(bar.beats_s) + 1)
        ]
    )
    beats_s = np.array(
        [
            *(at_s for bar in labels.bars for at_s in (bar.start_s, *bar.beats_s)),
            labels.bars[-1].end_s,
        ]
    )
    onsets_s, ends_s, nexts_s, levels_db, gains_db, new_ends_s = (
        np.concatenate([getattr(track, name) for track in tracks])
        for name in ("onsets_s", "ends_s", "nexts_s", "levels_db", "gains_db", "new_ends_s")
    )
    positions, groups = np.unique(
        np.concatenate([track.positions for track in tracks]), return_inverse=True
    )

    def mean(values: Floats) -> Floats:
        return np.asarray(np.bincount(groups, values) / np.bincount(groups))

    inside = (beats >= positions[0]) | (len(beats) < 2)
    before, after = (
        60 / np.diff(times_s).clip(0.05)[inside]
        for times_s in (beats_s, maps.through(beats_s, played_s, wanted_s))
    )
    spans_s = np.maximum(np.minimum(nexts_s, 2 * ends_s - onsets_s), ends_s) - onsets_s
    spans_s = np.where(np.isfinite(nexts_s), spans_s, ends_s - onsets_s).clip(0.01)
    held, new_held = (
        mean(100 * (times_s - onsets_s) / spans_s) for times_s in (ends_s, new_ends_s)
    )
    return {
        "Tempo, in beats a minute": (beats[inside], before, after),
        "Level of the notes, in dB": (positions, mean(levels_db), mean(levels_db + gains_db)),
        "Articulation: how much of its time each note sounds, in %": (positions, held, new_held),
    }
