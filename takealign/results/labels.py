"""The labels of a performance, through the cache."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import msgspec

from takealign.audio.read import UnreadableError
from takealign.model.decisions import Onset
from takealign.model.labels import Correction, Labelled, Labels
from takealign.model.options import Inputs
from takealign.model.session import Bar, Source
from takealign.project import stale
from takealign.project.discover import is_audio
from takealign.project.track_files import named_tracks
from takealign.project.workspace import Workspace
from takealign.results.tracks import Tracks
from takealign.score.read import read_score
from takealign.score.table import Score, unfold
from takealign.score.written import Written
from takealign.util.digests import encoded, key_of
from takealign.util.errors import TakealignError
from takealign.util.recent import Recent
from takealign.util.text import display

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_log = logging.getLogger(__name__)
# Every decision needs the score, which is slower to read than the labels are.
_WRITTEN: Recent[Written] = Recent(2)
_UNFOLDED: Recent[Score] = Recent(4)


@dataclass(frozen=True)
class Performance:
    """Labels, with what they were made from. Each list has an item for each track."""

    labels: Labels
    score: Score
    tracks: Tracks
    parts: list[tuple[int, ...]]
    corrections: Mapping[int, Correction]  # The onsets that apply, by their decisions' numbers.

    @property
    def sources(self) -> list[Source]:
        return self.tracks.sources

    @property
    def rate(self) -> int:
        return self.sources[0].sample_rate

    def lead_of(self, n: int) -> int:
        """Give the track whose edits track `n` gets: its own, but for one side of a stereo pair.

        Edits that differed between the sides would pull the image apart.
        """
        pair, names = self.tracks.pairs.get(self.sources[n].name), [s.name for s in self.sources]
        sides = [k for k, name in enumerate(names) if pair and self.tracks.pairs.get(name) == pair]
        playing = [k for k in sides if self.parts[k]]
        # "Violin L" and "Violin R" may be two players.
        return playing[0] if len({self.parts[k] for k in playing}) == 1 else n


def corrections_in(tracks: Tracks, onsets: Sequence[Onset]) -> dict[int, Correction]:
    """Find the user's onsets in the tracks. Those whose audio is not played are left out."""
    found = {}
    for one in onsets:
        if there := tracks.places.in_track(one.note):
            onset_s = there[1] if one.played else None
            found[one.number] = Correction(there[0], one.note.position, one.note.written, onset_s)
    return found


def labelled(
    work: Workspace, inputs: Inputs, tracks: Tracks, corrections: Mapping[int, Correction]
) -> Performance:
    """Find every note of the score in the tracks. A track that proves damaged is left out."""
    cache, sources = work.folder.cache, tracks.sources
    written = _written(work, inputs.score)
    key = stale.labels_key(work, inputs, sources, [*corrections.values()])
    if not (made := cache.get(key, Labelled)):
        from takealign.labelling.performance import (  # Slow to load.
            Given,
            label_performance,
            named_parts,
        )
        from takealign.tables.beats import read_beat_list, read_clicks

        stated = {
            n: named_parts(part, written.parts)
            for name, part in inputs.parts.items()
            for n in named_tracks(name, sources)
        }
        given = Given(work.input(inputs.score), written, stated, [*corrections.values()])
        if inputs.beats:
            path = work.input(inputs.beats)
            given = replace(
                given, beats=(path, read_clicks(path) if is_audio(path) else read_beat_list(path))
            )
        heard = work.workers.map("Listening", lambda source: _listen(work, source), sources)
        if damaged := [found for found in heard if isinstance(found, str)]:
            sound = [
                s for s, found in zip(sources, heard, strict=True) if not isinstance(found, str)
            ]
            if not sound:
                raise TakealignError(" ".join(["No track could be read.", *damaged[:5]]))
            rest = replace(tracks, sources=sound, problems=tracks.problems + damaged)
            return labelled(work, inputs, rest, corrections)
        recordings = [found for found in heard if not isinstance(found, str)]
        # Typed as if it were read back, so that a first run writes what a second does.
        fresh = encoded(label_performance(given, sources, recordings, work.workers))
        cache.put(key, made := msgspec.json.decode(fresh, type=Labelled))
    files = [
        msgspec.structs.replace(track, file=source.files[0])
        for track, source in zip(made.labels.tracks, sources, strict=True)
    ]
    labels = msgspec.structs.replace(
        made.labels,
        made_from=key_of(key, inputs.score, [track.file for track in files], tracks.problems),
        score=inputs.score,
        tracks=files,
        unreadable=tracks.problems,
    )
    for doubt in labels.doubts:
        _log.warning("%s", doubt)
    score = _UNFOLDED.get(key, lambda: unfold(written, made.departures))
    return Performance(labels, score, tracks, made.parts, corrections)


def _written(work: Workspace, score: str) -> Written:
    path = work.input(score)
    try:
        key = key_of(str(work.root), work.folder.cache.content(path))
    except UnreadableError:
        return read_score(path)  # Which says what is wrong with it.
    return _WRITTEN.get(key, lambda: read_score(path))


def bars_in(work: Workspace, score: str, parts: Sequence[Source]) -> list[Bar]:
    """Find a score's bars in a reference, and tell of any doubt about them."""
    labels = reference_labels(work, score, parts)
    for doubt in labels.doubts:
        _log.warning("%s", doubt)
    return labels.bars


def reference_labels(work: Workspace, score: str, parts: Sequence[Source]) -> Labels:
    """Find a score's bars and notes in a reference, which holds all the players."""
    cache, path = work.day_cache, work.input(score)
    key = key_of("reference", cache.content(path), [cache.source_key(part) for part in parts])
    if not (labels := cache.get(key, Labels)):
        from takealign.audio.features import end_to_end
        from takealign.labelling.performance import Given, label_performance

        written = read_score(path)
        given = Given(path, written, {0: tuple(range(len(written.parts)))})
        recording = end_to_end([cache.recording(part) for part in parts])
        labels = label_performance(given, parts[:1], [recording], work.workers).labels
        cache.put(key, labels := msgspec.json.decode(encoded(labels), type=Labels))
    return labels


def _listen(work: Workspace, source: Source) -> "Recording | str":
    try:
        return work.folder.cache.recording(source)
    except UnreadableError as error:
        return display(str(error))
