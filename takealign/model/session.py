"""What `prepare` found: the records of session.json. Times are seconds into their own file."""

from typing import Literal

import msgspec
import xxhash

Pairs = list[tuple[float, float]]
Smoother = Literal["forward-backward", "viterbi"]
ChosenBy = Literal["user", "name", "fit"]
Status = Literal["placed", "discarded", "unreadable"]

CONFIDENT = 0.9  # A pass below this is worth a listen before it is used.


def encoded(facts: object) -> bytes:
    """As JSON. numpy's numbers count as plain ones."""
    return msgspec.json.encode(facts, enc_hook=lambda number: number.item())


def fingerprint(facts: object) -> str:
    return xxhash.xxh3_64_hexdigest(encoded(facts))


class SearchOptions(msgspec.Struct, frozen=True, kw_only=True):
    """How the aligner was run."""

    particles: int = 1000
    smoother: Smoother = "forward-backward"
    seed: int = 0


DEFAULTS = SearchOptions()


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
    way_in_s: float | None = None  # The best cut from the reference near its start, in the take.
    way_out_s: float | None = None  # And back, near its end.

    @property
    def ref_start_s(self) -> float:
        return self.map[0][1]

    @property
    def ref_end_s(self) -> float:
        return self.map[-1][1]

    def holds(self, take_s: float) -> bool:
        return self.map[0][0] <= take_s <= self.map[-1][0]

    @property
    def verdict(self) -> Literal["confident", "ambiguous", "unsure"]:
        if self.ambiguous:
            return "ambiguous"
        return "confident" if self.confidence >= CONFIDENT else "unsure"


class Placement(msgspec.Struct, frozen=True):
    """The aligner's answer for one take."""

    passes: list[Pass]
    reason: str | None = None  # Why there are none.


class AudioFile(msgspec.Struct, frozen=True, kw_only=True):
    path: str  # Relative to the session's folder where it can be.
    samples: int


class Microphone(msgspec.Struct, frozen=True, kw_only=True):
    """One channel of a take, or a stereo pair."""

    name: str
    channel: int  # Its first within the file, from 0.
    width: int
    files: list[AudioFile]  # End to end: several where the recorder split the take.


class Source(msgspec.Struct, frozen=True, kw_only=True):
    """One press of record, and what the recorder noted about it."""

    name: str
    files: list[str]
    sample_rate: int = 0
    microphones: list[Microphone] = []
    scene: str = ""
    take_number: str = ""
    note: str = ""
    circled: bool = False
    warnings: list[str] = []

    @property
    def samples(self) -> int:
        return max((sum(file.samples for file in m.files) for m in self.microphones), default=0)

    @property
    def duration_s(self) -> float:
        return self.samples / (self.sample_rate or 1)


class Take(Source, frozen=True, kw_only=True):
    status: Status
    reason: str | None = None  # Why it is not placed.
    passes: list[Pass] = []
    hints_s: list[float] = []  # From takealign.toml.
    decided: str = ""  # A digest of the decisions that its passes follow.


class Bar(msgspec.Struct, frozen=True, kw_only=True):
    """A bar of the score as it is played. One that is repeated appears again."""

    number: str  # As printed.
    turn: int = 1  # 2 when it is played for the second time.
    position: float  # In quarter notes from the start.
    quarters: float
    metre: tuple[int, int]
    mark: str = ""  # Its rehearsal mark.
    start_s: float = 0.0
    end_s: float = 0.0
    beats_s: list[float] = []  # Of its beats after the first.


class Reference(msgspec.Struct, frozen=True, kw_only=True):
    """The run-through."""

    files: list[str]
    chosen_by: ChosenBy
    parts: list[Source]  # End to end: several where each movement was played through apart.

    @property
    def name(self) -> str:
        return " + ".join(part.name for part in self.parts)

    @property
    def duration_s(self) -> float:
        return sum(part.duration_s for part in self.parts)


class Session(msgspec.Struct, frozen=True, kw_only=True):
    """A day's takes, placed against the reference."""

    format: Literal["takealign.session"] = "takealign.session"
    version: int = 1
    settings: SearchOptions
    align_on: list[str] = []
    reference: Reference
    takes: list[Take]
    bars: list[Bar] = []  # In reference time, if a score was given.

    @property
    def fingerprint(self) -> str:
        """Changes when any pass does, so that what was built on the old places can tell."""
        sources = [(s.name, s.samples) for s in self.reference.parts]
        passes = [(t.name, [p.map for p in t.passes]) for t in self.takes if t.passes]
        return fingerprint([sources, passes])
