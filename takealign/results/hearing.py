"""All that is slow about a comp, and the same for every comp of one session."""

from collections.abc import Sequence
from functools import cached_property

from takealign.align.reference import IndexedReference
from takealign.comping.cuts import ranked
from takealign.comping.playing import Playing
from takealign.comping.repeats import borrowed
from takealign.comping.sides import Side
from takealign.comping.usable import usable
from takealign.model.session import Session
from takealign.project.workspace import Workspace
from takealign.results.flaws import FlawFinder
from takealign.results.reference import reference_recording
from takealign.results.scores import notes_due
from takealign.util.arrays import Floats


class Hearing:
    """One session's playings, with their analysis and their flaws."""

    def __init__(self, work: Workspace, session: Session) -> None:
        self.finder = FlawFinder(session, work.day_cache, work.root)
        self.everyone, self.listen = self.finder.everyone, self.finder.listen
        self.reference = reference_recording(session.reference, self.listen)
        self.offers = {playing: usable(playing, self.reference) for playing in self.everyone}
        self.blocks: dict[Playing, dict[int, Floats]] = {}  # For `Joiner`.
        self.flaws = self.finder.kept()  # None until they have been listened for.
        self.written = notes_due(work, session)

    def borrow(
        self, passes: Sequence[Playing], from_s: float, to_s: float
    ) -> tuple[Playing, float] | None:
        """Find a pass that plays the same music as a range, at another place."""
        return borrowed(passes, from_s, to_s, self._indexed, self.listen)

    def warm_up(self) -> None:
        """Rank one cut, which loads the compiled loops and the networks that every cut needs."""
        playing = self.everyone[-1]
        side = Side(playing, self.listen(playing.source))
        middle_s = (playing.first + playing.last) / 2
        ranked(side, side, middle_s, middle_s + 0.2, middle_s)

    @cached_property
    def _indexed(self) -> IndexedReference:
        return IndexedReference(self.reference)


def hearing_of(work: Workspace, session: Session) -> Hearing:
    """Give a session's analysis, with its flaws unless the workspace cannot wait for those."""
    heard = work.memory.recall("hearing", session.made_from, lambda: Hearing(work, session))
    if heard.flaws is None and work.waits_for_flaws:
        heard.flaws = heard.finder.found(work.workers)
    return heard
