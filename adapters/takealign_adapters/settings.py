"""What an audio timeline needs and OTIO has no field for, kept under `metadata["takealign"]`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from takealign_adapters.timecode import FrameRateName

_KEY = "takealign"

Curve = Literal["linear", "equal-power"]
Colour = Annotated[str, msgspec.Meta(pattern="^(#[0-9a-fA-F]{6})?$")]  # Empty for the DAW's own.
Count = Annotated[int, msgspec.Meta(ge=0)]
Pan = Annotated[float, msgspec.Meta(ge=-1, le=1)]
Seconds = Annotated[float, msgspec.Meta(ge=0)]


class ExportError(ValueError):
    """The timeline holds something that the format cannot. The message says what."""


class Settings(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The base of the records that are kept in an OTIO object's metadata."""

    def metadata(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, as OTIO metadata."""
        # msgspec omits a default only if it is the very same object, which imports can change.
        usual = type(self)()
        stated = msgspec.to_builtins(self).items()
        return {_KEY: {k: v for k, v in stated if getattr(self, k) != getattr(usual, k)}}


class Measure(msgspec.Struct, frozen=True, array_like=True):
    """A bar of the ruler."""

    start_s: Seconds
    end_s: Seconds
    count: Annotated[int, msgspec.Meta(ge=1, le=255)]
    unit: Annotated[int, msgspec.Meta(ge=1, le=256)]
    number: int


class TimelineSettings(Settings, frozen=True, kw_only=True):
    """A timeline's sample rate, its notes, and the bars and frames of its rulers."""

    sample_rate: Count = 0
    notes: str = ""
    measures: list[Measure] = []  # End to end.
    frame_rate: FrameRateName = "30"


class Fader(msgspec.Struct, frozen=True, kw_only=True):
    """A microphone's place in the stereo mix, which all of its tracks share."""

    gain_db: float = 0.0  # On top of the track's own.
    pan: Pan = 0.0  # In place of the track's own. It lowers the far side only.
    muted: bool = False


class TrackSettings(Settings, frozen=True, kw_only=True):
    """A track's gain, pan and colour, and which tracks it belongs with."""

    gain_db: float = 0.0
    pan: Pan = 0.0
    colour: Colour = ""
    folder: str = ""  # Neighbouring tracks with the same folder are one lane of takes.
    microphone: str = ""  # Tracks with the same microphone are alternatives to each other.
    pair: str = ""  # The stereo microphone of which this mono track is one side, by its pan.
    fader: Fader | None = None

    def __repr__(self) -> str:
        # An AAF's ID is a digest of this, and one that has no mix must keep the ID that it had.
        return super().__repr__().replace(", fader=None)", ")")


class MediaSettings(Settings, frozen=True, kw_only=True):
    """The format of an audio file, so that it need not be opened. 0 is unknown."""

    sample_rate: Count = 0
    samples: Count = 0
    channels: Count = 0
    pcm_bits: Count = 0  # 0 unless the file is a plain WAV of integers.
    time_reference: Count = 0  # The time stamp of its first sample, in samples from midnight.
    unique_id: Annotated[str, msgspec.Meta(pattern="^([0-9a-f]{64})?$")] = ""  # Its UMID.


class ClipSettings(Settings, frozen=True, kw_only=True):
    """A clip's gain, pitch, channels, colour and group, and what there is to say of it."""

    gain_db: float = 0.0
    pitch_semitones: float = 0.0
    method: Literal["vocoder", "resample", "psola", "rtisi"] = "vocoder"  # For warp and pitch.
    # For one voice: (seconds into the file, the pitch from there on, semitones to add to it).
    notes: tuple[tuple[float, float, float], ...] = ()
    channel: Count = 0  # The first one played, from 0.
    width: Count = 0  # How many are played; 0 for all.
    colour: Colour = ""
    group: Count = 0  # Clips with the same number, other than 0, move together.
    source: str = ""  # Its take and microphone, to name a copy of its audio by.
    bars: str = ""  # Such as "bars 5-8".
    remark: str = ""  # What else its name should say where markers are lost.
    note: str = ""  # The producer's, in full, for the formats whose clips have notes.

    def __repr__(self) -> str:
        # As with a track's fader, an AAF that has no notes must keep the ID that it had.
        return super().__repr__().replace(", note='')", ")")


class ClipTiming(Settings, frozen=True, kw_only=True):
    """A clip's fades and warp, kept on it beside its `ClipSettings`.

    A Transition next to the clip replaces that fade.
    """

    fade_in_s: Seconds = 0.0
    fade_in_curve: Curve = "equal-power"
    fade_out_s: Seconds = 0.0
    fade_out_curve: Curve = "equal-power"
    warp: list[tuple[float, float]] = []  # (seconds from the clip's cut, seconds into the file)


class TransitionSettings(Settings, frozen=True, kw_only=True):
    """The curve of a crossfade."""

    curve: Curve = "equal-power"


class MarkerSettings(Settings, frozen=True, kw_only=True):
    """The colour of a marker."""

    colour: Colour = ""


_S = TypeVar("_S", bound=Settings)


def metadata_of(*settings: Settings) -> dict[str, Any]:
    """Merge some settings into the metadata of one OTIO object."""
    return {_KEY: {key: value for one in settings for key, value in one.metadata()[_KEY].items()}}


def settings_of(item: Any, kind: type[_S]) -> _S:
    """Read the settings on an OTIO object, with defaults for whatever it does not state."""
    try:
        stated = item.metadata.get(_KEY, {})
        return msgspec.convert(
            {key: _plain(stated[key]) for key in kind.__struct_fields__ if key in stated}, kind
        )
    except (msgspec.ValidationError, TypeError) as error:
        raise ExportError(f'"{item.name}" has a wrong value in its metadata: {error}') from error


def _plain(value: Any) -> Any:
    """Turn OTIO's own containers into lists and dicts, since msgspec does not accept them."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_plain(item) for item in value]
    return value
