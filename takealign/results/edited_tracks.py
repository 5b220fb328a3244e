"""An edited comp as new tracks, for `shape` to work on."""

from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from takealign.model.labels import Correction
from takealign.model.layout import MADE_AUDIO
from takealign.project.workspace import Workspace
from takealign.results.edit import Edited
from takealign.results.tracks import Tracks, sound_key, source_in, write_at_depth
from takealign.timeline.microphones import media_of
from takealign.util import atomic, maps
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.settings import TrackSettings


def edited_tracks(work: Workspace, edited: Edited) -> tuple[Tracks, dict[int, Correction]]:
    """Render each edited track, and carry the user's onsets to where the edits have moved them."""
    performance, rate = edited.performance, edited.performance.rate

    def render(n: int) -> Path:
        track, source = edited.track(n, rate), performance.sources[n]
        settings = TrackSettings(gain_db=track.settings.gain_db, microphone=track.name)
        arrangement = Arrangement("", rate, [replace(track, settings=settings)])
        path = (
            work.root / MADE_AUDIO / f"{source.name} edited-{sound_key(work, arrangement)[:10]}.wav"
        )
        if not path.exists():
            with atomic.draft_of(path) as draft:
                write_at_depth(
                    work, arrangement, [performance.tracks.unedited(source, rate)], draft
                )
                atomic.publish(draft, path)
        return path

    paths = work.workers.map("Rendering the note edits", render, range(len(performance.sources)))
    work.folder.in_use |= set(paths)
    sources, clips = [], {}
    for source, path in zip(performance.sources, paths, strict=True):
        sources.append(source_in(path, source.name, work.root))
        media = media_of(path)
        whole = Clip(f"{source.name} edited", media, 0, media.samples, 0)
        clips[source.name] = Track(
            source.name, [whole], settings=performance.tracks.clips[source.name].settings
        )
    moves = {track.name: np.transpose(track.map) for track in edited.made.tracks}
    corrections = dict(performance.corrections)
    for number, one in corrections.items():
        if one.onset_s is not None and one.track in moves:
            onset_s = round(float(maps.through(one.onset_s, *moves[one.track])), 6)
            corrections[number] = msgspec.structs.replace(one, onset_s=onset_s)
    return replace(performance.tracks, sources=sources, clips=clips), corrections
