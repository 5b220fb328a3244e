"""Every option that is remembered, with its default, its bounds and its help.

The functions check their keywords against these records, and the command line is built from them.
"""

import enum
from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal, TypeVar

import msgspec

from takealign.util.errors import TakealignError
from takealign_adapters.timecode import FrameRateName


class LeftOut(enum.Enum):
    """The default of a keyword that keeps the value it last had in the output folder."""

    AS_BEFORE = enum.auto()

    def __repr__(self) -> str:
        return "<as before>"


AS_BEFORE: Final = LeftOut.AS_BEFORE

Smoother = Literal["forward-backward", "viterbi"]
Accept = Literal["all", "confident", "none"]
Method = Literal["auto", "splice", "resample", "psola"]
_Options = TypeVar("_Options", bound=msgspec.Struct)
_Level = Annotated[float, msgspec.Meta(ge=-40, le=20)]
_Axis = Annotated[float, msgspec.Meta(ge=-1, le=1)]


def _option(words: str, metavar: str = "", flag: str = "", **bounds: Any) -> msgspec.Meta:
    """Describe an option. Its flag is its field's name, unless another is given."""
    return msgspec.Meta(extra={"help": words, "metavar": metavar, "flag": flag}, **bounds)


class DeliveryOptions(msgspec.Struct, frozen=True, kw_only=True):
    """How the DAW files are written. All commands share these."""

    lanes: Annotated[bool, _option("REAPER 7: put the takes on fixed lanes, not in folders.")] = (
        False
    )
    follow_reference: Annotated[
        bool, _option("Stretch every take to play in time with the reference.")
    ] = False
    rendered_fades: Annotated[
        bool, _option("AAF and DAWproject: write fades as short clips, which keeps their curves.")
    ] = False
    mute_clips: Annotated[
        bool, _option("AAF: mute each spare clip, and not only its track. On unless turned off.")
    ] = True
    start: Annotated[
        str | None, _option("The timecode at which the timeline begins.", "HH:MM:SS:FF")
    ] = None
    frame_rate: Annotated[FrameRateName, _option("Of the timecode.  [default: 30]")] | None = None
    collect: Annotated[
        bool, _option("Copy the audio, score and lists into OUT, so that it can travel alone.")
    ] = False
    media_root: Annotated[
        str | None,
        _option("Where the audio will be on another computer, such as D:\\Sessions.", "FOLDER"),
    ] = None


class DayOptions(msgspec.Struct, frozen=True, kw_only=True):
    """What `prepare` is told about the recordings."""

    reference: Annotated[
        list[str], _option("The run-through. Give it again for each further movement.", "FILE")
    ] = []
    guide: Annotated[
        str | None,
        _option("A recording that gives the timeline, and never sounds in the comp.", "FILE"),
    ] = None
    join: Annotated[
        bool,
        _option(
            "Join takes to each other where no run-through has the music. On unless turned off."
        ),
    ] = True
    score: Annotated[str | None, _option("MIDI or MusicXML, for bar numbers.", "FILE")] = None
    align_on: Annotated[
        list[str],
        _option("The microphones to listen to, by name or number, with commas between.", "NAMES"),
    ] = []

    @property
    def timeline(self) -> list[str]:
        """The recordings that the user has named to give the timeline."""
        return [self.guide] if self.guide else self.reference


class SearchOptions(msgspec.Struct, frozen=True, kw_only=True):
    """How the aligner searches."""

    particles: Annotated[int, _option("The search's effort.", "N", ge=50, le=1_000_000)] = 1000
    smoother: Annotated[
        Smoother, _option("The mean of all likely paths, or the one likeliest.")
    ] = "forward-backward"
    seed: Annotated[int, _option("For the search's random numbers.", "N", ge=0)] = 0


class SheetOptions(msgspec.Struct, frozen=True, kw_only=True):
    """What `comp` is told of the takes. The project keeps it as `sheet`."""

    sheet: Annotated[
        str | None, _option("The producer's take sheet: take, range, rating, note.", "FILE")
    ] = None


class Inputs(msgspec.Struct, frozen=True, kw_only=True):
    """The performance that `label`, `edit` or `shape` was given."""

    score: str
    tracks: list[str]  # Files or folders. Empty for the comp.
    beats: Annotated[
        str | None,
        _option("Beat times (Audacity labels or CSV) or a click track, to follow.", "FILE"),
    ] = None
    parts: Annotated[
        dict[str, str],
        _option(
            "The part that a track plays: a name, a number, A+B, all or none.", "FILE=PART", "part"
        ),
    ] = {}


