"""The records of shape.json."""

from typing import Annotated, Literal

import msgspec

from takealign.model.labels import Inputs
from takealign.model.session import Pairs

PHRASE_LEVELS = (4, 5, 6, 7)  # From a section down to a slur.
Decibels = Annotated[float, msgspec.Meta(ge=-40, le=20)]
Axis = Annotated[float, msgspec.Meta(ge=-1, le=1)]


class ShapeOptions(msgspec.Struct, frozen=True, kw_only=True):
    """The keywords of `takealign.shape`, which describes them."""

    rules: dict[str, Annotated[float, msgspec.Meta(ge=-5, le=5)]] = {}
    mood: str | tuple[Axis, Axis] | None = None
    tempo: Annotated[float, msgspec.Meta(ge=0.25, le=4)] = 1.0
    level_db: Decibels = 0.0
    part_levels_db: dict[str, Decibels] = {}
    from_score: bool = False
    phrases: str | None = None
    timing: str | None = None


class ShapedTrack(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    file: str
    map: Pairs  # (source_s, edited_s)


class Shape(msgspec.Struct, frozen=True, kw_only=True):
    """A performance with its tempo, dynamics and articulation changed."""

    format: Literal["takealign.shape"] = "takealign.shape"
    version: int = 1
    inputs: Inputs
    options: ShapeOptions
    weights: dict[str, float]  # Of the rules, with the mood's.
    notices: list[str]  # Such as that a rule lacked its input.
    tracks: list[ShapedTrack]
    unreadable: list[str] = []
