"""What `edit` and `shape` work on: labelled tracks, from files or from a comp."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from takealign.audio.cache import Cache, key_of
from takealign.audio.discover import absolute, stored_path
from takealign.audio.read import read_header
from takealign.model.comp import Comp
from takealign.model.decision_log import Onset
from takealign.model.formats import PathLike, as_paths
from takealign.model.labels import Inputs
from takealign.model.session import Session, Source
from takealign.project import documents
from takealign.project.decided import load_decisions
from takealign.project.documents import COMP, LABELS, SESSION
from takealign.project.folder import OutFolder, relative
from takealign.render import mixdown, wav
from takealign.timeline.comp import comp_tracks
from takealign.timeline.microphones import TrackMaker, media_of
from takealign.util import atomic
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign.util.text import folded, numbered
from takealign.workflow import relink
from takealign.workflow.comp import stored_comp
from takealign.workflow.tracks import file_stems, open_tracks
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.from_otio import pcm_bits
from takealign_adapters.settings import ClipSettings, TrackSettings

Changed = Callable[[int, int], Track]  # A track by its number, at a rate.
_COMP_TRACKS = "Comp Tracks"


def inputs_of(
    score: PathLike,
    tracks: PathLike | Sequence[PathLike],
    out: PathLike | None,
    beats: PathLike | None,
    parts: Mapping[str, str] | None,
) -> tuple[Path, Inputs]:
    """The output folder, and the inputs as a result in it names them."""
    paths = as_paths(tracks)
    for path in as_paths([score, *paths, *([beats] if beats else [])]):
        if not path.exists():
            raise TakealignError(f"{path}: there is no such file or folder. Check the name.")
    of_comp = len(paths) == 1 and (paths[0] / SESSION).is_file()
    if of_comp and not (paths[0] / COMP).is_file():
        raise TakealignError(f"{paths[0]}: holds no comp yet. Run `takealign comp` first.")
    if of_comp and out is not None and Path(out).resolve() != paths[0].resolve():
        raise TakealignError(f"{paths[0]}: its comp is edited in that same folder. Leave -o out.")
    if not paths or (out is None and not of_comp):
        raise TakealignError("Give the tracks, and say where to write, as in -o out.")
    root = Path(out or paths[0]).resolve()
    return root, Inputs(
        score=relative(absolute(Path(score)), root),
        tracks=[] if of_comp else [relative(absolute(path), root) for path in paths],
        beats=relative(absolute(Path(beats)), root) if beats else None,
        parts=dict(parts or {}),
    )


class Stage:
    def __init__(self, inputs: Inputs, folder: OutFolder, workers: Workers) -> None:
        from takealign.workflow.labeller import Labeller

        root, self._folder, self._workers = folder.root, folder, workers
        beats = stored_path(root, inputs.beats) if inputs.beats else None
        self.labeller = Labeller(
            stored_path(root, inputs.score), root, workers, beats, inputs.parts
        )
        self.comp: tuple[Session, Comp] | None = None
        self._comp_tracks: dict[Path, Track] = {}
        paths = [stored_path(root, track) for track in inputs.tracks] or self._render_comp()
        sources, problems = open_tracks(paths, root, as_paths(beats or ()))
        if ours := [s.files[0] for s in sources if folded(s.files[0]).startswith("render/")]:
            raise TakealignError(
                f"{root / ours[0]}: would be written over. Choose another output folder."
            )
        self.decisions = load_decisions(root)
        self.performance = self.labeller.performance(sources, problems, self.decisions.of(Onset))
        self.labels, self.sources = self.performance.labels, self.performance.sources
        self.rate = self.sources[0].sample_rate
        documents.save(folder, LABELS, self.labels)

    def _render_comp(self) -> list[Path]:
        """A file for each microphone, only to be listened to: no clip will point at it."""
        root, cache = self._folder.root, Cache(self._folder.root)
        session = relink.load_session(self._folder)
        if not (comp := stored_comp(session, root)):
            raise TakealignError(f"{root / COMP}: is out of date. Run `takealign comp` again.")
        self.comp, rate = (session, comp), session.reference.parts[0].sample_rate
        tracks = comp_tracks(session, comp, TrackMaker(root, rate, session.reference.parts[0]))
        for track, stem in zip(
            tracks, file_stems([t.settings.microphone for t in tracks]), strict=True
        ):
            name = f"{_COMP_TRACKS}/{stem}.wav"
            key = key_of(
                "comp track", repr(track), [cache.content(c.media.path) for c in track.clips]
            )
            path = root / (cache.get(key, str) or name)
            if not (
                path.is_file() and cache.get(key_of(key, "digest"), str) == cache.content(path)
            ):
                path = self.render(name, Arrangement("", rate, [track]), [track])
                cache.put(key, relative(path, root))
                cache.put(key_of(key, "digest"), cache.content(path))
            self._comp_tracks[path] = track
        return list(self._comp_tracks)

    def path_of(self, source: Source) -> Path:
        return stored_path(self._folder.root, source.files[0])

    def microphone_of(self, source: Source) -> str:
        """In the takes of a comp."""
        return self._comp_tracks[self.path_of(source)].settings.microphone

    def unedited(self, source: Source, rate: int) -> Track:
        """The clips that play a track as it is."""
        if track := self._comp_tracks.get(self.path_of(source)):
            return Track(source.name, track.clips, settings=TrackSettings(pan=track.settings.pan))
        media, microphone = media_of(self.path_of(source)), source.microphones[0]
        settings = ClipSettings(channel=microphone.channel, width=microphone.width)
        return Track(
            source.name, [Clip(source.name, media, 0, media.length_at(rate), 0, settings=settings)]
        )

    def render(self, name: str, arrangement: Arrangement, originals: Sequence[Track]) -> Path:
        """At the depth of the `originals`."""
        paths = {clip.media.path for track in originals for clip in track.clips}
        depths = [pcm_bits("WAV", read_header(path).subtype) for path in paths]
        size = wav.size_bytes(mixdown.channel_count(arrangement), arrangement.length, wav.FLOAT)
        atomic.require_space(self._folder.root, size)
        with self._folder.writing(name) as draft:
            mixdown.write_wav(arrangement, draft, max(depths) if all(depths) else wav.FLOAT)
        return self._folder.last_written()

    def render_all(self, changed: Changed) -> None:
        """Each file's tracks at its own rate, depth and channels, and a mix before and after."""
        files: dict[Path, list[int]] = {}
        for n, source in enumerate(self.sources):
            files.setdefault(self.path_of(source), []).append(n)
        jobs = []
        for members in files.values():
            rate = self.sources[members[0]].sample_rate
            tracks = [changed(n, rate) for n in members]
            tracks = [
                replace(t, settings=TrackSettings(gain_db=t.settings.gain_db, microphone=t.name))
                for t in tracks
            ]
            jobs.append(
                (
                    Arrangement("", rate, tracks),
                    [self.unedited(self.sources[n], rate) for n in members],
                )
            )
        before = [self.unedited(source, self.rate) for source in self.sources]
        after = [changed(n, self.rate) for n in range(len(self.sources))]
        jobs += [
            (Arrangement("", self.rate, tracks), before)
            for tracks in (before, after)
            if len(before) > 1
        ]
        names = numbered([*(path.stem for path in files), "mix before", "mix after"])
        work = list(zip(names, jobs, strict=False))[::-1]  # The mixes take longest.
        self._workers.map(
            "Rendering", lambda job: self.render(f"render/{job[0]}.wav", *job[1]), work
        )
