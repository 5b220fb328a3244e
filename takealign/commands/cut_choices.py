"""The user's choices about cuts, as decisions."""

from collections.abc import Iterator

from msgspec.structs import replace

from takealign.commands.meanings import seconds_of, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import FADES_MS, Lock
from takealign.model.project import Project
from takealign.results.current import Current
from takealign.util.errors import TakealignError


def on_cuts(choices: Choices, now: Current, project: Project) -> Iterator[Lock]:
    """Lock each cut that is moved, given a fade or approved. A cut has only one lock."""
    cuts = now.comp.cuts if now.comp else []
    for number in dict.fromkeys([*choices.cuts, *choices.fades_ms, *choices.approve]):
        if not (project.comp and 0 < number <= len(cuts)):
            raise TakealignError(
                f"There is no cut {number}: the comp has {len(cuts)}. See comp.txt."
            )
        (session, places), shown = session_of(now), cuts[number - 1]
        cut = project.comp.clips[shown.segment].cut
        assert cut
        earlier = next(
            (lock for lock in project.decided(Lock) if lock.cut.id == cut.id), Lock(cut=cut)
        )
        lock = replace(earlier, cut=replace(cut, locked=True), pending="")
        if (fade_ms := choices.fades_ms.get(number)) is not None:
            if not FADES_MS[0] <= fade_ms <= FADES_MS[1]:
                raise TakealignError(
                    f"A fade of {fade_ms:g} ms cannot be made. "
                    f"Choose from {FADES_MS[0]} to {FADES_MS[1]}."
                )
            lock = replace(lock, fade_s=fade_ms / 1000, pending="curve")
        if (where := choices.cuts.get(number)) == "next":
            rank = min(
                range(len(cut.offered_s)), key=lambda n: abs(cut.offered_s[n] - cut.leaves.at_s)
            )
            leaves = replace(cut.leaves, at_s=cut.offered_s[(rank + 1) % len(cut.offered_s)])
            lock = replace(lock, cut=replace(lock.cut, leaves=leaves), pending="entry")
        elif where is not None:
            leaves = places.beside(cut.leaves, seconds_of(where, session) - shown.ref_s)
            lock = replace(lock, cut=replace(lock.cut, leaves=leaves), pending="point")
        yield lock