class EditOptions(msgspec.Struct, frozen=True, kw_only=True):
    """What `edit` proposes and applies."""

    accept: Annotated[
        Accept, _option("Which proposals to apply, of those that you have not decided.")
    ] = "confident"
    timing: Annotated[
        str,
        _option("ensemble, tempo (steady), grid (the score's), off, or a master track.", "TARGET"),
    ] = "ensemble"
    window_s: Annotated[
        float, _option("Over which --timing tempo is steady.", "SECONDS", "window", ge=2, le=600)
    ] = 20.0
    tolerance_ms: (
        Annotated[
            float, _option("Leave onsets this near alone.  [default: 40]", "MS", ge=0, le=1000)
        ]
        | None
    ) = None
    timing_strength: Annotated[
        float, _option("How much of the way to move.", "SHARE", ge=0, le=1)
    ] = 1.0
    match_ends: Annotated[bool, _option("Also end notes together before a rest.")] = False
    tight: Annotated[bool, _option("Tolerances of 8 ms and 2 cents; no steady lag or swing.")] = (
        False
    )
    a4_hz: (
        Annotated[
            float,
            _option("Tune to this.  [default: the ensemble's own]", "HZ", "a4", ge=380, le=500),
        ]
        | None
    ) = None
    just: Annotated[bool, _option("Pure thirds and fifths, from the score's chords.")] = False
    tolerance_cents: (
        Annotated[
            float, _option("Leave pitches this near alone.  [default: 16]", "CENTS", ge=0, le=200)
        ]
        | None
    ) = None
    pitch_strength: Annotated[
        float, _option("How much of the way to retune.", "SHARE", ge=0, le=1)
    ] = 1.0
    balance: Annotated[
        dict[str, Annotated[float, msgspec.Meta(ge=-60, le=60)]] | None,
        _option("A track's level against the others, or `equal`.", "TRACK=DB"),
    ] = None
    lower_bleed_db: Annotated[
        float, _option("Lower each track while its player rests.", "DB", "lower-bleed", ge=0, le=60)
    ] = 0.0
    method: Annotated[Method, _option("auto takes the least invasive for each edit.")] = "auto"

    @property
    def tuning_key(self) -> str:
        """The options that the size of a change of pitch depends on."""
        return f"{self.a4_hz} {self.just} {self.pitch_strength}"


class ShapeOptions(msgspec.Struct, frozen=True, kw_only=True):
    """How `shape` changes the performance."""

    rules: Annotated[
        dict[str, Annotated[float, msgspec.Meta(ge=-5, le=5)]],
        _option("A rule's weight, from -5 to 5.", "NAME=K", "rule"),
    ] = {}
    mood: Annotated[
        str | tuple[_Axis, _Axis] | None,
        _option("happy, sad, angry, tender, or ACTIVITY,VALENCE from -1 to 1.", "NAME"),
    ] = None
    tempo: Annotated[float, _option("1.1 is 10% faster.", "RATIO", ge=0.25, le=4)] = 1.0
    level_db: Annotated[
        _Level, _option("Play louder or softer: everyone, or one part.", "[PART=]DB", "level")
    ] = 0.0
    part_levels_db: Annotated[dict[str, _Level], _option("", flag="level")] = {}
    from_score: Annotated[bool, _option("Start from the written timing, not the played.")] = False
    phrases: Annotated[str | None, _option("Where phrases begin: bar, level.", "FILE")] = None
    timing: Annotated[
        str | None, _option("A table of bar and tempo, or of bar, beat and time.", "FILE")
    ] = None


def defaults_of(kind: type[msgspec.Struct]) -> dict[str, Any]:
    """Give the default of each field that has one."""
    return {
        field.name: field.default_factory() if callable(field.default_factory) else field.default
        for field in msgspec.structs.fields(kind)
        if not field.required
    }


def checked(keywords: Mapping[str, object], kind: type[_Options]) -> _Options:
    """Make a record of a function's keywords, if they are within its bounds."""
    plain = {k: v.item() if hasattr(v, "item") else v for k, v in keywords.items()}  # From numpy.
    try:
        return msgspec.convert(plain, kind)
    except msgspec.ValidationError as error:
        raise TakealignError(
            f"An option is out of bounds: {str(error).replace('$.', '')}."
        ) from error


def updated(before: _Options, given: Mapping[str, object]) -> _Options:
    """Lay the keywords that were given over a record. None stands for an option's default."""
    defaults, values = defaults_of(type(before)), msgspec.structs.asdict(before)
    for name, value in given.items():
        if value is None:
            values[name] = defaults[name]
        elif value is not AS_BEFORE:
            values[name] = bool(value) if isinstance(defaults[name], bool) else value
    return checked(values, type(before))


class Described(msgspec.Struct, frozen=True):
    """One option, as the command line shows it."""

    flag: str
    words: str
    metavar: str
    kind: msgspec.inspect.Type  # With its bounds or its choices.


def described(kind: type[msgspec.Struct]) -> dict[str, Described]:
    """Collect what a record says about each of its options."""
    found = {}
    for field in getattr(msgspec.inspect.type_info(kind), "fields", ()):
        for one in (field.type, *getattr(field.type, "types", ())):
            if isinstance(one, msgspec.inspect.Metadata) and one.extra:
                flag = "--" + (one.extra["flag"] or field.name.replace("_", "-"))
                found[field.name] = Described(
                    flag, one.extra["help"], one.extra["metavar"], one.type
                )
    return found
