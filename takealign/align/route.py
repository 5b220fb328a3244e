"""The best way through a whole take: which stretches follow which lane, and which follow none.

It is one Viterbi search over position and tempo, in rows and columns of `STEP` frames. Beginning a
pass, ending one and skipping each have a price, so a take is in as few passes as its sound allows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled

STEP = 2
FORCED = 1e4  # More than any path can earn or lose.
_TEMPI = 2 ** (np.arange(-4, 5) / 4)  # Columns for each row.
_TEMPO_COSTS = 0.03 * np.abs(np.log2(_TEMPI))  # For each row.
_NEW_TEMPO_COST = 0.6
_NEAR = 10, 80  # Columns. A jump within these is a skip or a quick restart.
_BACKWARD = 2.5  # Times the price of a skip: players seldom go back without a pause.
_ONWARD, _RACED, _WAITED, _NEW_TEMPO, _ENTERED, _JUMPED, _BEATEN = range(7)
_NEVER = np.float32(-1e9)


@dataclass(frozen=True)
class Lane:
    """The cells around one guess at a path: each row's first column, and what each cell earns."""

    first_row: int
    offsets: Ints
    gain: Floats  # (rows, width). Every lane of a search has the same width.


class Prices(NamedTuple):
    """What each move costs, in the units of a lane's gain."""

    enter: Floats  # For each row: to begin a pass there.
    leave: Floats  # To end one after it.
    wait: Floats  # To fall a column behind.
    race: Floats  # For each column: to pass over it.
    jump: float


@dataclass(frozen=True)
class Leg:
    """A stretch of the route that follows the reference without a jump."""

    first_row: int
    columns: Ints
    lanes: Ints  # Which lane each row lies in.
    earned: Floats  # Each row's gain, less what was paid to keep up.


def best_route(lanes: Sequence[Lane], prices: Prices) -> list[Leg]:
    """Find the legs that together earn most. Where lanes overlap, a leg may change between them."""
    if not lanes:
        return []
    firsts = np.array([lane.first_row for lane in lanes])
    bounds = np.cumsum([0, *(len(lane.offsets) for lane in lanes)])
    offsets = np.concatenate([lane.offsets for lane in lanes])
    gain = np.concatenate([lane.gain for lane in lanes])
    column, lane, earned, begins = _search(firsts, bounds, offsets, gain, prices)
    legs = []
    starts = np.flatnonzero(begins).tolist()
    for start, limit in zip(starts, [*starts[1:], len(column)], strict=False):
        rows = slice(start, start + int((column[start:limit] >= 0).sum()))
        legs.append(Leg(start, column[rows], lane[rows], earned[rows]))
    return legs


def forced_leg(lane: Lane, wait: Floats, race: Floats) -> Leg:
    """Find the best leg through every row of one lane, however poor. `wait` is for those rows."""
    # It is paid to enter at the first row and leave at the last, and may do so nowhere else.
    ends = np.r_[-FORCED, np.full(len(lane.offsets) - 1, 4 * FORCED)].astype(np.float32)
    prices = Prices(ends, ends[::-1].copy(), wait, race, 4 * FORCED)
    (leg,) = best_route([replace(lane, first_row=0)], prices)
    return replace(leg, first_row=lane.first_row)


@compiled
def _stride(row: int, tempo: int) -> int:
    return int((row + 1) * _TEMPI[tempo]) - int(row * _TEMPI[tempo])


