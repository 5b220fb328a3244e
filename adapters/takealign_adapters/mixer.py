"""One mixer strip for each microphone, fed by all of its lanes."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import msgspec

from takealign_adapters.arrangement import Track
from takealign_adapters.settings import Fader, TrackSettings


@dataclass(frozen=True)
class Strip:
    """A channel of the mixer, and the tracks that play through it."""

    name: str
    width: int
    settings: TrackSettings
    feeds: tuple[int, ...]  # Indexes of tracks.
    muted: bool = False


def with_strips(tracks: Sequence[Track]) -> tuple[list[Track], list[Strip]]:
    """Return the tracks, less what has moved to their strips, and the strips.

    If no microphone has two tracks, the tracks are already the mixer, and there are no strips.
    """
    counts = Counter(track.settings.microphone for track in tracks if track.settings.microphone)
    if max(counts.values(), default=0) < 2:
        return list(map(as_mixed, tracks)), []
    rest, strips = list(map(as_mixed, tracks)), []
    for name, feeds in by_strip(tracks).items():
        shared, muted, members = shared_mix([tracks[n] for n in feeds])
        for n, member in zip(feeds, members, strict=True):
            rest[n] = member
        width = max(max(t.width, 2 if t.settings.pan else 1) for t in members)
        strips.append(Strip(name, width, shared, tuple(feeds), muted))
    return rest, strips


def by_strip(tracks: Sequence[Track]) -> dict[str, list[int]]:
    """List the indexes of each microphone's tracks.

    The two sides of a pair are one microphone, unless the mix treats them differently.
    """
    # A lane that has only one side may not know of the pair.
    pairs = {t.settings.microphone: t.settings.pair for t in tracks if t.settings.pair}
    faders: dict[str, set[Fader | None]] = {}
    for track in tracks:
        if pair := pairs.get(track.settings.microphone):
            faders.setdefault(pair, set()).add(track.settings.fader)
    pairs = {side: pair for side, pair in pairs.items() if are_even(faders[pair])}
    found: dict[str, list[int]] = {}
    for n, track in enumerate(tracks):
        if microphone := track.settings.microphone:
            found.setdefault(pairs.get(microphone, microphone), []).append(n)
    return found


def are_even(sides: Collection[Fader | None]) -> bool:
    """Tell whether one fader can serve a pair: its sides lie hard left and right, at one level."""
    faders = [one for one in sides if one]
    return not faders or (
        {one.pan for one in faders} == {-1, 1} and len({(f.gain_db, f.muted) for f in faders}) == 1
    )


def as_mixed(track: Track) -> Track:
    """Move a track's fader into its own gain, pan and mute."""
    own = track.settings
    if not (fader := own.fader):
        return track
    settings = msgspec.structs.replace(
        own, gain_db=own.gain_db + fader.gain_db, pan=fader.pan, fader=None
    )
    return replace(track, muted=track.muted or fader.muted, settings=settings)


def shared_mix(tracks: Sequence[Track]) -> tuple[TrackSettings, bool, list[Track]]:
    """Split off the gain, the pan and the mute that all the tracks have, from what each must keep.

    Only a fader's mute is shared. A track's own says which of the lanes plays.
    """
    muted = all(t.settings.fader and t.settings.fader.muted for t in tracks)
    tracks = [replace(as_mixed(t), muted=t.muted) if muted else as_mixed(t) for t in tracks]
    gains_db, pans = {t.settings.gain_db for t in tracks}, {t.settings.pan for t in tracks}
    gain_db, pan = (values.pop() if len(values) == 1 else 0.0 for values in (gains_db, pans))

    def rest(own: TrackSettings) -> TrackSettings:
        return msgspec.structs.replace(own, gain_db=own.gain_db - gain_db, pan=own.pan - pan)

    members = [replace(track, settings=rest(track.settings)) for track in tracks]
    return TrackSettings(gain_db=gain_db, pan=pan), muted, members
