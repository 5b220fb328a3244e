"""What the user has settled. Nothing here names a take, a pass or a time in the reference."""

from typing import Annotated, Literal

import msgspec

Curve = Literal["linear", "equal-power"]
Grade = Literal["best", "good", "fair", "bad"]
FADES_MS = (1, 2000)
SLIP_S = 0.9  # How far apart in the music the user can set the two sides of a cut.
GainDb = Annotated[float, msgspec.Meta(ge=-60, le=12)]
Pan = Annotated[float, msgspec.Meta(ge=-1, le=1)]


class Moment(msgspec.Struct, frozen=True, array_like=True):
    """An instant in a recording, counted from where the recording began when it was first seen."""

    recording: str
    at_s: float


# A place in the music: the same instant in several recordings, so that it outlives any one of them.
Place = Annotated[list[Moment], msgspec.Meta(min_length=1)]


class KeptCut(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A crossfade from one recording into another. Its moments are at the centre."""

    id: str
    leaves: Moment
    enters: Moment
    in_reference: Moment
    fade_s: float
    curve: Curve
    step_db: float | None = None  # By how much the recording that is left is louder, if known.
    # Names and times may change, so it has {leaves} and {enters} for passes, and {flaw}.
    reason: str = ""
    flaw: Moment | None = None
    costs: dict[str, float] = {}
    offered_s: list[float] = []  # Where else it could leave, best first.
    locked: bool = False
    risk: float | None = None  # The chance that it drops or doubles a note, if that is known.
    further_s: float = 0.0  # How far beyond the usual reach it went, to find a sound join.

    @property
    def place(self) -> Place:
        return [self.in_reference, self.leaves, self.enters]


class NoteInAudio(msgspec.Struct, frozen=True, kw_only=True):
    """A note, known by where it sounds."""

    moment: Moment
    microphone: str  # For a note in a take. Empty if the recording is one track.
    position: float  # In the score, in quarter notes as played.
    written: float


class _Decision(msgspec.Struct, frozen=True, kw_only=True, tag_field="kind", tag=str.lower):
    number: int = 0  # From 1, in the order made. No number is given out twice.


class Use(_Decision, frozen=True, kw_only=True):
    """A range of the music for one take. It overrules the edit list and earlier ranges."""

    start: Place
    end: Place
    recording: str
    pass_s: float | None = None  # A moment within the pass. None leaves the choice to us.
    row: str = ""  # Such as "row 3", if it comes from the edit list.
    list_digest: str = ""  # By which that list is known, if it is given again.


class Lock(_Decision, frozen=True, kw_only=True):
    """A cut that the user has set or approved."""

    cut: KeptCut
    fade_s: float | None = None  # If the user chose it.
    curve: Curve | None = None  # Likewise.
    exact: bool = False  # Whether the user set its two sides, which a new fade then leaves alone.
    # What is still to be found on the waveform: a good point near where `cut` leaves, where to
    # enter if it leaves exactly there, the curve for its fade, or only its risk.
    pending: Literal["", "point", "entry", "curve", "risk"] = ""


class Gain(_Decision, frozen=True, kw_only=True):
    """The gain of the clip that plays a stretch of a recording."""

    recording: str
    from_s: float
    to_s: float
    gain_db: GainDb

    def covers(self, other: "Gain") -> bool:
        """Tell whether it is for the same clip as another, give or take a moved cut."""
        return self.recording == other.recording and self.share_of(other.from_s, other.to_s) > 0.9

    def share_of(self, start_s: float, end_s: float) -> float:
        """Give how much of a clip of its recording it covers, from 0 to 1."""
        shared_s = min(end_s, self.to_s) - max(start_s, self.from_s)
        return max(shared_s, 0) / max(end_s - start_s, 1e-9)


class Level(_Decision, frozen=True, kw_only=True):
    """One microphone's place in the stereo mix."""

    microphone: str
    gain_db: GainDb = 0.0
    pan: Pan = 0.0
    muted: bool = False


class Pin(_Decision, frozen=True, kw_only=True):
    """Where the pass at `pass_s` begins. Without `pass_s` it is only a hint for the take."""

    recording: str
    pass_s: float | None = None
    place: Place


class Reject(_Decision, frozen=True, kw_only=True):
    """A pass that is left out."""

    recording: str
    pass_s: float


class Dismiss(_Decision, frozen=True, kw_only=True):
    """A moment at which what was flagged is no flaw."""

    recording: str
    at_s: float


class Rating(_Decision, frozen=True, kw_only=True):
    """What the producer thinks of a take, or of a stretch of it.

    `model/ratings.py` says which of several holds.
    """

    recording: str
    span_s: tuple[float, float] | None = None  # Moments of the recording. None for all of it.
    grade: Grade | None = None  # None if it is only a note.
    note: str = ""
    row: str = ""  # Such as "row 3", if it comes from the take sheet.
    row_digest: str = ""  # Of the take and the range as that row writes them.

    @property
    def ignores(self) -> bool:
        """Whether it only sets aside the recorder's cues in its span, or else its other marks."""
        return not (self.grade or self.note)


class BarMark(_Decision, frozen=True, kw_only=True):
    """Where a bar begins, in music that has no score."""

    place: Place
    bar: int


class Comment(_Decision, frozen=True, kw_only=True):
    """What the artist has said of one place in a version."""

    start: Place
    end: Place
    words: str
    version: str
    heard: str  # Where it is in that version's listening copy, such as "2:31".
    done: bool = False


class Answer(_Decision, frozen=True, kw_only=True):
    """Yes or no to a proposal of `edit`."""

    proposal: str  # Its id at the time.
    about: str  # Its kind, and for one about a whole track also which.
    note: NoteInAudio | None  # None for a whole track.
    audio: str = ""  # The recording of a whole track. Empty for the comp.
    accepted: bool
    # For a change of pitch that version 0.1 measured: its cents, and the `tuning_key` they are for.
    heard: tuple[float, str] | None = None
    size: float | None = None  # If the user set it. Such a change is made even if none is proposed.


class Onset(_Decision, frozen=True, kw_only=True):
    """Where a note really begins, which is its `moment`, or that it was not played."""

    track: str  # Its name at the time.
    note: NoteInAudio
    played: bool


Decision = (
    Use | Lock | Gain | Level | Pin | Reject | Dismiss | Rating | BarMark | Comment | Answer | Onset
)


class Decided(msgspec.Struct, frozen=True, kw_only=True):
    """One decision, as it is listed for the user."""

    number: int  # To remove it by.
    words: str
    waiting: str | None = None  # Why it does not apply at present.
