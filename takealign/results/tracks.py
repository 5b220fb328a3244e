"""The tracks that `label`, `edit` and `shape` work on: files, or the microphones of a comp."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from msgspec.structs import replace

from takealign.audio.read import read_header
from takealign.model.comp import Comp
from takealign.model.layout import COMP_TRACKS, RENDER
from takealign.model.microphones import pairs_among, side_of
from takealign.model.note_places import NotePlaces
from takealign.model.options import Inputs
from takealign.model.session import Session, Source
from takealign.project import stale
from takealign.project.recordings import identified, mentioned, with_landmarks
from takealign.project.track_files import file_stems, open_tracks
from takealign.project.workspace import Workspace
from takealign.render import mixdown, wav
from takealign.timeline.comp import comp_tracks
from takealign.timeline.microphones import TrackMaker, media_of
from takealign.util import atomic
from takealign.util.errors import TakealignError
from takealign.util.paths import stored_path
from takealign.util.text import folded
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.from_otio import pcm_bits
from takealign_adapters.settings import ClipSettings, TrackSettings


@dataclass(frozen=True)
class Tracks:
    """The tracks of one performance, each a source with one microphone."""

    root: Path
    sources: list[Source]
    problems: list[str]  # What is wrong with each file that was left out.
    places: NotePlaces
    # For a comp, by the track's name: the clips that play it. Its file is only listened to.
    clips: dict[str, Track] = field(default_factory=dict)

    @cached_property
    def pairs(self) -> dict[str, str]:
        """The stereo pair of each mono track that is one side of one, by their names."""
        return pairs_among([s.name for s in self.sources if s.microphones[0].width == 1])

    def path_of(self, source: Source) -> Path:
        return stored_path(self.root, source.files[0])

    def stem_of(self, source: Source) -> str:
        """Name the file in which a track is rendered. The tracks of one file share it."""
        return source.name if source.name in self.clips else self.path_of(source).stem

    def unedited(self, source: Source, rate: int) -> Track:
        """Give the clips that play a track as it is."""
        if track := self.clips.get(source.name):
            settings = TrackSettings(pan=track.settings.pan, pair=track.settings.pair)
            return Track(source.name, track.clips, settings=settings)
        media, microphone = media_of(self.path_of(source)), source.microphones[0]
        pair = self.pairs.get(source.name, "")
        own = ClipSettings(
            channel=microphone.channel, width=microphone.width, source=pair or source.name
        )
        whole = Clip(source.name, media, 0, media.length_at(rate), 0, settings=own)
        pan = side_of(source.name)[1] if pair else 0.0
        return Track(source.name, [whole], settings=TrackSettings(pan=pan, pair=pair))


def tracks_in_files(work: Workspace, inputs: Inputs) -> Tracks:
    """Open the files that a command was given, and recognise their audio."""
    root, register, cache = work.root, work.project.tracks, work.folder.cache
    beats = [stored_path(root, inputs.beats)] if inputs.beats else []
    sources, problems = open_tracks(
        [stored_path(root, name) for name in inputs.tracks], root, beats
    )
    work.folder.in_use |= {stored_path(root, s.files[0]) for s in sources}  # They may be our own.
    needed = mentioned(work.project)
    sources = identified(sources, register, needed, cache, root)
    with_landmarks(sources, register, needed, cache, root)
    recordings = {
        s.name: (s.audio, register[s.audio].offset_s if s.audio else 0.0) for s in sources
    }
    return Tracks(root, sources, problems, NotePlaces(recordings, [*recordings]))


def refuse_renders(tracks: Tracks) -> None:
    """Refuse tracks that lie where their own results would be written."""
    for source in tracks.sources:
        if folded(source.files[0]).startswith(f"{RENDER}/"):
            raise TakealignError(
                f"{tracks.path_of(source)}: would be written over. Choose another output folder."
            )


def tracks_of_comp(work: Workspace, session: Session, comp: Comp) -> Tracks:
    """Render a file for each microphone of the comp, to listen to. No clip will point at it."""
    first = session.rig
    played = comp_tracks(session, comp, TrackMaker(work.root, first.sample_rate, first))
    sources, clips = [], {}
    for track, stem in zip(
        played, file_stems([t.settings.microphone for t in played]), strict=True
    ):
        name = f"{COMP_TRACKS}/{stem}.wav"
        if not (path := rendered(work, name, Arrangement("", first.sample_rate, [track]), [track])):
            raise TakealignError(
                f"{work.root / name}: cannot be written. Close the program that has it open."
            )
        sources.append(source_in(path, stem, work.root))
        clips[stem] = track
    recordings = {
        source.name: (source.audio, work.project.takes[source.audio].offset_s)
        for source in session.sources
        if source.audio
    }
    return Tracks(work.root, sources, [], NotePlaces(recordings, [*clips], comp.segments), clips)


def source_in(path: Path, name: str, root: Path) -> Source:
    """Open a mono or stereo file that we rendered as a track of this name."""
    return replace(open_tracks([path], root)[0][0], name=name)


def rendered(
    work: Workspace,
    name: str,
    arrangement: Arrangement,
    originals: Sequence[Track],
    owner: str = "",
) -> Path | None:
    """Render an arrangement to the file `name`, unless that is current. None if it is held open.

    It gets the depth of the files that `originals` play. The ledger notes it as `owner`'s.
    """
    key = f"{owner}:{sound_key(work, arrangement)}"
    if path := work.folder.current(name, key):
        return path
    return work.folder.deliver(
        name, lambda draft: write_at_depth(work, arrangement, originals, draft), key
    )


def sound_key(work: Workspace, arrangement: Arrangement) -> str:
    """Give a key for all that goes into an arrangement's sound."""
    return stale.audio_key(
        work, repr(arrangement), sorted({c.media.path for c in arrangement.clips()})
    )


def write_at_depth(
    work: Workspace, arrangement: Arrangement, originals: Sequence[Track], path: Path
) -> None:
    """Write an arrangement as a WAV, at the greatest depth of the files that `originals` play."""
    files = {clip.media.path for track in originals for clip in track.clips}
    depths = [pcm_bits("WAV", read_header(file).subtype) for file in files]
    size = wav.size_bytes(mixdown.channel_count(arrangement), arrangement.length, wav.FLOAT)
    atomic.require_space(work.root, size)
    mixdown.write_wav(arrangement, path, max(depths) if all(depths) else wav.FLOAT)
