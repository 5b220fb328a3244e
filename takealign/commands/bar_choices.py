"""The bars that the user marks where there is no score, as decisions."""

from collections.abc import Iterator

from takealign.commands.meanings import seconds_of, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import BarMark
from takealign.model.project import Project
from takealign.results.current import Current


def on_bars(choices: Choices, now: Current, project: Project) -> Iterator[BarMark]:
    """Hold each bar's beginning as a place in the music."""
    for bar, where in choices.bars:
        session, places = session_of(now)
        yield BarMark(place=places.place(seconds_of(where, session)), bar=bar)
