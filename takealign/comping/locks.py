"""The cuts that the user has set or approved, put into the comp."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import msgspec

from takealign.comping.joins import Joiner
from takealign.comping.playing import Playing
from takealign.comping.spans import Span, marked
from takealign.comping.usable import Usable
from takealign.model.decisions import KeptCut, Lock
from takealign.util.text import clock

_SAME_PLACE_S = 1.0
_ROOM_S = 0.15  # From a cut that is moved to the next.


class Locker:
    """Applies locks to a comp, and notes which of them must wait."""

    def __init__(self, joiner: Joiner, offers: Mapping[Playing, Usable]) -> None:
        self._joiner, self._places, self._offers = joiner, joiner.places, offers
        self.waiting: dict[int, str] = {}
        self.notices: list[str] = []

    def apply(self, spans: Sequence[Span], locks: Sequence[Lock]) -> tuple[list[Span], list[Lock]]:
        """Put each locked cut where the user set it, and free those whose lock was taken away."""
        spans, by_id = list(spans), {lock.cut.id: lock for lock in locks}
        for n in range(1, len(spans)):
            before, after = spans[n - 1], spans[n]
            if not after.cut:
                continue
            if lock := by_id.get(after.cut.id):
                cut = msgspec.structs.replace(self._as_locked(lock, before, after), locked=True)
                if lock.pending:
                    by_id[cut.id] = msgspec.structs.replace(lock, cut=cut, pending="")
            elif after.cut.locked:
                cut = self._freed(after.cut, before, after)
            else:
                cut = after.cut
            leave_s, enter_s = (
                self._places.take_s(m.recording, m.at_s) for m in (cut.leaves, cut.enters)
            )
            spans[n - 1] = before.between(before.start_s, leave_s)
            cut = marked(cut, spans[n - 1].to_s, self._places)
            spans[n] = replace(after.between(enter_s, after.end_s), cut=cut)
        present = {span.cut.id for span in spans if span.cut}
        for lock in locks:
            if lock.cut.id not in present:
                names = (self._places.name(m.recording) for m in (lock.cut.leaves, lock.cut.enters))
                self.waiting[lock.number] = "{} and {} do not meet there now.".format(*names)
        return spans, list(by_id.values())

    def _as_locked(self, lock: Lock, before: Span, after: Span) -> KeptCut:
        assert before.playing and after.playing and after.cut
        if (lock.cut.leaves.recording, lock.cut.enters.recording) != (
            before.recording,
            after.recording,
        ):
            return after.cut  # One side has been replaced since, and the cut has kept its place.
        leave_s = self._places.take_s(before.recording, lock.cut.leaves.at_s)
        asked_s = float(before.playing.ref_at(leave_s))
        if not lock.pending:
            enter_s = self._places.take_s(after.recording, lock.cut.enters.at_s)
            # The same takes may meet here with other passes than were locked.
            same_passes = abs(float(after.playing.ref_at(enter_s)) - asked_s) < _SAME_PLACE_S
            return lock.cut if same_passes and before.from_s < asked_s < after.to_s else after.cut
        low_s, high_s = self._bounds_s(before, after)
        if lock.pending in ("point", "entry") and not low_s <= asked_s <= high_s:
            self.notices.append(
                f"The cut cannot go to {clock(asked_s)}. "
                "With these passes and the cuts beside it, it "
                f"can lie from {clock(low_s)} to {clock(high_s)}."
            )
        gains_db = before.gain_db, after.gain_db
        return self._joiner.finished(lock, before.playing, after.playing, (low_s, high_s), gains_db)

    def _freed(self, cut: KeptCut, before: Span, after: Span) -> KeptCut:
        """Put a cut back at the best of its points, with the fade that suits that."""
        best = msgspec.structs.replace(cut.leaves, at_s=(cut.offered_s or [cut.leaves.at_s])[0])
        lock = Lock(cut=msgspec.structs.replace(cut, leaves=best), pending="entry")
        return msgspec.structs.replace(self._as_locked(lock, before, after), locked=False)

    def _bounds_s(self, before: Span, after: Span) -> tuple[float, float]:
        """Give the reference times between which the cut between two spans can lie."""
        own = [self._offers[span.playing] for span in (before, after) if span.playing]
        low_s = max(before.from_s + _ROOM_S, *(one.low_s for one in own))
        high_s = min(after.to_s - _ROOM_S, *(one.high_s for one in own))
        return min(low_s, before.to_s), max(high_s, before.to_s)
