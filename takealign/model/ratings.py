"""The producer's ratings, by today's names and times."""

from collections.abc import Sequence

import msgspec
import numpy as np

from takealign.model.decisions import Grade, Rating
from takealign.model.places import Places
from takealign.model.session import Session, Take
from takealign.util import maps
from takealign.util.text import clock


class Rated(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch of one pass, or of the run-through, with its grade or a note."""

    take: str
    pass_number: int  # 0 for the run-through.
    from_s: float  # In the reference.
    to_s: float
    grade: Grade | None
    note: str = ""
    decision: int = 0  # 0 if it comes from the recorder.

    @property
    def name(self) -> str:
        return self.take + (f" pass {self.pass_number}" if self.pass_number else "")


def rated(session: Session, ratings: Sequence[Rating], places: Places) -> list[Rated]:
    """Lay the ratings on the passes that they are about. Of two at one place, the later holds."""
    found = []
    for one in ratings:
        source = places.sources.get(one.recording)
        ends_s = [places.take_s(one.recording, at_s) for at_s in one.span_s or (-np.inf, np.inf)]
        for played in source.passes if isinstance(source, Take) else []:
            take_s, ref_s = np.transpose(played.map)
            from_s, to_s = maps.through(np.clip(ends_s, take_s[0], take_s[-1]), take_s, ref_s)
            if source and to_s > from_s:
                found.append(
                    Rated(
                        take=source.name,
                        pass_number=played.number,
                        from_s=float(from_s),
                        to_s=float(to_s),
                        grade=one.grade,
                        note=one.note,
                        decision=one.number,
                    )
                )
    return found


def rating_words(rating: Rating, places: Places) -> str:
    """Say what a rating is."""
    times = " to ".join(
        clock(max(places.take_s(rating.recording, t), 0)) for t in rating.span_s or ()
    )
    where = places.name(rating.recording) + (f" from {times} of its own time" if times else "")
    return f"rate {where} {rating.grade}" if rating.grade else f'note "{rating.note}" for {where}'
