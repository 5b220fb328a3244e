"""The cheapest path through the passes, to a quarter of a second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from takealign.comping.cuts import GAIN_LIMIT_DB
from takealign.comping.flaws import faults_in
from takealign.comping.playing import Playing
from takealign.comping.usable import Usable
from takealign.model.comp import Edit, Flaw
from takealign.util.arrays import Floats, Ints
from takealign.util.text import clock

_CELL_S = 0.25
_SHORTEST = 4  # Cells in a segment, so that its fades never meet.
_NEAR_S = 3.0
# For each cell. A cut costs 1 or more, so any flaw outweighs two of them, and an edit any flaw.
_AWAY, _UNASKED, _FLAWED, _DISOBEYED, _NEVER = 0.02, 0.5, 12.0, 1e3, 1e7
_BEFORE_FLAW_S, _AFTER_FLAW_S, _RING_S = 0.3, 0.3, 1.2


@dataclass(frozen=True)
class Wish:
    edit: Edit
    playing: Playing


@dataclass(frozen=True)
class Change:
    """From one playing to another, somewhere between two reference times."""

    leaves: Playing
    enters: Playing
    wanted_s: float
    low_s: float
    high_s: float
    reason: str


def plan(
    spans: Mapping[Playing, Usable], wishes: Sequence[Wish], flaws: Sequence[Flaw], auto: bool
) -> tuple[Playing, list[Change]]:
    """The playing that opens the comp, and every change after it. `spans` holds all on offer."""
    asked = {wish.playing for wish in wishes}
    cast = [p for p in spans if p.is_reference or p in asked or (auto and p.trusted)]
    end_s = max(p.last for p in cast if p.is_reference)
    at_s = np.minimum((np.arange(max(round(end_s / _CELL_S), 1)) + 0.5) * _CELL_S, end_s)
    costs = np.stack([_costs(p, spans[p], at_s, wishes, flaws, auto) for p in cast], axis=1)
    path = _cheapest(costs, np.array([[_cut_cost(a, b) for b in cast] for a in cast]))
    cells = (np.flatnonzero(np.diff(path)) + 1).tolist()
    edges_s = [-np.inf, *(cell * _CELL_S for cell in cells), np.inf]
    middles_s = [(early + late) / 2 for early, late in pairwise(edges_s)]
    changes = []
    for n, cell in enumerate(cells):
        a, b, wanted_s = cast[path[cell - 1]], cast[path[cell]], edges_s[n + 1]
        ending = [w.edit for w in wishes if w.playing is a and w.edit.to_s > edges_s[n]]
        ending = [e for e in ending if e.from_s < wanted_s < e.to_s + _NEAR_S][-1:]
        opening = [w.edit for w in wishes if w.playing is b and w.edit.from_s < edges_s[n + 2]]
        opening = [e for e in opening if e.from_s - _NEAR_S < wanted_s < e.to_s][:1]
        # A range is used whole, so its cuts move outward, unless another range lies there.
        reach_s = _NEAR_S if len(ending + opening) == 1 else _NEAR_S / 2
        low_s = (
            min(ending[0].to_s, wanted_s) - 0.2 if ending and not opening else wanted_s - reach_s
        )
        high_s = (
            max(opening[0].from_s, wanted_s) + 0.2 if opening and not ending else wanted_s + reach_s
        )
        asked_s = [edit.from_s for edit in opening] + [edit.to_s for edit in ending]
        floor_s = max(spans[a].low_s, spans[b].low_s, middles_s[n] + 0.15)
        ceiling_s = min(spans[a].high_s, spans[b].high_s, middles_s[n + 1] - 0.15)
        low_s, high_s = max(low_s, floor_s), min(high_s, ceiling_s)
        if high_s - low_s < 0.8:  # Against the edge of a pass: a good cut matters more.
            low_s, high_s = max(high_s - 0.8, floor_s), min(low_s + 0.8, ceiling_s)
        avoided = [f for p in cast if p is a or p.is_reference for f in faults_in(p, flaws)]
        ahead = [f for f in avoided if f.name != b.name and wanted_s < f.ref_end_s < edges_s[n + 2]]
        reason = _reason(a, b, opening, ending, ahead)
        wanted_s = asked_s[0] if asked_s else wanted_s
        changes.append(Change(a, b, wanted_s, min(low_s, high_s), max(low_s, high_s), reason))
    return cast[path[0]], changes


def _costs(
    playing: Playing,
    span: Usable,
    at_s: Floats,
    wishes: Sequence[Wish],
    flaws: Sequence[Flaw],
    auto: bool,
) -> Floats:
    def within(low_s: float, high_s: float) -> Floats:
        return 1.0 * ((at_s > low_s - _CELL_S / 2) & (at_s < high_s + _CELL_S / 2))

    away = _AWAY if auto and playing.trusted else _UNASKED
    costs = np.full(len(at_s), 0 if playing.is_reference else away, np.float64)
    for flaw in faults_in(playing, flaws) if auto else []:
        costs += _FLAWED * within(flaw.ref_start_s - _BEFORE_FLAW_S, flaw.ref_end_s + _AFTER_FLAW_S)
        costs += 3 * _AWAY * within(flaw.ref_end_s, flaw.ref_end_s + _RING_S)
    for wish in wishes:
        half_s = max((wish.edit.to_s - wish.edit.from_s) / 2, _CELL_S / 2)
        inside = np.abs(at_s - (wish.edit.from_s + wish.edit.to_s) / 2) <= half_s
        costs[inside] = 0 if wish.playing is playing else costs[inside] + _DISOBEYED
    # Passes must overlap by a cell for a cut to fit. The parts of the reference only touch.
    margin_s = 0 if playing.is_reference else _CELL_S
    low_s = span.low_s + margin_s if span.low_s else 0
    high_s = span.high_s - margin_s if span.high_s < at_s[-1] else np.inf
    costs[(at_s < low_s) | (at_s > high_s)] = _NEVER
    return costs


def _cut_cost(a: Playing, b: Playing) -> float:
    louder_db = max(abs(a.level_db - b.level_db) - GAIN_LIMIT_DB, 0)
    unlike = abs(a.cents - b.cents) / 15 + abs(np.log(a.tempo / b.tempo)) / 0.15 + louder_db / 3
    return 1 + min(float(unlike), 8)


def _cheapest(costs: Floats, cut_costs: Floats) -> Ints:
    """A column for each row of `costs`, each kept for at least `_SHORTEST` rows."""
    rows = len(costs)
    total, came_from = np.empty_like(costs), np.full(costs.shape, -1, np.int16)
    total[0] = costs[0]
    for row in range(1, rows):
        total[row] = total[row - 1] + costs[row]
        if row >= _SHORTEST:
            live = np.flatnonzero(costs[row - _SHORTEST] < _NEVER)
            ways = total[row - _SHORTEST, live, None] + cut_costs[live]
            entered = ways.min(axis=0) + costs[row - _SHORTEST + 1 : row + 1].sum(axis=0)
            better = entered < total[row]
            total[row, better] = entered[better]
            came_from[row, better] = live[ways.argmin(axis=0)][better]
    path, row, column = np.empty(rows, int), rows - 1, int(total[-1].argmin())
    while row >= 0:
        step = _SHORTEST if came_from[row, column] >= 0 else 1
        path[row - step + 1 : row + 1] = column
        row, column = row - step, int(came_from[row, column]) if step > 1 else column
    return path


def _reason(
    a: Playing, b: Playing, opening: list[Edit], ending: list[Edit], ahead: list[Flaw]
) -> str:
    if opening:
        return f"{opening[0].origin} asks for {b.name}"
    if ahead and not (ending and b.is_reference):
        more = f", and {len(ahead) - 1} more" if len(ahead) > 1 else ""
        return f"avoids {ahead[0].words} in {ahead[0].name} at {clock(ahead[0].ref_start_s)}{more}"
    if ending:
        return f"{ending[0].origin} ends"
    return "back to the reference" if b.is_reference else f"{b.name} carries on from {a.name}"
