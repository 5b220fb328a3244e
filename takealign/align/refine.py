"""The smoothed path again at 10 ms, by its attacks, and cut from first note to last."""

from dataclasses import dataclass

import numpy as np

from takealign.align.extent import CoarsePath
from takealign.align.lattice import Band, band_around, expected_path
from takealign.align.reference import IndexedReference
from takealign.audio.attacks import BEGUN, FINE_S, HELD, fine_frames
from takealign.audio.features import FRAME_S, Recording
from takealign.util.arrays import Floats, pool_rows, row_norms

_STEP = round(FRAME_S / FINE_S)
_RADIUS_FRAMES = 40
_POOL, _POOLED_RADIUS = 4, 75
_POOLED_GAIN = 2.0
_MARGIN_FRAMES = 20  # Beyond the smoothed path, so that the first attack is seen whole.
_CHUNK_FRAMES = 12_000
_OVERLAP_FRAMES = 300
_HELD_WEIGHT, _BEGUN_WEIGHT = 0.5, 1.5
_NEUTRAL = 0.5
_WARP_COST = 2.0
_CAP = 1.5  # Under the cost of a warp, so that racing along one row never pays.
_STRUCK = 1.0
_RING_FRAMES = 250
_UNANSWERED, _SUSTAIN = 0.25, 0.3


@dataclass(frozen=True)
class FinePath:
    """The path of a pass through the reference, with one value in each array for each 10 ms."""

    take_s: Floats
    ref_s: Floats
    doubt_s: Floats  # Standard deviation of `ref_s`.
    held: Floats  # Likeness of the pitches that sound.
    begun: Floats  # Likeness of the attacks, times their strength in both.
    take_attack: Floats
    ref_attack: Floats

    @property
    def tempo(self) -> float:
        """The speed of the pass against the reference's.

        It is measured from the first shared attack to the last, since a held note has no tempo.
        """
        struck = np.flatnonzero(self.begun > _STRUCK)
        first, last = struck[[0, -1]] if len(struck) else (0, 0)
        if last - first < len(self.begun) / 2:
            first, last = 0, len(self.begun) - 1
        return float(
            (self.ref_s[last] - self.ref_s[first]) / (self.take_s[last] - self.take_s[first])
        )


def refine(
    take: Recording,
    reference: IndexedReference,
    path: CoarsePath,
    shift: float,
    reach_s: float = np.inf,
) -> FinePath:
    """Follow `path` finely, hearing the take `shift` semitones lower.

    Attacks may move the path by a few seconds, but by no more than about `reach_s`.
    """
    radius = max(round(min(reach_s / FINE_S / _POOL, _POOLED_RADIUS)), _RADIUS_FRAMES // _POOL)
    start = max(path.start * _STEP - _MARGIN_FRAMES, 0)
    stop = min(path.stop * _STEP + _MARGIN_FRAMES, int(take.duration_s / FINE_S) + 1)
    rows = np.arange(start, stop)
    known = np.arange(path.start, path.stop) * _STEP
    centre = rows + np.interp(rows, known, path.position * _STEP - known)
    chunks = []
    for first in range(0, len(rows), _CHUNK_FRAMES):  # Memory does not grow with the pass.
        low, high = max(first - _OVERLAP_FRAMES, 0), first + _CHUNK_FRAMES + _OVERLAP_FRAMES
        chunk = _align(take, reference, start + low, centre[low:high], shift, radius)
        chunks.append(chunk[:, first - low :][:, :_CHUNK_FRAMES])
    columns = np.vstack([rows * FINE_S, np.hstack(chunks)])
    columns[1] = np.maximum.accumulate(columns[1])
    first = path.start * _STEP - start
    last = _last_note(FinePath(*columns[:, : path.stop * _STEP - start]))
    return FinePath(*columns[:, first:last])


def _last_note(path: FinePath) -> int:
    """Find the frame after which the reference plays on and the take only rings out."""
    attacks = path.begun - _UNANSWERED * path.ref_attack**2
    tail = (attacks + _SUSTAIN * (path.held - _NEUTRAL))[-min(_RING_FRAMES, len(attacks) // 3) :]
    return len(attacks) - len(tail) + int(np.cumsum(tail).argmax()) + 1


def _align(
    take: Recording,
    reference: IndexedReference,
    start: int,
    centre: Floats,
    shift: float,
    radius: int,
) -> Floats:
    reach = _POOL * _POOLED_RADIUS
    low = int(np.clip(centre.min() - reach, 0, max(reference.fine_length - reach, 0)))
    high = int(np.clip(centre.max() + reach, low + _POOL, reference.fine_length))
    theirs = reference.fine_frames(low, high)
    ours = fine_frames(take, start, start + len(centre), shift)

    # Pitches alone cannot count repeated chords, so attacks get a first, wide look.
    pooled = _weighted(pool_rows(ours, _POOL)), pool_rows(theirs, _POOL)
    band = band_around(*pooled, pool_rows(centre - low, _POOL) / _POOL, radius)
    column, _ = expected_path(band.offsets, _scores(band, _POOLED_GAIN), _WARP_COST)
    centre = np.interp(np.arange(len(ours)), np.arange(len(column)) * _POOL, column * _POOL)

    column, deviation = matched(ours, theirs, centre)
    partners = theirs[np.rint(column).astype(int)]
    return np.stack(
        [
            (low + column) * FINE_S,
            deviation * FINE_S,
            np.einsum("ij,ij->i", ours[:, HELD][:, :-1], partners[:, HELD][:, :-1]),
            np.einsum("ij,ij->i", ours[:, BEGUN], partners[:, BEGUN]),
            row_norms(ours[:, BEGUN]),
            row_norms(partners[:, BEGUN]),
        ]
    )


def matched(ours: Floats, theirs: Floats, centre: Floats) -> tuple[Floats, Floats]:
    """Align two runs of fine frames, near the guess in `centre`.

    Returns, for each of `ours`, the mean and deviation of its place among `theirs`.
    """
    band = band_around(_weighted(ours), theirs, centre, _RADIUS_FRAMES)
    return expected_path(band.offsets, _scores(band, 1), _WARP_COST)


def _weighted(frames: Floats) -> Floats:
    weights = np.array([_HELD_WEIGHT, _BEGUN_WEIGHT], np.float32)
    return frames * np.repeat(weights, frames.shape[1] // 2)


def _scores(band: Band, gain: float) -> Floats:
    """Turn a band's similarities into scores, lowering each row whose best exceeds the cap.

    Otherwise one strong attack would be matched to a whole run of them.
    """
    best = gain * (band.similarity.max(axis=1, keepdims=True) - _NEUTRAL)
    scores: Floats = gain * band.similarity
    scores -= gain * _NEUTRAL + np.maximum(best - _CAP, 0)
    return scores
