"""The producer's ratings and the recorder's marks, by today's names and times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import msgspec
import numpy as np
from msgspec.structs import replace

from takealign.model.bars import bar_words
from takealign.model.comp import Segment
from takealign.model.decisions import Grade, Moment, Rating
from takealign.model.places import Places
from takealign.model.session import Bar, Pass, Session, Source, Take
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.text import clock, natural

GRAZE_S = 0.3  # A cut or a bar line may lie so far from where the music puts it.
_EDGE_S = 0.75  # A rating that comes so near to a pass's first or last note takes that in.
_SLIVER_S = 0.02


class Rated(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch of one pass, or of the run-through, with its grade or a note."""

    take: str
    pass_number: int  # 0 for the run-through.
    from_s: float  # In the reference.
    to_s: float
    grade: Grade | None
    note: str = ""
    decision: int = 0  # 0 if it comes from the recorder.
    start_s: float = 0.0  # In the take.
    end_s: float = 0.0
    whole: bool = False  # Whether it was said of all the pass, though others may overrule a part.
    cue: bool = False  # Whether it is a marker of the recorder's, which has no length.

    @property
    def name(self) -> str:
        return self.take + (f" pass {self.pass_number}" if self.pass_number else "")

    def heard_in(self, segment: Segment) -> tuple[float, float] | None:
        """Give the range of the reference in which a segment of the comp plays it, if it does."""
        played_s = min(self.end_s, segment.source_end_s) - max(self.start_s, segment.source_start_s)
        if segment.name != self.name or played_s < min(GRAZE_S, (self.end_s - self.start_s) / 2):
            return None
        from_s, to_s = max(self.from_s, segment.ref_start_s), min(self.to_s, segment.ref_end_s)
        # A borrowed pass plays at another place than its own.
        return (from_s, to_s) if from_s <= to_s else (segment.ref_start_s, segment.ref_end_s)

    def verdict(self, bars: Sequence[Bar]) -> str:
        """Say its grade and where that holds, as in "bad in bars 5-7". A note has only a place."""
        where = "" if self.whole else where_words(bars, self.from_s, self.to_s)
        return f"{self.grade or ''} {where}".strip()


@dataclass(frozen=True)
class _Played:
    """A pass or a part of the run-through, as something to rate."""

    source: Source
    number: int
    take_s: Floats
    ref_s: Floats

    def rated(self, start_s: float, end_s: float, like: Rated | None = None) -> Rated:
        """Give the stretch between two times of the take, with what `like` says."""
        from_s, to_s = maps.through(np.array([start_s, end_s]), self.take_s, self.ref_s).tolist()
        blank = Rated(take=self.source.name, pass_number=self.number, from_s=0, to_s=0, grade=None)
        return replace(like or blank, from_s=from_s, to_s=to_s, start_s=start_s, end_s=end_s)

    def outside_s(self, take_s: float) -> float:
        """Measure by how much a time of the take lies after it. Negative if before."""
        return take_s - float(np.clip(take_s, self.take_s[0], self.take_s[-1]))


def _parts(session: Session) -> list[_Played]:
    """List the parts of the run-through, if the day has one."""
    parts = session.reference.parts if session.reference.kind == "run-through" else []
    starts_s = accumulate((part.duration_s for part in parts), initial=0.0)
    return [
        _Played(part, 0, ends_s := np.array([0, part.duration_s]), ends_s + at_s)
        for part, at_s in zip(parts, starts_s, strict=False)
    ]


def _passes(take: Source, passes: Sequence[Pass]) -> list[_Played]:
    return [_Played(take, one.number, *np.transpose(one.map)) for one in passes]


def rated(session: Session, ratings: Sequence[Rating], places: Places) -> list[Rated]:
    """Lay the ratings, and what the recorder noted, on the passes that they are about.

    No two grades overlap. What is typed overrules the take sheet, and that the recorder. Of typed
    ratings the later holds, and in the sheet the shorter. But a grade for a whole pass leaves those
    for its parts in place, unless it is bad. A note stays, whatever becomes of its grade.
    """
    own: dict[str, list[Rating]] = {}
    for one in sorted(ratings, key=_precedence):
        own.setdefault(one.recording, []).append(one)
    # Every step of the page comes here, and the maps of a long day are slow to unpack.
    marked = [
        _passes(t, t.passes)
        for t in session.takes
        if t.passes and (t.audio in own or t.circled or t.no_good or t.note or t.cues)
    ]
    found = []
    for playings in [*([part] for part in _parts(session)), *marked]:
        said = own.get(playings[0].source.audio, [])
        ignored = [one for one in said if one.ignores]
        for played in playings:
            laid = [] if any(not one.span_s for one in ignored) else [*_slated(played)]
            laid += [
                stretch for one in said if not one.ignores for stretch in _laid(one, played, places)
            ]
            found += _resolved(laid, played)
        for cue in _cues(playings):
            at_s = places.moment(playings[0].source, cue.start_s).at_s
            spans_s = [one.span_s for one in ignored if one.span_s]
            if not any(low - _SLIVER_S <= at_s <= high + _SLIVER_S for low, high in spans_s):
                found.append(cue)
    return found


