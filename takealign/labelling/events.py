"""A track's notes as a row of moments at which something begins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.util.arrays import Flags, Floats

_TOGETHER_S = 0.025


@dataclass(frozen=True)
class Event:
    """A moment at which one or more notes of a track begin."""

    notes: tuple[int, ...]  # Indices into the track's notes. An extra note has none.
    due_s: float  # By the score's own clock, as is `lasts_s`.
    lasts_s: float
    begun: tuple[float, ...]  # The pitches to listen for.
    held: tuple[float, ...] = ()
    before: tuple[float, ...] = ()  # What sounded until now; nothing after a rest.


def events_of(starts_s: Floats, ends_s: Floats, pitches: Sequence[float]) -> list[Event]:
    """Group the notes that begin together into events. The notes must be in order of onset."""
    groups: list[list[int]] = []
    for n, start_s in enumerate(starts_s):
        if groups and start_s - starts_s[groups[-1][0]] < _TOGETHER_S:
            groups[-1].append(n)
        else:
            groups.append([n])
    events: list[Event] = []
    sounding: list[int] = []
    for group in groups:
        at_s = float(starts_s[group[0]])
        before = tuple(pitches[n] for n in sounding if ends_s[n] > at_s - 0.25)
        held = [n for n in sounding if _outlasts(ends_s[n] - at_s, ends_s[group].min() - at_s)]
        sounding = held + group
        events.append(
            Event(
                tuple(group),
                at_s,
                float(ends_s[sounding].max()) - at_s,
                tuple(pitches[n] for n in group),
                tuple(pitches[n] for n in held),
                before,
            )
        )
    return events


def _outlasts(overlap_s: float, next_s: float) -> bool:
    """Return whether a note holds under the next one, rather than overlapping it as legato does."""
    return bool(overlap_s > min(0.6 * next_s, 0.2) and overlap_s > 0.04)


def alone(events: Sequence[Event], ends_s: Floats) -> Flags:
    """Return, for each note, whether it is the only one that sounds for as long as it lasts."""
    single = np.ones(len(ends_s), bool)
    for event, following in zip(events, [*events[1:], None], strict=True):
        if len(event.begun) > 1 or event.held or (following and following.held):
            single[list(event.notes)] = False
    return single
