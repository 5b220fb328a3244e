"""The user's choices about the stereo mix, as decisions."""

from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from takealign.commands.meanings import session_of
from takealign.model.choices import Choices
from takealign.model.decisions import Level
from takealign.model.mix import strips
from takealign.model.project import Project
from takealign.results.current import Current
from takealign.util.errors import TakealignError
from takealign.util.text import folded, listed


def on_mix(choices: Choices, now: Current, project: Project) -> Iterator[Level]:
    """Set each microphone that is named. A microphone has only one decision."""
    given: dict[str, Mapping[str, float]] = {
        "gain_db": choices.levels_db,
        "pan": choices.pans,
        "muted": choices.muted,
    }
    if not any(given.values()):
        return
    levels = project.decided(Level)
    known = {folded(one.name): one for one in strips(session_of(now)[0], levels)}
    changed = {}
    for field, values in given.items():
        for name, value in values.items():
            if (key := folded(name)) not in known:
                names = listed([one.name for one in known.values()], 16)
                raise TakealignError(f'There is no microphone "{name}". Choose among {names}.')
            changed[key] = known[key] = replace(known[key], **{field: value})
    numbers = {folded(one.microphone): one.number for one in levels}
    for key, strip in changed.items():
        yield Level(
            number=numbers.get(key, 0),
            microphone=strip.name,
            gain_db=strip.gain_db,
            pan=strip.pan,
            muted=strip.muted,
        )
