"""A join, rendered and checked against both its sources, for signs that it spoils a note."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from takealign.audio.spectra import RATE, magnitudes, pitch_bank
from takealign.comping.pair import Way
from takealign.comping.sides import Side
from takealign.util.arrays import Floats, excerpt

_WINDOW, _HOP = 1024, RATE // 50
_BEFORE, _AFTER = 12, 10  # Frames of 20 ms.
_BANK = pitch_bank(_WINDOW, np.arange(36.0, 108))


def signs(a: Side, b: Side, ways: Sequence[Way], step_db: float, slips: Floats) -> Floats:
    """Give a row for each way: the notes that are expected to slip, and how its join sounds."""
    sounds = np.stack([_rendered(a, b, way, step_db) for way in ways])
    frames = sliding_window_view(sounds, _WINDOW, axis=2)[:, :, ::_HOP]
    spectra = magnitudes(frames.reshape(-1, _WINDOW))
    bands = np.sqrt(spectra**2 @ _BANK).reshape(*frames.shape[:-1], -1)
    loudest = bands.max(axis=(1, 2, 3), keepdims=True)
    found = [np.log(slips + 1e-4)]
    for depth in (0.1, 0.01):  # The leading voices, and then the inner ones too.
        unlike = _unlike_both(np.log(bands + depth * loudest + 1e-9))
        found += [np.log(np.linalg.norm(by_band, axis=1) + 0.05) for by_band in unlike]
    return np.stack(found, axis=1)


def _rendered(a: Side, b: Side, way: Way, gain_db: float) -> Floats:
    """Give the sound around a cut, (3, samples): the signal left, the one entered, and the join."""
    lead, tail = _BEFORE * _HOP + _WINDOW // 2, _AFTER * _HOP + _WINDOW // 2
    ours, theirs = (
        excerpt(side.recording.signal, round(at_s * RATE) - lead, round(at_s * RATE) + tail)
        for side, at_s in ((a, way.out_s), (b, way.in_s))
    )
    theirs = theirs * 10 ** (gain_db / 20)
    share = (np.arange(-lead, tail) / max(way.fade_s * RATE, 1) + 0.5).clip(0, 1)
    join = ours * np.sqrt(1 - share) + theirs * np.sqrt(share)
    return np.stack([ours, theirs, join], dtype=np.float32)


def _unlike_both(level: Floats) -> list[Floats]:
    """Measure what begins in the join and in neither source, and what both have and it lacks.

    `level` is (joins, sounds, frames, bands), and each measure is (joins, bands).
    """
    # A rise counts from the highest of three frames, so that beating is no attack.
    recent = np.maximum(np.maximum(level[:, :, :-3], level[:, :, 1:-2]), level[:, :, 2:-1])
    rise, found = np.maximum(level[:, :, 3:] - recent, 0), []
    for reach in (3, 9):
        begun = rise[:, :, _BEFORE - 3 - reach : _BEFORE - 1 + reach].sum(axis=2)
        found.append((begun[:, 2] - begun[:, :2].max(axis=1)).clip(0))
        found.append((begun[:, :2].min(axis=1) - begun[:, 2]).clip(0))
    return found
