"""When the ensemble means each note to come."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.model.labels import USABLE, LabelledTrack
from takealign.score.table import Score
from takealign.util.arrays import Floats

_HABIT_NOTES = 8  # It takes this many to call something steady.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class Pulse:
    """The ensemble's timing, as played and as expected.

    Arrays have an item for each position at which some note begins.
    """

    positions: Floats
    onsets_s: Floats  # (tracks, positions), NaN where a track has no usable onset.
    lags_s: Floats  # Likewise: how far that player steadily lies behind the others.
    swing_s: Floats  # How late the ensemble steadily plays that part of the beat.
    expected_s: Floats  # From the tempo on either side.
    doubt_s: Floats  # How far `expected_s` may be out. Infinite at either end.

    @property
    def votes_s(self) -> Floats:
        """Each track's onsets, without its player's steady lag."""
        return self.onsets_s - self.lags_s

    @property
    def played_s(self) -> Floats:
        """When the ensemble played each position: the median of the votes."""
        return np.asarray(np.nanmedian(self.votes_s, axis=0))

    @property
    def looseness_s(self) -> float:
        """How far a player usually is from the others, apart from any steady lag."""
        shared = np.isfinite(self.onsets_s).sum(axis=0) > 1
        apart_s = np.abs(self.votes_s - self.played_s)[:, shared]
        return float(np.nanmedian(apart_s)) if shared.sum() >= _HABIT_NOTES else 0.0


def pulse_of(tracks: Sequence[LabelledTrack], score: Score) -> Pulse:
    """Work out the ensemble's pulse from the usable onsets of its tracks."""
    usable = [
        {n.position: n.due_s for n in t.notes if n.confidence > USABLE and n.onset_s is not None}
        for t in tracks
    ]
    positions = np.array(sorted({position for onsets in usable for position in onsets}))
    onsets_s = np.array([[onsets.get(p, np.nan) for p in positions.tolist()] for onsets in usable])
    phases = np.round(positions % 1, 2)
    lags_s = np.zeros_like(onsets_s)
    shared = np.isfinite(onsets_s).sum(axis=0) > 1
    for _ in range(3):
        behind_s = np.where(shared, onsets_s - np.nanmedian(onsets_s - lags_s, axis=0), np.nan)
        lags_s = np.array([_habit(row, phases, overall=True) for row in behind_s])
    played_s, due_s = np.nanmedian(onsets_s - lags_s, axis=0), score.seconds(positions)

    # Swing is measured in parts of a beat, between the beats on either side.
    on_beat = dict(
        zip(positions[phases == 0].tolist(), played_s[phases == 0].tolist(), strict=True)
    )
    early_s, late_s = (
        np.array([on_beat.get(p // 1 + k, np.nan) for p in positions.tolist()]) for k in (0, 1)
    )
    swing = _habit(
        (played_s - early_s) / (late_s - early_s + 1e-9) - positions % 1, phases, overall=False
    )
    swung_s = score.seconds(positions + swing)
    expected_s, doubt_s, pace = _from_neighbours(swung_s, played_s)
    return Pulse(positions, onsets_s, lags_s, (swung_s - due_s) * pace, expected_s, doubt_s)


def _habit(values: Floats, phases: Floats, *, overall: bool) -> Floats:
    """Return the median of the values at each part of the beat.

    Where there are too few, it is that of all of them with `overall`, and otherwise 0.
    """
    known = np.isfinite(values)
    habit = np.full(
        len(values), np.median(values[known]) if overall and known.sum() >= _HABIT_NOTES else 0.0
    )
    groups = defaultdict(list)
    for n in np.flatnonzero(known).tolist():
        groups[phases[n]].append(values[n])
    for phase, found in groups.items():
        if len(found) >= _HABIT_NOTES:
            habit[phases == phase] = np.median(found)
    return habit


def _from_neighbours(due_s: Floats, played_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Predict each onset from its neighbours, and return the times, their doubt and the pace.

    This is a regression that one slip cannot bend: the median of the lines from before to after.
    """
    count = len(due_s)
    expected_s, doubt_s, pace = played_s.copy(), np.full(count, np.inf), np.ones(count)
    for n in range(count):
        near = np.r_[max(n - 2 * _NEIGHBOURS, 0) : n, n + 1 : min(n + 2 * _NEIGHBOURS + 1, count)]
        if len(near) > 1:
            pace[n] = np.median(np.diff(played_s[near]) / np.diff(due_s[near]).clip(1e-3))
        before, after = near[near < n][-_NEIGHBOURS:, None], near[near > n][:_NEIGHBOURS]
        if len(before) > 1 and len(after) > 1:
            span_s = (due_s[after] - due_s[before]).clip(1e-3)
            took_s = played_s[after] - played_s[before]
            lines_s = played_s[before] + took_s * (due_s[n] - due_s[before]) / span_s
            expected_s[n] = np.median(lines_s)
            # A breath or a ritardando makes the way across this note longer than the tempo says.
            stretched_s = np.median(np.abs(took_s - pace[n] * span_s)[-2:, :2])
            doubt_s[n] = np.median(np.abs(lines_s - expected_s[n])) + stretched_s / 2
    return expected_s, doubt_s, pace


def steady_tempo(due_s: Floats, played_s: Floats, window_s: float) -> Floats:
    """Return the times that the onsets would have at a locally steady tempo.

    This is Liu, Dannenberg and Cai's regression over a sliding window, here with soft edges.
    """
    fitted_s = played_s.copy()
    for n, at_s in enumerate(played_s):
        near = np.flatnonzero(np.abs(played_s - at_s) < window_s / 2)
        if len(near) > 2:
            weights = np.cos(np.pi * (played_s[near] - at_s) / window_s)
            fitted_s[n] = np.polyfit(due_s[near] - due_s[n], played_s[near], 1, w=weights)[1]
    return fitted_s
