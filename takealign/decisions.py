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


Decision = Onset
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
