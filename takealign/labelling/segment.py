"""The onsets of a whole track, chosen together.

Each event has a slot, from its onset to the next. It sounds, and then there may be a gap. A slot
may also be all gap, or hold some other pitch, at a price: so a missing or wrong note keeps its
place in the row and moves no neighbour.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from takealign.labelling.events import Event
from takealign.labelling.spectra import STEP_S, Heard
from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled

_PITCH, _IN_GAP, _SILENT = 2.0, 0.25, 0.25  # For each frame.
_MISSING, _WRONG = 11.0, 8.0
_RHYTHM, _RHYTHM_SPREAD = 2.0, 0.25
_LEAST_FRAMES = 3


@dataclass(frozen=True)
class Window:
    """The frames at which an event may begin, with log odds from the sound and from the place."""

    first: int
    odds: Floats
    prior: Floats


def intervals(events: Sequence[Event], times_s: Floats) -> Floats:
    """Return the frames from each event to the next, as the score has them.

    The tempo is the one that `times_s` have there.
    """
    due_s = np.diff([event.due_s for event in events])
    if not len(due_s):
        return due_s
    pace = median_filter(np.diff(times_s).clip(0.01) / due_s.clip(0.01), 7, mode="mirror")
    frames: Floats = np.maximum(due_s * pace / STEP_S, _LEAST_FRAMES)
    return frames


def segment(
    heard: Heard,
    events: Sequence[Event],
    windows: Sequence[Window],
    lengths: Floats,
    semitones: float,
) -> Ints:
    """Choose the frame at which each event begins, all together.

    `semitones` is how far a note may lie from its pitch.
    """
    best = heard.salience.max(axis=1).astype(np.float32).clip(0)
    gap = -_PITCH * _IN_GAP * heard.audible * best
    silent = -_PITCH * _SILENT * (1 - heard.audible)
    last = windows[-1].first + len(windows[-1].odds)
    closing = Window(
        min(last + round(events[-1].lasts_s / STEP_S / 2), len(heard)), *np.zeros((2, 1))
    )
    total, sources = windows[0].prior, []
    # Whatever sounds before the first note counts as a gap too.
    total = total + np.cumsum(gap[windows[0].first :][: len(total)])
    for n, (here, there) in enumerate(pairwise([*windows, closing])):
        start = here.first
        stop = max(there.first + len(there.odds), start + len(here.odds))
        span = slice(start, stop)
        pitches = {*events[n].begun, *events[n].held}
        fit = sum(heard.fit(pitch, start, stop, semitones) for pitch in pitches) / np.sqrt(
            len(pitches)
        )
        own = silent[span] + _PITCH * heard.audible[span] * (fit - best[span])
        sums = np.zeros((3, stop - start + 1))
        sums[:, 1 : len(own) + 1] = np.cumsum([own, gap[span], silent[span]], axis=1)
        length = float(lengths[n]) if n < len(lengths) else 0.0
        total, source = _step(total, here.odds, sums, there.first - start, len(there.odds), length)
        total += there.prior
        sources.append(source)
    frames, at = np.empty(len(events), np.int64), 0
    for n in reversed(range(len(events))):
        at = int(sources[n][at])
        frames[n] = windows[n].first + at
    return np.maximum.accumulate(frames)


@compiled
def _step(
    total: Floats, odds: Floats, sums: Floats, offset: int, count: int, length: float
) -> tuple[Floats, Ints]:
    """Extend the search by one event.

    Returns, for each frame at which the next event may begin, the best score and where it came
    from.
    """
    own, gap, other = sums[0], sums[1], sums[2]
    rhythm = np.zeros(sums.shape[1])
    for frames in range(len(rhythm) if length else 0):
        strain = np.log((frames + 2) / (length + 2)) / _RHYTHM_SPREAD
        rhythm[frames] = _RHYTHM * np.log1p(strain**2) * (0.6 if strain > 0 else 1.0)  # Breaths.
    # If the windows leave no room, the row still has to go on.
    best, source = np.full(count, total.max() - 1e3), np.full(count, total.argmax())
    for a in range(len(total)):
        sounding = -np.inf
        for b in range(a, offset + count):
            if b >= a + _LEAST_FRAMES:
                sounding = max(sounding, odds[a] + own[b] - own[a] - gap[b])
            if b >= offset:
                slot = max(
                    sounding + gap[b],
                    gap[b] - gap[a] - _MISSING,
                    other[b] - other[a] + odds[a] / 2 - _WRONG,
                )
                if total[a] + slot - rhythm[b - a] > best[b - offset]:
                    best[b - offset], source[b - offset] = total[a] + slot - rhythm[b - a], a
    return best, source
