"""Tracks mixed to two channels, in memory that does not grow with their length."""

from collections.abc import Iterator, Sequence

import numpy as np

from takealign.model.mix import Strip
from takealign.render import mixdown
from takealign.render.faders import faders_of, with_faders
from takealign.util.arrays import Floats
from takealign_adapters.arrangement import Arrangement, Track
from takealign_adapters.mixer import as_mixed
from takealign_adapters.settings import TrackSettings


def stereo_blocks(
    tracks: Sequence[Track], strips: Sequence[Strip], rate: int, start: int, end: int
) -> Iterator[Floats]:
    """Yield the mix from sample `start` to `end`, as (samples, 2) blocks that may pass full scale.

    A track whose microphone has no strip keeps its own pan. Beyond the clips there is silence.
    """
    for block in mixdown.blocks(Arrangement("", rate, sounding(tracks, strips)), start, end):
        yield np.repeat(block, 2, axis=1) if block.shape[1] == 1 else block[:, :2]


def sounding(tracks: Sequence[Track], strips: Sequence[Strip]) -> list[Track]:
    """Give the tracks that are heard in a mix, each with only its level and pan there."""
    return [
        Track("", t.clips, settings=TrackSettings(gain_db=t.settings.gain_db, pan=t.settings.pan))
        for t in map(as_mixed, with_faders(tracks, faders_of(strips)))
        if not t.muted
    ]
