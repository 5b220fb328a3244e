"""One index of many chains, which says where the opening of another may lie."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.align.contrast import contrasted
from takealign.align.index import Index
from takealign.joining.chains import Chain, frames_in

# An overlap may be only a bar, and a strand's first seconds may be a count-in.
_OPENINGS = [(0, frames_in(3)), (0, frames_in(8)), (frames_in(4), frames_in(14))]
_SHIFTS = 0.0, -0.5, 0.5
_OFF_PITCH = 0.9
_BETWEEN, _SAME_PLACE = frames_in(8), frames_in(3)


@dataclass(frozen=True)
class Lead:
    """A guess at where in a chain another begins, and by how many semitones that one is higher."""

    chain: Chain
    at: int
    shift: float = 0.0


class SharedIndex:
    """Stretches of chains, as (chain, start, stop), end to end with silence between them."""

    def __init__(self, stretches: Sequence[tuple[Chain, int, int]]) -> None:
        self._chains, self._firsts, _ = zip(*stretches, strict=True)
        frames = [
            contrasted(
                chain.between(start, stop).heard(-_BETWEEN // 2, stop - start + _BETWEEN // 2)
            ).frames()
            for chain, start, stop in stretches
        ]
        self._starts = np.cumsum([0, *map(len, frames[:-1])]).tolist()
        self._index = Index(np.concatenate(frames))

    def leads(self, ours: Chain, count: int, besides: Chain | None = None) -> list[Lead]:
        """Give up to `count` places for the start of a chain, the likeliest first."""
        opening = contrasted(ours.heard(0, min(ours.length, _OPENINGS[-1][1])))
        ranked: list[tuple[float, Lead]] = []
        for start, stop in _OPENINGS:
            found = []
            for shift in _SHIFTS if start + frames_in(1) < ours.length else ():
                frames = opening.frames(shift, start, stop)
                for middle, score in self._index.places(frames):
                    n = bisect(self._starts, middle) - 1
                    at = round(middle) - self._starts[n] - _BETWEEN // 2 + self._firsts[n]
                    if self._chains[n] is not besides:
                        lead = Lead(self._chains[n], at - start - len(frames) // 2, shift)
                        found.append((score * (_OFF_PITCH if shift else 1), lead))
            best = max((score for score, _ in found), default=1)
            ranked += [(score / best, lead) for score, lead in found]
        kept: list[Lead] = []
        for _, lead in sorted(ranked, key=lambda pair: -pair[0]):
            if not any(o.chain is lead.chain and abs(o.at - lead.at) < _SAME_PLACE for o in kept):
                kept.append(lead)
            if len(kept) == count:
                break
        return kept
