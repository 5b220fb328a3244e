"""The records of decisions.json: the decisions by today's names and times, step by step.

It is made from the project for other programs to read. In a folder with no project.json it is the
only record of them, and `project.migrate` reads it.
"""

from typing import Annotated, Literal

import msgspec

from takealign.model.decisions import GainDb, Grade, Pan

Seconds = Annotated[float, msgspec.Meta(ge=0, le=1e6)]


class _Logged(msgspec.Struct, frozen=True, kw_only=True, tag_field="kind"):
    pass


class LoggedOnset(_Logged, frozen=True, kw_only=True, tag="onset"):
    """Where a note really begins. None says that it was not played."""

    track: str
    audio: str  # The digest of the track's file.
    position: float
    written: float
    onset_s: Seconds | None


class LoggedAnswer(_Logged, frozen=True, kw_only=True, omit_defaults=True, tag="verdict"):
    """Yes or no to a proposal of `edit`, by its id."""

    proposal: str
    accepted: bool
    size: float | None = None  # If the user set it.


class LoggedUse(_Logged, frozen=True, kw_only=True, tag="use"):
    """A range of the reference for one take."""

    from_s: Seconds
    to_s: Seconds
    take: str
    take_s: Seconds | None = None  # A moment within the pass.


class LoggedLock(_Logged, frozen=True, kw_only=True, tag="cut"):
    """Another place for a cut, by its id, or another length for its fade."""

    cut: str
    ref_s: Seconds | None = None
    fade_s: Annotated[float, msgspec.Meta(ge=0, le=2)] | None = None


class LoggedGain(_Logged, frozen=True, kw_only=True, tag="gain"):
    """The gain of the clip that plays a take from `from_s` to `to_s` of its own time."""

    take: str
    from_s: Seconds
    to_s: Seconds
    gain_db: GainDb


class LoggedLevel(_Logged, frozen=True, kw_only=True, tag="mix"):
    """One microphone's place in the stereo mix."""

    microphone: str
    gain_db: GainDb
    pan: Pan
    muted: bool


class LoggedPin(_Logged, frozen=True, kw_only=True, tag="place"):
    """Where in the reference the pass at `take_s` begins. Without `take_s` it is only a hint."""

    take: str
    take_s: Seconds | None = None
    ref_s: Seconds


class LoggedReject(_Logged, frozen=True, kw_only=True, tag="discard"):
    """That the pass at `take_s` is left out."""

    take: str
    take_s: Seconds


class LoggedDismiss(_Logged, frozen=True, kw_only=True, tag="no flaw"):
    """That what is flagged at `take_s` is no flaw."""

    take: str
    take_s: Seconds


class LoggedRating(_Logged, frozen=True, kw_only=True, tag="rating"):
    """A grade or a note for a take, or for a stretch of its own time."""

    take: str
    span_s: tuple[Seconds, Seconds] | None = None
    grade: Grade | None = None
    note: str = ""


class LoggedBar(_Logged, frozen=True, kw_only=True, tag="bar"):
    """Where in the reference a bar begins."""

    bar: int
    ref_s: Seconds


class LoggedComment(_Logged, frozen=True, kw_only=True, tag="comment"):
    """What the artist has said of a range of the reference."""

    from_s: Seconds
    to_s: Seconds
    words: str
    version: str
    heard: str
    done: bool


Logged = (
    LoggedOnset
    | LoggedAnswer
    | LoggedUse
    | LoggedLock
    | LoggedGain
    | LoggedLevel
    | LoggedPin
    | LoggedReject
    | LoggedDismiss
    | LoggedRating
    | LoggedBar
    | LoggedComment
)


class DecisionLog(msgspec.Struct, frozen=True, kw_only=True):
    format: Literal["takealign.decisions"] = "takealign.decisions"
    version: int = 1
    steps: list[list[Logged]] = []  # Oldest first.
