"""Clicks, clipping and dropouts, which one microphone's own samples give away."""

from collections.abc import Iterator, Sequence

import numpy as np

from takealign.comping.filters import highest
from takealign.comping.outliers import Finding
from takealign.model.comp import FlawKind
from takealign.util.arrays import Flags, Floats, runs
from takealign.util.jit import compiled
from takealign.util.simd import LANES, larger, load, spread, store

CELL_S = 0.001
CONTEXT = 1100  # Cells either side of a fault, which are needed to tell it.
_CHUNK = 60_000
_AROUND = 29  # Longer than the period of the lowest note, whose every pulse could pass for a click.
_CLICK_RATIO, _FAINTEST_CLICK = 5.0, 0.03
_PLAIN_CLICK, _HABIT, _HABIT_S = 0.5, 3, 30
_ATTACK_RATIO, _FALL_RATIO = 4.0, 20.0
_AUDIBLE = 3e-4


def cells_of(samples: Floats, cell: int) -> Floats:
    """Measure each cell's swing, its largest third difference, and the flat tops begun in it.

    The result is (3, cells). A cell has at least `LANES` samples.
    """
    if len(samples) < 2 * cell:
        return np.zeros((3, len(samples) // cell), np.float32)
    return _measure(np.ascontiguousarray(samples), cell)


def faults_in_cells(cells: Floats) -> Iterator[tuple[FlawKind, int, int, float]]:
    """Find one channel's faults: each one's kind, start and end in cells, and severity."""
    for at in range(0, cells.shape[1], _CHUNK):
        low = max(at - CONTEXT, 0)
        for kind, start, end, severity in _found(*cells[:, low : at + _CHUNK + CONTEXT]):
            if at <= low + start < at + _CHUNK:
                yield kind, low + start, low + end, float(severity)


def without_habits(found: Sequence[Finding]) -> list[Finding]:
    """Drop, from the faults of all a playing's microphones, those that are the players' own."""
    return [one for one in found if not _is_a_habit(one, found)]


def _is_a_habit(one: Finding, found: Sequence[Finding]) -> bool:
    """Tell whether a faint click is one of many, as those of keys and fingerboards are."""

    def is_faint(click: Finding) -> bool:
        return click.kind == "click" and click.severity < _PLAIN_CLICK

    near = [o for o in found if is_faint(o) and abs(o.start_s - one.start_s) < _HABIT_S]
    return is_faint(one) and len({round(other.start_s) for other in near}) >= _HABIT


def _found(
    swing: Floats, jolt: Floats, flat_tops: Floats
) -> Iterator[tuple[FlawKind, int, int, float]]:
    explained: Flags = np.zeros(len(swing), bool)
    before, after = _beside(swing, 9, 0)
    dead = highest(np.r_[swing != 0, True], 0, 2)[:-1] == 0
    for start, _ in runs((before > _AUDIBLE) & ((before > _FALL_RATIO * after) | dead)):
        # If the sound does not come back as suddenly, it was only the end of an edited file.
        back = np.flatnonzero(swing[start + 4 : start + CONTEXT] > before[start] / 5)
        end = start + 4 + int(back[0]) if len(back) else 0
        if end and swing[end - 3] * _FALL_RATIO < 2 * after[end]:
            explained[max(start - 3, 0) : end + 3] = True
            yield "dropout", start, end, 1.0
    for start, end in runs(highest(flat_tops > 0, -50, 50)):
        if flat_tops[start:end].sum() >= 3:
            explained[start:end] = True
            yield (
                "clipping",
                start + 50,
                max(end - 50, start + 51),
                min(0.3 + flat_tops[start:end].sum() / 30, 1),
            )
    loud = jolt > np.maximum(_FAINTEST_CLICK * highest(swing, -_AROUND, _AROUND - 1), _AUDIBLE)
    ratio = jolt / (np.maximum(*_beside(jolt, _AROUND, 2)) + 1e-9)
    before, after = _beside(swing, _AROUND, 4)
    attack = after > _ATTACK_RATIO * before  # Then it is the start of a note.
    for start, end in runs(loud & (ratio > _CLICK_RATIO) & ~explained & ~attack):
        yield "click", start, end, min(float(ratio[start:end].max()) / (4 * _CLICK_RATIO), 1)


def _beside(values: Floats, count: int, gap: int) -> tuple[Floats, Floats]:
    """Return the highest of `count` values before each one, and after it.

    The `gap` values nearest to it on either side are left out.
    """
    return highest(values, -gap - count, -gap - 1), highest(values, gap + 1, gap + count)


@compiled
def _measure(x: Floats, cell: int) -> Floats:
    found = np.zeros((3, len(x) // cell), np.float32)
    most, zero = np.empty((4, LANES), np.float32), spread(0)
    for k in range(found.shape[1]):
        top = bottom = jolt = flatness = spread(-np.inf)
        # The last pack may overlap the one before it, which changes no maximum.
        for n in range(max(k * cell, 3), (k + 1) * cell, LANES):
            i = max(min(n, (k + 1) * cell - LANES), 3)
            a, b, c, d = load(x, i), load(x, i - 1), load(x, i - 2), load(x, i - 3)
            top, bottom = larger(top, a), larger(bottom, zero - a)
            third = a - spread(3) * (b - c) - d
            jolt = larger(jolt, larger(third, zero - third))
            flatness = larger(flatness, zero - (a - b) * (a - b) - (b - c) * (b - c))
        for row, pack in enumerate((top, bottom, jolt, flatness)):
            store(most, row * LANES, pack)
        for row in range(len(most)):
            for lane in range(1, LANES):
                most[row, 0] = max(most[row, 0], most[row, lane])
        found[0, k], found[1, k] = most[0, 0] + most[1, 0], most[2, 0]
        if most[3, 0] == 0:  # Three samples in a row are the same.
            found[2, k] = _flat_tops(x, k, cell)
    return found


@compiled
def _flat_tops(x: Floats, k: int, cell: int) -> int:
    count = 0
    for i in range(max(k * cell, 3), (k + 1) * cell):
        # A slow wave's rounded top repeats a value too, but is not run into so steeply.
        flat = x[i] == x[i - 1] == x[i - 2] and abs(x[i]) > 0.003
        if flat and abs(x[i]) - abs(x[i - 3]) > 1e-4 + 1e-3 * abs(x[i]):
            around = x[max(i - 20 * cell, 0) : i + 20 * cell]
            count += x[i] == (around.max() if x[i] > 0 else around.min())
    return count
