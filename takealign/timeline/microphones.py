"""A stretch of a take as clips, one run for each microphone, all on the same samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from takealign.audio.read import read_header
from takealign.model.microphones import pairs_among, side_of, track_names
from takealign.model.session import Microphone, Source
from takealign.util.paths import stored_path
from takealign_adapters.arrangement import NO_FADE, Clip, Fade, Media, Track, Warp
from takealign_adapters.from_otio import pcm_bits
from takealign_adapters.settings import ClipSettings, TrackSettings


@dataclass(frozen=True)
class Stretch:
    """A part of a take on the timeline.

    It is like a `Clip`, but has all the take's microphones, across all its files.
    """

    source: Source
    name: str
    start: int
    length: int
    source_start: int
    fade_in: Fade = NO_FADE
    fade_out: Fade = NO_FADE
    warp: Warp = ()
    gain_db: float = 0.0
    colour: str = ""
    bars: str = ""
    remark: str = ""
    note: str = ""

    @property
    def end(self) -> int:
        """The sample of the timeline after the stretch's last."""
        return self.start + self.length


class TrackMaker:
    """A builder of tracks from stretches of takes, with microphones named as the reference's."""

    def __init__(self, out: Path, rate: int, reference: Source) -> None:
        self._rate, self._reference = rate, reference
        self._groups = 0
        self._media = cache(lambda stored: media_of(stored_path(out, stored)))

    def folder(
        self, name: str, stretches: Sequence[Stretch], *, muted: bool = False, colour: str = ""
    ) -> list[Track]:
        """Build a track for each microphone that any of `stretches` has. They must be in order."""
        clips: dict[str, list[Clip]] = {m.name: [] for m in self._reference.microphones}
        for stretch in stretches:
            self._groups += 1
            for label, microphone in zip(
                track_names(stretch.source, self._reference),
                stretch.source.microphones,
                strict=True,
            ):
                clips.setdefault(label, []).extend(self._clips(stretch, microphone))
        used = {label: found for label, found in clips.items() if found}
        pairs = pairs_among([label for label, found in used.items() if found[0].width == 1])
        return [
            Track(
                f"{name} {label}" if len(used) > 1 else name,
                found,
                muted,
                TrackSettings(
                    folder=name,
                    microphone=label,
                    colour=colour,
                    pan=_pan(label, found),
                    pair=pairs.get(label, ""),
                ),
            )
            for label, found in used.items()
        ]

    def _clips(self, stretch: Stretch, microphone: Microphone) -> Iterator[Clip]:
        """Yield one clip for each file that the stretch touches, end to end without fades."""
        settings = ClipSettings(
            gain_db=stretch.gain_db,
            channel=microphone.channel,
            width=microphone.width,
            colour=stretch.colour,
            group=self._groups,
            source=_source_name(stretch.source, microphone),
            bars=stretch.bars,
            remark=stretch.remark,
            note=stretch.note,
        )
        samples = 0
        for file in microphone.files:
            media = self._media(file.path)
            before = samples * self._rate // media.rate
            samples += file.samples
            clip = Clip(
                stretch.name,
                media,
                stretch.start,
                stretch.length,
                stretch.source_start - before,
                stretch.fade_in,
                stretch.fade_out,
                tuple((x, y - before) for x, y in stretch.warp),
                settings=settings,
            )
            low, high = (
                clip.start + round(clip.offset_of(n))
                for n in (0, samples * self._rate // media.rate - before)
            )
            if max(low, clip.start) < min(high, clip.end):
                yield clip.trimmed(low, high)


def media_of(path: Path) -> Media:
    """Describe an audio file for a timeline, from its header."""
    header = read_header(path)
    return Media(
        path,
        header.rate,
        header.samples,
        header.channels,
        pcm_bits(header.container, header.subtype),
        header.slate.time_reference,
        header.slate.unique_id,
    )


def _source_name(source: Source, microphone: Microphone) -> str:
    """Name a take and one of its microphones. The two sides of a pair have the same name."""
    pairs = pairs_among([one.name for one in source.microphones])
    title = pairs.get(microphone.name, microphone.name)
    return source.name if title in ("Mono", "Stereo") else f"{source.name} {title}"


def _pan(label: str, clips: list[Clip]) -> float:
    return 0.0 if clips[0].width > 1 else side_of(label)[1]
