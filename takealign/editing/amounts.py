"""Changes whose size the user has set: which can be made well, and the proposals that make them."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from msgspec.structs import replace

from takealign.editing.passing import leaving
from takealign.editing.pieces import NEAREST_S, SHORTEST
from takealign.editing.timing import combing
from takealign.model.choices import Aspect
from takealign.model.edit import Proposal, about_note, note_moves_ms
from takealign.model.labels import LabelledTrack
from takealign.model.session import Bar
from takealign.util import maps
from takealign.util.maps import Pairs

UNITS: dict[Aspect, Literal["cents", "ms", "dB"]] = {
    "pitch": "cents",
    "timing": "ms",
    "level": "dB",
}
BOUNDS: dict[Aspect, tuple[int, int]] = {
    "pitch": (-200, 200),
    "timing": (-500, 500),
    "level": (-24, 12),
}
_LONGEST = 4.0  # Times its length that a note may be stretched to, to meet a neighbour.
_EDGE_S = 0.03  # Of the track that must stay before its first attack, and after its last.


class Voice:
    """One track's notes, and how far each can be changed.

    A refusal is a phrase that follows the note's name, with its remedy. "" is no refusal.
    """

    def __init__(self, track: LabelledTrack, length_s: float) -> None:
        self.track, self._length_s = track.by_chords(min), length_s  # As the edit itself is cut.
        played = [n for n in (*self.track.notes, *track.extra) if n.onset_s is not None]
        self._begun = Counter(note.due_s for note in played)
        self._onsets_s = sorted(self._begun)

    @cached_property
    def _firsts(self) -> dict[float, int]:
        notes = [*enumerate(self.track.notes)]
        return {note.due_s: n for n, note in reversed(notes) if note.onset_s is not None}

    def first_of_chord(self, n: int) -> int:
        """Give the note by which note `n` is moved: itself, or the first of its chord."""
        note = self.track.notes[n]
        return n if note.onset_s is None else self._firsts[note.due_s]

    def refusal(self, n: int, aspect: Aspect) -> str:
        """Say why an aspect of note `n` cannot be changed by any amount."""
        note = self.track.notes[n]
        if note.onset_s is None or note.end_s is None:
            return "was not played. If it was, correct its onset first."
        k = bisect_left(self._onsets_s, note.due_s)
        if k and note.due_s - self._onsets_s[k - 1] < NEAREST_S:
            return "begins too soon after the note before to be cut from it. Check its onset."
        if note.due_s > self._length_s - _EDGE_S:
            return "begins as the track ends. Check its onset."
        if aspect != "timing" and (self.track.polyphonic or self._begun[note.due_s] > 1):
            return (
                f"is in a chord or a track of chords, so its {aspect} cannot be changed alone. "
                "Use another take there."
            )
        if aspect == "pitch" and not note.pitch:
            return "has no clear pitch to change. Use another take there."
        return ""

    def moves_ms(self, changes: Iterable[Proposal]) -> dict[float, float]:
        """Give how far the accepted ones among `changes` move this track's notes, by onset."""
        own = [p for p in changes if p.track == self.track.name and p.accepted]
        return {self.track.notes[n].due_s: ms for n, ms in note_moves_ms(own).items()}

    def crowding(self, n: int, moves_ms: Mapping[float, float], moved: Pairs) -> str:
        """Say why note `n` cannot move as `moves_ms` has it. `moved` is the ensemble's map."""
        onset_s, (x, y) = self.track.notes[n].due_s, np.transpose(moved or [(0, 0)])
        k = bisect_left(self._onsets_s, onset_s)
        lows_s = [min(_EDGE_S, onset_s)]
        highs_s = [float(maps.through(self._length_s - _EDGE_S, x, y))]
        for other_s in self._onsets_s[max(k - 1, 0) : k] + self._onsets_s[k + 1 : k + 2]:
            lands_s = float(maps.through(other_s + moves_ms.get(other_s, 0) / 1000, x, y))
            low_s, high_s = sorted(
                lands_s + by * (onset_s - other_s) for by in (SHORTEST, _LONGEST)
            )
            lows_s.append(low_s)
            highs_s.append(high_s)
        room_ms = 1000 * (maps.through(np.array([max(lows_s), min(highs_s)]), y, x) - onset_s)
        if room_ms[0] <= moves_ms[onset_s] <= room_ms[1]:
            return ""
        least, most = BOUNDS["timing"]
        low, high = max(math.ceil(room_ms[0]), least), min(math.floor(room_ms[1]), most)
        if low > high:
            return "has no room between the notes beside it. Move those less far."
        return (
            f"has room to move only from {low:+} to {high:+} ms. "
            "To go further, move the note beside it too."
        )


def out_of_bounds(aspect: Aspect, size: float) -> str:
    """Say why no note can be changed by `size`, or return "" if one can."""
    low, high = BOUNDS[aspect]
    if low <= size <= high:
        return ""
    return (
        f"cannot be changed well by {size:+g} {UNITS[aspect]}. "
        f"Give from {low:+} to {high:+}, or use another take there."
    )


def own_change(
    track: LabelledTrack, n: int, aspect: Aspect, size: float, bars: dict[float, Bar]
) -> Proposal:
    """Make the change that the user has asked for, as if nothing were proposed for that note."""
    return replace(
        about_note(aspect, track, n, bars, f"{aspect} set by you", 1),
        size=size,
        unit=UNITS[aspect],
        warning="" if aspect == "level" else combing(track),
        accepted=bool(size),
        decided=True,
        set_by_user=True,
    )


def with_changes(proposals: Sequence[Proposal], changes: Iterable[Proposal]) -> list[Proposal]:
    """Resize or reject the proposals that `changes` are about, and add the other changes."""
    own = {(p.track, p.note, p.kind): p for p in changes}
    found = []
    for proposal in leaving(proposals, own.values()):
        if change := own.pop((proposal.track, proposal.note, proposal.kind), None):
            proposal = replace(proposal, accepted=change.accepted, decided=True)
            if change.accepted:
                proposal = _resized(proposal, change.size)
        found.append(proposal)
    return sorted([*found, *(p for p in own.values() if p.accepted)], key=lambda p: p.start_s)


def _resized(proposal: Proposal, size: float) -> Proposal:
    """Give a proposal the user's size. Passing notes follow, but never further than proposed."""
    share = min(max(size / proposal.size, 0), 1) if proposal.carries else 0
    carries = tuple((n, round(share * ms, 1)) for n, ms in proposal.carries if share)
    return replace(
        proposal, size=size, proposed_size=proposal.size, set_by_user=True, carries=carries
    )
