"""The map that all tracks share, with every attack left at its own speed."""

import numpy as np

from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.maps import Pairs

_BEFORE_S, _AFTER_S = 0.03, 0.045
_SHARE = 0.3  # Of the time to the next onset, at most, on either side.
_APART_S = 0.05


def sparing_attacks(played_s: Floats, wanted_s: Floats, onsets_s: Floats, length_s: float) -> Pairs:
    """Return a map from 0 to `length_s` that stretches no attack.

    It follows the given map, but runs at speed around each of `onsets_s`.
    """
    if np.abs(wanted_s - played_s).max() < 1e-6:
        return [(0.0, 0.0), (length_s, length_s)]
    onsets_s = np.unique(onsets_s[(onsets_s > 0.002) & (onsets_s < length_s - 0.01)])
    firsts, began_s = [], -1.0  # Players who are nearly together share one stretch at speed.
    for n, onset_s in enumerate(onsets_s.tolist()):
        if onset_s - began_s >= _APART_S:
            firsts.append(n)
            began_s = onset_s
    edges = np.array([*firsts, len(onsets_s)])
    low, high = edges[:-1], edges[1:] - 1
    middles_s = (onsets_s[(low + high) // 2] + onsets_s[(low + high + 1) // 2]) / 2
    x = np.r_[0, middles_s, length_s]
    y = maps.through(x, played_s, wanted_s)
    y[0] = 0
    room_s = _SHARE * np.minimum(np.diff(x), np.diff(y))
    early_s = np.minimum(_BEFORE_S + middles_s - onsets_s[low], room_s[:-1])
    late_s = np.minimum(_AFTER_S + onsets_s[high] - middles_s, room_s[1:])
    steps_s = np.r_[0, np.column_stack([-early_s, late_s]).ravel(), 0]
    x, y = (np.repeat(times_s, 2)[1:-1] + steps_s for times_s in (x, y))
    # Where nothing moves between two onsets, there is no need for a knot.
    moves_s = np.abs(np.diff(np.round(y - x, 6)))
    bends = np.r_[True, moves_s[:-1] + moves_s[1:] > 1.5e-6, True]
    x, y = x.round(6), y.round(6)
    kept = bends & np.r_[True, y[1:] > 0]
    return list(zip(x[kept].tolist(), y[kept].tolist(), strict=True))
