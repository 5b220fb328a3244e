"""Stretches of takes laid end to end, while the timeline is being worked out. Times are frames."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate

import numpy as np

from takealign.audio.features import FRAME_S, Recording
from takealign.audio.spectra import RATE
from takealign.util.arrays import Floats

_SILENT_DB = -110.0


def frames_in(seconds: float) -> int:
    """Give the number of frames in so many seconds."""
    return round(seconds / FRAME_S)


@dataclass(frozen=True, eq=False)
class Sound:
    """What is kept of a take while all of a day's takes are in memory together."""

    number: int  # In the order of recording.
    bands: Floats  # In half precision.
    level_db: Floats

    @staticmethod
    def of(number: int, take: Recording) -> "Sound":
        return Sound(number, take.bands.astype(np.float16), take.level_db)


@dataclass(frozen=True)
class Seam:
    """How a link was joined to the one before it."""

    confidence: float
    before: int  # The frames that the two takes share before the seam,
    after: int  # and after it.
    evidence: float = 0.0
    in_order: bool = False  # Whether the order of recording speaks for it too.


@dataclass(frozen=True)
class Link:
    """Some frames of one take."""

    sound: Sound
    start: int
    stop: int
    seam: Seam | None = None

    @property
    def length(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True, eq=False)
class Chain:
    """An unbroken stretch of the music."""

    links: tuple[Link, ...]
    # About where each strand that it accounts for begins, by their numbers in the day's order.
    strands: Mapping[int, int] = field(default_factory=dict)
    # The last seconds of other takes that end where it does, each with the frames that it would
    # replace. One of them may show a short overlap more clearly.
    endings: tuple[tuple[int, "Chain"], ...] = ()

    @property
    def length(self) -> int:
        return sum(link.length for link in self.links)

    @property
    def starts(self) -> list[int]:
        """The frame at which each link begins."""
        return list(accumulate((link.length for link in self.links[:-1]), initial=0))

    def between(self, start: int, stop: int | None = None) -> "Chain":
        """Give a part of it. Strands that begin outside that part are left out."""
        stop = self.length if stop is None else stop
        links = [
            replace(
                link,
                start=link.start + max(start - at, 0),
                stop=link.start + min(stop - at, link.length),
                seam=link.seam if at > start else None,
            )
            for at, link in zip(self.starts, self.links, strict=True)
            if at < stop and at + link.length > start
        ]
        strands = {n: at - start for n, at in self.strands.items() if start <= at < stop}
        return Chain(tuple(links), strands)

    def with_each_ending(self) -> list["Chain"]:
        """Give the chain as it would be with each of its other endings."""
        return [
            Chain((*self.between(0, self.length - replaced).links, *ending.links), self.strands)
            for replaced, ending in self.endings
        ]

    def heard(self, start: int, stop: int) -> Recording:
        """Give some frames as the aligner hears them, with silence beyond the chain's ends."""
        width = self.links[0].sound.bands.shape[1]
        bands = np.zeros((stop - start, width), np.float32)
        level_db = np.full(stop - start, _SILENT_DB, np.float32)
        at = max(-start, 0)
        for link in self.between(start, stop).links:
            rows, own = slice(at, at := at + link.length), slice(link.start, link.stop)
            bands[rows], level_db[rows] = link.sound.bands[own], link.sound.level_db[own]
        # Only the signal's length is ever asked for.
        signal = np.broadcast_to(np.float32(0), round(len(bands) * FRAME_S * RATE))
        return Recording(signal, bands, level_db, np.zeros(width, np.float32))
