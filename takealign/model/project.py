"""The records of project.json: all that the user has said."""

from typing import Generic, Literal, TypeVar

import msgspec

from takealign.model.decisions import Decision, KeptCut, Moment, Place, Use
from takealign.model.options import (
    DayOptions,
    DeliveryOptions,
    EditOptions,
    Inputs,
    SearchOptions,
    ShapeOptions,
)
from takealign.model.session import Bar, ChosenBy, Source

_Item = TypeVar("_Item")
_Kind = TypeVar("_Kind", bound=Decision)


class Landmark(msgspec.Struct, frozen=True, array_like=True):
    """A little of a recording's sound, by which it is found again in another file."""

    sample: int
    contour: bytes  # Its level around there, in half decibels, a byte for each frame.
    wave: bytes  # The sum of its channels from there, as half-precision floats.


class KnownPass(msgspec.Struct, frozen=True, array_like=True):
    """The stretch of a recording that a pass's number stands for."""

    number: int
    from_s: float
    to_s: float


class KnownRecording(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A take or a track as it was last seen. It stays on record when its files are gone."""

    name: str
    file: str = ""
    samples: int = 0
    sample_rate: int = 0
    digests: list[str] = []  # Of each microphone's first file.
    offset_s: float = 0.0  # Added to a moment's time, this gives the time in its present files.
    landmarks: list[Landmark] = []
    passes: list[KnownPass] = []


class Album(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What takealign.toml says of the works and the joins, by the takes' names."""

    works: dict[str, list[str]] = {}  # Some takes of each, in the order that the works should have.
    scores: dict[str, str] = {}  # By work.
    joined: list[tuple[str, str]] = []  # The second goes on from the first.
    apart: list[tuple[str, str]] = []


class Day(msgspec.Struct, frozen=True, kw_only=True):
    """The recordings that `prepare` was last given, with what takealign.toml said about them."""

    inputs: list[str]
    sources: list[Source]  # In order, the reference among them.
    problems: dict[str, str] = {}  # Why a source cannot be read, by its name.
    oddities: list[str] = []
    contents: dict[str, str] = {}  # The digest of each file, to find it again if it is renamed.
    # The names of the sources that make the timeline, end to end. With none, it is joined.
    reference: list[str]
    chosen_by: ChosenBy
    hints: dict[str, list[float | str]] = {}  # By name: seconds, or a bar.
    hinted: dict[str, str] = {}  # The recordings that takealign.toml meant, by the names it used.
    align_on: list[str] = []
    bars: list[Bar] = []  # From a migrated session, which does not say what its score was.
    album: Album = msgspec.field(default_factory=Album)


class KeptClip(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A stretch of one recording that the comp plays, from one cut's centre to the next's."""

    recording: str
    pass_number: int  # 0 if it was the reference when it was cut.
    start_s: float
    end_s: float
    gain_db: float
    matched_db: float | None = None  # The gain that we gave it, if the user has set another.
    start_in_reference: Moment
    end_in_reference: Moment
    cut: KeptCut | None = None  # Into it. The first has none, nor has a further movement.

    @property
    def start(self) -> Place:
        return [self.start_in_reference, Moment(self.recording, self.start_s)]

    @property
    def end(self) -> Place:
        return [self.end_in_reference, Moment(self.recording, self.end_s)]


class Shelved(msgspec.Struct, frozen=True):
    """A clip whose audio is gone or rejected, kept so that it can come back as it was."""

    clip: KeptClip
    cut_out: KeptCut | None
    asked: bool  # Whether it served a range, with which it then comes back.


class KeptComp(msgspec.Struct, frozen=True, kw_only=True):
    """The comp as the user has heard it. It changes only where something gives it cause."""

    clips: list[KeptClip] = []
    obeyed: list[Use] = []  # The ranges that it was cut to.
    shelved: list[Shelved] = []


class Knot(msgspec.Struct, frozen=True, array_like=True):
    """A time in a listening copy, and the place in the music that sounds then."""

    at_s: float
    place: Place


class ListeningCopy(msgspec.Struct, frozen=True, kw_only=True):
    """One work of a version, as the artist hears it."""

    work: str
    file: str  # From the output folder.
    duration_s: float
    knots: list[Knot]


class NoteChange(msgspec.Struct, frozen=True, kw_only=True):
    """A note edit that a version has."""

    id: str
    words: str
    place: Place | None  # None if it is for a whole track.


class Version(msgspec.Struct, frozen=True, kw_only=True):
    """The edit as it was when the user named it."""

    name: str
    comp: KeptComp
    auto: bool
    decisions: list[Decision]  # Those that make its sound.
    notes: list[NoteChange]
    copies: list[ListeningCopy]
    gain_db: float = 0.0  # Of its listening copies, against the mix.


class Occasion(msgspec.Struct, frozen=True, kw_only=True):
    """Why a command has the kept comp revised. It is not stored."""

    anew: bool = False  # The user has stated the list and `auto` again.
    new: list[int] = []  # The numbers of ranges that are refused, if they cannot be obeyed.
    undone: KeptComp | None = None  # What the comp was, before an undo or a redo.
    afresh_from: list[str] = []  # Cut it as if for the first time, from only these recordings.
    listed_in: str = ""  # Begins each message about a row of the list.


class Splice(msgspec.Struct, Generic[_Item], frozen=True, array_like=True):
    """What turns one list into another: `items` in place of those from `start` to `stop`."""

    start: int
    stop: int
    items: list[_Item]


class CompChange(msgspec.Struct, frozen=True):
    """What turns one kept comp into another."""

    clips: Splice[KeptClip]
    obeyed: Splice[Use]
    shelved: Splice[Shelved]


class Step(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The way across one action of the user's: backward for undo, forward for redo."""

    words: str
    drop: list[int] = []  # The numbers of decisions.
    restore: list[Decision] = []
    auto: bool | None = None  # None if it stays.
    comp: CompChange | None = None  # None if the comp is to be worked out from the decisions.
    # For a migrated step, which kept no comp: the recordings that there were to cut it from.
    afresh_from: list[str] = []


class Project(msgspec.Struct, kw_only=True):
    """The one file of an output folder that cannot be made again. Paths lead from that folder."""

    format: Literal["takealign.project"] = "takealign.project"
    version: int = 1
    home: str = ""  # Where the folder was when its paths were written.

    day: Day | None = None
    performances: dict[str, Inputs] = {}  # By command: label, edit or shape. The latest is last.
    edit_list: str | None = None  # The file that the rows among the decisions were read from.
    sheet: str | None = None  # Likewise, the take sheet.
    sheet_read: str = ""  # A digest of that sheet as it was last read.

    day_options: DayOptions = msgspec.field(default_factory=DayOptions)
    search: SearchOptions = msgspec.field(default_factory=SearchOptions)
    edit_options: EditOptions = msgspec.field(default_factory=EditOptions)
    shape_options: ShapeOptions = msgspec.field(default_factory=ShapeOptions)
    earlier_shapes: list[ShapeOptions] = []  # Those that were replaced, the latest last.
    delivery: DeliveryOptions = msgspec.field(default_factory=DeliveryOptions)
    formats: dict[str, list[str]] = {}  # By result: session, comp, edit or shape.

    auto: bool = False
    decisions: list[Decision] = []  # By number.
    last_number: int = 0
    comp: KeptComp | None = None
    undo: list[Step] = []  # The next to be taken is last.
    redo: list[Step] = []
    versions: list[Version] = []  # Oldest first.

    takes: dict[str, KnownRecording] = {}
    tracks: dict[str, KnownRecording] = {}

    def decided(self, kind: type[_Kind]) -> list[_Kind]:
        """List the decisions of one kind, oldest first."""
        return [one for one in self.decisions if isinstance(one, kind)]

    def latest(self, *commands: str) -> str | None:
        """Name the one of `commands` that was last given a performance."""
        return next((name for name in reversed(self.performances) if name in commands), None)
