"""A whole performance labelled: how the score was read, who plays what, and every note."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from takealign.audio.features import Recording
from takealign.labelling import parts as cast
from takealign.labelling import summary, verdict
from takealign.labelling.beats import by_beats
from takealign.labelling.ensemble import Player, label_players
from takealign.labelling.one_take import check_one_take
from takealign.labelling.reading import find_reading, mixed_profile
from takealign.model.labels import Correction, Labelled, LabelledTrack, Labels
from takealign.model.session import Source
from takealign.score.table import unfold
from takealign.score.written import Written
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign.util.text import folded


@dataclass(frozen=True)
class Given:
    """What the user has given with the tracks."""

    score: Path
    written: Written
    parts: Mapping[int, tuple[int, ...]]  # By track, where they were stated.
    corrections: Sequence[Correction] = ()
    beats: tuple[Path, Floats] | None = None


def label_performance(
    given: Given, sources: Sequence[Source], recordings: Sequence[Recording], workers: Workers
) -> Labelled:
    """Label every track, or refuse a score that is not what they play."""
    musical = [
        r for n, r in enumerate(recordings) if given.parts.get(n) != () and r.playing_s > 0.2
    ]
    if not musical:
        raise TakealignError(
            f"{sources[0].name}: no track holds any pitched playing. Check the files."
        )
    reading = find_reading(given.written, musical)
    if given.beats:
        heard = mixed_profile(musical, reading.shift, max(len(r.level_db) for r in musical))
        reading = replace(reading, alignment=by_beats(*given.beats, reading, heard))
    roles = cast.assign([source.name for source in sources], recordings, reading, given.parts)
    own = [
        role.parts
        if n in given.parts
        else cast.by_name(source.name, reading.score.parts) or role.parts
        for n, (source, role) in enumerate(zip(sources, roles, strict=True))
    ]
    passed = {n for n, parts in given.parts.items() if not parts}
    check_one_take(sources, recordings, own, reading, passed)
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
                (o.position, o.written): o.onset_s
                for o in given.corrections
                if o.track == source.name
            }
            fixed_s = {
                n: said[key]
                for n, note in enumerate(notes)
                if (key := (note.position, note.pitch)) in said
            }
            players.append(Player(tracks[-1], role, recording, fixed_s))
    labelled = (
        label_players(players, reading, workers.map, by_beats=bool(given.beats)) if players else []
    )
    doubts = verdict.doubts(given.score, sources, reading, labelled)
    score, pace = unfold(given.written, reading.departures), reading.alignment.pace
    bars = summary.timed_bars(score, labelled, pace)
    notes_of = [score.notes_of(player.role.parts) for player in players]
    labelled = summary.with_unrecorded(labelled, notes_of, score, bars, pace)
    by_name = {track.name: track for track in labelled}
    labels = Labels(
        score="",
        a4_hz=round(440 * 2 ** (summary.tuning_semitones(labelled, reading.shift) / 12), 2),
        bars=bars,
        tracks=[by_name.get(track.name, track) for track in tracks],
        doubts=doubts,
    )
    return Labelled(labels, reading.departures, [role.parts for role in roles])


def named_parts(said: str, parts: Sequence[str]) -> tuple[int, ...]:
    """Find the parts that a user means by a name, a number, A+B, all or none."""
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
