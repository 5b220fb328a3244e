"""The user's choices, typed by name and number, as decisions that are known by their audio."""

import re
from collections.abc import Iterator

from takealign.commands.bar_choices import on_bars
from takealign.commands.comment_choices import on_comments
from takealign.commands.cut_choices import on_cuts, on_gains
from takealign.commands.meanings import pass_named, range_given, range_of, seconds_of, session_of
from takealign.commands.mix_choices import on_mix
from takealign.commands.note_choices import on_notes
from takealign.commands.rating_choices import on_ratings
from takealign.model.choices import Choices
from takealign.model.decisions import Decision, Dismiss, Pin, Reject, Use
from takealign.model.places import Places
from takealign.model.project import Project
from takealign.model.session import REJECTED, Session, Take, Unplaced
from takealign.results.current import Current
from takealign.tables.take_names import named_pass
from takealign.util.errors import TakealignError
from takealign.util.text import clock, folded, parse_time

_ON_GUESS_S, _ON_FLAW_S = 1.5, 1.0


def decisions_of(choices: Choices, now: Current, project: Project) -> list[Decision]:
    """Read choices against the results that the user was looking at."""
    return [
        *_on_takes(choices, now),
        *_on_ranges(choices, now),
        *on_cuts(choices, now, project),
        *on_gains(choices, now, project),
        *_on_flaws(choices, now),
        *on_ratings(choices, now),
        *on_bars(choices, now, project),
        *on_comments(choices, project),
        *on_mix(choices, now, project),
        *on_notes(choices, now),
    ]


def _stretch(name: str, session: Session) -> tuple[Take, Unplaced] | None:
    """Find the playing that a name such as "Take 9 at 0:42" means, if the name is of that kind."""
    match = re.fullmatch(r"(.+?) +at +([\d:.]+) *", name, re.I)
    at_s = parse_time(match[2]) if match else None
    if not match or at_s is None or any(folded(t.name) == folded(name) for t in session.takes):
        return None
    take, _ = pass_named(match[1], session)
    stretches = take.unplaced if isinstance(take, Take) else []
    for stretch in reversed(stretches):
        if isinstance(take, Take) and stretch.start_s - 1 <= at_s <= stretch.end_s:
            return take, stretch
    remedy = f"Choose a time within {' or '.join(one.times for one in stretches)}."
    raise TakealignError(
        f"{take.name} has nothing at {match[2]} that waits to be placed. "
        + (remedy if stretches else f'To move a pass, write it as "{take.name} pass 1".')
    )


def _guess_taken_up(take: Take, stretch: Unplaced, ref_s: float, places: Places) -> Pin:
    """Pin a stretch to the guess that begins at `ref_s`. Any other time is a hint for its take."""
    if ref_s > places.duration_s:
        raise TakealignError(f"{take.name} cannot be placed after the end of the reference.")
    guess = min(stretch.guesses, key=lambda one: abs(one.ref_start_s - ref_s), default=None)
    pass_s = None
    if guess and abs(guess.ref_start_s - ref_s) < _ON_GUESS_S:
        ref_s = guess.ref_start_s
        pass_s = places.moment(take, round((guess.start_s + guess.end_s) / 2, 2)).at_s
    return Pin(recording=take.audio, pass_s=pass_s, place=places.place(ref_s, besides=take.audio))


def _on_takes(choices: Choices, now: Current) -> Iterator[Decision]:
    for name, where in choices.place.items():
        session, places = session_of(now)
        ref_s = seconds_of(where, session)
        if named := _stretch(name, session):
            yield _guess_taken_up(*named, ref_s, places)
            continue
        take, found = pass_named(name, session)
        if not isinstance(take, Take) or take.status == "unreadable" or ref_s > places.duration_s:
            raise TakealignError(
                f"{take.name} cannot be placed at {where}. "
                "Name a readable take, and a time within the reference."
            )
        pass_s = places.moment(take, found.middle_s).at_s if found else None
        yield Pin(
            recording=take.audio, pass_s=pass_s, place=places.place(ref_s, besides=take.audio)
        )
    for name in choices.discard:
        session, places = session_of(now)
        take, found = pass_named(name, session)
        if isinstance(take, Take) and (found in take.rejected or take.state == REJECTED):
            raise TakealignError(f"{name} is {REJECTED} already.")
        if not found:
            number = take.passes[0].number if isinstance(take, Take) and take.passes else 1
            raise TakealignError(
                f'"{name}" is not one placed pass. Write it as "{take.name} pass {number}".'
            )
        yield Reject(recording=take.audio, pass_s=places.moment(take, found.middle_s).at_s)


def _on_ranges(choices: Choices, now: Current) -> Iterator[Use]:
    for start, end, name in choices.use:
        session, places = session_of(now)
        take, found = pass_named(name, session)
        range_s = range_given(start, end, take.name, session)
        yield range_of(*range_s, take, found.number if found else None, places)


def _on_flaws(choices: Choices, now: Current) -> Iterator[Dismiss]:
    for name, where in choices.not_flaws:
        session, places = session_of(now)
        (take, number), ref_s = named_pass(name, session), seconds_of(where, session)
        flaws = [f for f in (now.comp.flaws if now.comp else []) if f.take == take]
        flaws = [flaw for flaw in flaws if number in (None, flaw.pass_number)]
        flaw = min(flaws, key=lambda one: abs(one.ref_start_s - ref_s), default=None)
        if not flaw or not flaw.ref_start_s - _ON_FLAW_S < ref_s < flaw.ref_end_s + _ON_FLAW_S:
            nearest = f" The nearest is at {clock(flaw.ref_start_s)}." if flaw else ""
            raise TakealignError(
                f"{take} has no flaw at {clock(ref_s)} of the reference.{nearest} "
                "`takealign comp` lists them."
            )
        moment = places.moment(pass_named(name, session)[0], (flaw.start_s + flaw.end_s) / 2)
        yield Dismiss(recording=moment.recording, at_s=moment.at_s)
