"""Overlaps that may become joins, weighed against each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from takealign.joining.overlaps import Overlap
from takealign.joining.splice import reaches

_LONG_S, _PLAIN_ODDS = 12.0, 1000.0  # Such an overlap has no rival worth waiting for.


@dataclass(frozen=True)
class Candidate:
    """An overlap, and the odds that it is true."""

    overlap: Overlap
    odds: float
    in_order: bool

    @property
    def extends(self) -> bool:
        """Whether each chain has music that the other lacks."""
        earlier, later = reaches(self.overlap)
        return earlier != later

    @property
    def is_plain(self) -> bool:
        """Whether it can be made before its rivals are known."""
        long = self.overlap.duration_s > _LONG_S and self.overlap.odds() > _PLAIN_ODDS
        return long or not self.extends


def with_chances(found: Sequence[Candidate]) -> Iterator[tuple[Candidate, float]]:
    """Give each candidate its chance. A start has one place, and an end one continuation."""
    for one in found:
        ours, theirs = one.overlap.ours, one.overlap.theirs
        rivals = [
            other.odds
            for other in found
            if other is not one
            and one.extends
            and (other.overlap.ours is ours or (other.overlap.theirs is theirs and other.extends))
        ]
        yield one, one.odds / (1 + one.odds + sum(rivals))


def distinct(found: Sequence[Overlap]) -> list[Overlap]:
    """Keep the best of the overlaps that are one and the same."""
    kept: list[Overlap] = []
    for one in sorted(found, key=lambda one: (-one.odds(), -one.evidence)):
        if not any(other.theirs is one.theirs and one.runs_with(other) for other in kept):
            kept.append(one)
    return kept