@compiled
def _search(
    firsts: Ints, bounds: Ints, offsets: Ints, gain: Floats, prices: Prices
) -> tuple[Ints, Ints, Floats, Ints]:
    """Return each row's column (-1 for none), its lane, its earnings and whether a leg begins."""
    rows, width, tempi = len(prices.enter), gain.shape[1], len(_TEMPI)
    pad = 4
    # Totals are kept less that of the row's best, so that single precision lasts for hours.
    before = np.full(
        (tempi + 1, len(prices.race) + 2 * pad), _NEVER
    )  # Last: the best of any tempo.
    here = before.copy()
    moves = np.empty((len(gain), tempi, width), np.uint8)
    best_tempo = np.empty((len(gain), width), np.uint8)
    leader = np.full((rows, 2), -1)  # The column and tempo of each row's best cell.
    left = np.zeros(rows + 1, np.bool_)  # Whether being in no pass here means that one just ended.
    best, idle = _NEVER, np.float32(0)
    active = np.empty(len(firsts), np.int64)
    was_active, was_count = active.copy(), 0
    start, start_move = np.empty(width, np.float32), np.empty(width, np.uint8)
    for row in range(rows + 1):
        if row and best - prices.leave[row - 1] > idle:
            idle, left[row] = np.float32(best - prices.leave[row - 1]), True
        if row == rows:
            break
        base = max(best, idle)
        count = 0
        for n in range(len(firsts)):
            if 0 <= row - firsts[n] < bounds[n + 1] - bounds[n]:
                active[count] = bounds[n] + row - firsts[n]
                count += 1
        for cell in active[:count]:
            low, earns = offsets[cell], gain[cell]
            race = prices.race[low : low + width]
            for j in range(width):
                start[j], start_move[j] = idle - prices.enter[row], _ENTERED
                leap = low + j - leader[row - 1, 0] if row else 0
                jumped = best - prices.jump * (1 if leap > 0 else _BACKWARD)
                if _NEAR[0] <= abs(leap) <= _NEAR[1] and jumped > start[j]:
                    start[j], start_move[j] = jumped, _JUMPED
            wait, change = np.float32(prices.wait[row]), np.float32(_NEW_TEMPO_COST)
            for k in range(tempi):
                stride = _stride(row, k)
                own, anyhow = (
                    before[k, pad + low - stride - 1 :],
                    before[tempi, pad + low - stride :],
                )
                into, move = here[k, pad + low :], moves[cell, k]
                cost = np.float32(base + _TEMPO_COSTS[k])
                # Standing still earns nothing, or a drone would match one moment for ever.
                still = np.float32(stride == 1)
                waiting = wait if stride else -_NEVER
                for j in range(width):
                    total, how = start[j], start_move[j]
                    raced = own[j] - race[j]
                    waited = own[j + 2] - waiting - still * max(earns[j], np.float32(0))
                    changed = anyhow[j] - change
                    if changed > total:
                        total, how = changed, np.uint8(_NEW_TEMPO)
                    if raced > total:
                        total, how = raced, np.uint8(_RACED)
                    if waited > total:
                        total, how = waited, np.uint8(_WAITED)
                    if own[j + 1] > total:
                        total, how = own[j + 1], np.uint8(_ONWARD)
                    total += earns[j] - cost
                    move[j] = how if total > into[j] else np.uint8(_BEATEN)
                    into[j] = max(into[j], total)
        best, idle = _NEVER, np.float32(idle - base)
        for cell in active[:count]:
            low = offsets[cell]
            top, which = here[tempi, pad + low : pad + low + width], best_tempo[cell]
            top[:] = _NEVER
            for k in range(tempi):
                into = here[k, pad + low :]
                for j in range(width):
                    if into[j] > top[j]:
                        top[j], which[j] = into[j], k
            j = int(top.argmax())
            if top[j] > best:
                best, leader[row, 0], leader[row, 1] = top[j], low + j, which[j]
        for cell in was_active[:was_count]:
            before[:, pad + offsets[cell] : pad + offsets[cell] + width] = _NEVER
        before, here = here, before
        active, was_active, was_count = was_active, active, count

    columns, lanes = np.full(rows, -1), np.zeros(rows, np.int64)
    earned, begins = np.zeros(rows), np.zeros(rows, np.int64)
    column = tempo = -1
    for row in range(rows - 1, -1, -1):
        if column < 0:
            if not left[row + 1]:
                continue
            column, tempo = leader[row, 0], leader[row, 1]
        n, cell, j, how = len(firsts), 0, 0, _BEATEN
        while how == _BEATEN:  # The last lane to improve a cell is its owner.
            n -= 1
            cell = bounds[n] + row - firsts[n]
            if bounds[n] <= cell < bounds[n + 1] and 0 <= column - offsets[cell] < width:
                j = column - offsets[cell]
                tempo = int(best_tempo[cell, j]) if tempo < 0 else tempo
                how = int(moves[cell, tempo, j])
        columns[row], lanes[row], stride = column, n, _stride(row, tempo)
        earned[row] = gain[cell, j] - _TEMPO_COSTS[tempo]
        if how == _RACED:
            earned[row] -= prices.race[column]
            stride += 1
        elif how == _WAITED:
            earned[row] -= prices.wait[row] + (stride == 1) * max(gain[cell, j], 0)
            stride -= 1
        elif how == _NEW_TEMPO:
            earned[row] -= _NEW_TEMPO_COST
            tempo = -1
        column -= stride
        if how == _ENTERED:
            begins[row], column = 1, -1
        elif how == _JUMPED:
            begins[row], column, tempo = 1, leader[row - 1, 0], leader[row - 1, 1]
    return columns, lanes, earned, begins
