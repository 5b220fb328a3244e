"""The ranges that the user asked for, each matched with the pass that will play it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import msgspec

from takealign.comping.flaws import faults_in
from takealign.comping.grades import NO_GRADES, Grades
from takealign.comping.playing import Playing
from takealign.comping.usable import Usable
from takealign.model.comp import Edit, Flaw, Segment
from takealign.model.decisions import Use
from takealign.model.places import Places, edit_of
from takealign.model.session import REJECTED
from takealign.util.text import clock, listed

# Gives one of the passes moved to cover a range, and the reference time that it came from.
Borrow = Callable[[Sequence[Playing], float, float], tuple[Playing, float] | None]
_SLACK_S = 0.6  # Times are read off a counter, to the second.
_SLIVER_S = 1.0


@dataclass(frozen=True)
class Range:
    """A range of the reference, and who is to play it."""

    edit: Edit
    playing: Playing
    notice: str = ""  # What the user should know about that choice.


def obstacle(use: Use, places: Places) -> str | None:
    """Say why a range's audio is not on offer, if it is not."""
    name = places.name(use.recording)
    if use.recording not in places.sources:
        return f"{name} is not among the takes now."
    if use.pass_s is not None and places.is_rejected(use.recording, use.pass_s):
        return f"that pass of {name} is {REJECTED}."
    edit = edit_of(use, places)
    if not edit or min(edit.to_s, places.duration_s) <= max(edit.from_s, 0):
        return "its place is not in the present reference."
    return None


@dataclass(frozen=True)
class Chooser:
    """Chooses the pass for a range, among the playings in `offers`."""

    offers: Mapping[Playing, Usable]
    flaws: Sequence[Flaw]
    borrow: Borrow
    grades: Grades = NO_GRADES

    def choose(self, edit: Edit) -> Range | str:
        """Match a range with its best pass, or say why there is none."""
        of_take = [p for p in self.offers if p.source.name == edit.take]
        named = [p for p in of_take if edit.pass_number in (None, p.number) or p.is_reference]
        if able := [p for p in self._covering(edit.from_s, edit.to_s) if p in named]:
            best = min(able, key=lambda playing: self._demerits(playing, edit))
            return Range(edit, best, " ".join(_cautions(best)))
        if (
            named
            and not named[0].is_reference
            and (moved := self.borrow(named, edit.from_s, edit.to_s))
        ):
            notice = (
                f"{moved[0].name} is borrowed from {clock(moved[1])}, where the music is the same."
            )
            return Range(edit, moved[0], notice)
        has = "; ".join(f"{p.name} runs from {clock(p.first)} to {clock(p.last)}" for p in of_take)
        asked = f"{edit.take} pass {edit.pass_number}" if edit.pass_number else edit.take
        return (
            f"{asked} does not cover {clock(edit.from_s)} to {clock(edit.to_s)}, with room to cut "
            f"in and out ({has or 'it is not placed'}). {self._offer(edit.from_s, edit.to_s)}"
        )

    def overlaps(self, rows: Sequence[Edit]) -> Iterator[str]:
        """Name each row of an edit list that overlaps another."""
        for early, late in pairwise(sorted(rows, key=lambda edit: edit.from_s)):
            if late.from_s < early.to_s - 1e-6:
                yield (
                    f"{late.origin}: overlaps {early.origin} from {clock(late.from_s)} to "
                    f"{clock(min(early.to_s, late.to_s))}. Shorten one of them. "
                    + self._offer(late.from_s, late.to_s)
                )

    def _covering(self, from_s: float, to_s: float) -> list[Playing]:
        parts = [span for playing, span in self.offers.items() if playing.is_reference]
        end_s = max(span.closes_s for span in parts or self.offers.values())
        return [
            playing
            for playing, span in self.offers.items()
            if span.opens_s - _SLACK_S <= max(from_s, 0)
            and min(to_s, end_s) <= span.closes_s + _SLACK_S
            and min(to_s, span.high_s) > max(from_s, span.low_s)
        ]

    def _offer(self, from_s: float, to_s: float) -> str:
        names = [p.name for p in self._covering(from_s, to_s) if not p.is_reference]
        return f"These cover it: {', '.join(names)}." if names else "No take covers all of it."

    def _demerits(self, playing: Playing, edit: Edit) -> tuple[float, ...]:
        """Rank a pass for a range. Of equals the last is best: players stop when content."""
        span = self.offers[playing]
        short_s = max(span.low_s - edit.from_s, 0) + max(edit.to_s - span.high_s, 0)
        inside = [
            flaw
            for flaw in faults_in(playing, self.flaws)
            if edit.from_s < flaw.ref_end_s and flaw.ref_start_s < edit.to_s
        ]
        return (
            not playing.trusted,
            len(playing.lacks),
            round(short_s),
            round(self.grades.cost_between(playing, edit.from_s, edit.to_s)),
            len(inside),
            -playing.start_s,
        )


def _cautions(playing: Playing) -> Iterator[str]:
    """Say what the user should know before they rely on a playing."""
    if not playing.trusted:
        yield f"the place of {playing.name} is not certain. Listen to it."
    if playing.copy_of:
        yield f"{playing.name} is the same performance as {playing.copy_of}, with the same flaws."
    if playing.lacks:
        yield f"{playing.name} lacks {listed(playing.lacks, 8)}."


def overlaid(ranges: Sequence[Range]) -> list[Range]:
    """Lay each range over those before it, and give what stays visible, in order of time."""
    visible: list[Range] = []
    for over in ranges:
        kept = []
        for under in visible:
            sides = [
                msgspec.structs.replace(under.edit, to_s=min(under.edit.to_s, over.edit.from_s)),
                msgspec.structs.replace(under.edit, from_s=max(under.edit.from_s, over.edit.to_s)),
            ]
            if under.edit in sides:
                kept.append(under)
            else:
                kept += [replace(under, edit=e) for e in sides if e.to_s - e.from_s > _SLIVER_S]
        visible = [*kept, over]
    return sorted(visible, key=lambda one: one.edit.from_s)


def shortfall(asked: Range, segments: Sequence[Segment]) -> str | None:
    """Say how the comp falls short of a range, if it does."""
    edit, playing = asked.edit, asked.playing
    from_s, to_s = max(edit.from_s, playing.first), min(edit.to_s, playing.last)
    used = [
        s
        for s in segments
        if s.name == playing.name and s.ref_start_s < to_s and s.ref_end_s > from_s
    ]
    if used and used[0].ref_start_s <= from_s + 0.8 and used[-1].ref_end_s >= to_s - 0.8:
        return None
    how = "not at all"
    if used:
        how = f"only from {clock(used[0].ref_start_s)} to {clock(used[-1].ref_end_s)}"
    return (
        f"{playing.name} is used {how}. A cut cannot lie in the first or last second of a pass, or "
        "right beside another cut, and one that you have locked stays where it is."
    )
