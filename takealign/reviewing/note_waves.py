"""The waveforms of a performance's tracks, and the pitch curve of one note."""

import threading
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt

from takealign.audio.cache import Cache
from takealign.audio.spectra import RATE
from takealign.model.session import Source
from takealign.util.arrays import Floats
from takealign.util.recent import Recent

if TYPE_CHECKING:
    from takealign.results.edit import Edited

_FINEST = 12  # Samples of the analysis signal.
FINEST_S = _FINEST / RATE
TILE = 1024  # Columns.
LEVELS = 16  # Each has columns twice as long as the last.
_CLEAR = 0.15  # The most aperiodic that a frame with a pitch may be.
_LONGEST_S = 30

_Peaks = npt.NDArray[np.int8]
_PEAKS: Recent[_Peaks] = Recent(128)
_SIGNALS: Recent[Floats] = Recent(2)
# The page asks for several tiles at once, and each would load every track.
_LOADING = threading.Lock()


def tile(edited: "Edited", cache: Cache, level: int, number: int) -> bytes:
    """Give the lowest and highest value of each column, as bytes of (track, `TILE`, 2).

    Each track's greatest value is 127. A column lasts `FINEST_S` times 2 to the `level`.
    """
    sources, span = edited.performance.sources, TILE << level
    found = np.zeros((len(sources), TILE, 2), np.int8)
    for row, source in enumerate(sources):
        fine = _peaks(source, cache)[:, number * span : (number + 1) * span]
        if len(starts := np.arange(0, fine.shape[1], 1 << level)):
            found[row, : len(starts), 0] = np.minimum.reduceat(fine[0], starts)
            found[row, : len(starts), 1] = np.maximum.reduceat(fine[1], starts)
    return found.tobytes()


def _peaks(source: Source, cache: Cache) -> _Peaks:
    def measured() -> _Peaks:
        signal = cache.recording(source).signal
        starts = np.arange(0, len(signal), _FINEST)
        peaks = np.array([edge.reduceat(signal, starts) for edge in (np.minimum, np.maximum)])
        return np.asarray(np.rint(peaks * (127 / (np.abs(peaks).max() + 1e-9))), np.int8)

    with _LOADING:
        return _PEAKS.get(cache.source_key(source), measured)


def curve(edited: "Edited", cache: Cache, row: int, n: int) -> list[tuple[float, float | None]]:
    """Trace a note as (seconds, cents from the nearest note in tune), with None where unclear."""
    from takealign.labelling.pitch import pitch_curve  # Slow to load.
    from takealign.labelling.spectra import STEP_S

    note, source = edited.performance.labels.tracks[row].notes[n], edited.performance.sources[row]
    if not (note.pitch and note.end_s):
        return []
    signal = _SIGNALS.get(cache.source_key(source), lambda: cache.recording(source).signal)
    count = round(min(note.end_s - note.due_s, _LONGEST_S) / STEP_S) + 1
    pitches, doubts = pitch_curve(signal, note.due_s, count, note.pitch)
    tuning = 12 * np.log2(edited.made.a4_hz / 440)
    cents = 100 * (pitches - round(note.pitch - tuning) - tuning)
    return [
        (round(note.due_s + k * STEP_S, 3), round(one, 1) if doubt < _CLEAR else None)
        for k, (one, doubt) in enumerate(zip(cents.tolist(), doubts.tolist(), strict=True))
    ]
