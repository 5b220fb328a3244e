"""Clips as the items of a REAPER project."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from takealign_adapters.arrangement import Clip, Fade, Track, Warp, amplitude
from takealign_adapters.rpp_text import (
    block,
    can_name,
    colour_number,
    linked_name,
    notes_block,
    number,
    quoted,
)
from takealign_adapters.settings import ExportError

_SOURCE_TYPES = {
    ".flac": "FLAC",
    ".mp3": "MP3",
    ".ogg": "VORBIS",
    ".oga": "VORBIS",
    ".opus": "OPUS",
    ".wv": "WAVPACK",
    # REAPER opens these with its video decoder, even if they hold only sound.
    **dict.fromkeys((".m4a", ".m4v", ".mkv", ".mov", ".mp4", ".webm"), "VIDEO"),
}
_MARKERS_A_LINE = 16
_PROJECT_MODE = -1
_KEEPING_FORMANTS = 9 << 16 | 4  # élastique 3 Pro, Preserve Formants (Most Pitches)
_MOST_CHANNELS = 128
_EDGE_DRIFT_S = 0.002  # How far a tape-style item may leave its warp, under its fades.


@dataclass(frozen=True)
class Lane:
    """One of a track's fixed lanes."""

    index: int
    count: int


@dataclass(frozen=True)
class _Playback:
    """How an item runs through its file."""

    source_start: float
    speed: float = 1.0
    keeps_pitch: bool = True
    semitones: float = 0.0
    markers: Warp = ()


@dataclass(frozen=True)
class ItemWriter:
    """A writer of the items of one project, which lies in `folder`."""

    rate: int
    folder: Path
    guids: Iterator[str]

    def items(self, track: Track, lane: Lane | None = None) -> Iterator[str]:
        """Yield the lines of a track's clips.

        A lane has no fader, so there the track's gain and pan go on each item.
        """
        for before, clip, after in track.overlaps():
            settings, playback = clip.settings, _playback(clip, self.rate)
            gain = amplitude(settings.gain_db + (track.settings.gain_db if lane else 0))
            place = (lane.index / lane.count, 1 / lane.count) if lane else None
            yield from block(
                "ITEM",
                [
                    f"POSITION {self.time(clip.start)}",
                    "SNAPOFFS 0",
                    f"LENGTH {self.time(clip.length)}",
                    "LOOP 0",
                    "ALLTAKES 0",
                    f"FADEIN {self._fade(clip.fade_in, before > 0)}",
                    f"FADEOUT {self._fade(clip.fade_out, after > 0)}",
                    f"MUTE {clip.muted:d} 0",
                    *([f"COLOR {colour_number(settings.colour)} B"] if settings.colour else []),
                    "SEL 0",
                    *([f"YPOS {number(place[0])} {number(place[1])} 2"] if place else []),
                    *([f"GROUP {settings.group}"] if settings.group else []),
                    f"IGUID {next(self.guids)}",
                    *(notes_block("NOTES", settings.note) if settings.note else []),
                    f"NAME {quoted(clip.name)}",
                    f"VOLPAN {number(gain)} {number(track.settings.pan if lane else 0)} 1 -1",
                    f"SOFFS {self.time(playback.source_start)}",
                    f"PLAYRATE {number(playback.speed)} {playback.keeps_pitch:d} "
                    f"{number(playback.semitones)} {_pitch_mode(clip)} 0 0.0025",
                    f"CHANMODE {_channel_mode(clip)}",
                    f"GUID {next(self.guids)}",
                ],
                self._source(clip),
                self._stretch_markers(playback.markers),
            )

    def time(self, samples: float) -> str:
        """Write a number of samples as seconds."""
        return number(samples / self.rate)

    def _fade(self, fade: Fade, crossfade: bool) -> str:
        length = self.time(fade.length)
        # Shape 1.1 with the flag set is what REAPER gives its own equal-power crossfades.
        shape, again = ("1.1", "1 1") if fade.curve == "equal-power" else ("0", "0 0")
        # A crossfade's length is also stated as automatic, so that it follows the overlap.
        return f"{shape} {length} {length if crossfade else 0} {again} 0 0"

    def _source(self, clip: Clip) -> Iterator[str]:
        name = linked_name(clip.media.path, self.folder)
        if not can_name(name):
            raise ExportError(
                f"REAPER cannot link {name!r}: take the quotes and odd characters out of its name."
            )
        kind = _SOURCE_TYPES.get(clip.media.path.suffix.lower(), "WAVE")
        return block(f"SOURCE {kind}", [f"FILE {quoted(name)}"])

    def _stretch_markers(self, markers: Warp) -> Iterator[str]:
        points = [f"{self.time(x)} {self.time(y)}" for x, y in markers]
        for n in range(0, len(points), _MARKERS_A_LINE):
            yield "SM " + " + ".join(points[n : n + _MARKERS_A_LINE])


def _pitch_mode(clip: Clip) -> int:
    one_voice = clip.settings.method == "psola" and clip.settings.pitch_semitones
    return _KEEPING_FORMANTS if one_voice else _PROJECT_MODE


def _playback(clip: Clip, rate: int) -> _Playback:
    start, markers = clip.source_at(0), clip.full_warp() if clip.warp else ()
    if not (markers and clip.settings.method == "resample"):
        return _Playback(start, semitones=clip.settings.pitch_semitones, markers=markers)
    # As on tape, the speed alone sets the pitch.
    return _at_one_speed(clip, rate) or _Playback(start, keeps_pitch=False, markers=markers)


def _at_one_speed(clip: Clip, rate: int) -> _Playback | None:
    """Give the play rate that follows a clip's warp from cut to cut, if there is one.

    A warp ends at the cuts, in the middle of the crossfades. The item keeps its speed beyond them.
    """
    first, last = clip.fade_in.length / 2 + 1, clip.length - clip.fade_out.length / 2 - 1
    if last <= first:
        return None
    speed = (clip.source_at(last) - clip.source_at(first)) / (last - first)
    start = clip.source_at(first) - speed * first
    straight = all(
        abs(start + speed * x - y) < (0.5 if first < x < last else _EDGE_DRIFT_S * rate)
        for x, y in clip.full_warp()
    )
    return _Playback(start, speed, keeps_pitch=False) if straight else None


def _channel_mode(clip: Clip) -> int:
    first = clip.settings.channel
    if clip.width == clip.media.channels:
        return 0
    if clip.width > 2:
        raise ExportError(
            f'"{clip.name}": REAPER plays one channel of a file, a pair, or all of them.'
        )
    if first + clip.width > _MOST_CHANNELS:
        raise ExportError(f'"{clip.name}": REAPER plays only the first 128 channels of a file.')
    # The modes run: 64 single channels, 64 pairs, and then both again for channels from 65 on.
    return (3 if clip.width == 1 else 67) + first % 64 + 128 * (first // 64)
