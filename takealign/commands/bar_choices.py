"""The bars that the user marks where there is no score, as decisions."""

from itertools import groupby

from msgspec.structs import replace

from takealign.commands.meanings import seconds_of, session_of
from takealign.model import limits
from takealign.model.bars import bar_label
from takealign.model.choices import Choices
from takealign.model.decisions import BarMark
from takealign.model.project import Project
from takealign.model.session import Session
from takealign.results.current import Current
from takealign.results.marked_bars import sorted_marks, stretch_at
from takealign.util.errors import TakealignError
from takealign.util.text import clock, listed

_SAME_S = 0.25


def on_bars(choices: Choices, now: Current, project: Project) -> list[BarMark]:
    """Hold each bar's beginning as a place in the music, unless it contradicts another.

    A mark replaces the one that its work has for that bar, or else the one at that place.
    """
    if not choices.bars:
        return []
    session, places = session_of(now)
    old = [one for one in project.decided(BarMark) if one.number not in choices.remove]
    stretches, waiting = sorted_marks(old, session, places)
    made: dict[int, BarMark] = {}
    for n, (bar, where) in enumerate(choices.bars, 1):
        at_s = seconds_of(where, session)
        if not 0 <= bar <= limits.BARS:
            raise TakealignError(f"There is no bar {bar}. Give one from 0 to {limits.BARS:,}.")
        if not (stretch := stretch_at(stretches, at_s)):
            raise TakealignError(
                f"Bar {bar} cannot begin at {clock(at_s)}, where the reference has no music. It "
                f"lasts until {clock(places.duration_s)}."
            )
        marks = [m for one in stretches if one.work == stretch.work for m in one.marks]
        same = [m for m in marks if m.bar == bar] + [
            m for m in marks if abs(m.at_s - at_s) < _SAME_S
        ]
        # Those that are new have no number yet.
        number = next((m.decision for m in same if m.decision not in made), -n)
        made[number] = BarMark(number=number, place=places.place(at_s), bar=bar)
    staying = [one for one in old if one.number not in made and one.number not in waiting]
    for number, why in sorted_marks([*staying, *made.values()], session, places)[1].items():
        at_s = places.ref_s(made[number].place) or 0
        remedy = " Correct it, or remove the other mark." * why.startswith("bar")
        raise TakealignError(f"Bar {made[number].bar} cannot begin at {clock(at_s)}: {why}{remedy}")
    return [replace(one, number=max(number, 0)) for number, one in made.items()]


def filled_words(session: Session) -> list[str]:
    """Say how many bars were filled in between the marks, and which of them are not sure."""
    if not (count := sum(bar.origin in ("pulse", "estimate") for bar in session.bars)):
        return []
    runs = [
        "-".join(dict.fromkeys([bar_label(first), bar_label(rest[-1] if rest else first)]))
        for (origin, _), (first, *rest) in groupby(session.bars, lambda b: (b.origin, b.movement))
        if origin == "estimate"
    ]
    doubt = f" These are only estimates, so mark more bars there: {listed(runs, 8)}."
    return [f"Bars filled in: {count}.{doubt * bool(runs)}"]
