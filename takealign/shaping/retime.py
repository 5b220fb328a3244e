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
    groups: list[list[float]] = []  # Players who are nearly together share one stretch at speed.
    for onset_s in np.unique(onsets_s[(onsets_s > 0.002) & (onsets_s < length_s - 0.01)]).tolist():
        if groups and onset_s - groups[-1][0] < _APART_S:
            groups[-1].append(onset_s)
        else:
            groups.append([onset_s])
    x = np.array([0, *(np.median(group) for group in groups), length_s])
    y = maps.through(x, played_s, wanted_s)
    y[0] = 0
    room_s = _SHARE * np.minimum(np.diff(x), np.diff(y))
    pairs = [(0.0, 0.0)]
    for n, group in enumerate(groups, 1):
        early_s = min(_BEFORE_S + x[n] - group[0], room_s[n - 1])
        late_s = min(_AFTER_S + group[-1] - x[n], room_s[n])
        pairs += [(x[n] + step_s, y[n] + step_s) for step_s in (-early_s, late_s)]
    pairs.append((length_s, y[-1]))
    # Where nothing moves between two onsets, there is no need for a knot.
    offsets_s = np.round(np.diff(pairs).ravel(), 6)
    bends = np.r_[
        True, np.abs(np.diff(offsets_s[:-1])) + np.abs(np.diff(offsets_s[1:])) > 1.5e-6, True
    ]
    rounded = [
        (round(float(a), 6), round(float(b), 6))
        for (a, b), bend in zip(pairs, bends, strict=True)
        if bend
    ]
    return rounded[:1] + [pair for pair in rounded[1:] if pair[1] > 0]
