"""The reference, with all that is worked out once and shared by every take."""

from functools import lru_cache

import numpy as np

from takealign.align.index import Index
from takealign.audio.attacks import FINE_S, fine_frames
from takealign.audio.features import Recording
from takealign.util.arrays import Floats

_BLOCK_FRAMES = 2000
_KEPT_BLOCKS = 120  # Forty minutes, 150 MB. Blocks beyond that are worked out again.


class IndexedReference:
    """The reference with its frames, its coarse index and a cache of its fine frames.

    It is safe to share between threads.
    """

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.frames = recording.frames()
        self.index = Index(self.frames)
        self.fine_length = int(recording.duration_s / FINE_S) + 1
        self._block = lru_cache(_KEPT_BLOCKS)(
            lambda n: fine_frames(recording, n * _BLOCK_FRAMES, (n + 1) * _BLOCK_FRAMES)
        )

    def fine_frames(self, start: int, stop: int) -> Floats:
        """Return the 10 ms frames from `start` to `stop`, working out any not in the cache."""
        first = start // _BLOCK_FRAMES
        blocks = [self._block(n) for n in range(first, -(-stop // _BLOCK_FRAMES))]
        return np.concatenate(blocks)[start - first * _BLOCK_FRAMES :][: stop - start]
