"""Chains without the tuning or the warm-up that may lie at their ends, beyond a pause."""

from takealign.align import breaks
from takealign.joining.chains import Chain, frames_in
from takealign.util.arrays import Floats, peaks

_SHORTEST, _LONGEST, _APART = frames_in(2), frames_in(75), frames_in(2)
_CLEAR, _MOST = 0.5, 3


def later_starts(chain: Chain) -> list[Chain]:
    """Give the chain from each clear entry in its first take, if no other take begins before."""
    link = chain.links[0]
    others = sorted(chain.strands.values())[1:2]
    stop = min(link.length - _SHORTEST, _LONGEST, *(at + _APART for at in others))
    entries = breaks.entries(link.sound.level_db)[link.start :][: max(stop, 0)]
    return [
        Chain(
            chain.between(at).links,
            {n: max(t - at, 0) for n, t in chain.strands.items()},
            chain.endings,
        )
        for at in _clearest(entries)
    ]


def earlier_ends(chain: Chain) -> list[Chain]:
    """Give the chain up to each clear stop in its last take."""
    link = chain.links[-1]
    stops = breaks.stops(link.sound.level_db)[link.start : link.stop][::-1][:_LONGEST]
    return [
        Chain(chain.between(0, chain.length - at + _SHORTEST // 2).links, chain.strands)
        for at in _clearest(stops)
    ]


def _clearest(clearness: Floats) -> list[int]:
    found = [at for at in peaks(clearness, _APART, _CLEAR) if at >= _SHORTEST]
    return sorted(found, key=lambda at: (-clearness[at], -at))[:_MOST]
