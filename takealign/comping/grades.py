"""The producer's grades, as the planner weighs them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from takealign.comping.playing import Playing
from takealign.model.decisions import Grade
from takealign.model.ratings import Rated, by_pass
from takealign.util.arrays import Floats

# For a second of music, where an unrated one costs nothing, a cut 1 or more, and a flaw 48. So a
# good take is worth two cuts after a few seconds, and its flaws are still patched.
_COSTS: dict[Grade, float] = {"best": -6, "good": -1, "fair": 2, "bad": 400}
_PICKED = -120.0  # Bars that are picked out as the best were heard, with whatever flaws we find.
_TOUCH_S = 1e-3


class Graded(NamedTuple):
    """A stretch of the reference in which a playing has one grade."""

    from_s: float
    to_s: float
    said: Rated

    @property
    def cost(self) -> float:
        """What a second of it costs."""
        assert self.said.grade
        return (
            _PICKED
            if self.said.grade == "best" and not self.said.whole
            else _COSTS[self.said.grade]
        )

    @property
    def is_firm(self) -> bool:
        """Whether a cut must keep to its edges."""
        return self.said.grade == "bad" or not self.said.whole


class Grades:
    """The grades of one session's playings."""

    def __init__(self, ratings: Sequence[Rated] = ()) -> None:
        self._own = by_pass([one for one in ratings if one.grade])

    def __bool__(self) -> bool:
        return bool(self._own)

    def of(self, playing: Playing) -> list[Graded]:
        """List a playing's grades. Its lead-in and its ring-out go with its first and last note.

        A second recording of a bad performance is as bad.
        """
        inherited = [one for one in self._own.get(playing.copy_of, []) if one.grade == "bad"]
        lasting = not playing.is_reference
        return [
            Graded(
                -np.inf if lasting and one.from_s < playing.first + _TOUCH_S else one.from_s,
                np.inf if lasting and one.to_s > playing.last - _TOUCH_S else one.to_s,
                one,
            )
            for one in self._own.get(playing.name) or inherited
        ]

    def has(self, playing: Playing, grade: Grade) -> bool:
        """Tell whether any of a playing has a grade."""
        return any(one.said.grade == grade for one in self.of(playing))

    def costs(self, playing: Playing, at_s: Floats, cell_s: float, rent: float) -> Floats:
        """Give the cost of a playing in cells around `at_s`. One that is partly bad is bad.

        The `rent` is paid too. Where the producer vouches for the best, it only breaks ties.
        """
        costs = np.full(len(at_s), rent, np.float64)
        for one in sorted(self.of(playing), key=lambda one: one.said.grade == "bad"):
            margin_s = cell_s / 2 if one.said.grade == "bad" else 0
            inside = (at_s >= one.from_s - margin_s) & (at_s < one.to_s + margin_s)
            costs[inside] = one.cost * cell_s + (rent / 1000 if one.said.grade == "best" else rent)
        return costs

    def cost_between(self, playing: Playing, from_s: float, to_s: float) -> float:
        """Give the cost of a playing over a range."""
        return sum(
            one.cost * max(min(one.to_s, to_s) - max(one.from_s, from_s), 0)
            for one in self.of(playing)
        )

    def favouring(self, better: Playing, worse: Playing) -> Iterator[Graded]:
        """Find where one playing is rated above another, each with the grade that says most."""
        sides = self.of(better), self.of(worse)
        edges_s = sorted({at_s for side in sides for one in side for at_s in one[:2]})
        for from_s, to_s in pairwise(edges_s):
            ours, theirs = (
                [one for one in side if one.from_s <= from_s and to_s <= one.to_s] for side in sides
            )
            if sum(one.cost for one in ours) < sum(one.cost for one in theirs):
                telling = [one for one in ours if one.cost < 0] + [o for o in theirs if o.cost > 0]
                most = max(telling or ours + theirs, key=lambda one: (one.is_firm, abs(one.cost)))
                yield Graded(from_s, to_s, most.said)


NO_GRADES = Grades()
