"""The records of comp.json. Times are seconds."""

from typing import Literal

import msgspec
import numpy as np

from takealign.util import maps
from takealign.util.digests import fingerprint

_OVERHANG_S = 5.0  # A segment may ring on for so long after its work.
_DOUBTFUL = 0.05  # A cut with this risk should be heard before the others.

FlawKind = Literal[
    "noise",
    "click",
    "clipping",
    "dropout",
    "wrong note",
    "extra note",
    "missing note",
    "stumble",
    "difference",  # Between the only two that play there, so either may be right.
]

WORTH_A_CUT = 0.5  # The severity from which `--auto` avoids a flaw.


class Edit(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The wish to use one take for a range of the reference."""

    from_s: float
    to_s: float
    take: str
    pass_number: int | None = None  # None leaves the choice to us.
    origin: str = ""  # Such as "row 3".
    decision: int = 0  # Its number in the project.


class Segment(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch of one pass, from the centre of one crossfade to the centre of the next."""

    take: str
    pass_number: int  # 0 for the reference.
    file: str
    source_start_s: float
    source_end_s: float
    timeline_start_s: float
    ref_start_s: float
    ref_end_s: float
    gain_db: float
    matched_db: float | None = None  # The gain that we gave it, if the user has set another.
    bars: str = ""  # Such as "5-8", if they are known.
    edge_fades: bool = False  # Whether it is faded where it opens or closes the comp.
    why: str = ""  # Why this pass plays here.

    @property
    def name(self) -> str:
        return self.take + (f" pass {self.pass_number}" if self.pass_number else "")

    @property
    def timeline_end_s(self) -> float:
        return self.timeline_start_s + self.source_end_s - self.source_start_s


class Cut(msgspec.Struct, frozen=True, kw_only=True):
    """A crossfade between two segments."""

    id: str  # The same for as long as the cut is there, however it is moved.
    segment: int  # The one that it leads into, from 0.
    timeline_s: float
    ref_s: float
    fade_s: float
    curve: Literal["linear", "equal-power"]
    reason: str
    costs: dict[str, float]  # Lower is better.
    ranked_ref_s: list[float]  # The places that were considered, best first.
    bar: str = ""  # With its beat, as in "12.3", if it is known.
    locked: bool = False  # Whether the user has set or approved it.
    risk: float | None = None  # The chance that it drops or doubles a note. Only old files lack it.

    @property
    def risk_words(self) -> str:
        """Its risk as a percentage, which never claims certainty."""
        if self.risk is None:
            return ""
        return "<1%" if self.risk < 0.01 else f"{min(self.risk, 0.99):.0%}"


class Flaw(msgspec.Struct, frozen=True, kw_only=True):
    """Something that is wrong in one pass, or in the reference."""

    take: str
    pass_number: int
    kind: FlawKind
    detail: str = ""
    start_s: float  # In the take.
    end_s: float
    ref_start_s: float
    ref_end_s: float
    severity: float = 1.0  # From 0 to 1: how sure it is, and how plain to hear.
    bars: str = ""  # Such as "6", if they are known.
    in_comp: bool = False
    covered_by: list[str] = []  # Passes that are clean there.

    @property
    def name(self) -> str:
        return self.take + (f" pass {self.pass_number}" if self.pass_number else "")

    @property
    def words(self) -> str:
        return f"{self.kind} ({self.detail})" if self.detail else self.kind


class SilentChannel(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch of the comp in which one microphone gives nothing."""

    microphone: str
    take: str  # With its pass.
    ref_start_s: float
    ref_end_s: float


class BadStretch(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch that the comp plays, though it is rated bad."""

    take: str  # With its pass.
    ref_start_s: float
    ref_end_s: float
    note: str
    covered_by: list[str]  # Passes that are not rated bad there.


class Comp(msgspec.Struct, frozen=True, kw_only=True):
    """An edit built from passes."""

    format: Literal["takealign.comp"] = "takealign.comp"
    version: int = 1
    made_from: str = ""
    session: str  # The fingerprint of the session that it was cut from.
    auto: bool
    edits: list[Edit]
    segments: list[Segment]  # In playing order.
    cuts: list[Cut]
    flaws: list[Flaw]
    map: list[tuple[float, float]]  # (ref_s, timeline_s)
    flaws_known: bool = True  # The page makes a comp without them while it is still listening.
    silent: list[SilentChannel] = []
    rated_bad: list[BadStretch] = []
    uncovered: list[tuple[float, float]] = []  # Music of the reference that no take plays.
    waiting: dict[int, str] = {}  # Why decisions about the comp do not apply, by their numbers.

    @property
    def duration_s(self) -> float:
        return self.segments[-1].timeline_end_s

    @property
    def fingerprint(self) -> str:
        sound = [(s.name, s.source_start_s, s.source_end_s, s.gain_db) for s in self.segments]
        return fingerprint([sound, [cut.fade_s for cut in self.cuts]])

    @property
    def doubtful_cuts(self) -> dict[int, Cut]:
        """The risky cuts that the user has not settled, by number from 1, the riskiest first."""
        numbered = sorted(enumerate(self.cuts, 1), key=lambda pair: -(pair[1].risk or 0))
        return {n: cut for n, cut in numbered if (cut.risk or 0) >= _DOUBTFUL and not cut.locked}

    def plays(self, take: str, from_s: float, to_s: float) -> bool:
        """Tell whether a take is heard anywhere in a range of the reference."""
        return any(
            s.take == take and s.ref_start_s < to_s and s.ref_end_s > from_s for s in self.segments
        )

    def span_of(self, from_s: float, to_s: float) -> tuple[float, float]:
        """Give where the comp plays a range of the reference, such as a work.

        An end that lies at a pause between two segments takes in all of the one within the range.
        """
        own = [s for s in self.segments if min(s.ref_end_s, to_s) - max(s.ref_start_s, from_s) > 1]
        if not own:
            return (max(self.timeline_at(from_s), 0),) * 2
        first, last, cuts_s = own[0], own[-1], {cut.timeline_s for cut in self.cuts}
        opens = first.timeline_start_s not in cuts_s and first.ref_start_s > from_s - _OVERHANG_S
        closes = last.ref_end_s < to_s + _OVERHANG_S and not any(
            cut.segment == self.segments.index(last) + 1 for cut in self.cuts
        )
        return (
            first.timeline_start_s if opens else self.timeline_at(from_s),
            last.timeline_end_s if closes else self.timeline_at(to_s),
        )

    def timeline_at(self, ref_s: float) -> float:
        """Give the time in the comp of a time in the reference."""
        return float(maps.through(ref_s, *np.transpose(self.map)))
