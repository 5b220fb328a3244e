"""The cheapest path through the passes, to a quarter of a second."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from takealign.comping.cuts import GAIN_LIMIT_DB
from takealign.comping.flaws import faults_in
from takealign.comping.grades import NO_GRADES, Graded, Grades
from takealign.comping.playing import Playing
from takealign.comping.ranges import Range
from takealign.comping.usable import Usable
from takealign.model.comp import Edit, Flaw
from takealign.util.arrays import Floats, Ints

_CELL_S = 0.25
_BREATH_S = 0.1
_SHORTEST = 4  # Cells in a segment, so that its fades never meet.
NEAR_S = 3.0  # How far a cut may move from where it was asked for.
FURTHER_S = 5.0  # And how much further, if no join so near is sound.
# For each cell. A cut costs 1 or more, so any flaw outweighs two of them, and an edit any flaw.
_AWAY, _UNASKED, _FLAWED, _DISOBEYED, _NEVER = 0.02, 0.5, 12.0, 1e3, 1e7
_LAST_RESORT = 60.0  # For a pass that may lie elsewhere: worse than flaws, and better than bad.
_BEFORE_FLAW_S, _AFTER_FLAW_S, _RING_S = 0.3, 0.3, 1.2
# A cut lies just before a note, so it may come a little before a rated bar's edge, but not after.
_BEFORE_EDGE_S, _AFTER_EDGE_S, _NARROWEST_S = 0.2, 0.05, 0.4


@dataclass(frozen=True)
class Stretch:
    """The part of the reference to plan, and what plays on either side of it."""

    from_s: float
    to_s: float
    floor_s: float  # How far its cuts may move outward.
    ceiling_s: float
    before: Playing | None = None  # None where it opens the comp.
    after: Playing | None = None
    far_s: tuple[float, float] = (-np.inf, np.inf)  # How far a cut may go whose join has failed.


@dataclass(frozen=True)
class Change:
    """A change from one playing to another, somewhere between `low_s` and `high_s`."""

    leaves: Playing
    enters: Playing
    wanted_s: float
    low_s: float
    high_s: float
    far_s: tuple[float, float]  # A wider window, for when no join in that one is sound.
    after_s: float  # The changes on either side, which it can never pass.
    before_s: float
    reason: str
    flaw: Flaw | None  # The first that it avoids.
    graded_s: tuple[float, float] = (-np.inf, np.inf)  # The limits that ratings set it.


def plan(
    offers: Mapping[Playing, Usable],
    ranges: Sequence[Range],
    flaws: Sequence[Flaw],
    auto: bool,
    stretch: Stretch,
    grades: Grades = NO_GRADES,
) -> tuple[Playing, list[Change]]:
    """Find the playing that opens a stretch, and every change after it."""
    near = [r for r in ranges if r.edit.from_s < stretch.to_s and r.edit.to_s > stretch.from_s]
    asked = {stretch.before, stretch.after, *(one.playing for one in near)}
    reserves = []
    if based := any(p.is_reference for p in offers):
        cast = [p for p in offers if p.is_reference or p in asked or (auto and p.is_spare)]
        cast += (reserves := _reserves([p for p in offers if p not in cast], cast, grades))
        end_s = max(p.last for p in cast if p.is_reference)
    else:  # Of equals the last is best: players stop when content.
        cast, end_s = [*offers][::-1], max(p.last for p in offers)
        near = [one for one in near if one.playing in offers]
    first = round(stretch.floor_s / _CELL_S)
    stop = max(round(stretch.ceiling_s / _CELL_S), first + 1)
    at_s = np.minimum((np.arange(first, stop) + 0.5) * _CELL_S, end_s)
    rents = [_LAST_RESORT if p in reserves else _rent(p, auto, based) for p in cast]
    graded = {p: grades.costs(p, at_s, _CELL_S, rent) for p, rent in zip(cast, rents, strict=True)}
    costs = np.stack(
        [_costs(p, offers[p], at_s, near, flaws if auto else [], graded[p], stretch) for p in cast],
        axis=1,
    )

    def only(playing: Playing | None, cells: int) -> Floats:
        """Give cells in which nothing else can play, or none if there is no playing."""
        return np.tile(
            [0 if p is playing else _NEVER**2 for p in cast], (cells if playing else 0, 1)
        )

    costs = np.vstack([only(stretch.before, 1), costs, only(stretch.after, _SHORTEST)])
    path = _cheapest(costs, np.array([[_cut_cost(a, b) for b in cast] for a in cast]))
    cells = (np.flatnonzero(np.diff(path)) + 1).tolist()
    origin = first - 1 if stretch.before else first
    edges_s = [-np.inf, *((origin + cell) * _CELL_S for cell in cells), np.inf]
    within = [flaw for flaw in flaws if flaw.ref_start_s < stretch.ceiling_s]
    changes = []
    for n, cell in enumerate(cells):
        a, b = cast[path[cell - 1]], cast[path[cell]]
        change = _change(a, b, edges_s[n : n + 3], offers, ranges, within)
        change = _by_grades(change, grades) if grades else change
        low_s, high_s = np.clip([change.low_s, change.high_s], stretch.floor_s, stretch.ceiling_s)
        far_s = np.clip(change.far_s, *stretch.far_s).tolist()
        changes.append(
            replace(
                change,
                low_s=float(low_s),
                high_s=float(high_s),
                far_s=(min(far_s[0], float(low_s)), max(far_s[1], float(high_s))),
                after_s=max(change.after_s, min(far_s[0], stretch.floor_s) - _CELL_S),
                before_s=min(change.before_s, max(far_s[1], stretch.ceiling_s) + _CELL_S),
            )
        )
    return cast[path[0]], changes


def _change(
    a: Playing,
    b: Playing,
    edges_s: Sequence[float],
    offers: Mapping[Playing, Usable],
    ranges: Sequence[Range],
    flaws: Sequence[Flaw],
) -> Change:
    """Give a change its window and its reason. `edges_s` are the last change, this and the next."""
    last_s, wanted_s, next_s = edges_s
    ending = [r.edit for r in ranges if r.playing is a and r.edit.to_s > last_s]
    ending = [e for e in ending if e.from_s < wanted_s < e.to_s + NEAR_S][-1:]
    opening = [r.edit for r in ranges if r.playing is b and r.edit.from_s < next_s]
    opening = [e for e in opening if e.from_s - NEAR_S < wanted_s < e.to_s][:1]
    # A range is used whole, so its cuts move outward, unless another range lies there.
    reach_s = NEAR_S if len(ending + opening) == 1 else NEAR_S / 2
    nearby = [
        f for p in (a, b) for f in faults_in(p, flaws) if abs(f.ref_start_s - wanted_s) < 3 * NEAR_S
    ]
    if not (ending or opening or nearby or any(p.is_reference for p in offers)):
        reach_s = 2 * NEAR_S  # One section hands over to the next, and anywhere will do.
    low_s, high_s = wanted_s - reach_s, wanted_s + reach_s
    if ending and not opening:
        low_s = min(ending[0].to_s, wanted_s) - 0.2
    if opening and not ending:
        high_s = max(opening[0].from_s, wanted_s) + 0.2
    floor_s = max(offers[a].low_s, offers[b].low_s, (last_s + wanted_s) / 2 + 0.15)
    ceiling_s = min(offers[a].high_s, offers[b].high_s, (wanted_s + next_s) / 2 - 0.15)
    low_s, high_s = max(low_s, floor_s), min(high_s, ceiling_s)
    if high_s - low_s < 0.8:  # Against the edge of a pass: a good cut matters more.
        low_s, high_s = max(high_s - 0.8, floor_s), min(low_s + 0.8, ceiling_s)
    if opening and opening[0].from_s <= b.first and floor_s < b.first - _BREATH_S:
        # It is asked for from a rest, so its first note must be its own.
        low_s, high_s = floor_s, min(high_s, b.first - _BREATH_S)
    avoided = [f for p in offers if p is a or p.is_reference for f in faults_in(p, flaws)]
    ahead = [f for f in avoided if f.name != b.name and wanted_s < f.ref_end_s < next_s]
    asked_s = [edit.from_s for edit in opening] + [edit.to_s for edit in ending] + [wanted_s]
    window_s = min(low_s, high_s), max(low_s, high_s)
    # Further out, each side may take over only what was not asked of another.
    floor_s = max(
        [floor_s, *(r.edit.to_s for r in ranges if r.playing is not b and r.edit.from_s < wanted_s)]
    )
    ceiling_s = min(
        [
            ceiling_s,
            *(r.edit.from_s for r in ranges if r.playing is not a and r.edit.to_s > wanted_s),
        ]
    )
    far_s = (
        window_s[0] if ending else max(window_s[0] - FURTHER_S, floor_s),
        window_s[1] if opening else min(window_s[1] + FURTHER_S, ceiling_s),
    )
    why = _reason(b, opening, ending, ahead)
    return Change(a, b, asked_s[0], *window_s, far_s, last_s, next_s, *why)


def _by_grades(change: Change, grades: Grades) -> Change:
    """Keep a change from moving across the edge of a rated stretch, and name that as its cause."""
    a, b, wanted_s = change.leaves, change.enters, change.wanted_s
    behind = [one for one in grades.favouring(a, b) if one.from_s < wanted_s - _CELL_S]
    ahead = [one for one in grades.favouring(b, a) if one.to_s > wanted_s + _CELL_S]
    earliest_s = max((one.to_s - _BEFORE_EDGE_S for one in behind if one.is_firm), default=-np.inf)
    latest_s = min((one.from_s + _AFTER_EDGE_S for one in ahead if one.is_firm), default=np.inf)
    # Where a pass ends or a range is asked for, a rating has to give way.
    earliest_s = min(earliest_s, change.high_s - _NARROWEST_S)
    latest_s = max(latest_s, change.low_s + _NARROWEST_S)
    if latest_s - earliest_s < _NARROWEST_S:
        middle_s = (earliest_s + latest_s) / 2
        earliest_s, latest_s = middle_s - _NARROWEST_S / 2, middle_s + _NARROWEST_S / 2
    low_s, high_s, *far_s = np.clip(
        [change.low_s, change.high_s, *change.far_s], earliest_s, latest_s
    ).tolist()
    change = replace(
        change,
        low_s=low_s,
        high_s=high_s,
        far_s=(far_s[0], far_s[1]),
        graded_s=(earliest_s, latest_s),
    )
    causes = [one for one in ahead if one.from_s < change.before_s - _CELL_S]
    if not causes or " asks for " in change.reason:
        return change
    cause = max(causes, key=lambda one: abs(one.cost))
    return change if change.flaw and not cause.is_firm else _caused_by(change, cause)


def _caused_by(change: Change, cause: Graded) -> Change:
    whose = "{enters}" if cause.said.name == change.enters.name else "{leaves}"
    return replace(change, reason=f"{whose} was rated {cause.said.grade}", flaw=None)


def is_by_grade(reason: str) -> bool:
    """Tell whether a cut's reason is a rating."""
    return " was rated " in reason


