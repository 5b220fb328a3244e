"""Time stretching along a map, for any material: a phase vocoder with locked peaks.

After Laroche and Dolson, "Improved phase vocoder time-scale modification of audio", 1999.
"""

from collections.abc import Callable, Iterator

import numpy as np

from takealign.arrays import Floats, Ints

_WINDOW_S = 0.045
_OVERLAP = 4
_ATTACK = 4.0  # A peak whose power grows this much in one hop is a new note.


def stretched(
    read: Callable[[int, int], Floats], source_at: Callable[[float], float], rate: int
) -> Iterator[Floats]:
    """Endless blocks of (samples, channels), in which sample n sounds the source at `source_at(n)`.

    All channels are turned by the same phase, which keeps the stereo image. Where the map runs
    at speed from the start, nothing is turned, and the source comes out as it went in.
    """
    size = 2 ** round(np.log2(_WINDOW_S * rate))
    hop = size // _OVERLAP
    window = np.hanning(size + 1)[:-1, None]
    pending = np.zeros((size, read(0, 1).shape[1]))
    turn, onward, before = np.zeros(size // 2 + 1), None, None
    centre = hop - size // 2
    while True:
        audio = read(round(source_at(centre)) - size // 2, size + hop)
        spectrum = np.fft.rfft(audio[:size] * window, axis=0)
        power = (np.abs(spectrum) ** 2).sum(axis=1)
        if onward is not None and before is not None:
            # The turn that makes this frame continue the last one, as its own next hop would have.
            turn = turn + np.angle((onward * spectrum.conj()).sum(axis=1))
            turn[power > _ATTACK * before] = 0
            turn = turn[_nearest_peak(power)]
        onward, before = np.fft.rfft(audio[hop:] * window, axis=0), power
        pending += (
            np.fft.irfft(spectrum * np.exp(1j * turn)[:, None], axis=0)
            * window
            * (8 / 3 / _OVERLAP)
        )
        if centre >= size // 2:
            yield pending[:hop]
        pending = np.concatenate([pending[hop:], np.zeros_like(pending[:hop])])
        centre += hop


def _nearest_peak(power: Floats) -> Ints:
    padded = np.pad(power, 2)
    around = np.maximum(np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:]))
    peaks = np.flatnonzero(power >= around)
    nearest: Ints = peaks[np.searchsorted((peaks[:-1] + peaks[1:]) / 2, np.arange(len(power)))]
    return nearest
