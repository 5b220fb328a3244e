"""Each edit matched with the pass that will play it."""

import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from takealign.comping.flaws import faults_in
from takealign.comping.plan import Wish
from takealign.comping.playing import Playing
from takealign.comping.usable import Usable
from takealign.model.comp import Edit, Flaw, Segment
from takealign.util.errors import TakealignError
from takealign.util.text import clock

Borrow = Callable[[Sequence[Playing], float, float], tuple[Playing, float] | None]
_SLACK_S = 0.6  # Times are read off a counter, to the second.
_log = logging.getLogger(__name__)


def wishes_of(
    edits: Sequence[Edit],
    spans: Mapping[Playing, Usable],
    flaws: Sequence[Flaw],
    borrow: Borrow,
    listed_in: str,
) -> list[Wish]:
    edits = sorted(edits, key=lambda edit: edit.from_s)
    end_s = max(span.closes_s for playing, span in spans.items() if playing.is_reference)

    def covering(from_s: float, to_s: float) -> list[Playing]:
        return [
            p
            for p, span in spans.items()
            if span.opens_s - _SLACK_S <= from_s
            and min(to_s, end_s) <= span.closes_s + _SLACK_S
            and min(to_s, span.high_s) > max(from_s, span.low_s)
        ]

    def offer(from_s: float, to_s: float) -> str:
        names = [p.name for p in covering(from_s, to_s) if not p.is_reference]
        return f"These cover it: {', '.join(names)}." if names else "No take covers all of it."

    problems = [
        f"{listed_in}{late.origin}: overlaps {early.origin} from {clock(late.from_s)} to "
        f"{clock(min(early.to_s, late.to_s))}. Shorten one of them. {offer(late.from_s, late.to_s)}"
        for early, late in pairwise(edits)
        if late.from_s < early.to_s - 1e-6
    ]
    wishes = []
    for edit in edits:
        of_take = [p for p in spans if p.source.name == edit.take]
        named = [p for p in of_take if edit.pass_number in (None, p.number) or p.is_reference]
        span = f"{clock(edit.from_s)} to {clock(edit.to_s)}"
        if able := [p for p in covering(edit.from_s, edit.to_s) if p in named]:
            wishes.append(Wish(edit, min(able, key=lambda p: _demerits(p, edit, spans[p], flaws))))
            if not wishes[-1].playing.trusted:
                _log.warning(
                    "%s%s: the place of %s is not certain. Listen to it.",
                    listed_in,
                    edit.origin,
                    wishes[-1].playing.name,
                )
        elif (
            named and not named[0].is_reference and (moved := borrow(named, edit.from_s, edit.to_s))
        ):
            wishes.append(Wish(edit, moved[0]))
            _log.warning(
                "%s%s: %s is borrowed from %s, where the music is the same.",
                listed_in,
                edit.origin,
                moved[0].name,
                clock(moved[1]),
            )
        else:
            has = "; ".join(
                f"{p.name} runs from {clock(p.first)} to {clock(p.last)}" for p in of_take
            )
            asked = edit.take + (f" pass {edit.pass_number}" if edit.pass_number else "")
            problems.append(
                f"{listed_in}{edit.origin}: {asked} does not cover {span}, with room to cut in and "
                f"out ({has or 'it was not placed'}). {offer(edit.from_s, edit.to_s)}"
            )
    if problems:
        raise TakealignError("\n".join(problems[:20]))
    return wishes


def _demerits(
    playing: Playing, edit: Edit, span: Usable, flaws: Sequence[Flaw]
) -> tuple[float, ...]:
    """Of equals the last is best: players stop when they are content."""
    short_s = max(span.low_s - edit.from_s, 0) + max(edit.to_s - span.high_s, 0)
    inside = [
        f
        for f in faults_in(playing, flaws)
        if edit.from_s < f.ref_end_s and f.ref_start_s < edit.to_s
    ]
    return not playing.trusted, round(short_s), len(inside), -playing.number


def warn_of_shortfalls(wishes: Sequence[Wish], segments: Sequence[Segment], listed_in: str) -> None:
    for wish in wishes:
        edit, playing = wish.edit, wish.playing
        from_s, to_s = max(edit.from_s, playing.first), min(edit.to_s, playing.last)
        used = [
            s
            for s in segments
            if s.name == playing.name and s.ref_start_s < to_s and s.ref_end_s > from_s
        ]
        if not used or used[0].ref_start_s > from_s + 0.8 or used[-1].ref_end_s < to_s - 0.8:
            how = (
                f"only from {clock(used[0].ref_start_s)} to {clock(used[-1].ref_end_s)}"
                if used
                else "not at all"
            )
            _log.warning(
                "%s%s: %s is used %s. A cut cannot lie in the first or last second of a pass, or "
                "right beside another cut.",
                listed_in,
                edit.origin,
                playing.name,
                how,
            )