def _reserves(others: Sequence[Playing], cast: Sequence[Playing], grades: Grades) -> list[Playing]:
    """Give the passes that are in doubt, and that ratings may call for all the same."""
    needed = any(grades.has(playing, "bad") for playing in cast)
    return [
        p for p in others if not p.copy_of and (grades.has(p, "best") or (needed and not p.lacks))
    ]


def _rent(playing: Playing, auto: bool, based: bool) -> float:
    """Give what a playing costs in any cell. `based` says that there is a run-through."""
    if not based:  # A pass that is in doubt serves only where no other can.
        return 0 if playing.is_spare else 2 * _FLAWED
    return 0 if playing.is_reference else _AWAY if auto and playing.is_spare else _UNASKED


def _costs(
    playing: Playing,
    span: Usable,
    at_s: Floats,
    ranges: Sequence[Range],
    flaws: Sequence[Flaw],
    rents: Floats,
    stretch: Stretch,
) -> Floats:
    """Give the cost of hearing a playing in each cell."""

    def within(low_s: float, high_s: float) -> Floats:
        return 1.0 * ((at_s > low_s - _CELL_S / 2) & (at_s < high_s + _CELL_S / 2))

    costs = rents.copy()
    for flaw in faults_in(playing, flaws):
        costs += _FLAWED * within(flaw.ref_start_s - _BEFORE_FLAW_S, flaw.ref_end_s + _AFTER_FLAW_S)
        costs += 3 * _AWAY * within(flaw.ref_end_s, flaw.ref_end_s + _RING_S)
    # Outside the stretch, what is there stays for as long as it can.
    for outside, own in (
        (at_s < stretch.from_s, stretch.before),
        (at_s > stretch.to_s, stretch.after),
    ):
        costs[outside] = 0 if playing is own else _FLAWED if playing.is_reference else 2 * _FLAWED
    for one in ranges:
        from_s, to_s = max(one.edit.from_s, stretch.from_s), min(one.edit.to_s, stretch.to_s)
        inside = np.abs(at_s - (from_s + to_s) / 2) <= max((to_s - from_s) / 2, _CELL_S / 2)
        costs[inside] = 0 if one.playing is playing else costs[inside] + _DISOBEYED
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
    """Choose a column for each row of `costs`, each kept for at least `_SHORTEST` rows."""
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
    b: Playing, opening: list[Edit], ending: list[Edit], ahead: list[Flaw]
) -> tuple[str, Flaw | None]:
    """Say why a change is made, with the placeholders of `KeptCut.reason`, and for which flaw."""
    if opening:
        return f"{opening[0].origin} asks for {{enters}}", None
    if ahead and not (ending and b.is_reference):
        more = f", and {len(ahead) - 1} more" if len(ahead) > 1 else ""
        return f"avoids {ahead[0].words} in {{flaw}}{more}", ahead[0]
    if ending:
        return f"{ending[0].origin} ends", None
    return "back to the reference" if b.is_reference else "{enters} carries on from {leaves}", None
