"""Making one chain of two that overlap."""

from dataclasses import replace

import numpy as np

from takealign.align.route import STEP
from takealign.joining.chains import Chain, Seam, frames_in
from takealign.joining.overlaps import Overlap
from takealign.util.arrays import Ints

_WORTH_A_LINK = frames_in(0.5)
_ENDING, _SAME_END, _MOST_ENDINGS = frames_in(10) // STEP, frames_in(3), 3
_AT_ITS_START = frames_in(2)
_FROM_THE_EDGE = frames_in(3) // STEP  # Of a seam, in steps of the path: clear of a cold start.


def reaches(found: Overlap) -> tuple[bool, bool]:
    """Tell whether our chain has music before the other's start, and after its end."""
    ours, theirs = found.our_frames, found.their_frames
    earlier = theirs[0] < _AT_ITS_START and ours[0] > theirs[0] + _WORTH_A_LINK
    later = found.ours.length - ours[-1] > found.theirs.length - theirs[-1] + _WORTH_A_LINK
    return bool(earlier), bool(later)


def spliced(found: Overlap, confidence: float, in_order: bool = False) -> Chain:
    """Join two chains where they overlap. As much as can be is taken from the other chain."""
    earlier, later = reaches(found)
    sides = [(found.theirs, found.their_frames), (found.ours, found.our_frames)]
    (first, ours), (second, theirs) = sides[::-1] if earlier else sides
    # Where each of the second chain's strands begins in the first.
    lags = np.interp([*second.strands.values()], theirs, ours - theirs).astype(int).tolist()
    strands = {n: at + lag for (n, at), lag in zip(second.strands.items(), lags, strict=True)}
    strands |= first.strands
    ends = [(first, ours), (second, theirs)][:: 1 if earlier == later else -1]
    endings = _endings(ends[0], ends[1], found)
    if earlier == later:
        return Chain(first.links, strands, endings)
    middle = len(ours) // 2
    at = min(middle, _FROM_THE_EDGE) if earlier else max(middle, len(ours) - _FROM_THE_EDGE)
    shared = int(theirs[at] - theirs[0]), int(ours[-1] - ours[at])
    seam = Seam(confidence, *shared, found.evidence, in_order)
    before, after = first.between(0, int(ours[at])), second.between(int(theirs[at]))
    if not (before.links and after.links):
        return Chain(first.links, strands)
    return Chain(
        (*before.links, replace(after.links[0], seam=seam), *after.links[1:]), strands, endings
    )


def _endings(
    longer: tuple[Chain, Ints], shorter: tuple[Chain, Ints], found: Overlap
) -> tuple[tuple[int, Chain], ...]:
    """Give the other endings of the chain that ends later. The other's own may be one."""
    (chain, ours), (other, theirs) = longer, shorter
    if len(ours) <= _ENDING or chain.length - ours[-1] > _SAME_END:
        return chain.endings
    ending = other.between(int(theirs[-_ENDING]))
    seam = Seam(found.chance(), int(ours[-_ENDING] - ours[0]), ending.length, found.evidence, True)
    links = replace(ending.links[0], seam=seam), *ending.links[1:]
    own = chain.length - int(ours[-_ENDING]), Chain(links)
    return (own, *chain.endings)[:_MOST_ENDINGS]
