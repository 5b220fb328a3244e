"""Which takes are clean in each bar."""

from collections.abc import Sequence

import msgspec

from takealign.comping.playing import playings
from takealign.model.bars import bar_label
from takealign.model.comp import WORTH_A_CUT, Flaw
from takealign.model.ratings import Rated
from takealign.model.session import Session

_SLACK_S = 0.5


class Covered(msgspec.Struct, frozen=True, kw_only=True):
    """One bar as it is played, or some seconds of music that has no bars."""

    bar: str  # Its label, or empty.
    from_s: float  # In the reference.
    to_s: float
    played: list[str]  # The passes that play all of it, and the run-through.
    clean: list[str]  # Those of them that are sure of their place, flawless, and not rated bad.


def coverage(session: Session, flaws: Sequence[Flaw], ratings: Sequence[Rated]) -> list[Covered]:
    """Give the cover of every bar of the session, in order."""
    everyone = [one for one in playings(session) if not one.copy_of]
    spoilt = [(f.name, f.ref_start_s, f.ref_end_s) for f in flaws if f.severity >= WORTH_A_CUT]
    spoilt += [(r.name, r.from_s, r.to_s) for r in ratings if r.grade == "bad"]
    found = []
    for bar in session.bars:
        there = [
            p
            for p in everyone
            if p.first < bar.start_s + _SLACK_S and p.last > bar.end_s - _SLACK_S
        ]
        bad = {name for name, from_s, to_s in spoilt if from_s < bar.end_s and to_s > bar.start_s}
        found.append(
            Covered(
                bar=bar_label(bar),
                from_s=bar.start_s,
                to_s=bar.end_s,
                played=[p.name for p in there],
                clean=[p.name for p in there if p.is_spare and p.name not in bad],
            )
        )
    return found
