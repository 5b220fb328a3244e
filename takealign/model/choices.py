"""The choices of one step, as the user types them or the page posts them."""

from typing import Annotated, Literal

import msgspec

from takealign.model.decision_log import Seconds
from takealign.model.decisions import Curve, GainDb, Grade, Pan

Where = Seconds | str  # In the reference: a time, a bar or a rehearsal mark.
Aspect = Literal["pitch", "timing", "level"]  # Of a note: in cents, ms and dB.
_Shift = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]


class Choices(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The keywords of `decide`, which the page posts as JSON."""

    place: dict[str, Where] = {}
    discard: list[str] = []
    use: list[tuple[Where, Where, str]] = []
    exact: bool = False
    cuts: dict[int, Where] = {}
    nudges_ms: dict[int, _Shift] = {}
    slips_ms: dict[int, _Shift] = {}
    fades_ms: dict[int, float] = {}
    curves: dict[int, Curve] = {}
    gains_db: list[tuple[Where, GainDb]] = []
    approve: list[int] = []
    not_flaws: list[tuple[str, Where]] = []
    # The take or pass, its grade, a note, and the range if it is not for all of it.
    ratings: list[tuple[str, Grade | None, str, Where | None, Where | None]] = []
    auto: bool = False  # Choose takes anew, as `comp --auto` does, but keep the edit list.
    bars: list[tuple[int, Where]] = []
    done: dict[int, bool] = {}  # By the numbers of comments.
    levels_db: dict[str, GainDb] = {}
    pans: dict[str, Pan] = {}
    muted: dict[str, bool] = {}
    accept: list[str] = []
    reject: list[str] = []
    amounts: list[tuple[str, int, Aspect, _Shift]] = []
    onsets: list[tuple[str, int, Seconds | None]] = []
    remove: list[int] = []
    undo: bool = False
    redo: bool = False
