"""The records of edit.json. Times are seconds into the tracks."""

from collections.abc import Sequence
from typing import Literal

import msgspec

from takealign.model.bars import bar_label
from takealign.model.labels import SURE, Label, LabelledTrack
from takealign.model.options import EditOptions, Inputs
from takealign.model.session import Bar
from takealign.util.maps import Pairs

Kind = Literal["timing", "end", "tempo", "pitch", "level", "gain", "bleed", "patch", "slip"]
# A change of pitch up to this moves formants by under 1%, and nothing is done to keep them.
FORMANT_SEMITONES = 0.15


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
    set_by_user: bool = False  # Whether `size` is the user's.
    proposed_size: float | None = None  # What it was before that, if any change was proposed.
    patch: tuple[float, float, str, int] | None = None  # From, to, take and pass, for the comp.
    # The passing notes that a move takes along, each with its ms.
    carries: tuple[tuple[int, float], ...] = ()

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
    """Make a proposal about note `n` of a track. `bars` is from `Labels.bars_by_position`."""
    note: Label = track.notes[n]
    bar = bars.get(note.position)
    turn, label = (bar.turn, bar_label(bar)) if bar else (1, note.bar)
    # The first movement's ids are those of a score that has only one.
    movement = f"{bar.movement.replace(' ', '')}." if bar and bar.movement not in ("", "I") else ""
    return Proposal(
        id=f"{track.name}/{kind}/{movement}b{note.bar}.{note.beat:g}" + f"({turn})" * (turn > 1),
        kind=kind,
        track=track.name,
        note=n,
        bar=note.bar,
        start_s=note.due_s,
        end_s=note.end_s or note.due_s,
        confidence=round(confidence, 3),
        reason=f"{track.name}, bar {label}: {words}",
    )


def note_moves_ms(accepted: Sequence[Proposal]) -> dict[int, float]:
    """Give how far one track's accepted proposals move its notes.

    A passing note goes with the notes on both sides of it, unless it has a move of its own.
    """
    carried: dict[int, float] = {}
    for n, move_ms in (one for proposal in accepted for one in proposal.carries):
        carried[n] = carried.get(n, 0) + move_ms
    return carried | {p.note: p.size for p in accepted if p.kind == "timing" and p.note is not None}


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
    made_from: str = ""
    inputs: Inputs
    labels: str  # The fingerprints of what it was made from.
    comp: str | None = None
    options: EditOptions
    a4_hz: float  # What pitches are corrected toward.
    proposals: list[Proposal]
    tracks: list[EditedTrack]
    moved: Pairs = []  # The map that the `tempo` proposal stands for.
    unreadable: list[str] = []
    waiting: dict[int, str] = {}  # Why decisions about proposals do not apply, by their numbers.
