"""The strands of a take: its stretches of playing, between talk, long pauses and restarts."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d

from takealign.align import breaks
from takealign.audio.features import FRAME_S, Recording
from takealign.joining import talk
from takealign.joining.chains import Chain, Link, Sound, frames_in
from takealign.joining.overlaps import overlaps_near
from takealign.util.arrays import Flags, Floats, runs

_QUIET_DB, _AROUND = 35.0, frames_in(6)  # Below the loudest nearby.
_BREATH, _RESTART, _LONGEST_REST = frames_in(0.5), frames_in(1.8), frames_in(7)
_LOOK_BACK, _SHORTEST = frames_in(120), frames_in(3)
# In log odds times seconds: what a change between talk and playing costs at a pause, and elsewhere.
_AT_A_PAUSE, _MIDWAY, _MOST_ODDS = 2.0, 6.0, 3.0
_MOSTLY_PLAYING = np.log(4)  # The odds, before it is heard, that a take's sound is no talk.
_SURE, _BLUR = 0.9, frames_in(0.8)


def strands_of(sound: Sound, take: Recording) -> list[Link]:
    """Find a take's strands, in order."""
    measured, sounds = talk.measures(take)
    sounds &= take.level_db > maximum_filter1d(take.level_db, 2 * _AROUND + 1) - _QUIET_DB
    edges = np.maximum(breaks.entries(take.level_db), breaks.stops(take.level_db))
    for start, stop in (pause for pause in runs(~sounds) if pause[1] - pause[0] >= _BREATH):
        edges[start:stop] = 1
    edges[[0, -1]] = 1
    costs = _MIDWAY - (_MIDWAY - _AT_A_PAUSE) * edges
    odds = (
        (talk.log_odds(measured) + _MOSTLY_PLAYING).clip(-_MOST_ODDS, _MOST_ODDS) * sounds * FRAME_S
    )
    # A few words may be too little to count as talk, and still come before a restart.
    pauses = [(start, stop) for start, stop in runs(odds <= 0) if stop - start >= _RESTART]
    found: list[Link] = []
    for start, stop in runs(_played(odds, costs)):
        if len(heard := start + np.flatnonzero(sounds[start:stop])):
            whole = Link(sound, int(heard[0]), int(heard[-1]) + 1)
            inner = [pause for pause in pauses if whole.start < pause[0] and pause[1] < whole.stop]
            found += _apart_at_restarts(whole, inner, sounds)
    return [strand for strand in found if sounds[strand.start : strand.stop].sum() >= _SHORTEST]


def _played(odds: Floats, costs: Floats) -> Flags:
    """Choose the frames whose odds add up to most, less the cost of each change."""
    lead, leads = -np.inf, []  # Of the best choice that plays at a frame, over the best that talks.
    for gain, cost in zip(odds.tolist(), costs.tolist(), strict=True):
        leads.append(lead := min(max(lead, -cost), cost) + gain)
    played, is_playing = np.zeros(len(odds), bool), False
    for n in reversed(range(len(odds))):
        cost = costs[min(n + 1, len(odds) - 1)]
        played[n] = is_playing = leads[n] > (-cost if is_playing else cost)
    return played


def _apart_at_restarts(
    strand: Link, pauses: list[tuple[int, int]], sounds: Flags
) -> Iterator[Link]:
    """Split a strand at a long pause, and where the players go back over what they have played."""
    sound, start = strand.sound, strand.start
    for stopped, resumed in pauses:
        # Talk is measured over two seconds, so the playing may be under way already.
        entries = breaks.entries(sound.level_db[: resumed + _BLUR])[-2 * _BLUR :]
        resumed += int(entries.argmax()) - _BLUR if entries.max() > 0.5 else 0
        apart = (~sounds[stopped:resumed]).sum() >= _LONGEST_REST
        if not apart and min(stopped - start, strand.stop - resumed) >= _RESTART:
            before = Chain((Link(sound, max(start, stopped - _LOOK_BACK), stopped),))
            again = overlaps_near(Chain((Link(sound, resumed, strand.stop),)), before)
            apart = any(one.chance() > _SURE for one in again)
        if apart:
            yield Link(sound, start, stopped)
            start = resumed
    yield Link(sound, start, strand.stop)
