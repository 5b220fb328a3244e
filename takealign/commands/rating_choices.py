"""The producer's ratings, as decisions."""

from collections.abc import Iterator

from takealign.commands.meanings import pass_named, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import Rating
from takealign.results.current import Current


def on_ratings(choices: Choices, now: Current) -> Iterator[Rating]:
    """Hold each rating by its take's audio."""
    for name, grade, note, *_ in choices.ratings:
        source = pass_named(name, session_of(now)[0])[0]
        yield Rating(recording=source.audio, grade=grade, note=note)
