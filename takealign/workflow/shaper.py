"""A shape worked out from labels, rendered and written."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgspec
import numpy as np

from takealign.audio.cache import Cache, key_of
from takealign.audio.discover import stored_path
from takealign.audio.read import Reader
from takealign.model.edit import Piece
from takealign.model.labels import Inputs
from takealign.model.pitches import hertz
from takealign.model.shape import Shape, ShapedTrack, ShapeOptions
from takealign.project import documents
from takealign.project.folder import MADE_AUDIO, OutFolder
from takealign.render import wav
from takealign.render.notes import Changes, Partials, reshaped
from takealign.report.curves import curves_svg
from takealign.shaping import plan
from takealign.shaping.catalogue import weights_of
from takealign.shaping.combine import conduct
from takealign.shaping.partials import track_partials
from takealign.shaping.retime import sparing_attacks
from takealign.tables.phrases import read_phrases
from takealign.tables.tempo import read_timing
from takealign.timeline.bars import with_bars
from takealign.timeline.microphones import media_of
from takealign.timeline.notes import edited_clips
from takealign.util import atomic, maps
from takealign.util.arrays import Floats
from takealign.util.parallel import Workers
from takealign.util.text import folded
from takealign.workflow.labeller import named_parts
from takealign.workflow.stage import Stage
from takealign.workflow.writing import Delivery, write_timeline
from takealign_adapters.arrangement import Arrangement, Clip, Track
from takealign_adapters.bundle import portable
from takealign_adapters.to_otio import timeline_of

_RING_S = 0.5  # A note's level also holds for its ring into a rest.
_log = logging.getLogger(__name__)


class Shaper:
    def __init__(
        self, inputs: Inputs, options: ShapeOptions, folder: OutFolder, workers: Workers
    ) -> None:
        self._folder, self._workers, self._cache = folder, workers, Cache(folder.root)
        self._stage = stage = Stage(inputs, folder, workers)
        whole, labels = stage.performance.score, stage.labels
        weights, tempo, level_db = weights_of(options.rules, options.mood)
        tempo, self._level_db = tempo * options.tempo, level_db + options.level_db
        score, positions, times_s = plan.as_played(whole, labels)

        def played(at: Floats) -> Floats:
            return np.asarray(np.interp(score.seconds(at), score.seconds(positions), times_s))

        table = (
            read_timing(stored_path(folder.root, options.timing), labels.bars)
            if options.timing
            else None
        )

        def underlying(at: Floats) -> Floats:
            if table:
                return maps.through(played(at), *table) / tempo
            return (
                score.seconds(at) + times_s[0] - score.seconds(positions[0])
                if options.from_score
                else played(at)
            ) / tempo

        starts = (
            read_phrases(stored_path(folder.root, options.phrases), labels.bars, positions, times_s)
            if options.phrases
            else None
        )
        conducted = conduct(score, underlying, weights, starts)
        length_s = max(source.duration_s for source in stage.sources)
        self._played_s = np.r_[-1, played(conducted.positions), length_s + 1]
        inner_s = conducted.times_s + underlying(conducted.positions[:1])
        self._wanted_s = np.r_[
            -1 / tempo, inner_s, inner_s[-1] + (length_s + 1 - self._played_s[-2]) / tempo
        ]

        levels_db = dict.fromkeys(range(len(score.parts)), self._level_db)
        for name, db in options.part_levels_db.items():
            own = [
                stage.performance.parts[n]
                for n, s in enumerate(stage.sources)
                if folded(s.name) == folded(name)
            ]
            levels_db |= {
                part: self._level_db + db
                for part in (own[0] if own else named_parts(name, score.parts))
            }
        self._sounded = [
            plan.sounded(
                track.notes,
                whole.notes_of(parts),
                conducted,
                levels_db,
                self._played_s,
                self._wanted_s,
            )
            for track, parts in zip(labels.tracks, stage.performance.parts, strict=True)
        ]
        onsets_s = np.concatenate([one.onsets_s for one in self._sounded])
        pairs = sparing_attacks(self._played_s, self._wanted_s, onsets_s, length_s)
        for notice in conducted.notices:
            _log.warning("%s", notice)
        self._made = Shape(
            inputs=inputs,
            options=options,
            weights=weights,
            notices=conducted.notices,
            tracks=[
                ShapedTrack(name=track.name, file=track.file, map=pairs) for track in labels.tracks
            ],
            unreadable=labels.unreadable,
        )

    def write(self, wanted: Delivery) -> Shape:
        stage, pairs = self._stage, self._made.tracks[0].map
        files = self._workers.map("Shaping notes", self._with_new_notes, range(len(stage.sources)))
        track = partial(self._track, files)
        documents.save(self._folder, documents.SHAPE, self._made)
        with self._folder.writing("shape.svg") as draft:
            curves = plan.curves(self._sounded, stage.labels, self._played_s, self._wanted_s)
            draft.write_text(curves_svg(curves, stage.labels.bars), encoding="utf-8")
        tracks = [track(n, stage.rate) for n in range(len(files))]
        arrangement = with_bars(Arrangement("shape", stage.rate, tracks), stage.labels.bars, pairs)
        sessions = replace(wanted, formats=[name for name in wanted.formats if name != "wav"])
        write_timeline(timeline_of(arrangement), self._folder, "shape", sessions, self._workers)
        if "wav" in wanted.formats:
            stage.render_all(track)
        return self._made

    def _track(self, files: list[Path | None], n: int, rate: int) -> Track:
        source, (x, y) = self._stage.sources[n], np.transpose(self._made.tracks[n].map)
        base = self._stage.unedited(source, rate)
        if path := files[n]:
            base = replace(
                base,
                clips=[Clip(source.name, media := media_of(path), 0, media.length_at(rate), 0)],
            )
        knots_s = np.r_[x[x < source.duration_s - 1e-5], source.duration_s]
        knots = list(zip(knots_s.tolist(), maps.through(knots_s, x, y).tolist(), strict=True))
        piece = Piece(knots, "rtisi" if np.any(x != y) else "")
        gain_db = 0 if self._sounded[n].labels else self._level_db
        settings = msgspec.structs.replace(base.settings, gain_db=gain_db)
        return Track(base.name, edited_clips(base.clips, [piece], rate), settings=settings)

    def _with_new_notes(self, n: int) -> Path | None:
        """The track with its levels and articulation changed, but still in its own time."""
        source, notes = self._stage.sources[n], self._sounded[n]
        if not notes.changed:
            return None
        partials, key = self._partials(n)
        key = key_of(key, notes.gains_db.tolist(), notes.new_ends_s.tolist())
        path, own = (
            self._folder.root / MADE_AUDIO / f"{portable(source.name)} shaped-{key[:10]}.wav",
            source.microphones[0],
        )
        if not path.exists():
            atomic.require_space(path.parent, wav.size_bytes(own.width, source.samples, wav.FLOAT))
            with Reader([self._stage.path_of(source)]) as reader, atomic.draft_of(path) as draft:

                def read(start: int, count: int) -> Floats:
                    return np.asarray(
                        reader.read(start, count)[:, own.channel : own.channel + own.width]
                    )

                changes = Changes(notes.gains_db, notes.ends_s, notes.new_ends_s)
                with draft.open("wb") as file:
                    file.write(wav.header(reader.rate, own.width, source.samples, wav.FLOAT))
                    for block in reshaped(read, source.samples, reader.rate, partials, changes):
                        file.write(wav.encode(block, wav.FLOAT))
                atomic.publish(draft, path)
        return path

    def _partials(self, n: int) -> tuple[Partials, str]:
        labels, source, notes = self._stage.labels, self._stage.sources[n], self._sounded[n]
        track = labels.tracks[n]
        hz = np.array(
            [
                hertz(one.pitch or (one.written or 0) + 12 * track.octaves + labels.semitones)
                for one in notes.labels
            ]
        )
        stops_s = np.maximum(
            np.minimum(notes.nexts_s - 0.01, notes.ends_s + _RING_S), notes.ends_s - 0.01
        )
        key = key_of(
            "partials",
            self._cache.source_key(source),
            [a.tolist() for a in (hz, notes.onsets_s, stops_s)],
        )

        def analysed() -> dict[str, Floats]:
            signal = self._cache.recording(source).signal
            return vars(
                track_partials(signal, notes.onsets_s - 0.01, stops_s, hz, track.polyphonic)
            )

        stored = self._cache.arrays(key, analysed)
        return Partials(**{**stored, "hop_s": float(stored["hop_s"])}), key
