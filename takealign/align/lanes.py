"""What a path earns in each cell near a guess, and what each of its moves costs.

Amounts are likeness above chance. Prices of passes and jumps are given in that times seconds.
"""

import numpy as np

from takealign.align.extent import CoarsePath
from takealign.align.hearing import HeardTake
from takealign.align.lattice import band_around
from takealign.align.reference import IndexedReference
from takealign.align.route import STEP, Lane, Prices
from takealign.audio.features import FRAME_S, sounding
from takealign.util.arrays import Floats, Ints, moving_mean
from takealign.util.jit import compiled

ROW_S = STEP * FRAME_S
OFF_PITCH_SHARE = 0.85  # A theme in another key must not outbid the same theme in this one.
MOST_GAIN = 0.4  # Once the notes are clearly the same, a closer sound proves little more.

_CHANCE, _FLOOR = 0.75, 0.02  # A little under what unrelated music reaches along its best path.
_USUAL_CHANCE, _LEAST_CHANCE = 0.2, 0.12
_REST_COST, _ABSENCE_COST = 0.02, 0.2  # Of a rest in the take; and more if the reference plays on.
_DROPOUT_DB, _DROPOUT_SHARE = -140.0, 0.05
_WARP_COST = 0.35
_PASS_COST, _MIDWAY_COST = 0.2, 0.7  # To begin or end; and more where the players do not.
_JUMP_COST = 0.5


def prices(take: HeardTake, reference: IndexedReference) -> Prices:
    """Price each move. Time is cheap to stretch in a rest or a long note."""

    def at(clearness: Floats) -> Floats:
        cost = _PASS_COST + _MIDWAY_COST * (1 - clearness[::STEP])
        return (cost / ROW_S).astype(np.float32)

    wait, race = (np.float32(_WARP_COST) * one.change[::STEP] for one in (take, reference))
    return Prices(at(take.entries), at(take.stops), wait, race, _JUMP_COST / ROW_S)


def lane_along(
    take: HeardTake,
    reference: IndexedReference,
    guide: CoarsePath,
    span: range,
    radius_s: float,
    backward: bool = False,
) -> Lane:
    """Score the cells within `radius_s` of a guide, for a `span` of the take's frames."""
    start = max(span.start, 0) // STEP * STEP
    rows = np.arange(start, min(span.stop, take.length), STEP)
    centre = guide.at(rows) / STEP
    frames = take.contrasted.frames(guide.shift, start, span.stop)[::STEP]
    if backward:
        rows, frames = rows[::-1], frames[::-1]
    heard, chance = sounding(frames), reference.chance(frames)
    # The last of a column's numbers is how much it sounds, so a rest pays for what it misses.
    ours = np.column_stack([frames[:, :-1], -_ABSENCE_COST * (1 - heard)])
    band = band_around(ours, reference.columns, centre, round(radius_s / ROW_S))
    bar = _CHANCE * chance + _FLOOR * heard + _REST_COST * (1 - heard)
    second = round(1 / ROW_S)
    usual = np.maximum(
        moving_mean(chance, second) / (moving_mean(heard, second) + 1e-3), _LEAST_CHANCE
    )
    scale = (_USUAL_CHANCE / MOST_GAIN / usual).astype(np.float32)
    gain = band.similarity
    gain -= bar[:, None]
    gain *= scale[:, None]
    np.tanh(gain, out=gain)
    most = np.where(take.plain.level_db[rows] < _DROPOUT_DB, _DROPOUT_SHARE, 1) * MOST_GAIN
    share = OFF_PITCH_SHARE if guide.off_pitch else 1.0
    _by_news(gain, band.offsets, take.news[rows], reference.news[::STEP].copy(), most, share)
    return Lane(start // STEP, band.offsets, gain)


@compiled
def _by_news(
    gain: Floats, offsets: Ints, ours: Floats, theirs: Floats, most: Floats, share: float
) -> None:
    """Scale each row's gains by its `most`, and by how much the two have to tell.

    A drone matches any long note, so agreement counts only where both have news.
    """
    for i in range(len(gain)):
        row, own, others = gain[i], ours[i], theirs[offsets[i] :]
        lost, won = np.float32(most[i]), np.float32(most[i] * share)
        for j in range(len(row)):
            row[j] *= won * min(own, others[j]) if row[j] > 0 else lost * max(own, others[j])
