"""The stereo mix of a session's microphones."""

from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from takealign.model.decisions import Level
from takealign.model.microphones import is_for_music, pairs_among, side_of, track_names
from takealign.model.session import Session
from takealign.util.text import folded

_SPREAD = 0.6  # How far out the first and the last of the single microphones lie.


class Strip(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone in the mix. The two sides of a pair that has a file for each are two."""

    name: str
    width: int
    gain_db: float = 0.0
    pan: float = 0.0  # It lowers the far side only, as REAPER's does.
    muted: bool = False


def strips(session: Session, levels: Sequence[Level]) -> list[Strip]:
    """Give every microphone of the day, the rig's first, as the latest `levels` set it."""
    rig = session.rig
    guide = session.reference.parts if session.reference.kind == "guide" else []
    found: dict[str, Strip] = {}
    for source in (rig, *(one for one in session.sources if one not in guide)):
        for name, microphone in zip(track_names(source, rig), source.microphones, strict=True):
            found.setdefault(folded(name), Strip(name=name, width=microphone.width))
    found = {folded(one.name): one for one in _at_first([*found.values()], len(rig.microphones))}
    for level in levels:
        if strip := found.get(key := folded(level.microphone)):
            found[key] = replace(strip, gain_db=level.gain_db, pan=level.pan, muted=level.muted)
    return [*found.values()]


def _at_first(found: Sequence[Strip], in_rig: int) -> list[Strip]:
    """Put named sides at their sides, spread the rig's other microphones, and mute the talkback."""
    mono = [one.name for one in found if one.width == 1]
    pairs, has_music = pairs_among(mono), any(is_for_music(one.name) for one in found)
    pans = {name: side_of(name)[1] for name in mono}
    single = [
        one.name
        for one in found[:in_rig]
        if one.name in mono and one.name not in pairs and not pans[one.name]
        if is_for_music(one.name)
    ]
    for n, name in enumerate(single if len(single) > 1 else []):
        pans[name] = round(_SPREAD * (2 * n / (len(single) - 1) - 1), 2) + 0.0
    return [
        replace(one, pan=pans.get(one.name, 0.0), muted=has_music and not is_for_music(one.name))
        for one in found
    ]
