"""The comp as it is to be heard: with its note edits, in stereo, and never over full scale."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import msgspec
import numpy as np

from takealign.model.decisions import Level
from takealign.model.mix import strips
from takealign.project.workspace import Workspace
from takealign.render.stereo import sounding, stereo_blocks
from takealign.results.current import Current
from takealign.results.tracks import sound_key
from takealign.timeline.comp import comp_tracks
from takealign.timeline.microphones import TrackMaker
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.digests import key_of
from takealign_adapters.arrangement import Arrangement, Track, amplitude, decibels

_CEILING_DB = -0.1


@dataclass(frozen=True)
class Listening:
    """The stereo mix of the whole comp."""

    rate: int
    samples: int
    tracks: list[Track]  # Those that sound, with the mix on them.
    moved: maps.Pairs  # From the comp's time to this one's, if note edits have changed its tempo.
    gain_db: float = 0.0  # What keeps the whole from clipping.

    def blocks(self, start: int, end: int) -> Iterator[Floats]:
        """Yield (samples, 2) blocks from `start` to `end`. Beyond the comp they are silent."""
        for block in stereo_blocks(self.tracks, [], self.rate, start, end):
            yield block * amplitude(self.gain_db)

    def sample_at(self, comp_s: float) -> int:
        """Give the sample that plays a time of the comp."""
        at_s = float(maps.through(comp_s, *np.transpose(self.moved))) if self.moved else comp_s
        return min(max(round(at_s * self.rate), 0), self.samples)

    def key(self, work: Workspace, start: int, end: int) -> str:
        """Give a key for the sound of a range, which changes elsewhere leave alone."""
        inside = [
            replace(
                track,
                clips=[
                    replace(clip, start=clip.start - start)
                    for clip in track.clips
                    if clip.start < end and clip.end > start
                ],
            )
            for track in self.tracks
        ]
        return key_of(
            sound_key(work, Arrangement("", self.rate, inside)), end - start, self.gain_db
        )


def mixed(now: Current, levels: Sequence[Level], out: Path) -> Listening:
    """Mix the comp, which `now` must have, at the mix's own level."""
    assert now.session and now.comp
    rate = now.session.rig.sample_rate
    tracks = _with_note_edits(now, rate) or comp_tracks(
        now.session, now.comp, TrackMaker(out, rate, now.session.rig)
    )
    heard = sounding(tracks, strips(now.session, levels))
    return Listening(rate, Arrangement("", rate, tracks).length, heard, tempo_map(now))


def tempo_map(now: Current) -> maps.Pairs:
    """Give the map by which note edits change the comp's tempo, if they do."""
    edited = now.edited
    if not (edited and edited.performance.tracks.clips):
        return []
    changed = any(one.accepted and one.kind == "tempo" for one in edited.made.proposals)
    return edited.made.moved if changed else []


def listening(work: Workspace, now: Current) -> Listening:
    """Mix the comp so that it does not clip. Finding its peak plays it through, unless cached."""
    whole = mixed(now, work.project.decided(Level), work.root)
    samples = whole.samples
    key = key_of("peak", whole.key(work, 0, samples))
    if (peak := work.folder.cache.get(key, float)) is None:
        peak = max((float(np.abs(block).max()) for block in whole.blocks(0, samples)), default=0.0)
        work.folder.cache.put(key, peak)
    return replace(whole, gain_db=min(math.floor(10 * (_CEILING_DB - decibels(peak))) / 10, 0.0))


def _with_note_edits(now: Current, rate: int) -> list[Track]:
    """Give the comp's edited tracks, or nothing if no note of it is edited."""
    edited = now.edited
    accepted = {p.kind for p in edited.made.proposals if p.accepted} if edited else set()
    if not (edited and accepted and edited.performance.tracks.clips):
        return []
    tracks = []
    for n, source in enumerate(edited.performance.sources):
        track = edited.track(n, rate)
        microphone = edited.performance.tracks.clips[source.name].settings.microphone
        settings = msgspec.structs.replace(track.settings, microphone=microphone)
        tracks.append(replace(track, settings=settings))
    return tracks
