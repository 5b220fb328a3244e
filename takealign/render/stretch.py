"""Time stretching along a map, for any material: a phase vocoder with locked peaks.

After Laroche and Dolson, "Improved phase vocoder time-scale modification of audio", 1999.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from takealign.render.course import Read
from takealign.util.arrays import Floats, Ints, Spectra

_WINDOW_S = 0.045
OVERLAP = 4
_ATTACK = 4.0  # A peak whose power grows this much in one hop is a new note.


def window_size(rate: int) -> int:
    """Return the vocoder's window in samples: the power of two nearest to 45 ms."""
    return int(2 ** round(np.log2(_WINDOW_S * rate)))


def turned_frames(
    read: Read, source_at: Callable[[float], int], size: int
) -> Iterator[tuple[Spectra, Floats]]:
    """Yield endless spectra of the source, each with the phase to turn its bins by.

    The first frame ends one hop into the output. All channels are turned alike, which keeps the
    stereo image. Where the map runs at speed from the start, nothing is turned.
    """
    import scipy.fft  # Slow to load, and every command imports this module.

    hop, window = size // OVERLAP, np.hanning(size + 1)[:-1]
    turn, onward, before = np.zeros(size // 2 + 1), None, None
    for centre in itertools.count(hop - size // 2, hop):
        audio = read(source_at(centre) - size // 2, size + hop).T
        # One call with each frame's samples together is quicker than two calls.
        spectrum, following = scipy.fft.rfft(np.array([audio[:, :size], audio[:, hop:]]) * window)
        power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
        if onward is not None and before is not None:
            # The turn that makes this frame continue the last one, as its own next hop would have.
            turn = turn + np.angle((onward * spectrum.conj()).sum(axis=0))
            turn[power > _ATTACK * before] = 0
            turn = turn[nearest_peak(power)]
        onward, before = following, power
        yield spectrum.T, turn


def stretched(read: Read, source_at: Callable[[float], int], rate: int) -> Iterator[Floats]:
    """Stretch audio along a map, and yield endless blocks of (samples, channels).

    Sample n sounds the source at `source_at(n)`.
    """
    size = window_size(rate)
    hop, window = size // OVERLAP, np.hanning(size + 1)[:-1, None] * (8 / 3 / OVERLAP)
    pending = np.zeros((size, read(source_at(0), 1).shape[1]))
    for n, (spectrum, turn) in enumerate(turned_frames(read, source_at, size)):
        pending += np.fft.irfft(spectrum * np.exp(1j * turn)[:, None], axis=0) * window
        if n >= OVERLAP - 1:
            yield pending[:hop]
        pending = np.concatenate([pending[hop:], np.zeros_like(pending[:hop])])


def nearest_peak(power: Floats) -> Ints:
    """Return, for each bin of a power spectrum, the bin of the nearest peak."""
    padded = np.concatenate([[0, 0], power, [0, 0]])
    around = np.maximum(np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:]))
    peaks = np.flatnonzero(power >= around)
    edges = np.concatenate([[0], (peaks[:-1] + peaks[1:]) // 2 + 1, [len(power)]])
    nearest: Ints = peaks.repeat(edges[1:] - edges[:-1])
    return nearest
