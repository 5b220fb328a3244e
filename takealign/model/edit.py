"""The records of edit.json. Times are seconds into the tracks."""

from typing import Annotated, Literal

import msgspec

from takealign.model.labels import SURE, Inputs, Label, LabelledTrack
from takealign.model.session import Bar, Pairs

Accept = Literal["all", "confident", "none"]
Method = Literal["auto", "splice", "resample", "psola"]
Kind = Literal["timing", "end", "tempo", "pitch", "level", "gain", "bleed", "patch", "slip"]
Strength = Annotated[float, msgspec.Meta(ge=0, le=1)]
Decibels = Annotated[float, msgspec.Meta(ge=-60, le=60)]


class EditOptions(msgspec.Struct, frozen=True, kw_only=True):
    """The keywords of `takealign.edit`, which describes them."""

    accept: Accept = "confident"
    timing: str = "ensemble"
    window_s: Annotated[float, msgspec.Meta(ge=2, le=600)] = 20.0
    tolerance_ms: Annotated[float, msgspec.Meta(ge=0, le=1000)] | None = None
    timing_strength: Strength = 1.0
    match_ends: bool = False
    tight: bool = False
    a4_hz: Annotated[float, msgspec.Meta(ge=380, le=500)] | None = None
    just: bool = False
    tolerance_cents: Annotated[float, msgspec.Meta(ge=0, le=200)] | None = None
    pitch_strength: Strength = 1.0
    balance: dict[str, Decibels] | None = None
    lower_bleed_db: Annotated[float, msgspec.Meta(ge=0, le=60)] = 0.0
    method: Method = "auto"


class Proposal(msgspec.Struct, frozen=True, kw_only=True):
    """One suggested change. A `slip` is only reported, and can never be accepted."""

    id: str  # The same from run to run.
    kind: Kind
    track: str  # Empty if it is for all of them.
    note: int | None = None  # Among the track's, from 0.
    bar: str = ""
    start_s: float = 0.0
    end_s: float = 0.0
    size: float = 0.0  # Of the change, in `unit`.
    unit: Literal["ms", "cents", "dB", ""] = ""
    confidence: float
    reason: str
    warning: str = ""
    accepted: bool = False
    decided: bool = False  # By the user, rather than by `accept`.
    patch: tuple[float, float, str, int] | None = None  # From, to, take and pass, for the comp.

    @property
    def confident(self) -> bool:
        return self.confidence >= SURE

    @property
    def state(self) -> str:
        if self.kind == "slip":
            return "reported"
        return "applied" if self.accepted else "rejected" if self.decided else "open"


def about_note(
    kind: Kind, track: LabelledTrack, n: int, bars: dict[float, Bar], words: str, confidence: float
) -> Proposal:
    """`bars` gives the bar of each position, as `Labels.bars_by_position` does."""
    note: Label = track.notes[n]
    turn = bars[note.position].turn if note.position in bars else 1
    return Proposal(
        id=f"{track.name}/{kind}/b{note.bar}.{note.beat:g}" + f"({turn})" * (turn > 1),
        kind=kind,
        track=track.name,
        note=n,
        bar=note.bar,
        start_s=note.due_s,
        end_s=note.end_s or note.due_s,
        confidence=round(confidence, 3),
        reason=f"{track.name}, bar {note.bar}: {words}",
    )


class Piece(msgspec.Struct, frozen=True, omit_defaults=True):
    """A stretch of a track that becomes one clip. Each begins where the one before ends."""

    knots: Pairs  # (source_s, edited_s), from its start to its end.
    method: Literal["", "resample", "psola", "vocoder", "rtisi"] = ""  # Empty if it plays as it is.
    notes: list[tuple[float, float, float]] = []  # (source_s, pitch, semitones to add)
    gain_db: float = 0.0
    fade_s: float = 0.016  # Into it.


class EditedTrack(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    file: str
    gain_db: float = 0.0
    map: Pairs  # (source_s, edited_s)
    pieces: list[Piece]


class NoteEdit(msgspec.Struct, frozen=True, kw_only=True):
    """The proposals for a performance, and its tracks with the accepted ones applied."""

    format: Literal["takealign.edit"] = "takealign.edit"
    version: int = 1
    inputs: Inputs
    labels: str  # The fingerprints of what it was made from.
    comp: str | None = None
    options: EditOptions
    a4_hz: float  # What pitches are corrected toward.
    proposals: list[Proposal]
    tracks: list[EditedTrack]
    unreadable: list[str] = []
