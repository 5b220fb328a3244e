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
from takealign.util.simd import LANES, if_larger, larger, load, spread, store, store_bytes

STEP = 2
FORCED = 1e4  # More than any path can earn or lose.
_TEMPI = 2 ** (np.arange(-4, 5) / 4)  # Columns for each row.
_TEMPO_COSTS = 0.03 * np.abs(np.log2(_TEMPI))  # For each row.
_NEW_TEMPO_COST = 0.6
_NEAR = 10, 80  # Columns. A jump within these is a skip or a quick restart.
_BACKWARD = 2.5  # Times the price of a skip: players seldom go back without a pause.
_ONWARD, _RACED, _WAITED, _NEW_TEMPO, _ENTERED, _JUMPED, _BEATEN = range(7)
_NEVER = np.float32(-1e9)
_PAD = 4  # Columns before the first, which the fastest tempo looks back at.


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
    width = lanes[0].gain.shape[1]
    # Rows are filled up to whole packs, with cells that no path would enter.
    gain = np.full((len(offsets), width + -width % LANES), 4 * _NEVER)
    np.concatenate([lane.gain for lane in lanes], out=gain[:, :width])
    # Only the columns that the lanes reach need room.
    low, high = offsets.min(), offsets.max() + width
    race = np.zeros(high - low + LANES, np.float32)
    race[: high - low] = prices.race[low:high]
    within = prices._replace(race=race)
    column, lane, earned, begins = _search(firsts, bounds, offsets - low, gain, width, within)
    legs = []
    starts = np.flatnonzero(begins).tolist()
    for start, limit in zip(starts, [*starts[1:], len(column)], strict=False):
        rows = slice(start, start + int((column[start:limit] >= 0).sum()))
        legs.append(Leg(start, low + column[rows], lane[rows], earned[rows]))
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
    firsts: Ints, bounds: Ints, offsets: Ints, gain: Floats, width: int, prices: Prices
) -> tuple[Ints, Ints, Floats, Ints]:
    """Return each row's column (-1 for none), its lane, its earnings and whether a leg begins."""
    rows, packed, tempi = len(prices.enter), gain.shape[1], len(_TEMPI)
    # Totals are kept less that of the row's best, so that single precision lasts for hours.
    # There is a row of them for each tempo, and a last one for the best of any.
    before = np.full((tempi + 1, len(prices.race) + 2 * _PAD), _NEVER)
    here = before.copy()
    moves = np.empty((len(gain), tempi, packed), np.uint8)
    best_tempo = np.empty((len(gain), packed), np.uint8)
    leader = np.full((rows, 2), -1)  # The column and tempo of each row's best cell.
    left = np.zeros(rows + 1, np.bool_)  # Whether being in no pass here means that one just ended.
    best, idle = _NEVER, np.float32(0)
    active = np.empty(len(firsts), np.int64)
    was_active, was_count = active.copy(), 0
    start = np.empty((2, packed), np.float32)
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
            low = offsets[cell]
            leap = low - leader[row - 1, 0] if row else _NEAR[1] + 1
            _starts(start, idle - prices.enter[row], best, prices.jump, leap)
            _advance(before, here, start, gain[cell], moves[cell], prices, row, low, base)
        best, idle = _NEVER, np.float32(idle - base)
        for cell in active[:count]:
            low = offsets[cell]
            _best_tempi(here, low, best_tempo[cell])
            top = here[tempi, _PAD + low :]
            for j in range(width):
                if top[j] > best:
                    best, leader[row, 0], leader[row, 1] = top[j], low + j, best_tempo[cell, j]
        for cell in was_active[:was_count]:
            for k in range(tempi + 1):
                for j in range(0, packed, LANES):
                    store(before, k * before.shape[1] + _PAD + offsets[cell] + j, spread(_NEVER))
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


@compiled
def _starts(start: Floats, entered: float, best: np.float32, jump: float, leap: int) -> None:
    """Note what a leg that begins in each cell of a row starts with, and by which move.

    The row's first cell lies `leap` columns after the best one of the row before.
    """
    totals, moves = start[0], start[1]
    for j in range(len(totals)):
        totals[j], moves[j] = entered, _ENTERED
    for first, price in ((_NEAR[0], jump), (-_NEAR[1], jump * _BACKWARD)):
        if best - price > np.float32(entered):
            last = first + _NEAR[1] - _NEAR[0]
            for j in range(max(first - leap, 0), min(last + 1 - leap, len(totals))):
                totals[j], moves[j] = best - price, _JUMPED


@compiled
def _advance(
    before: Floats,
    here: Floats,
    start: Floats,
    earns: Floats,
    moves: Ints,
    prices: Prices,
    row: int,
    low: int,
    base: np.float32,
) -> None:
    """Find the best move into each cell of one lane's row, at each tempo."""
    tempi, packed = moves.shape
    apart, race = before.shape[1], prices.race
    for k in range(tempi):
        stride = _stride(row, k)
        into = k * apart + _PAD + low
        own, anyhow = into - stride, tempi * apart + _PAD + low - stride
        cost = spread(base + _TEMPO_COSTS[k])
        # Standing still earns nothing, or a drone would match one moment for ever.
        still, waiting = spread(stride == 1), spread(prices.wait[row] if stride else -_NEVER)
        for j in range(0, packed, LANES):
            total, how, gain = load(start, j), load(start, packed + j), load(earns, j)
            changed = load(before, anyhow + j) - spread(_NEW_TEMPO_COST)
            raced = load(before, own + j - 1) - load(race, low + j)
            waited = load(before, own + j + 1) - waiting - still * larger(gain, spread(0))
            onward = load(before, own + j)
            total, how = larger(changed, total), if_larger(changed, total, spread(_NEW_TEMPO), how)
            total, how = larger(raced, total), if_larger(raced, total, spread(_RACED), how)
            total, how = larger(waited, total), if_larger(waited, total, spread(_WAITED), how)
            total, how = larger(onward, total), if_larger(onward, total, spread(_ONWARD), how)
            total, other_lanes = total + (gain - cost), load(here, into + j)
            store_bytes(moves, k * packed + j, if_larger(total, other_lanes, how, spread(_BEATEN)))
            store(here, into + j, larger(total, other_lanes))


@compiled
def _best_tempi(here: Floats, low: int, which: Ints) -> None:
    """Fill in the last row of totals for one lane's cells, and note which tempo gave each."""
    tempi, apart = len(here) - 1, here.shape[1]
    for j in range(0, len(which), LANES):
        top, tempo = spread(_NEVER), spread(0)
        for k in range(tempi):
            total = load(here, k * apart + _PAD + low + j)
            top, tempo = larger(total, top), if_larger(total, top, spread(k), tempo)
        store(here, tempi * apart + _PAD + low + j, top)
        store_bytes(which, j, tempo)
