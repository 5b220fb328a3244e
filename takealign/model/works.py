"""The records of a timeline that is joined from takes, and of the works on any timeline."""

import msgspec

from takealign.util.maps import Pairs


class Excerpt(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch of a recording that gives a stretch of the timeline."""

    take: str
    start_s: float  # In the take.
    end_s: float
    ref_start_s: float
    gain_db: float = 0.0  # Evens out the level at its joins.

    @property
    def ref_end_s(self) -> float:
        return self.ref_start_s + self.end_s - self.start_s


class Join(msgspec.Struct, frozen=True, kw_only=True):
    """An overlap by which one take goes on from another."""

    leaves: str
    enters: str
    ref_s: float
    overlap_s: float
    confidence: float
    made: bool = True  # If not, it was too doubtful, and the two lie apart.


class Work(msgspec.Struct, frozen=True, kw_only=True):
    """A piece or a movement."""

    name: str
    start_s: float
    end_s: float
    score: str | None = None  # Unless one score has been followed through a whole run-through.
    gaps: Pairs = []  # (from_s, to_s) between two of its stretches that no take bridges.
    unplayed: list[str] = []  # The bars of its score that no take plays, as in "9-12".

    @property
    def stretches(self) -> Pairs:
        """The (from_s, to_s) of each stretch between its gaps."""
        edges_s = [self.start_s, *(at_s for gap in self.gaps for at_s in gap), self.end_s]
        return list(zip(edges_s[::2], edges_s[1::2], strict=True))


class Stretch(msgspec.Struct, frozen=True, kw_only=True):
    """Unbroken music that overlaps no other. Its times count from its own start."""

    excerpts: list[Excerpt]
    joins: list[Join]
    played_s: dict[str, float]  # How much each take plays in it, in the order recorded.

    @property
    def duration_s(self) -> float:
        return self.excerpts[-1].ref_end_s
