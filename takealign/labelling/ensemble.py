"""All the tracks labelled together, so that a clear part helps an unclear one."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from takealign import maps
from takealign.arrays import Floats
from takealign.audio.features import Recording, analyse
from takealign.labelling import bleed, chroma, pitch, track, warp
from takealign.labelling.events import Event, alone, events_of
from takealign.labelling.heard import Heard, hear
from takealign.labelling.parts import Role
from takealign.labelling.reading import Reading
from takealign.labelling.records import Label, LabelledTrack
from takealign.labelling.track import Found
from takealign.score.bars import bar_and_beat, beat_quarters
from takealign.score.table import Score
from takealign.score.written import Note
from takealign.session import Bar

Each = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]  # A parallel, named map.
_OWN_RADIUS = 14
_NOTED_BLEED = 0.003


@dataclass(frozen=True)
class Player:
    """A track with a part."""

    track: LabelledTrack  # As yet without notes.
    role: Role
    recording: Recording
    fixed_s: Mapping[int, float | None]  # The user's own onsets, by note.


@dataclass(frozen=True)
class _Job:
    player: Player
    signal: Floats  # Without bleed.
    notes: list[Note]
    events: list[Event]

    def hear(self, shift: float) -> Heard:
        pitches = [pitch + shift for event in self.events for pitch in event.begun]
        return hear(self.signal, min(pitches), max(pitches))


def label_players(
    players: Sequence[Player], reading: Reading, each: Each, *, by_beats: bool = False
) -> list[LabelledTrack]:
    """With `by_beats`, the reading's alignment is the user's, and is taken as it is."""
    score, shift = reading.score, reading.shift
    signals = [player.recording.signal for player in players]
    gains = bleed.bleed_gains(signals) if len(players) > 1 else np.zeros((1, 1))
    gains *= [[not set(a.role.parts) & set(b.role.parts) for a in players] for b in players]
    jobs = [_job(p, s, score) for p, s in zip(players, bleed.without_bleed(signals, gains), strict=True)]
    alignments = [reading.alignment] * len(jobs) if by_beats else _alignments(jobs, reading, each)

    def first(n: int) -> list[Found]:
        heard, events = jobs[n].hear(shift), jobs[n].events
        times_s = alignments[n].at(np.array([event.due_s for event in events]))
        return track.first_pass(heard, track.tuned(heard, events, times_s, shift), times_s)

    rough = each("Finding notes", first, range(len(jobs)))

    def second(n: int) -> LabelledTrack:
        others_s = _common_onsets([*rough[:n], *rough[n + 1 :]])
        found = track.second_pass(jobs[n].hear(shift), rough[n], others_s, players[n].fixed_s)
        heard_in = {
            other.track.name: round(20 * float(np.log10(gain)), 1)
            for other, gain in zip(players, gains[:, n], strict=True)
            if gain > _NOTED_BLEED
        }
        return replace(_labelled(jobs[n], found, score), bleed_db=heard_in)

    tracks: list[LabelledTrack] = each("Measuring notes", second, range(len(jobs)))
    begun = Counter(p for t in tracks for p in {n.position for n in t.notes if n.onset_s is not None})
    return [
        replace(t, notes=[replace(n, coincident=n.onset_s is not None and begun[n.position] > 1) for n in t.notes])
        for t in tracks
    ]


def _job(player: Player, signal: Floats, score: Score) -> _Job:
    notes = score.notes_of(player.role.parts)
    pitches = [note.pitch + 12 * player.role.octaves for note in notes]
    return _Job(player, signal, notes, events_of(*warp.spans_s(score, notes), pitches))


def _alignments(jobs: Sequence[_Job], reading: Reading, each: Each) -> list[warp.Alignment]:
    """The ensemble's path, from every track against its own part, and then each track's near it."""
    count = max(len(job.player.recording.level_db) for job in jobs)

    def profiles(job: _Job) -> tuple[Floats, Floats]:
        recording = job.player.recording
        cleaned = recording if job.signal is recording.signal else analyse(job.signal)
        heard = chroma.heard_profile(cleaned, reading.shift)
        written = warp.profile_of(reading.score, job.notes, reading.alignment.pace)
        return written, np.pad(heard, [(0, count - len(heard)), (0, 0)])

    written, heard = zip(*each("Following the score", profiles, jobs), strict=True)
    together = warp.refined(written, heard, reading.alignment, 1)
    if len(jobs) == 1:
        return [together]
    return [warp.refined([w], [h], together, 1, _OWN_RADIUS) for w, h in zip(written, heard, strict=True)]


def _common_onsets(tracks: Sequence[Sequence[Found]]) -> dict[float, float]:
    onsets_s = defaultdict(list)
    for one in (one for found in tracks for one in found):
        if one.verdict.pitch is not None and one.confidence > 0.5:
            onsets_s[one.event.due_s].append(one.onset_s)
    return {due_s: float(np.median(times)) for due_s, times in onsets_s.items()}


def _labelled(job: _Job, found: Sequence[Found], score: Score) -> LabelledTrack:
    starts_s, ends_s = warp.spans_s(score, job.notes)
    single = alone(job.events, ends_s)
    polyphonic = bool(single.mean() < 0.5)
    played = [one for one in found if one.verdict.pitch is not None]
    onsets_s = np.array([one.onset_s for one in played] or [0.0])
    clock = np.array([one.event.due_s for one in played] or [0.0]), onsets_s
    positions = [note.position for note in job.notes]
    labels: dict[int, Label] = {}
    extra = []
    for one in found:
        onset_s, heard = round(one.onset_s, 4), one.verdict.pitch
        following = np.searchsorted(onsets_s, one.onset_s + 1e-6)
        next_s = float(onsets_s[following]) if following < len(onsets_s) else onset_s + 10
        for n in one.event.notes or [None]:
            note = None if n is None else job.notes[n]
            position = note.position if note else float(np.interp(one.event.due_s, starts_s, positions))
            bar, beat = bar_and_beat(score.bars, position)
            label = Label(
                onset_s=None,
                status="missing",
                confidence=round(one.confidence, 3) if heard is not None or n in job.player.fixed_s else 0.0,
                due_s=onset_s,
                written=note.pitch if note else None,
                bar=bar.number,
                beat=beat,
                position=round(position, 6),
                quarters=round(note.quarters, 6) if note else 0,
                corrected=n in job.player.fixed_s,
            )
            if heard is not None and job.player.fixed_s.get(-1 if n is None else n, 0) is not None:
                by_itself = not polyphonic and (n is None or single[n])
                due_end_s = onset_s + one.event.lasts_s if n is None else float(maps.through(ends_s[n], *clock))
                until_s = min(next_s, 2 * max(due_end_s, onset_s) - onset_s + 1) if by_itself else due_end_s
                sound = pitch.measure(job.signal, onset_s, max(until_s, onset_s + 0.02), heard if by_itself else None)
                label = replace(
                    label,
                    onset_s=onset_s,
                    end_s=round(sound.end_s, 4),
                    pitch=sound.pitch and round(sound.pitch, 3),
                    level_db=round(sound.level_db, 1),
                    waver=round(sound.waver, 3),
                    status="extra" if n is None else "wrong" if one.verdict.wrong and by_itself else "played",
                )
            if n is not None:
                labels[n] = label
            elif not polyphonic:
                extra.append(label)
    notes = [labels[n] for n in range(len(job.notes))]
    return replace(job.player.track, polyphonic=polyphonic, notes=notes, extra=extra)


