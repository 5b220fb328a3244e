"""Where each pitch begins in a recording. A soft note begins well before it is loud."""

from functools import lru_cache

import numpy as np

from takealign.audio.spectra import RATE, band_levels, pitch_bank
from takealign.comping.network import chance, stored
from takealign.util.arrays import Flags, Floats, moving_mean

STEP_S = 0.02
LOWEST, PITCHES = 28, 76
# For each length of window: the bands that are looked at, in semitones from the note, and when.
_VIEWS = {
    2048: ((-19, -12, -2, -1, 0, 1, 2, 12, 19, 24, 28, 31), (-11, -6, -3, -1, 1, 3, 5, 8, 13)),
    640: ((-12, 0, 12, 19, 24, 28, 31, 36), (-5, -3, -2, -1, 0, 1, 2, 3, 4, 6)),
}
_WHOLE_TAPS = (-6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6)  # Frames in which all bands count together.
_BELOW, _ABOVE = 19, 36
_MARGIN = 25  # Frames on either side, over which loudness is judged.
_RANGE = 0.002
_SCREENED_BELOW, _UNHEARD = 0.1, 1e-4  # The second is about the mean chance of the cells left out.


def beginnings(seen: Floats) -> Floats:
    """Give the chance that a note begins at each frame and pitch of some stacked `views`.

    A note that begins between two frames is shared between them.
    """
    cells = seen.reshape(len(seen), -1).T
    found, passed = np.full(len(cells), _UNHEARD, np.float32), screened(cells)
    found[passed] = chance(stored("beginnings"), cells[passed])
    return found.reshape(-1, PITCHES)


def screened(cells: Floats) -> Flags:
    """Find the few cells in which a note could begin, by a network of a tenth of the size."""
    return chance(stored("screen"), cells) > _SCREENED_BELOW


def views(signal: Floats, start: int, stop: int, cents: float) -> list[Floats]:
    """Give each input of the network, for every frame and pitch: (stop - start, PITCHES)."""
    hop, count = round(STEP_S * RATE), stop - start
    height = np.linspace(-1, 1, PITCHES, dtype=np.float32)
    found: list[Floats] = [np.broadcast_to(height, (count, PITCHES))]
    for size, (partials, taps) in _VIEWS.items():
        bank = _bank(size, cents)
        bands = band_levels(signal, bank, hop=hop, first=start - _MARGIN, count=count + 2 * _MARGIN)
        peak = moving_mean(bands.max(axis=1), _MARGIN).astype(np.float32)[:, None] + 1e-6
        level = np.log(bands / peak + _RANGE) / 2 + 1.5
        found += [
            level[_MARGIN + tap :, _BELOW + up :][:count, :PITCHES]
            for up in partials
            for tap in taps
        ]
    # A hammer or a tongue sounds in every band, and times a note better than its partials do.
    rise = np.diff(level, axis=0, prepend=level[:1]).clip(0).mean(axis=1, keepdims=True)
    return found + [
        np.broadcast_to(rise[_MARGIN + tap :][:count], (count, PITCHES)) for tap in _WHOLE_TAPS
    ]


@lru_cache(8)
def _bank(size: int, cents: float) -> Floats:
    return pitch_bank(size, np.arange(LOWEST - _BELOW, LOWEST + PITCHES + _ABOVE) + cents / 100)
