"""Why the comp plays each of its segments, and what it plays though that is rated bad."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from takealign.audio.features import Recording
from takealign.comping.plan import is_by_grade
from takealign.comping.playing import Playing
from takealign.comping.usable import Usable
from takealign.model.comp import BadStretch, Comp, Edit, Segment
from takealign.model.ratings import GRAZE_S, Rated, by_pass
from takealign.model.session import Bar

_RIVALS = 2  # That are named for one segment.
_SLACK_S = 0.6


def with_reasons(
    comp: Comp,
    ratings: Sequence[Rated],
    asked: Sequence[Edit],
    everyone: Sequence[Playing],
    bars: Sequence[Bar],
) -> Comp:
    """Give each segment its `why`: the cause of the cut into it, and the grades that bear on it."""
    graded = [one for one in ratings if one.grade]
    causes = {cut.segment: cut.reason for cut in comp.cuts}
    doubtful = {playing.name for playing in everyone if not playing.trusted}
    segments = []
    for n, segment in enumerate(comp.segments):
        ranges = [e for e in asked if e.take == segment.take and _shares_s(segment, e) > GRAZE_S]
        chosen = comp.auto and not ranges
        own = [one for one in graded if one.heard_in(segment)]
        cause = causes.get(n, "")
        # The reference needs no rival to explain it, unless one gave way or it is poor itself.
        contested = segment.pass_number or is_by_grade(cause) or any(map(_is_poor, own))
        worse = [
            one
            for one in (graded if chosen and contested else [])
            if one.name != segment.name and _is_poor(one) and _shares_s(segment, one) > GRAZE_S
        ]
        worse.sort(key=lambda one: (one.grade != "bad", -_shares_s(segment, one)))
        facts = [_fact(one, bars, "though " * (one.grade == "bad")) for one in own]
        facts += [_fact(one, bars, f"{one.name} is ") for one in worse[:_RIVALS]]
        if facts and is_by_grade(cause):  # The facts say the same, with the bars and the note.
            cause = ""
        elif not cause and ranges:
            cause = f"{ranges[-1].origin} asks for {segment.name}"
        elif not cause and chosen and all(map(_is_poor, own)):
            cause = _opening(segment, everyone)
        if chosen and segment.name in doubtful:
            facts.append("its place is not certain")
        why = "; ".join(dict.fromkeys(filter(None, [cause, *facts])))
        segments.append(replace(segment, why=why))
    return replace(comp, segments=segments)


def _is_poor(one: Rated) -> bool:
    return one.grade in ("fair", "bad")


def _shares_s(segment: Segment, one: Rated | Edit) -> float:
    return min(segment.ref_end_s, one.to_s) - max(segment.ref_start_s, one.from_s)


def _fact(one: Rated, bars: Sequence[Bar], lead: str) -> str:
    if not one.decision:
        return f"{lead}{'circled' if one.grade == 'good' else 'marked no good'} on the recorder"
    return f"{lead}rated {one.verdict(bars)}" + f' ("{one.note}")' * bool(one.note)


def _opening(segment: Segment, everyone: Sequence[Playing]) -> str:
    """Say why `--auto` begins with a segment that nothing else speaks for."""
    if not segment.pass_number:
        return "the reference, unless a take is better"
    begun_s = next((p.first for p in everyone if p.name == segment.name), 0) + _SLACK_S
    at_s = max(segment.ref_start_s, begun_s)
    others = [p for p in everyone if p.name != segment.name and p.first <= at_s <= p.last]
    return "gives the fewest flaws and cuts" if others else "no other pass begins here"


def bad_stretches(
    segments: Sequence[Segment],
    ratings: Sequence[Rated],
    offers: Mapping[Playing, Usable],
    reference: Recording,
) -> Iterator[BadStretch]:
    """Find the music that the comp plays from a stretch that is rated bad."""
    bad = by_pass([one for one in ratings if one.grade == "bad"])
    for segment in segments:
        for one in bad.get(segment.name, []):
            if not (heard_s := one.heard_in(segment)):
                continue
            from_s, to_s = heard_s
            # A run-through that is bad as a whole still has good silence before and after it.
            if one.whole and reference.playing_between(max(from_s, 0), to_s) < GRAZE_S:
                continue
            others = [
                playing.name
                for playing, span in offers.items()
                if playing.is_spare
                and span.low_s <= from_s
                and to_s <= span.high_s
                and not any(
                    min(o.to_s, to_s) > max(o.from_s, from_s) for o in bad.get(playing.name, [])
                )
                and playing.name != segment.name
            ]
            yield BadStretch(
                take=segment.name,
                ref_start_s=round(from_s, 3),
                ref_end_s=round(to_s, 3),
                note=one.note,
                covered_by=others,
            )
