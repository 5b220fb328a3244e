"""The reference, with all that is worked out once and shared by every take."""

from functools import cached_property, lru_cache

import numpy as np

from takealign.align.contrast import change, contrasted, in_front, news
from takealign.align.index import Index
from takealign.align.route import STEP
from takealign.audio.attacks import FINE_S, fine_frames
from takealign.audio.features import Recording, sounding
from takealign.util.arrays import Floats

_BLOCK_FRAMES = 2000
_KEPT_BLOCKS = 120  # Forty minutes, 150 MB. Blocks beyond that are worked out again.


class IndexedReference:
    """The reference with its frames, its coarse index and a cache of its fine frames.

    It is safe to share between threads.
    """

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.plain = recording.frames()
        self.frames = contrasted(recording).frames()
        self.change = change(recording)
        self.news = news(self.change)
        pitches, heard = self.frames[:, :-1], sounding(self.frames)
        # As lanes take them: the pitches, and then how much would be missed by a rest.
        self.columns = np.column_stack([pitches[::STEP], (heard * in_front(recording))[::STEP]])
        self.mean_pitches = self.plain[:, :-1].mean(axis=0)
        playing = np.flatnonzero(heard > 0.5)
        self.music = range(playing[0], playing[-1] + 1) if len(playing) else range(len(heard))
        self._spread = self.frames.T @ self.frames / np.float32(heard.sum() + 1e-6)
        self._spread[-1] = self._spread[:, -1] = 0  # Silence does not count.
        self.fine_length = int(recording.duration_s / FINE_S) + 1
        self._block = lru_cache(_KEPT_BLOCKS)(
            lambda n: fine_frames(recording, n * _BLOCK_FRAMES, (n + 1) * _BLOCK_FRAMES)
        )

    @cached_property
    def index(self) -> Index:
        """The coarse index. The many short references of a join never need theirs."""
        return Index(self.frames)

    def chance(self, frames: Floats) -> Floats:
        """Return how far each frame's likeness to a random moment of the reference strays from 0.

        One voice agrees with many moments by luck, and a full chord with few.
        """
        frames = np.ascontiguousarray(frames)
        spread: Floats = np.sqrt(np.abs(np.einsum("ij,ij->i", frames @ self._spread, frames)))
        return spread

    def fine_frames(self, start: int, stop: int) -> Floats:
        """Return the 10 ms frames from `start` to `stop`, working out any not in the cache."""
        return np.concatenate(
            [
                self._block(first // _BLOCK_FRAMES)[max(start - first, 0) : stop - first]
                for first in range(start - start % _BLOCK_FRAMES, stop, _BLOCK_FRAMES)
            ]
        )
