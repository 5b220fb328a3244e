"""Which takes are clean in each bar."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import msgspec
import numpy as np

from takealign.comping.playing import Playing, playings
from takealign.model.bars import bar_label
from takealign.model.comp import WORTH_A_CUT, Flaw
from takealign.model.ratings import Rated
from takealign.model.session import Session
from takealign.util.text import listed

_SLACK_S = 0.5
_EDGE_S = 0.15  # A range that ends on a bar line does not reach into the next bar.
_PIECE_S = 2.0  # Of music with no bars.


class Covered(msgspec.Struct, frozen=True, kw_only=True):
    """One bar as it is played, or some seconds of music that has no bars."""

    bar: str  # Its label, or empty.
    from_s: float  # In the reference.
    to_s: float
    played: list[str]  # The passes that play all of it, and the run-through.
    clean: list[str]  # Those of them that are sure of their place, flawless, and not rated bad.
    spoilt: dict[str, list[str]] = {}  # Why each of the others is not clean, such as "rated bad".


class _Piece(NamedTuple):
    bar: str
    from_s: float
    to_s: float
    # A map ends with the last note that is played, which may then be held to the end of the bar.
    last_note_s: float
    closes: bool = False  # Whether nothing follows it, so that its first note may be its last.


def coverage(session: Session, flaws: Sequence[Flaw], ratings: Sequence[Rated]) -> list[Covered]:
    """Give the cover of every bar of the session, in order. Music with no bars comes in pieces."""
    everyone = [one for one in playings(session) if not one.copy_of]
    faults, graded = defaultdict[str, list[Flaw]](list), defaultdict[str, list[Rated]](list)
    for flaw in flaws:
        # Of two that differ, one is wrong, though it takes a third to tell which.
        if flaw.severity >= WORTH_A_CUT or flaw.kind == "difference":
            faults[flaw.name].append(flaw)
    for rating in (one for one in ratings if one.grade):
        graded[rating.name].append(rating)
    reaches = [(one, one.first, one.last, float(one.ref_at(one.end_s))) for one in everyone]
    found = []
    for piece in _pieces(session):
        slack_s = min(_SLACK_S, (piece.to_s - piece.from_s) / 3)
        needed_s = piece.from_s - _EDGE_S if piece.closes else piece.last_note_s - slack_s
        reasons = {
            one.name: [*dict.fromkeys(_against(one, piece, faults[one.name], graded[one.name]))]
            for one, first_s, last_s, rings_s in reaches
            if first_s < piece.from_s + slack_s
            and last_s > needed_s
            and rings_s > piece.last_note_s - slack_s
        }
        found.append(
            Covered(
                bar=piece.bar,
                from_s=piece.from_s,
                to_s=piece.to_s,
                played=[*reasons],
                clean=[name for name, why in reasons.items() if not why],
                spoilt={name: why for name, why in reasons.items() if why},
            )
        )
    return found


def _pieces(session: Session) -> list[_Piece]:
    """List the bars, and pieces of each stretch that has none."""
    stretches = [span for work in session.works for span in work.stretches]
    bars, pieces = session.bars, []
    for bar, after in zip(bars, [*bars[1:], None], strict=False):
        last_beat_s = bar.beats_s[-1] if bar.beats_s else bar.end_s
        closes = not after or after.movement != bar.movement or after.start_s > bar.end_s + 1
        pieces.append(_Piece(bar_label(bar), bar.start_s, bar.end_s, last_beat_s, closes))
    for from_s, to_s in stretches or [(0.0, session.reference.duration_s)]:
        if not any(from_s <= (bar.start_s + bar.end_s) / 2 <= to_s for bar in bars):
            edges_s = [*np.arange(from_s, to_s - _PIECE_S / 2, _PIECE_S).round(2).tolist(), to_s]
            pieces += [_Piece("", a, b, b - _SLACK_S, b == to_s) for a, b in pairwise(edges_s)]
    return sorted(pieces, key=lambda piece: piece.from_s)


def _against(
    playing: Playing, piece: _Piece, flaws: Sequence[Flaw], ratings: Sequence[Rated]
) -> Iterator[str]:
    """Say all that keeps a playing from being clean in a bar."""
    if not playing.trusted:
        yield "place unsure"
    if playing.lacks:
        yield f"lacks {listed(playing.lacks, 3)}"
    if ratings and _is_bad(ratings, piece.from_s + _EDGE_S, piece.to_s - _EDGE_S):
        yield "rated bad"
    for flaw in flaws:
        # A wrong note on the downbeat is flagged from just before it.
        edge_s = min(_EDGE_S, (flaw.ref_end_s - flaw.ref_start_s) / 2)
        if flaw.ref_start_s + edge_s < piece.to_s and flaw.ref_end_s - edge_s >= piece.from_s:
            yield flaw.detail if flaw.kind == "difference" and flaw.detail else flaw.kind


def _is_bad(ratings: Sequence[Rated], from_s: float, to_s: float) -> bool:
    """Tell whether the latest grade is "bad" anywhere between two times."""
    inner_s = {t for one in ratings for t in (one.from_s, one.to_s) if from_s < t < to_s}
    for low_s, high_s in pairwise([from_s, *sorted(inner_s), to_s]):
        there = [one.grade for one in ratings if one.from_s <= (low_s + high_s) / 2 <= one.to_s]
        if there[-1:] == ["bad"]:
            return True
    return False
