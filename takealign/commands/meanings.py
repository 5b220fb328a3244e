"""What the names and times that a user gives mean, in the present results."""

from takealign.model.choices import Where
from takealign.model.comp import Edit
from takealign.model.decisions import Use
from takealign.model.formats import USUAL_FRAME_RATE, parse_start
from takealign.model.locate import locate
from takealign.model.options import DeliveryOptions
from takealign.model.places import Places
from takealign.model.session import REJECTED, Pass, Session, Source, Take
from takealign.results.current import Current
from takealign.tables.edit_list import check_range, typed_range
from takealign.tables.take_names import named_pass
from takealign.tables.times import Ruler
from takealign.util.errors import TakealignError
from takealign.util.text import parse_time


def use_of(edit: Edit, places: Places) -> Use:
    """Hold a range of today's reference by its audio."""
    source = next((s for s in places.sources.values() if s.name == edit.take), None)
    if edit.take == places.guide:
        raise TakealignError(
            f"{edit.take} is the guide, which never sounds in the comp. Choose a take."
        )
    if not source:
        raise TakealignError(f"{edit.take} cannot be read, so it cannot be used. Choose another.")
    if places.is_reference(source.audio):  # Whichever of its parts plays there.
        source = places.sources[places.in_reference((edit.from_s + edit.to_s) / 2).recording]
    found = _numbered_pass(source, edit.pass_number) if edit.pass_number else None
    return Use(
        start=places.place(edit.from_s, source),
        end=places.place(edit.to_s, source),
        recording=source.audio,
        pass_s=places.moment(source, found.middle_s).at_s if found else None,
    )


def session_of(now: Current) -> tuple[Session, Places]:
    """Give the session and its timeline, or say that there is none."""
    if not (now.session and now.places):
        raise TakealignError("This folder holds no takes. Run `takealign prepare` first.")
    return now.session, now.places


def seconds_of(where: Where, session: Session, *, end: bool = False) -> float:
    """Read a time, a bar or a mark as seconds of the reference."""
    found = parse_time(where) if isinstance(where, str) else where
    if found is None and (found := locate(session.bars, str(where), end=end)) is None:
        raise TakealignError(
            f'"{where}" is not a time. Write it as 185, 3:05, or with a score b45.'
        )
    return found


def range_given(start: Where, end: Where, take: str, session: Session) -> tuple[float, float]:
    """Read the two ends of a range for a take, as seconds of the reference."""
    if isinstance(start, str) and isinstance(end, str):
        return typed_range(start, end, take, session)
    return seconds_of(start, session), seconds_of(end, session, end=True)


def ruler_of(options: DeliveryOptions) -> Ruler:
    """Give the timecode that the user sees in their DAW, if they have stated it."""
    rate = options.frame_rate or (USUAL_FRAME_RATE if options.start else None)
    return Ruler(parse_start(options.start, rate), rate)


def _numbered_pass(source: Source, number: int) -> Pass | None:
    passes = source.all_passes if isinstance(source, Take) else []
    if passes and number not in (numbers := [found.number for found in passes]):
        raise TakealignError(
            f"{source.name} has no pass {number}. Choose among {', '.join(map(str, numbers))}."
        )
    return next((found for found in passes if found.number == number), None)


def pass_named(name: str, session: Session) -> tuple[Source, Pass | None]:
    """Find the take that a name means, and its pass, if one is named or there is only one."""
    take, number = named_pass(name, session)
    source = next(s for s in session.sources if s.name == take)
    if number:
        return source, _numbered_pass(source, number)
    return source, source.passes[0] if isinstance(source, Take) and len(
        source.passes
    ) == 1 else None


def range_of(from_s: float, to_s: float, take: Source, number: int | None, places: Places) -> Use:
    """Make the decision to use a take, or one pass of it, between two times."""
    if isinstance(take, Take) and not take.passes:
        why = REJECTED if take.rejected else "not placed"
        raise TakealignError(f"{take.name} is {why}, so it cannot be used. Choose another.")
    check_range(from_s, to_s, places.duration_s)
    return use_of(Edit(from_s=from_s, to_s=to_s, take=take.name, pass_number=number), places)
