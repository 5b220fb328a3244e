"""The stereo mix, put on the tracks of a timeline."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import msgspec

from takealign.model.mix import Strip
from takealign.util.text import folded
from takealign_adapters.arrangement import Track
from takealign_adapters.settings import Fader


def faders_of(strips: Sequence[Strip]) -> dict[str, Fader]:
    """Give each microphone's fader, by its folded name."""
    return {folded(s.name): Fader(gain_db=s.gain_db, pan=s.pan, muted=s.muted) for s in strips}


def with_faders(tracks: Sequence[Track], faders: Mapping[str, Fader]) -> list[Track]:
    """Give each track the fader of its microphone, or of its own name if it has no microphone."""

    def faded(track: Track) -> Track:
        fader = faders.get(folded(track.settings.microphone or track.name))
        return replace(track, settings=msgspec.structs.replace(track.settings, fader=fader))

    return list(map(faded, tracks))
