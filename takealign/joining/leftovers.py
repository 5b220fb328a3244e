"""What becomes of the chains that join no other end to end.

A take with a skip or a breakdown lies within a longer chain, in several parts. One that plays a
passage which a longer chain skips goes into that chain. The rest are music of their own.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from takealign.joining.assemble import SURE
from takealign.joining.chains import Chain, frames_in
from takealign.joining.overlaps import Overlap, overlap_at, overlaps_near
from takealign.joining.search import SharedIndex
from takealign.joining.splice import reaches, spliced

_PRIOR_ODDS = 0.1
_STRIDE, _LEAST_NEW, _NEW_SHARE = frames_in(3), frames_in(6), 0.15
_LEAD_IN, _WINDOW = frames_in(1), frames_in(10)


def without_leftovers(chains: Sequence[Chain]) -> list[Chain]:
    """Give the chains that hold music which no longer one has, in the order recorded."""
    kept: list[Chain] = []
    index = None
    for chain in sorted(chains, key=lambda one: -one.length):
        index = index or (SharedIndex([(one, 0, one.length) for one in kept]) if kept else None)
        parts, new = _known_parts(chain, index) if index else ([], chain.length)
        parting = _parting(parts) if new >= _LEAST_NEW else None
        if parting and (mended := _inserted(chain, parting)):
            kept[kept.index(parting.theirs)], index = mended, None
        elif not parts or new >= max(_LEAST_NEW, _NEW_SHARE * chain.length):
            kept, index = [*kept, chain], None
    return sorted(kept, key=lambda one: min(one.strands))


def _known_parts(chain: Chain, index: SharedIndex) -> tuple[list[Overlap], int]:
    """Find the parts of a chain that lie in others, and count the frames that do not.

    It stops once the chain is clearly music of its own.
    """
    parts, at, new = [], 0, 0
    while at < chain.length - _STRIDE and new < _LEAST_NEW + _NEW_SHARE * chain.length:
        rest = chain.between(at, at + _WINDOW)
        found = [overlap_at(rest, lead) for lead in index.leads(rest, 3)]
        sure = [o for o in found if o and o.as_far_as_it_goes().chance(_PRIOR_ODDS) > SURE]
        if best := max(sure, key=lambda one: one.evidence, default=None):
            parts.append(replace(best, our_frames=best.our_frames + at))
            new, at = new + int(best.our_frames[0]), at + int(best.our_frames[-1]) + 1
        else:
            new, at = new + _STRIDE, at + _STRIDE
        if not parts and at > frames_in(30):
            return [], chain.length
    return parts, new


def _parting(parts: Sequence[Overlap]) -> Overlap | None:
    """Give the first of a chain's known parts that is followed by music of its own."""
    left = (a for a, b in pairwise(parts) if b.our_frames[0] - a.our_frames[-1] >= _LEAST_NEW)
    return next(left, parts[-1] if parts else None)


def _inserted(chain: Chain, opening: Overlap) -> Chain | None:
    """Put a chain into another at the point where they part, if the other goes on within it."""
    home, parted = opening.theirs, int(opening.their_frames[-1])
    if home.length - parted < _STRIDE:
        return None
    before, after = home.between(0, parted), home.between(parted + _LEAD_IN)
    first = int(opening.our_frames[-1]) + _LEAST_NEW
    into = [o for o in overlaps_near(chain, before, max(parted - chain.length, 0), parted)]
    into = [o for o in into if o.chance() > SURE and reaches(o) == (False, True)]
    if not into or first >= chain.length:
        return None
    longer = spliced(into[0], into[0].chance())
    onward = overlaps_near(after, longer, longer.length - (chain.length - first), longer.length)
    onward = [o for o in onward if o.chance() > SURE and reaches(o) == (False, True)]
    if not onward:
        return None
    whole = spliced(onward[0], onward[0].chance())
    return Chain(whole.links, {**home.strands, **whole.strands})