def _precedence(rating: Rating) -> tuple[object, ...]:
    if not rating.row:
        return 1, rating.number
    start_s, end_s = rating.span_s or (0, np.inf)
    return 0, round(start_s - end_s, 2), natural(rating.row)


def _slated(played: _Played) -> Iterator[Rated]:
    """Give what the recorder noted of the whole take. A circled take is a good one."""
    source = played.source
    grade: Grade | None = "good" if source.circled else "bad" if source.no_good else None
    if grade or source.note:
        whole = played.rated(float(played.take_s[0]), float(played.take_s[-1]))
        yield replace(whole, grade=grade, note=source.note, whole=True)


def _cues(playings: Sequence[_Played]) -> Iterator[Rated]:
    """Put each of a take's cues on the nearest pass: at its edge, if it was set between passes."""
    for cue in playings[0].source.cues:
        played = min(playings, key=lambda one: abs(one.outside_s(cue.at_s)))
        late_s = played.outside_s(cue.at_s)
        edge = f" ({abs(late_s):.0f} s {'later' if late_s > 0 else 'earlier'})"
        at = played.rated(cue.at_s - late_s, cue.at_s - late_s)
        yield replace(at, note=cue.words + edge * (abs(late_s) >= 1), cue=True)


def _laid(rating: Rating, played: _Played, places: Places) -> Iterator[Rated]:
    """Give the stretch of a pass that a rating is about, if there is one."""
    first_s, last_s = float(played.take_s[0]), float(played.take_s[-1])
    start_s, end_s = (places.take_s(rating.recording, t) for t in rating.span_s or (-1e9, 1e9))
    if min(end_s, last_s) - max(start_s, first_s) > min(GRAZE_S, (end_s - start_s) / 2):
        opens, closes = start_s < first_s + _EDGE_S, end_s > last_s - _EDGE_S
        yield replace(
            played.rated(first_s if opens else start_s, last_s if closes else end_s),
            grade=rating.grade,
            note=rating.note,
            decision=rating.number,
            whole=opens and closes,
        )


def _resolved(laid: Sequence[Rated], played: _Played) -> list[Rated]:
    """Lay each grade over those before it. Gives the bare notes, and then what stays visible."""

    def without(one: Rated, others: Sequence[Rated]) -> list[Rated]:
        spans_s = [(one.start_s, one.end_s)]
        for other in others:
            spans_s = [
                side
                for low_s, high_s in spans_s
                for side in ((low_s, min(high_s, other.start_s)), (max(low_s, other.end_s), high_s))
                if side[1] - side[0] > _SLIVER_S
            ]
        return [played.rated(*span_s, one) for span_s in spans_s]

    visible: list[Rated] = []
    for over in (one for one in laid if one.grade):
        spared = [one for one in visible if over.whole and over.grade != "bad" and not one.whole]
        kept = [piece for one in visible if one not in spared for piece in without(one, [over])]
        visible = [*kept, *spared, *without(over, spared)]
    graded = {one.decision for one in visible}
    notes = [replace(one, grade=None) for one in laid if one.note and one.decision not in graded]
    return notes + sorted(visible, key=lambda one: one.start_s)


