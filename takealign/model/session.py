"""What `prepare` found: the records of session.json. Times are seconds into their own file."""

from collections import Counter
from itertools import accumulate
from typing import Literal

import msgspec

from takealign.model.options import SearchOptions
from takealign.model.works import Excerpt, Join, Work
from takealign.util.digests import fingerprint
from takealign.util.maps import Pairs
from takealign.util.text import clock, listed

ChosenBy = Literal["user", "name", "fit"]
ReferenceKind = Literal["run-through", "guide", "joined"]
# With no score, a bar's beginning is marked by the user, heard in the pulse, or only estimated.
BarOrigin = Literal["score", "marked", "pulse", "estimate"]
Status = Literal["placed", "discarded", "unreadable"]

MISSED = ("but the take fits elsewhere.", "but it does not fit there.")  # How such warnings end.
REJECTED = "rejected by you"
SECOND_RECORDING = "recorded twice"
SUREST = 0.999
CONFIDENT = 0.9  # A pass below this is worth a listen before it is used.


class Alternative(msgspec.Struct, frozen=True, kw_only=True):
    """Another place in the reference where a pass may belong."""

    ref_start_s: float
    ref_end_s: float
    confidence: float


class Original(msgspec.Struct, frozen=True, kw_only=True):
    """The pass, or the part of the reference, of which another pass is a second recording."""

    take: str
    pass_number: int  # 0 for the reference.
    offset_s: float  # Added to a time near the copy's start, this gives the time in the original.

    @property
    def name(self) -> str:
        return self.take + (f" pass {self.pass_number}" if self.pass_number else "")


class Silence(msgspec.Struct, frozen=True):
    """A stretch of reference time, good to some seconds, in which a microphone is dead."""

    microphone: str
    from_s: float
    to_s: float


class Pass(msgspec.Struct, frozen=True, kw_only=True):
    """An unbroken stretch of the piece within a take."""

    number: int = 0  # Within its take, from 1. It never comes to mean other audio.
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
    lacks: list[str] = []  # The reference's microphones that have no file here, or give no sound.
    silences: list[Silence] = []  # Those of the second kind.

    @property
    def ref_start_s(self) -> float:
        return self.map[0][1]

    @property
    def ref_end_s(self) -> float:
        return self.map[-1][1]

    @property
    def middle_s(self) -> float:
        """The time in the take halfway from its first note to its last."""
        return round((self.map[0][0] + self.map[-1][0]) / 2, 2)

    def holds(self, take_s: float) -> bool:
        """Tell whether a time in the take lies between its first note and its last."""
        return self.map[0][0] <= take_s <= self.map[-1][0]

    @property
    def verdict(self) -> Literal["confident", "ambiguous", "unsure"]:
        if self.ambiguous:
            return "ambiguous"
        return "confident" if self.confidence >= CONFIDENT else "unsure"


class Guess(msgspec.Struct, frozen=True, kw_only=True):
    """Where some playing may lie that is too doubtful to place."""

    start_s: float  # The part of the take that was matched.
    end_s: float
    ref_start_s: float
    ref_end_s: float
    confidence: float

    @property
    def chance(self) -> str:
        """Its confidence in words."""
        return f"{self.confidence:.0%}" if self.confidence >= 0.01 else "under 1%"


