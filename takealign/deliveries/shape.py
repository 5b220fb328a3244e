"""What `shape` delivers: tracks with their notes changed, their timeline, and the plot."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from takealign.audio.cache import Cache
from takealign.audio.read import Reader
from takealign.deliveries.renders import Changed
from takealign.model.layout import MADE_AUDIO
from takealign.model.pitches import hertz
from takealign.project.workspace import Workspace
from takealign.render import wav
from takealign.render.notes import Changes, Partials, reshaped
from takealign.report.curves import curves_svg
from takealign.results.shape import Shaped, Shaper
from takealign.shaping import plan
from takealign.shaping.partials import track_partials
from takealign.timeline.bars import with_bars
from takealign.timeline.microphones import media_of
from takealign.timeline.notes import edited_clips
from takealign.timeline.remarks import described
from takealign.util import atomic
from takealign.util.arrays import Floats
from takealign.util.digests import key_of
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.bundle import portable
from takealign_adapters.to_otio import timeline_of

_RING_S = 0.5  # A note's level also holds for its ring into a rest.


def write_curves(work: Workspace, shaped: Shaped) -> Path | None:
    """Write shape.svg."""
    labels = shaped.performance.labels
    curves = plan.curves(shaped.plan.notes, labels, shaped.plan.played_s, shaped.plan.wanted_s)
    return work.folder.deliver(
        "shape.svg",
        lambda draft: draft.write_text(curves_svg(curves, labels.bars), encoding="utf-8"),
    )


def shape_timeline(shaped: Shaped, track: Changed) -> Any:
    """Lay out the shaped tracks."""
    performance = shaped.performance
    rate, bars = performance.rate, performance.labels.bars
    tracks = [
        described(track(n, rate), np.transpose(one.map), bars, [], rate)
        for n, one in enumerate(shaped.made.tracks)
    ]
    arrangement = Arrangement("shape", rate, tracks)
    return timeline_of(with_bars(arrangement, bars, shaped.made.tracks[0].map))


def shaped_tracks(work: Workspace, shaped: Shaped) -> Changed:
    """Write the tracks whose notes change, and give a function for each track's clips."""
    sources = shaped.performance.sources
    files = work.workers.map(
        "Shaping notes", lambda n: _with_new_notes(work, shaped, n), range(len(sources))
    )
    work.folder.in_use |= {path for path in files if path}

    def track(n: int, rate: int) -> Track:
        source = sources[n]
        base = shaped.performance.tracks.unedited(source, rate)
        if path := files[n]:
            media = media_of(path)
            base = replace(base, clips=[Clip(source.name, media, 0, media.length_at(rate), 0)])
        piece = shaped.plan.piece(source.duration_s)
        settings = msgspec.structs.replace(base.settings, gain_db=shaped.plan.gain_db(n))
        return Track(base.name, edited_clips(base.clips, [piece], rate), settings=settings)

    return track


def partials_of(cache: Cache, shaper: Shaper, n: int) -> Partials:
    """Give the partials of a track's notes, through the cache. No option changes them."""
    performance, notes = shaper.performance, shaper.notes[n]
    key, hz, stops_s = _followed(cache, shaper, n)

    def analysed() -> dict[str, Floats]:
        signal = cache.recording(performance.sources[n]).signal
        polyphonic = performance.labels.tracks[performance.lead_of(n)].polyphonic
        return vars(track_partials(signal, notes.onsets_s - 0.01, stops_s, hz, polyphonic))

    stored = cache.arrays(key, analysed)
    return Partials(**{**stored, "hop_s": float(stored["hop_s"])})


def _followed(cache: Cache, shaper: Shaper, n: int) -> tuple[str, Floats, Floats]:
    """Give the key of a track's partials, and each note's pitch and how far it is followed."""
    performance, notes = shaper.performance, shaper.notes[n]
    labels, source = performance.labels, performance.sources[n]
    shift = 12 * labels.tracks[performance.lead_of(n)].octaves + labels.semitones
    hz = np.array([hertz(one.pitch or (one.written or 0) + shift) for one in notes.labels])
    stops_s = np.maximum(
        np.minimum(notes.nexts_s - 0.01, notes.ends_s + _RING_S), notes.ends_s - 0.01
    )
    key = (
        f"{cache.source_key(source)}-{key_of([a.tolist() for a in (hz, notes.onsets_s, stops_s)])}"
    )
    return key, hz, stops_s


def _with_new_notes(work: Workspace, shaped: Shaped, n: int) -> Path | None:
    """Write a track with its levels and articulation changed, but still in its own time."""
    source, notes = shaped.performance.sources[n], shaped.plan.notes[n]
    if not notes.changed:
        return None
    cache, own = work.folder.cache, source.microphones[0]
    key = _followed(cache, shaped.shaper, n)[0]
    digest = key_of(key, notes.gains_db.tolist(), notes.new_ends_s.tolist())
    path = work.root / MADE_AUDIO / f"{portable(source.name)} shaped-{digest[:10]}.wav"
    if path.exists():
        return path
    partials = partials_of(cache, shaped.shaper, n)
    changes = Changes(notes.gains_db, notes.ends_s, notes.new_ends_s)
    atomic.require_space(path.parent, wav.size_bytes(own.width, source.samples, wav.FLOAT))
    with (
        Reader([shaped.performance.tracks.path_of(source)]) as reader,
        atomic.draft_of(path) as draft,
    ):

        def read(start: int, count: int) -> Floats:
            return np.asarray(reader.read(start, count)[:, own.channel : own.channel + own.width])

        with draft.open("wb") as file:
            file.write(wav.header(reader.rate, own.width, source.samples, wav.FLOAT))
            for block in reshaped(read, source.samples, reader.rate, partials, changes):
                file.write(wav.encode(block, wav.FLOAT))
        atomic.publish(draft, path)
    return path
