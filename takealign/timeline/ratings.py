"""The producer's ratings in a DAW: a clip's colour, name and note, and markers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from takealign.model.decisions import Grade
from takealign.model.ratings import GRAZE_S, Rated, summary
from takealign.model.session import Bar
from takealign.timeline.microphones import Stretch
from takealign_adapters.arrangement import Marker

# From the same palette as the verdicts' colours, and unlike all of those. The page has them too.
GRADE_COLOURS: dict[Grade, str] = {
    "best": "#f0e442",
    "good": "#56b4e9",
    "fair": "#cc79a7",
    "bad": "#6e6e6e",
}
_IN_NAME, _NOTE_IN_NAME = 3, 60  # Grades, and letters of the notes.


def with_ratings(
    stretch: Stretch, own: Sequence[Rated], bars: Sequence[Bar], rate: int, *, tint: bool = True
) -> Stretch:
    """Give a clip those of its pass's ratings that it plays.

    With `tint`, it takes the colour of a grade that holds for most of it.
    """
    start_s = stretch.source_start / rate
    end_s = stretch.warp[-1][1] / rate if stretch.warp else start_s + stretch.length / rate

    def played_s(one: Rated) -> float:
        return min(one.end_s, end_s) - max(one.start_s, start_s)

    there = [one for one in own if played_s(one) > min(GRAZE_S, (one.end_s - one.start_s) / 2)]
    shares_s = {g: sum(played_s(one) for one in there if one.grade == g) for g in GRADE_COLOURS}
    most = max(shares_s, key=shares_s.__getitem__)
    tinted = tint and shares_s[most] > (end_s - start_s) / 2
    # A pass's name says "circled" already.
    grades = summary([one for one in there if one.decision or one.grade == "bad"], bars)[0]
    notes = summary(there, bars)[1]
    named = ", ".join(grades[:_IN_NAME] + ["..."] * (len(grades) > _IN_NAME))
    brief = "; ".join(notes)
    brief = brief if len(brief) <= _NOTE_IN_NAME else f"{brief[: _NOTE_IN_NAME - 3]}..."
    return replace(
        stretch,
        name=f"{stretch.name} [{named}]" if named else stretch.name,
        colour=GRADE_COLOURS[most] if tinted else stretch.colour,
        remark="; ".join(filter(None, [stretch.remark, brief])),
        note="\n".join(notes),
    )


def rating_markers(
    ratings: Sequence[Rated], rate: int, span_of: Callable[[Rated], tuple[float, float]]
) -> Iterator[Marker]:
    """Mark each cue and note, and each grade for a part of a pass.

    `span_of` gives where one lies on the timeline, in seconds.
    """
    noted = set()
    for one in ratings:
        if one.whole:  # Its grade is in the clip's name, and its note is wanted only once.
            if not one.note or (one.take, one.decision) in noted:
                continue
            noted.add((one.take, one.decision))
        start, end = (max(round(at_s * rate), 0) for at_s in span_of(one))
        yield Marker(
            f"{one.name} {'cue' if one.cue else one.grade or 'note'}",
            start,
            0 if one.whole else end - start,
            GRADE_COLOURS[one.grade] if one.grade else "",
            one.note,
        )