class Unplaced(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch of a take that no pass accounts for."""

    start_s: float
    end_s: float
    playing: bool  # If not, it sounds like talk, and is listed because its take has no pass.
    guesses: list[Guess]  # Best first.

    @property
    def times(self) -> str:
        """When it is in the take, in words."""
        return f"{clock(self.start_s, 0)} to {clock(self.end_s, 0)}"


class Placement(msgspec.Struct, frozen=True):
    """The aligner's answer for one take."""

    passes: list[Pass]
    reason: str | None = None  # Why there are none.
    unplaced: list[Unplaced] = []
    # For an ambiguous pass, by its index: the same pass as it would be at its first alternatives.
    elsewhere: dict[int, list[Pass]] = {}


class AudioFile(msgspec.Struct, frozen=True, kw_only=True):
    path: str  # Relative to the session's folder where it can be.
    samples: int


class Microphone(msgspec.Struct, frozen=True, kw_only=True):
    """One channel of a take, or a stereo pair."""

    name: str
    channel: int  # Its first within the file, from 0.
    width: int
    files: list[AudioFile]  # End to end: several where the recorder split the take.

    @property
    def samples(self) -> int:
        return sum(file.samples for file in self.files)


class Cue(msgspec.Struct, frozen=True):
    """A marker that was set on the recorder."""

    at_s: float
    words: str


class Source(msgspec.Struct, frozen=True, kw_only=True):
    """One press of record, and what the recorder noted about it."""

    name: str
    audio: str = ""  # The id of its recording, which stays when it is renamed, moved or trimmed.
    files: list[str]
    sample_rate: int = 0
    microphones: list[Microphone] = []
    scene: str = ""
    take_number: str = ""
    note: str = ""
    circled: bool = False
    no_good: bool = False  # Or a false start.
    cues: list[Cue] = []
    warnings: list[str] = []

    @property
    def samples(self) -> int:
        return max((microphone.samples for microphone in self.microphones), default=0)

    @property
    def duration_s(self) -> float:
        return self.samples / (self.sample_rate or 1)


class Take(Source, frozen=True, kw_only=True):
    """A source other than the reference, with the passes that were found in it."""

    status: Status
    reason: str | None = None  # Why it is not placed.
    passes: list[Pass] = []
    rejected: list[Pass] = []  # The passes that the user has left out.
    unplaced: list[Unplaced] = []
    copy_of: dict[int, Original] = {}  # By the numbers of the passes that are copies.
    hints_s: list[float] = []  # From takealign.toml.
    decided: str = ""  # A digest of the decisions that its passes follow.

    @property
    def all_passes(self) -> list[Pass]:
        """Its passes and its rejected ones, in the order played."""
        return sorted([*self.passes, *self.rejected], key=lambda found: found.start_s)

    @property
    def own_passes(self) -> list[Pass]:
        """Its passes that are not copies."""
        return [found for found in self.passes if found.number not in self.copy_of]

    def drawback(self, found: Pass) -> str:
        """Say why `--auto` leaves a pass alone, wherever it lies. Empty for most passes."""
        if original := self.copy_of.get(found.number):
            return f"copy of {original.name}"
        return f"lacks {listed(found.lacks, 3)}" if found.lacks else ""

    @property
    def state(self) -> str:
        """Its status in the user's words, which tell their own choice from our finding."""
        if self.passes and not self.own_passes:
            return SECOND_RECORDING
        if self.status != "discarded":
            return self.status
        if self.rejected:
            return REJECTED
        return "not placed" if any(one.playing for one in self.unplaced) else "not the piece"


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
    movement: str = ""  # Such as "II", in a score whose bars are numbered anew in each.
    title: str = ""  # Of that movement.
    offset: float = 0.0  # Quarters of the full bar that lie before it, if it is an upbeat.
    mark_offset: float = 0.0  # Quarters from its start to its rehearsal mark.
    printed: list[int] = []  # Its measures in the score's file, from 0: two if it is split.
    origin: BarOrigin = "score"


class Reference(msgspec.Struct, frozen=True, kw_only=True):
    """The timeline that takes are placed on: a run-through, a guide, or takes joined together."""

    files: list[str]
    chosen_by: ChosenBy
    # End to end: several where each movement was played through apart. If it is joined, they are
    # the takes that its excerpts come from.
    parts: list[Source]
    silences: list[Silence] = []
    kind: ReferenceKind = "run-through"
    excerpts: list[Excerpt] = []  # If it is joined.
    joins: list[Join] = []

    @property
    def name(self) -> str:
        if self.kind == "joined":
            return f"joined from {len(self.parts)} takes"
        return " + ".join(part.name for part in self.parts)

    @property
    def layout(self) -> list[tuple[Source, Excerpt]]:
        """What sounds on the timeline, in order."""
        if self.excerpts:
            by_name = {part.name: part for part in self.parts}
            return [(by_name[one.take], one) for one in self.excerpts]
        starts_s = accumulate((part.duration_s for part in self.parts), initial=0.0)
        return [
            (part, Excerpt(take=part.name, start_s=0.0, end_s=part.duration_s, ref_start_s=at_s))
            for part, at_s in zip(self.parts, starts_s, strict=False)
        ]

    @property
    def duration_s(self) -> float:
        if self.excerpts:
            return self.excerpts[-1].ref_end_s
        return sum(part.duration_s for part in self.parts)


class Session(msgspec.Struct, frozen=True, kw_only=True):
    """A day's takes, placed against the reference."""

    format: Literal["takealign.session"] = "takealign.session"
    version: int = 1
    made_from: str = ""
    settings: SearchOptions
    align_on: list[str] = []
    reference: Reference
    takes: list[Take]
    oddities: list[str] = []  # What is odd about the day's files.
    mostly_missing: bool = False  # Whether most of the playing has no place in the reference.
    bars: list[Bar] = []  # In reference time, if a score was given or the user has marked some.
    waiting: dict[int, str] = {}  # Why decisions about takes do not apply, by their numbers.
    works: list[Work] = []

    @property
    def sources(self) -> list[Source]:
        """Every recording of the day, once: the reference's own, and then the takes."""
        return [*([] if self.reference.kind == "joined" else self.reference.parts), *self.takes]

    @property
    def rig(self) -> Source:
        """The recording whose rate and microphones the tracks have: the run-through, if any."""
        placed = [take for take in self.takes if take.all_passes]
        if self.reference.kind == "run-through" or not placed:
            return self.reference.parts[0]
        rigs = [(take.sample_rate, *(m.name for m in take.microphones)) for take in placed]
        count = Counter(rigs)
        return placed[rigs.index(max(count, key=lambda rig: (count[rig], len(rig))))]

    @property
    def fingerprint(self) -> str:
        """A digest of every pass's place, which a comp notes as its `session`."""
        sources = [(s.name, s.samples) for s in self.reference.parts]
        passes = [(t.name, [p.map for p in t.passes]) for t in self.takes if t.passes]
        return fingerprint([sources, passes])
