"""The cuts of a range, put at the very times that were asked for."""

import logging
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from takealign.commands.cut_choices import lock_of
from takealign.commands.meanings import session_of
from takealign.model.comp import Comp, Edit, Segment
from takealign.model.decisions import Decision, Lock, Use
from takealign.model.places import edit_of
from takealign.model.project import Project
from takealign.results.current import Current
from takealign.util.text import clock

_SAME_S, _TOUCH_S = 0.001, 0.05
_log = logging.getLogger(__name__)


def at_range_ends(
    now: Current,
    project: Project,
    before: Comp | None,
    step: Sequence[Decision],
    removed: Sequence[Decision],
) -> Iterator[Lock]:
    """Lock the cuts of a step's ranges at their ends. `before` is the comp as it was.

    Where the same pass played on beyond an end for a reason of its own, it still does.
    """
    (_, places), comp = session_of(now), now.comp
    assert comp

    def edits(decisions: Sequence[Decision]) -> list[Edit]:
        return [e for one in decisions if isinstance(one, Use) and (e := edit_of(one, places))]

    numbers, wanted_s = {cut.segment: n for n, cut in enumerate(comp.cuts, 1)}, dict[int, float]()
    for edit in edits(step):
        own = [n for n, s in enumerate(comp.segments) if s.take == edit.take and _meet(edit, s)]
        others = [e for e in edits(project.decisions) if e.take == edit.take and e != edit]
        former = [e for e in edits(removed) if e.take == edit.take]
        for at_s, side in ((edit.from_s, 0), (edit.to_s, -1)) if own else ():
            if not (number := numbers.get(own[side] - side)):
                continue
            cut, segment = comp.cuts[number - 1], comp.segments[own[side]]
            if cut.locked and any(abs((e.from_s, e.to_s)[side] - at_s) < _SAME_S for e in former):
                continue  # That end has not moved, and the user may have refined its cut.
            beyond_s = (at_s, cut.ref_s) if side else (cut.ref_s, at_s)
            if _plays_on(segment, beyond_s, before, edit, others, former):
                _log.warning("%s plays on at %s, so there is no cut.", segment.name, clock(at_s))
            else:
                wanted_s[number] = at_s
    for number, at_s in wanted_s.items():
        _, lock = lock_of(number, now, project)
        leaves = places.beside(lock.cut.leaves, at_s - comp.cuts[number - 1].ref_s)
        yield replace(lock, cut=replace(lock.cut, leaves=leaves), pending="entry", exact=True)


def _meet(edit: Edit, segment: Segment) -> bool:
    return segment.ref_start_s < edit.to_s and segment.ref_end_s > edit.from_s


def _plays_on(
    segment: Segment,
    beyond_s: tuple[float, float],
    before: Comp | None,
    edit: Edit,
    others: Sequence[Edit],
    former: Sequence[Edit],
) -> bool:
    """Tell whether what a segment plays beyond a range's end is more than that range's margin."""

    def reaches(from_s: float, to_s: float) -> bool:
        return min(to_s, beyond_s[1]) - max(from_s, beyond_s[0]) > _TOUCH_S

    if any(reaches(other.from_s, other.to_s) for other in others):
        return True
    if any(e.from_s < edit.to_s and e.to_s > edit.from_s for e in (*others, *former)):
        return False  # It is the margin of an earlier choice of the same.
    played = before.segments if before else []
    return any(s.name == segment.name and reaches(s.ref_start_s, s.ref_end_s) for s in played)
