"""The records of shape.json."""

from typing import Literal

import msgspec

from takealign.model.options import Inputs, ShapeOptions
from takealign.util.maps import Pairs

PHRASE_LEVELS = (4, 5, 6, 7)  # From a section down to a slur.


class ShapedTrack(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    file: str
    map: Pairs  # (source_s, edited_s)


class Shape(msgspec.Struct, frozen=True, kw_only=True):
    """A performance with its tempo, dynamics and articulation changed."""

    format: Literal["takealign.shape"] = "takealign.shape"
    version: int = 1
    made_from: str = ""
    inputs: Inputs
    options: ShapeOptions
    weights: dict[str, float]  # Of the rules, with the mood's.
    notices: list[str]  # Such as that a rule lacked its input.
    tracks: list[ShapedTrack]
    unreadable: list[str] = []
