"""What `prepare` found: the records of session.json. Times are seconds into their own file."""

from typing import Literal

import msgspec

Pairs = list[tuple[float, float]]
Smoother = Literal["forward-backward", "viterbi"]
Status = Literal["placed", "discarded", "unreadable"]

CONFIDENT = 0.9  # A pass below this is worth a listen before it is used.


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    """How the aligner was run."""

    particles: int = 1000
    smoother: Smoother = "forward-backward"
    seed: int = 0


class Alternative(msgspec.Struct, frozen=True, kw_only=True):
    """Another place in the reference where a pass may belong."""

    ref_start_s: float
    ref_end_s: float
    confidence: float


class Pass(msgspec.Struct, frozen=True, kw_only=True):
    """An unbroken stretch of the piece within a take."""

    start_s: float  # What the clip shows: the playing and its ring-out.
    end_s: float
    confidence: float  # That this is the piece, and this its place.
    ambiguous: bool  # Whether one of the alternatives fits about as well.
    alternatives: list[Alternative]  # Best first.
    tempo: float  # Against the reference: 1.05 is 5% faster.
    level_db: float
    tuning_cents: float
    tempo_curve: Pairs  # (ref_s, tempo)
    map: Pairs  # (take_s, ref_s), both rising, from first note to last.

    @property
    def ref_start_s(self) -> float:
        return self.map[0][1]

    @property
    def ref_end_s(self) -> float:
        return self.map[-1][1]

    @property
    def verdict(self) -> Literal["confident", "ambiguous", "unsure"]:
        if self.ambiguous:
            return "ambiguous"
        return "confident" if self.confidence >= CONFIDENT else "unsure"


class AudioFile(msgspec.Struct, frozen=True, kw_only=True):
    """What a timeline needs to know of a file."""

    path: str  # Relative to the session's folder where it can be.
    sample_rate: int
    channels: int
    samples: int


class Take(msgspec.Struct, frozen=True, kw_only=True):
    """One press of record."""

    name: str
    files: list[str]
    status: Status
    reason: str | None = None  # Why it is not placed.
    media: list[AudioFile] = []
    passes: list[Pass] = []


class Reference(msgspec.Struct, frozen=True, kw_only=True):
    """The run-through."""

    name: str
    files: list[str]
    chosen_by: Literal["user", "name", "fit"]
    media: list[AudioFile]


class Session(msgspec.Struct, frozen=True, kw_only=True):
    """A day's takes, placed against the reference."""

    format: Literal["takealign.session"] = "takealign.session"
    version: int = 1
    settings: Settings
    reference: Reference
    takes: list[Take]
