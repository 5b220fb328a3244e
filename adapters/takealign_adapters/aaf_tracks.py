"""An arrangement's tracks as an AAF has them: mono or stereo, with every clip's channel apart."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import msgspec

from takealign_adapters.arrangement import Clip, Track, decibels, lanes_for
from takealign_adapters.mixer import are_even, as_mixed
from takealign_adapters.settings import Fader

_UNEVEN_S = 0.1  # The two files of a pair may end this far apart.


@dataclass(frozen=True)
class Strip:
    """A track of the AAF: one mono track, or a left and a right whose clips match."""

    name: str
    sides: tuple[Track, ...]

    @property
    def muted(self) -> bool:
        return self.sides[0].muted


def mono_tracks(track: Track) -> Iterator[Track]:
    """Split a track into one for each channel, with its gain in its clips.

    Importers drop a track's gain, and may drop a clip's mute: so muted clips get their own tracks.
    """
    for n in range(track.width):
        suffix, settings, gain_db = "", track.settings, track.settings.gain_db
        if track.width == 2:
            suffix, pan = ((".L", -1.0), (".R", 1.0))[n]
            if fader := settings.fader:
                level_db = fader.gain_db + _balance_db(fader.pan, pan)
                fader = Fader(gain_db=level_db, pan=pan, muted=fader.muted)
            else:
                gain_db += _balance_db(settings.pan, pan)
            pair = track.name or suffix[0]
            settings = msgspec.structs.replace(settings, pan=pan, pair=pair, fader=fader)
        elif track.width > 2:
            suffix = f".{n + 1}"
        clips = [
            _channel_of(clip, n % clip.width, gain_db)
            for clip in track.clips
            if n < clip.width or (clip.width, n) == (1, 1)  # Mono among stereo is on both sides.
        ]
        mono = Track(
            track.name + suffix,
            [clip for clip in clips if not clip.muted],
            track.muted,
            msgspec.structs.replace(settings, gain_db=0.0),
        )
        yield mono
        yield from muted_beside(mono, [replace(c, muted=False) for c in clips if c.muted], "muted")


def _balance_db(pan: float, side: float) -> float:
    """Give the gain of one side of a stereo track. A balance lowers the far side."""
    return decibels(min(1 + side * pan, 1))


def _channel_of(clip: Clip, n: int, gain_db: float) -> Clip:
    settings = msgspec.structs.replace(
        clip.settings,
        channel=clip.settings.channel + n,
        width=1,
        gain_db=clip.settings.gain_db + gain_db,
    )
    return replace(clip, settings=settings)


def muted_beside(track: Track, clips: list[Clip], label: str) -> Iterator[Track]:
    """Yield as few muted tracks as hold `clips` without overlap, named after `track`."""
    lanes = lanes_for((clip.start, clip.end) for clip in clips)
    for lane in sorted(set(lanes)):
        name = f"{track.name} ({label}{f' {lane + 1}' if lane else ''})"
        own = [clip for clip, n in zip(clips, lanes, strict=True) if n == lane]
        yield Track(name, own, True, track.settings)


def strips(monos: Sequence[Track], rate: int) -> list[Strip]:
    """Join the two sides of each pair, since importers drop a track's pan.

    The muted come last: LibAAF, and so Ardour, takes every clip after a muted one for muted.
    """
    found: list[Strip] = []
    waiting = list(monos)
    while waiting:
        track = waiting.pop(0)
        other = next((n for n, one in enumerate(waiting) if _are_sides(track, one)), None)
        if other is None:
            found.append(Strip(track.name, (track,)))
        else:
            left, right = sorted((track, waiting.pop(other)), key=lambda side: side.settings.pan)
            found += _joined(left, right, rate)
    return sorted(found, key=lambda strip: strip.muted)


def with_faders(found: Sequence[Strip]) -> list[Strip]:
    """Put the mix on the tracks, with its levels in their clips. The muted still come last.

    A stereo clip has one gain, so a pair whose sides are mixed differently becomes two tracks.
    """
    mixed = []
    for strip in found:
        sides = tuple(map(_with_fader, strip.sides))
        if len(sides) == 2 and not are_even([side.settings.fader for side in strip.sides]):
            mixed += [Strip(side.name, (side,)) for side in sides]
        else:
            mixed.append(Strip(strip.name, tuple(sorted(sides, key=lambda s: s.settings.pan))))
    return sorted(mixed, key=lambda strip: strip.muted)


def _with_fader(mono: Track) -> Track:
    track = as_mixed(mono)
    clips = [_channel_of(clip, 0, track.settings.gain_db) for clip in track.clips]
    settings = msgspec.structs.replace(track.settings, gain_db=0.0)
    return replace(track, clips=clips, settings=settings)


def _are_sides(a: Track, b: Track) -> bool:
    ours, theirs = ((one.settings.pair, one.settings.folder, one.muted) for one in (a, b))
    return bool(a.settings.pair) and ours == theirs and a.settings.pan * b.settings.pan == -1


def _joined(left: Track, right: Track, rate: int) -> Iterator[Strip]:
    """Put the clips that both sides have on a stereo track. Any others stay on mono ones."""
    partners = {clip.start: clip for clip in right.clips}
    both = [
        (clip, partner)
        for clip in left.clips
        if (partner := partners.get(clip.start)) and _match(clip, partner, rate)
    ]
    if both or not (left.clips or right.clips):
        even = [[c.trimmed(c.start, min(a.end, b.end)) for c in (a, b)] for a, b in both]
        sides = (replace(t, clips=[pair[n] for pair in even]) for n, t in enumerate((left, right)))
        yield Strip(_pair_name(left.name, right.name), tuple(sides))
    starts = {clip.start for clip, _ in both}
    for side in (left, right):
        if rest := [clip for clip in side.clips if clip.start not in starts]:
            yield Strip(side.name, (replace(side, clips=rest),))


def _match(a: Clip, b: Clip, rate: int) -> bool:
    ours, theirs = ((c.fade_in, c.fade_out, round(c.settings.gain_db, 6)) for c in (a, b))
    slack = 0 if a.fade_out.length else _UNEVEN_S * rate
    return ours == theirs and abs(a.length - b.length) <= slack


def _pair_name(left: str, right: str) -> str:
    """Give what the names of two sides share: "Main (muted)" for "Main.L (muted)" and its like."""
    head = os.path.commonprefix([left, right]).rstrip("-_.% ")  # noqa: RUF071
    _, bracket, tail = left[len(head) :].partition(" (")
    return f"{head or 'Stereo'}{bracket}{tail}"
