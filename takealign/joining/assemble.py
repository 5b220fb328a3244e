"""One order for a day's strands that agrees with all of their overlaps.

The surest overlaps are joined first. Each later one is judged along the whole chains that those
have made, so a theme that returns cannot join two places that go on differently.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product

from takealign.audio.features import FRAME_S
from takealign.joining.candidates import Candidate, distinct, with_chances
from takealign.joining.chains import Chain, Link, frames_in
from takealign.joining.overlaps import Overlap, overlap_at, overlaps_near
from takealign.joining.search import SharedIndex
from takealign.joining.splice import reaches, spliced
from takealign.joining.warm_ups import earlier_ends, later_starts
from takealign.util.parallel import Workers

SURE, _ORDERLY, _LIKELY = 0.9, 0.75, 0.5
_WORTH_TELLING = 0.15
_USUAL_S = 5.0
_LEADS, _END_LEADS = 5, 3
_END, _NEAR = frames_in(15), frames_in(8)
# A start lies within some other take with these odds, shared among all the stretches of `_PLACE_S`.
_JOINS_SOMETHING, _PLACE_S = 3.0, 20.0
_UNPROVEN_ORDER, _MOST_ORDER = 0.1, 3.0  # The odds that it overlaps the strand before it.


@dataclass(frozen=True)
class Wishes:
    """What the user has said, by the takes' numbers."""

    joined: Sequence[tuple[int, int]] = ()  # The second goes on from the first.
    apart: Collection[tuple[int, int]] = ()


@dataclass(frozen=True)
class Assembly:
    """A day's chains, in the order recorded, and the joins that were too doubtful to make."""

    chains: list[Chain]
    unmade: list[tuple[Overlap, float]]  # Each with its chance.


def assemble(strands: Sequence[Link], wishes: Wishes, workers: Workers) -> Assembly:
    """Join strands, which are given in the order recorded."""
    day = _Day(strands, wishes, workers)
    day.join_as_wished()
    day.join_in_order()
    day.join_by_other_endings()
    while True:
        found = day.candidates()
        found.sort(key=lambda one: -one.overlap.evidence)
        alone, rated = [(one, one.odds / (1 + one.odds)) for one in found], [*with_chances(found)]
        orderly = [one for one in found if one.in_order]
        rounds = (
            [(one, chance) for one, chance in with_chances(orderly) if chance > _ORDERLY],
            [(one, chance) for one, chance in alone if one.is_plain and chance > SURE],
            [(one, chance) for one, chance in rated if chance > SURE],
            [(one, chance) for one, chance in rated if chance > _LIKELY],
        )
        if not (any(day.join(chosen) for chosen in rounds) or day.join_past_warm_ups()):
            unmade = [(one.overlap, chance) for one, chance in rated if chance > _WORTH_TELLING]
            return Assembly(day.chains, unmade)