def ratings_of(
    name: str,
    number: int | None,
    range_s: tuple[float, float] | None,
    session: Session,
    places: Places,
) -> list[Rating]:
    """Hold a take or a pass by its audio, in ratings that say nothing yet.

    A range of the reference gives one for each pass that plays any of it, and so perhaps none.
    """
    source = next((one for one in places.sources.values() if one.name == name), None)
    if not source:
        why = "is the guide" if name == places.guide else "cannot be read"
        raise TakealignError(f"{name} {why}, so it cannot be rated. Choose another take.")
    passes = source.all_passes if isinstance(source, Take) else []
    if number and passes and number not in (numbers := [one.number for one in passes]):
        raise TakealignError(
            f"{name} has no pass {number}. Choose among {', '.join(map(str, numbers))}."
        )
    if not range_s and (not number or places.is_reference(source.audio)):
        return [Rating(recording=source.audio)]
    playings = _passes(source, [one for one in passes if one.number == (number or one.number)])
    if places.is_reference(source.audio):  # Whichever of its parts play there.
        playings = _parts(session)
    found, (from_s, to_s) = [], range_s or (-1e9, 1e9)
    for one in playings:
        ends_s = np.clip([from_s, to_s], one.ref_s[0], one.ref_s[-1])
        if ends_s[1] - ends_s[0] > min(GRAZE_S, (to_s - from_s) / 4):
            start, end = (
                places.moment(one.source, round(at_s, 4))
                for at_s in maps.through(ends_s, one.ref_s, one.take_s)
            )
            found.append(Rating(recording=one.source.audio, span_s=(start.at_s, end.at_s)))
    return found


def unplayed_words(name: str, number: int | None, session: Session) -> str:
    """Say that a take does not play a range, and what it does play."""
    passes = [p for take in session.takes if take.name == name for p in take.passes]
    has = "; ".join(
        f"pass {p.number} is {where_words(session.bars, p.ref_start_s, p.ref_end_s)}"
        for p in passes
    )
    asked = f"{name} pass {number}" if number else name
    return f"{asked} does not play there ({has or 'it is not placed'})."


def where_words(bars: Sequence[Bar], from_s: float, to_s: float) -> str:
    """Say where a stretch lies: "in bars 5-7", or with no bars "from 0:10 to 0:17"."""
    if named := bar_words(bars, from_s, to_s):
        return f"in {named}"
    first, last = clock(from_s, 0), clock(to_s, 0)
    return f"at {first}" if first == last else f"from {first} to {last}"


def range_of(rating: Rating, places: Places) -> tuple[float, float] | None:
    """Find a rating's stretch in the reference. None if it has none, or that is not placed."""
    if not rating.span_s:
        return None
    if places.is_reference(rating.recording):
        from_s, to_s = (places.ref_s([Moment(rating.recording, t)]) or 0 for t in rating.span_s)
        return from_s, to_s
    if not (found := places.pass_at(rating.recording, sum(rating.span_s) / 2)):
        return None
    take_s = np.array([places.take_s(rating.recording, at_s) for at_s in rating.span_s])
    from_s, to_s = maps.through(take_s, *np.transpose(found.map)).tolist()
    return from_s, to_s


def rated_name(rating: Rating, places: Places) -> str:
    """Name the take or the pass that a rating is about."""
    if not rating.span_s or places.is_reference(rating.recording):
        return places.name(rating.recording)
    return places.pass_name(rating.recording, sum(rating.span_s) / 2)


def rating_words(rating: Rating, places: Places) -> str:
    """Say what a rating is."""
    name, where = rated_name(rating, places), ""
    if range_s := range_of(rating, places):
        where = f" from {clock(range_s[0])} to {clock(range_s[1])}"
    elif rating.span_s:
        start, end = (clock(places.take_s(rating.recording, t)) for t in rating.span_s)
        where = f" from {start} to {end} of its own time"
    if rating.ignores:
        return f"ignore the recorder's {'cues in' if where else 'marks on'} {name}{where}"
    words = f"rate {name} {rating.grade}{where}" if rating.grade else f"note on {name}{where}"
    return (
        words
        + f': "{rating.note}"' * bool(rating.note)
        + f" (take sheet, {rating.row})" * bool(rating.row)
    )


def summary(own: Sequence[Rated], bars: Sequence[Bar]) -> tuple[list[str], list[str]]:
    """Put what is said of one pass into words: its grades, and its notes. Cues are left out."""
    said = sorted((one for one in own if not one.cue), key=lambda one: (not one.whole, one.from_s))
    grades = [one.verdict(bars) for one in said if one.grade]
    notes = [
        one.note if one.whole else f"{one.note} {where_words(bars, one.from_s, one.to_s)}"
        for one in said
        if one.note
    ]
    return list(dict.fromkeys(grades)), list(dict.fromkeys(notes))


def by_pass(ratings: Sequence[Rated]) -> dict[str, list[Rated]]:
    """Sort ratings by the names of their passes."""
    found: dict[str, list[Rated]] = {}
    for one in ratings:
        found.setdefault(one.name, []).append(one)
    return found
