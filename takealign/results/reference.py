"""The timeline as one recording, whatever it is made of."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from takealign.audio.cache import Cache
from takealign.model.session import Reference, Source
from takealign.util.arrays import Floats
from takealign.util.digests import key_of

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_Listen = Callable[[Source], "Recording"]
_SILENT_DB = -110.0


def reference_key(reference: Reference, cache: Cache) -> str:
    """Give a key for the timeline's sound."""
    return key_of(
        [
            (cache.source_key(part), one.start_s, one.end_s, one.ref_start_s, one.gain_db)
            for part, one in reference.layout
        ]
    )


def reference_recording(reference: Reference, listen: _Listen) -> "Recording":
    """Give the timeline as the aligner hears it. Its gaps are silent."""
    from takealign.audio.features import FRAME_S, Recording, end_to_end  # Slow to load.
    from takealign.audio.spectra import RATE

    if not reference.excerpts:
        return end_to_end([listen(part) for part in reference.parts])
    hop, count, noises = round(FRAME_S * RATE), round(reference.duration_s / FRAME_S), []
    width = listen(reference.parts[0]).bands.shape[1]
    signal, bands = np.zeros(count * hop, np.float16), np.zeros((count + 1, width), np.float32)
    level_db = np.full(count + 1, _SILENT_DB, np.float32)
    # Excerpts begin and end on frames, so that each take's own analysis serves.
    for part, one in reference.layout:
        take = listen(part)
        start, stop, at = (round(t / FRAME_S) for t in (one.start_s, one.end_s, one.ref_start_s))
        stop = min(stop, len(take.signal) // hop)
        signal[at * hop :][: (stop - start) * hop] = take.signal[
            start * hop : stop * hop
        ] * np.float32(10 ** (one.gain_db / 20))
        bands[at:][: stop - start] = take.bands[start:stop]
        level_db[at:][: stop - start] = take.level_db[start:stop] + one.gain_db
        noises.append(take.noise)
    return Recording(signal, bands, level_db, np.median(noises, axis=0))


def reference_signal(reference: Reference, listen: _Listen) -> Floats:
    """Give only the timeline's signal, which for a run-through needs no analysis."""
    if reference.excerpts:
        return reference_recording(reference, listen).signal
    return np.concatenate([listen(part).signal for part in reference.parts])