class _Day:
    """The chains so far."""

    def __init__(self, strands: Sequence[Link], wishes: Wishes, workers: Workers) -> None:
        self._strands, self._wishes, self._workers = strands, wishes, workers
        self._chain_of = [Chain((strand,), {n: 0}) for n, strand in enumerate(strands)]
        self._order_odds = _UNPROVEN_ORDER
        self._tried: dict[tuple[Chain, Chain, int], Overlap | None] = {}
        self._no_warm_up: set[tuple[Chain, Chain]] = set()

    @property
    def chains(self) -> list[Chain]:
        return list(dict.fromkeys(self._chain_of))

    def join_as_wished(self) -> None:
        """Make the user's joins, at the best overlap that there is, however poor."""
        for first, second in self._wishes.joined:
            ends, starts = (
                [n for n, strand in enumerate(self._strands) if strand.sound.number == take]
                for take in (first, second)
            )
            found = [
                overlap
                for end in ends
                for start in starts
                if self._chain_of[end] is not self._chain_of[start]
                for overlap in self._near(self._chain_of[start], end)
            ]
            if best := max(found, key=Overlap.odds, default=None):
                self._put(spliced(best, 1.0, in_order=True))

    def join_in_order(self) -> None:
        """Join each strand that clearly overlaps the one before, and learn how often one does.

        This comes first, since it is what tells an exposition from its repeat.
        """
        followed = 0
        for n in range(1, len(self._strands)):
            ours, theirs = self._chain_of[n], self._chain_of[n - 1]
            found = self._near(ours, n - 1) if self._may_join(ours, theirs) else []
            sure = [one for one in found if one.chance(_UNPROVEN_ORDER) > SURE]
            sure = [one for one in sure if self._follows(one, n - 1)]
            if best := max(sure, key=lambda one: one.evidence, default=None):
                self._put(spliced(best, best.chance(), in_order=True))
                followed += 1
        # About as many again of those that were not clear do overlap.
        self._order_odds = min(2 * followed / (len(self._strands) - followed + 1), _MOST_ORDER)

    def join_by_other_endings(self) -> None:
        """Join each brief overlap with the strand before, by all the takes that end there."""
        for n in range(1, len(self._strands)):
            ours, theirs = self._chain_of[n], self._chain_of[n - 1]
            at_its_end = self._around(n - 1)[1] == theirs.length
            if not (theirs.endings and at_its_end and self._may_join(ours, theirs)):
                continue
            tried = [
                [
                    o
                    for o in overlaps_near(ours, one, max(one.length - _END, 0))
                    if reaches(o) == (False, True)
                ]
                for one in (theirs, *theirs.with_each_ending())
            ]
            if any(sum(one.odds() > 1 for one in distinct(found)) > 1 for found in tried):
                continue  # A phrase comes twice, and the rounds that follow weigh such rivals.
            best = [max(found, key=Overlap.odds) for found in tried if found]
            odds = self._order_odds * sum(one.odds() for one in best) / len(tried)
            if (chance := odds / (1 + odds)) > _ORDERLY:
                self._put(spliced(max(best, key=Overlap.odds), chance, in_order=True))

    def join_past_warm_ups(self) -> bool:
        """Make a join with the strand before that is sure but for some tuning at either's end."""
        for ours in self.chains:
            before = self._before(ours)
            if before is None or not self._may_join(ours, theirs := self._chain_of[before]):
                continue
            if (ours, theirs) in self._no_warm_up:
                continue
            self._no_warm_up.add((ours, theirs))
            (low, high), starts = self._around(before), later_starts(ours)
            ends = earlier_ends(theirs) if high == theirs.length else []
            found = [
                overlap
                for start, end in [*product([ours, *starts], [theirs, *ends])][1:]
                if low < end.length
                for overlap in overlaps_near(start, end, low, min(high, end.length))
                if not reaches(overlap)[0]
            ]
            best = max(found, key=Overlap.odds, default=None)
            if best and best.chance(_UNPROVEN_ORDER) > SURE:
                # The part that is left out might have been music, so the user should listen.
                self._put(spliced(best, _ORDERLY, in_order=True))
                return True
        return False

    def candidates(self) -> list[Candidate]:
        """Look for the start of every chain in all the others."""
        chains = self.chains
        if len(chains) < 2:
            return []
        whole = SharedIndex([(one, 0, one.length) for one in chains])
        ends = SharedIndex([(one, max(one.length - _END, 0), one.length) for one in chains])
        total_s = sum(one.length for one in chains) * FRAME_S
        self._tried = {k: v for k, v in self._tried.items() if {*k[:2]} <= {*chains}}

        def of(ours: Chain) -> list[Candidate]:
            found: list[Overlap] = []
            for lead in (*whole.leads(ours, _LEADS, ours), *ends.leads(ours, _END_LEADS, ours)):
                if self._may_join(ours, lead.chain):
                    if (key := (ours, lead.chain, lead.at // frames_in(2))) not in self._tried:
                        self._tried[key] = overlap_at(ours, lead)
                    found += filter(None, [self._tried[key]])
            before = self._before(ours)
            if before is not None and self._may_join(ours, self._chain_of[before]):
                found += self._near(ours, before)
            weighed = []
            for one in distinct(found):
                plain = Candidate(one, 0, False)
                places = len(chains) if plain.extends else max(total_s / _PLACE_S, 1)
                prior = min(_JOINS_SOMETHING / places, 1)
                in_order = self._follows(one, before) and self._order_odds > prior
                odds = one.odds() * (self._order_odds if in_order else prior)
                if plain.extends:  # Sections seldom overlap by more than a bar or two.
                    odds *= min(max(_USUAL_S / one.duration_s, 1 / 3), 1)
                weighed.append(replace(plain, odds=odds, in_order=in_order))
            return weighed

        return [one for own in self._workers.map("Joining takes", of, chains) for one in own]

    def join(self, chosen: Sequence[tuple[Candidate, float]]) -> bool:
        """Make those of some joins, best first, whose chains an earlier one has not changed."""
        made = False
        for one, chance in chosen:
            ours, theirs = one.overlap.ours, one.overlap.theirs
            now = [self._chain_of[next(iter(chain.strands))] for chain in (ours, theirs)]
            if now[0] is ours and now[1].links == theirs.links and self._may_join(*now):
                self._put(spliced(replace(one.overlap, theirs=now[1]), chance, one.in_order))
                made = True
        return made

    def _put(self, chain: Chain) -> None:
        for n in chain.strands:
            self._chain_of[n] = chain

    def _may_join(self, ours: Chain, theirs: Chain) -> bool:
        a, b = ({self._strands[n].sound.number for n in one.strands} for one in (ours, theirs))
        return ours is not theirs and not any(
            (x in a and y in b) or (x in b and y in a) for x, y in self._wishes.apart
        )

    def _before(self, chain: Chain) -> int | None:
        """Give the strand that was recorded before the first of a chain's."""
        return min(chain.strands) - 1 if min(chain.strands) else None

    def _around(self, strand: int) -> tuple[int, int]:
        """Give the frames of its chain in which the next strand would begin, on an orderly day."""
        chain = self._chain_of[strand]
        at = chain.strands[strand]
        return max(at - _NEAR, 0), min(at + self._strands[strand].length + _NEAR, chain.length)

    def _near(self, ours: Chain, strand: int) -> list[Overlap]:
        return overlaps_near(ours, self._chain_of[strand], *self._around(strand))

    def _follows(self, found: Overlap, strand: int | None) -> bool:
        if strand is None or self._chain_of[strand] is not found.theirs:
            return False
        low, high = self._around(strand)
        return bool((low or -_NEAR) <= found.their_frames[0] - found.our_frames[0] <= high)
