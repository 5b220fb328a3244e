"""The records of decisions.json: all that the user has settled, in the order it was settled."""

from typing import Annotated, Literal, TypeVar

import msgspec

Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e6)]


class _Decision(msgspec.Struct, frozen=True, kw_only=True, tag_field="kind", tag=str.lower):
    pass


class Onset(_Decision, frozen=True, kw_only=True):
    """Where a note really begins. None says that it was not played."""

    track: str
    audio: str  # A digest: the time means nothing in another recording.
    position: float
    written: float
    onset_s: Seconds | None


class Verdict(_Decision, frozen=True, kw_only=True):
    """On a proposal of `edit`."""

    proposal: str
    accepted: bool


class Use(_Decision, frozen=True, kw_only=True):
    """A range of the reference for one pass. It overrules earlier ranges and the edit list."""

    from_s: Seconds
    to_s: Seconds
    take: str
    take_s: Seconds | None = None  # A moment within the pass, whose number may change.


class Cut(_Decision, frozen=True, kw_only=True):
    """Another place for a cut of the comp, or another length for its fade."""

    cut: str
    ref_s: Seconds | None = None
    fade_s: Annotated[float, msgspec.Meta(ge=0, le=2)] | None = None


class Place(_Decision, frozen=True, kw_only=True):
    """Where in the reference the pass at `take_s` begins. Without `take_s` it is only a hint."""

    take: str
    take_s: Seconds | None = None
    ref_s: Seconds


class Discard(_Decision, frozen=True, kw_only=True):
    """The pass at `take_s`."""

    take: str
    take_s: Seconds


Decision = Onset | Verdict | Use | Cut | Place | Discard
_Kind = TypeVar("_Kind", bound=_Decision)


class Decisions(msgspec.Struct, frozen=True, kw_only=True):
    format: Literal["takealign.decisions"] = "takealign.decisions"
    version: int = 1
    steps: list[list[Decision]] = []  # Undo takes the last one away.

    def of(self, kind: type[_Kind]) -> list[_Kind]:
        """Oldest first, so that a later one about the same thing overrules."""
        return [one for step in self.steps for one in step if isinstance(one, kind)]

    def after(self, step: list[Decision]) -> "Decisions":
        return Decisions(steps=[*self.steps, step]) if step else self
