"""Cuts that were once made, found again among the changes of a new plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from takealign.comping.flaws import faults_in
from takealign.comping.plan import NEAR_S, Change
from takealign.comping.playing import Playing
from takealign.comping.ranges import Range
from takealign.comping.usable import Usable
from takealign.model.comp import Flaw
from takealign.model.decisions import KeptCut, Moment
from takealign.model.places import Places

ROOM_S = 0.3  # Between two cuts.
_SAME_PLACE_S = 1.0


@dataclass(frozen=True)
class Earlier:
    """A cut that was once made, and that is made the same again if its passes meet there."""

    cut: KeptCut
    ref_s: float
    firm: bool = False  # Whether one side is held too, if the other has changed.
    lock: int = 0  # The number of the decision that locked it.


@dataclass(frozen=True)
class Matcher:
    """Matches earlier cuts with changes, in one session."""

    places: Places
    offers: Mapping[Playing, Usable]
    flaws: Sequence[Flaw]

    def held(
        self, changes: Sequence[Change], earlier: Sequence[Earlier], ranges: Sequence[Range]
    ) -> dict[int, tuple[Earlier, str]]:
        """Find an earlier cut for each change that has one, and which of its sides are held."""
        options = []
        for n, change in enumerate(changes):
            for one in earlier:
                if sides := self._sides_held(change, one, ranges):
                    rank = not one.lock, sides != "both", abs(one.ref_s - change.wanted_s)
                    options.append((rank, n, one, sides))
        held: dict[int, tuple[Earlier, str]] = {}
        for _, n, one, sides in sorted(options, key=lambda option: option[:2]):
            in_order = all(
                (one.ref_s - other.ref_s) * np.sign(n - k) > ROOM_S / 2
                for k, (other, _) in held.items()
            )
            if n not in held and in_order:
                held[n] = one, sides
        return held

    def _sides_held(self, change: Change, one: Earlier, ranges: Sequence[Range]) -> str:
        """Say what of an earlier cut a change can keep: "both", "leaves", "enters" or nothing."""
        a, b, ref_s = change.leaves, change.enters, one.ref_s
        if (a.is_reference and b.is_reference) or not change.after_s < ref_s < change.before_s:
            return ""
        leaves, enters = (
            self._is_at(a, one.cut.leaves, ref_s),
            self._is_at(b, one.cut.enters, ref_s),
        )
        if one.lock:
            low_s, high_s = sorted((ref_s, change.wanted_s))
            overruled = any(
                r.edit.decision > one.lock and r.edit.from_s < high_s and r.edit.to_s > low_s
                for r in ranges
            )
            near = high_s - low_s <= NEAR_S + one.cut.further_s or (
                leaves and enters and not overruled
            )
        else:
            low_s, high_s = change.far_s if one.cut.further_s else (change.low_s, change.high_s)
            near = low_s - ROOM_S <= ref_s <= high_s + ROOM_S
            near = near and (one.firm or change.graded_s[0] <= ref_s <= change.graded_s[1])
        if near and leaves and enters:
            return "both" if one.firm or not self._lets_in_flaw(change, ref_s) else ""
        if near and one.firm and (leaves or enters):
            other = self.offers[b if leaves else a]
            if other.low_s <= ref_s <= other.high_s:
                return "leaves" if leaves else "enters"
        return ""

    def _is_at(self, playing: Playing, moment: Moment, ref_s: float) -> bool:
        take_s = self.places.take_s(moment.recording, moment.at_s)
        return (
            playing.source.audio == moment.recording
            and 0 < take_s < playing.source.duration_s
            and abs(float(playing.ref_at(take_s)) - ref_s) < _SAME_PLACE_S
        )

    def _lets_in_flaw(self, change: Change, ref_s: float) -> bool:
        left, entered = (faults_in(p, self.flaws) for p in (change.leaves, change.enters))
        return any(change.low_s < f.ref_start_s < ref_s for f in left) or any(
            ref_s < f.ref_end_s < change.high_s for f in entered
        )
