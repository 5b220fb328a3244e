"""Where one pass ends and the next begins, when the walks alone have it wrong.

A walk gives up at a dropout or a loud noise, and can slip by a bar in a repeated figure, which
makes two passes of one. It can also wait out a short restart, which makes one pass of two.
"""

from collections.abc import Iterator

import numpy as np

from takealign.align.candidates import Candidate, Explorer
from takealign.align.extent import CoarsePath, agreement
from takealign.align.particles import follow, narrow_cloud
from takealign.audio.features import FRAME_S, sounding
from takealign.util.arrays import Floats, moving_mean, runs

_SECOND = round(1 / FRAME_S)
_BRIDGE_S = 12.0
_NOISE_S = 3.0  # Any longer, and being in time afterwards may be luck.
_DROPOUT_DB = -140.0
_JOIN_COST = 1.0  # Agreement that one path may lose against two.
_SKIP_S = 4.0  # A second of the take that covers this much of the reference has left music out.
_SPLIT_GAIN = 0.5  # Agreement that two paths must gain over one.
_BACK_S = 1.0


def unbroken(explorer: Explorer, chosen: list[Candidate]) -> list[Candidate]:
    """Join `chosen` wherever the players did not stop, and split it wherever they went back."""
    chosen = list(chosen)
    for n, candidate in enumerate(chosen):
        start = chosen[n - 1].path.stop if n else 0
        stop = chosen[n + 1].path.start if n + 1 < len(chosen) else len(explorer.take.bands)
        if n:
            chosen[n] = _extended(explorer, candidate, start, -1)
        if n + 1 < len(chosen):
            chosen[n] = _extended(explorer, chosen[n], stop, 1)
    whole = chosen[:1]
    for candidate in chosen[1:]:
        both = _joined(explorer, whole[-1], candidate)
        whole[-1:] = [both] if both else [whole[-1], candidate]
    return [part for candidate in whole for part in _split(explorer, candidate) if part.viable]


def _extended(explorer: Explorer, candidate: Candidate, limit: int, direction: int) -> Candidate:
    """Walk on toward a neighbour. Smoothing may have spent these notes on their other playing."""
    path, inside = candidate.path, min(2 * _SECOND, len(candidate.gain) // 2)
    edge = path.stop - inside if direction > 0 else path.start + inside
    low, high = sorted((edge, limit))
    if not inside + _SECOND < high - low < _BRIDGE_S / FRAME_S:
        return candidate
    position, gain = _walk(explorer, path, low, high, direction)
    if gain[::direction].cumsum().max() < candidate.gain_over(low, high).sum() + _SPLIT_GAIN:
        return candidate
    position = np.r_[path.within(0, low).position, position, path.within(high, path.stop).position]
    return explorer.smoothed(CoarsePath(min(path.start, low), position, path.shift)).trimmed_around(
        edge
    )


def _joined(explorer: Explorer, first: Candidate, second: Candidate) -> Candidate | None:
    a, b = first.path, second.path
    gap_s, leap_s = (b.start - a.stop) * FRAME_S, (b.position[0] - a.position[-1]) * FRAME_S
    restart = leap_s < -_BACK_S and gap_s > 0.5
    if restart or max(gap_s, abs(leap_s)) > _BRIDGE_S or abs(a.shift - b.shift) > 0.5:
        return None
    frames = np.r_[a.start : a.stop, b.start : b.stop]
    position = np.interp(np.arange(a.start, b.stop), frames, np.r_[a.position, b.position])
    shift = max(first, second, key=lambda c: c.evidence).path.shift
    whole = explorer.smoothed(CoarsePath(a.start, position, shift))
    gain, gap = whole.gain.copy(), slice(a.stop - a.start, b.start - a.start)
    if gap_s > 1:
        in_time = abs(leap_s - gap_s) < 0.25 * gap_s + 0.5
        excused = gap_s < _NOISE_S or explorer.take.level_db[a.stop : b.start].min() < _DROPOUT_DB
        if (in_time and excused) or _both_rest(explorer, a, b):
            gain[gap] = np.maximum(gain[gap], 0)
    seam = whole.path.position[max(gap.start - 5 * _SECOND, 0) : gap.stop + 5 * _SECOND]
    skips = (seam[_SECOND:] - seam[:-_SECOND]).max() > _SKIP_S / FRAME_S
    if skips or gain.sum() < first.gain.sum() + second.gain.sum() - _JOIN_COST:
        return None
    return Candidate(whole.path, gain)


def _both_rest(explorer: Explorer, a: CoarsePath, b: CoarsePath) -> bool:
    ours = sounding(explorer.take.frames(a.shift, a.stop, b.start))
    theirs = sounding(explorer.reference.frames[int(a.position[-1]) : int(b.position[0])])
    return bool(ours.mean() < 0.5 and (1 - theirs).sum() > 0.25 * len(ours))


def _split(explorer: Explorer, candidate: Candidate) -> Iterator[Candidate]:
    """Split a candidate wherever the players went back.

    Where its path matches poorly and loses time, walk in from both sides and see if the walks
    cross.
    """
    for low, high in _dawdles(candidate):
        path = candidate.path
        if low < path.start + _SECOND:
            continue
        onward, onward_gain = _walk(explorer, path, low, high, 1)
        back, back_gain = _walk(explorer, path, low, high, -1)
        totals = np.cumsum(onward_gain - back_gain) + back_gain.sum()
        cut = int(totals[:-1].argmax()) + 1
        gained = totals[cut - 1] - candidate.gain_over(low, high).sum()
        if gained > _SPLIT_GAIN and onward[cut - 1] - back[cut] > _BACK_S / FRAME_S:
            before = np.r_[path.within(0, low).position, onward[:cut]]
            after = np.r_[back[cut:], path.within(high, path.stop).position]
            first = explorer.smoothed(CoarsePath(path.start, before, path.shift))
            candidate = explorer.smoothed(CoarsePath(low + cut, after, path.shift))
            yield first.trimmed_around(low)
            candidate = candidate.trimmed_around(high)
    yield candidate


def _dawdles(candidate: Candidate) -> Iterator[tuple[int, int]]:
    """Yield the stretches where a path matches poorly and loses time.

    Each is a start and a stop in frames of the take, with good matches at both ends.
    """
    position, margin = candidate.path.position, 2 * _SECOND
    speed = np.median(position[_SECOND:] - position[:-_SECOND]) / _SECOND
    poor = moving_mean(candidate.gain, _SECOND * 3 // 4) < 0.5 * np.median(candidate.gain)
    for low, high in runs(moving_mean(poor.astype(float), margin) > 0):
        if low > 0 and high < len(position):
            lost = speed * (high - low) - (position[high] - position[low])
            if lost > _BACK_S / FRAME_S:
                yield candidate.path.start + low, candidate.path.start + high


def _walk(
    explorer: Explorer, path: CoarsePath, low: int, high: int, direction: int
) -> tuple[Floats, Floats]:
    """Filter frames `low` to `high` from one end, and return their positions and agreement."""
    reference, frames = explorer.reference.frames, explorer.take.frames(path.shift, low, high)
    cloud = narrow_cloud(
        explorer.particles, path.within(low, high).position[::direction][0], explorer.rng
    )
    position = follow(cloud, frames[::direction], reference, direction, explorer.rng)[::direction]
    return position, agreement(frames, reference, position)
