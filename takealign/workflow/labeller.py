"""A score and its tracks labelled, through the cache."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import msgspec

from takealign.audio.cache import Cache, key_of
from takealign.audio.discover import is_audio
from takealign.audio.features import Recording, end_to_end
from takealign.audio.read import UnreadableError
from takealign.labelling import beats as tapped
from takealign.labelling import parts as cast
from takealign.labelling import summary
from takealign.labelling.ensemble import Player, label_players
from takealign.labelling.reading import find_reading, mixed_profile
from takealign.model.decision_log import Onset
from takealign.model.labels import LabelledTrack, Labels
from takealign.model.session import Bar, Source, encoded
from takealign.project.folder import relative
from takealign.score.read import read_score
from takealign.score.table import Score, unfold
from takealign.tables.beats import read_beat_list, read_clicks
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign.util.text import display, folded

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Performance:
    """Labels, with what they were made from. Each list has an item for each track."""

    labels: Labels
    score: Score
    sources: list[Source]
    parts: list[tuple[int, ...]]


class _Cached(msgspec.Struct):
    labels: Labels
    departures: frozenset[int]
    parts: list[tuple[int, ...]]


class Labeller:
    def __init__(
        self,
        score: Path,
        out: Path,
        workers: Workers,
        beats: Path | None = None,
        parts: Mapping[str, str] | None = None,
    ) -> None:
        """Reads the score and the beats, so that a fault in them is known before any work."""
        self._path, self._out, self._workers = score, out, workers
        self._written, self._cache = read_score(score), Cache(out)
        self._parts, self._beats = parts or {}, beats
        self._beats_s = None
        if beats:
            self._beats_s = (read_clicks if is_audio(beats) else read_beat_list)(beats)

    def performance(
        self, sources: Sequence[Source], problems: Sequence[str], onsets: Sequence[Onset]
    ) -> Performance:
        stated = {
            n: named_parts(part, self._written.parts)
            for name, part in self._parts.items()
            for n in named_tracks(name, sources)
        }
        sources, problems = list(sources), list(problems)
        onsets = self._still_valid(onsets, sources)
        key = key_of(
            "labels",
            self._cache.content(self._path),
            [(source.name, self._cache.source_key(source)) for source in sources],
            None if self._beats_s is None else self._beats_s.tolist(),
            stated,
            onsets,
        )
        if not (made := self._cache.get(key, _Cached)):
            heard = self._workers.map("Listening", self._listen, sources)
            if damaged := [found for found in heard if isinstance(found, str)]:
                sound = [
                    s for s, found in zip(sources, heard, strict=True) if not isinstance(found, str)
                ]
                if not sound:
                    raise TakealignError(" ".join(["No track could be read.", *damaged[:5]]))
                return self.performance(sound, problems + damaged, onsets)
            recordings = [found for found in heard if not isinstance(found, str)]
            # Typed as if it were read back, so that a first run writes what a second does.
            fresh = encoded(self._label(sources, recordings, stated, onsets))
            self._cache.put(key, made := msgspec.json.decode(fresh, type=_Cached))
        tracks = [
            msgspec.structs.replace(track, file=source.files[0])
            for track, source in zip(made.labels.tracks, sources, strict=True)
        ]
        labels = msgspec.structs.replace(
            made.labels,
            score=relative(self._path.resolve(), self._out),
            tracks=tracks,
            unreadable=problems,
        )
        return Performance(labels, unfold(self._written, made.departures), sources, made.parts)

    def bars(self, parts: Sequence[Source], cache: Cache) -> list[Bar]:
        """In a reference, which holds all the players."""
        key = key_of("bars", cache.content(self._path), [cache.source_key(part) for part in parts])
        if not (bars := cache.get(key, list[Bar])):
            recording = end_to_end([cache.recording(part) for part in parts])
            everyone = {0: tuple(range(len(self._written.parts)))}
            cache.put(key, bars := self._label(parts[:1], [recording], everyone, []).labels.bars)
        return bars

    def audio_digest(self, source: Source) -> str:
        return self._cache.content(self._out / source.files[0])

    def _still_valid(self, onsets: Sequence[Onset], sources: Sequence[Source]) -> list[Onset]:
        digests = {source.name: self.audio_digest(source) for source in sources}
        for name in sorted({o.track for o in onsets if digests.get(o.track, o.audio) != o.audio}):
            _log.warning(
                "%s has changed, so the onsets that you corrected in it are not used.", name
            )
        return [onset for onset in onsets if digests.get(onset.track) == onset.audio]

    def _listen(self, source: Source) -> Recording | str:
        try:
            return self._cache.recording(source)
        except UnreadableError as error:
            return display(str(error))

    def _label(
        self,
        sources: Sequence[Source],
        recordings: Sequence[Recording],
        stated: Mapping[int, tuple[int, ...]],
        onsets: Sequence[Onset],
    ) -> _Cached:
        musical = [r for n, r in enumerate(recordings) if stated.get(n) != () and r.playing_s > 0.2]
        if not musical:
            raise TakealignError(
                f"{sources[0].name}: no track holds any pitched playing. Check the files."
            )
        reading = find_reading(self._written, musical)
        if not reading.plausible:
            raise self._mismatch(sources)
        if self._beats and self._beats_s is not None:
            heard = mixed_profile(musical, reading.shift, max(len(r.level_db) for r in musical))
            reading = replace(
                reading, alignment=tapped.by_beats(self._beats, self._beats_s, reading, heard)
            )
        roles = cast.assign([source.name for source in sources], recordings, reading, stated)
        tracks, players = [], []
        for source, recording, role in zip(sources, recordings, roles, strict=True):
            microphone = source.microphones[0]
            tracks.append(
                LabelledTrack(
                    name=source.name,
                    file=source.files[0],
                    channel=microphone.channel,
                    width=microphone.width,
                    part=" + ".join(reading.score.parts[part] for part in role.parts) or None,
                    octaves=role.octaves,
                )
            )
            if notes := reading.score.notes_of(role.parts):
                said = {
                    (o.position, o.written): o.onset_s for o in onsets if o.track == source.name
                }
                fixed_s = {
                    n: said[key]
                    for n, note in enumerate(notes)
                    if (key := (note.position, note.pitch)) in said
                }
                players.append(Player(tracks[-1], role, recording, fixed_s))
        labelled = (
            label_players(players, reading, self._workers.map, by_beats=bool(self._beats))
            if players
            else []
        )
        if not summary.mostly_right(labelled):
            raise self._mismatch(sources)
        by_name = {track.name: track for track in labelled}
        labels = Labels(
            score="",
            a4_hz=round(440 * 2 ** (summary.tuning_semitones(labelled, reading.shift) / 12), 2),
            bars=summary.timed_bars(reading.score, labelled, reading.alignment.pace),
            tracks=[by_name.get(track.name, track) for track in tracks],
        )
        return _Cached(labels, reading.departures, [role.parts for role in roles])

    def _mismatch(self, sources: Sequence[Source]) -> TakealignError:
        return TakealignError(
            f"{self._path}: does not match what {sources[0].name}"
            f"{' and the other tracks play' if len(sources) > 1 else ' plays'}. Check that it is "
            f"the "
            "score of this piece and movement, at sounding pitch, and that the tracks are of one "
            "performance and start together."
        )


def named_tracks(name: str, sources: Sequence[Source]) -> list[int]:
    """Those that a user means by a track's name or its file's."""
    path = PureWindowsPath(folded(name))
    found = (
        [n for n, source in enumerate(sources) if folded(source.name) == folded(name)]
        or [
            n
            for n, s in enumerate(sources)
            if PureWindowsPath(folded(s.files[0])).parts[-len(path.parts) :] == path.parts
        ]
        or [
            n
            for n, s in enumerate(sources)
            if PureWindowsPath(folded(s.files[0])).name == path.name
        ]
    )
    if not found:
        raise TakealignError(
            f'No track is named "{name}". Choose among {", ".join(s.name for s in sources)}.'
        )
    return found


def named_parts(said: str, parts: Sequence[str]) -> tuple[int, ...]:
    """Those that a user means by a name, a number, A+B, all or none."""
    exact = tuple(n for n, name in enumerate(parts) if folded(name) == folded(said))
    if exact or folded(said) in ("none", ""):
        return exact
    if folded(said) == "all":
        return tuple(range(len(parts)))
    if "+" in said:
        return tuple(sorted({n for one in said.split("+") for n in named_parts(one, parts)}))
    if said.strip() in map(str, range(1, len(parts) + 1)):
        return (int(said) - 1,)
    if not (found := cast.by_name(said, parts)):
        raise TakealignError(f'The score has no part "{said}". Choose among {", ".join(parts)}.')
    return found
