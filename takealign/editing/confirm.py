"""A second opinion on each fix that would be applied unasked, by another measure than the label's.

| Fix | The label is from | The second measure |
| --- | --- | --- |
| Pitch | The partials | The waveform's period |
| Timing | The trained detector | The rise of the partials, in this track and in the others |
| Level | The waveform's power | The partials |
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from takealign.editing.balance import above_neighbours_db
from takealign.editing.pulse import Pulse, pulse_of
from takealign.labelling import partials
from takealign.labelling.pitch import periodic_pitch
from takealign.model.edit import Proposal
from takealign.model.labels import Label, LabelledTrack, Labels
from takealign.score.table import Score
from takealign.util.arrays import Floats

# benchmarks/fitting/fixes.py tries other values.
_SHARE = 0.6  # Of a fix, that the second measure must also call for.
_CLEAR_DB = 8.0  # The rise that marks an onset. A ring swells by less.

_SAME_ONSET_S = 0.03  # What a label's confidence promises.
_REACH_S, _REACH = 0.15, 0.6  # How far an onset is looked for: at most, and of the way to the next.
_LONG_S = 0.5  # Each half of such a note holds a whole turn of vibrato.
_SAMPLED = 40  # Notes.
_AROUND = 8  # Notes on either side: enough for `above_neighbours_db`, if some are missing.


@dataclass(frozen=True)
class Voice:
    """One track's labels, with a sound to measure them in."""

    track: LabelledTrack
    signal: Floats
    semitones: float  # The ensemble's tuning.

    def pitch_of(self, note: Label) -> float:
        """Return the pitch at which a note's partials lie, even within a chord."""
        return note.pitch or (note.written or 0) + 12 * self.track.octaves + self.semitones

    def reach_s(self, n: int) -> tuple[float, float]:
        """Return how far before and after its label the onset of note `n` may be."""
        note = self.track.notes[n]
        earlier = (x for x in self.track.notes[n::-1] if x.position < note.position)
        gap_s = note.due_s - next((x.due_s for x in earlier), -np.inf)
        before_s, after_s = np.clip(_REACH * np.array([gap_s, np.ptp(span_s(note))]), 0, _REACH_S)
        return float(before_s), float(after_s)

    def rise_s(self, n: int) -> float | None:
        """Return when the partials of note `n` rise, or None if they do not clearly."""
        note, (before_s, after_s) = self.track.notes[n], self.reach_s(n)
        within_s = note.due_s - before_s, note.due_s + after_s
        at_s, rise_db = partials.own_onset_s(
            self.signal, span_s(note), self.pitch_of(note), within_s
        )
        return at_s if rise_db >= _CLEAR_DB else None

    @cached_property
    def usual_rise_s(self) -> float:
        """How long after its label a note of this instrument usually rises."""
        notes = self.track.notes
        sure = [n for n, note in enumerate(notes) if note.onset_s is not None and not note.unsure]
        rises_s = ((self.rise_s(n), notes[n]) for n in sure[:: len(sure) // _SAMPLED + 1])
        return float(np.median([s - note.due_s for s, note in rises_s if s is not None] or [0]))

    def onset_s(self, n: int) -> float | None:
        """Return the second measure of a note's onset, on the same terms as its label."""
        rise_s = self.rise_s(n)
        return None if rise_s is None else rise_s - self.usual_rise_s


def span_s(note: Label) -> tuple[float, float]:
    """Return the start and the end of a note."""
    return note.due_s, note.end_s or note.due_s


@dataclass(frozen=True)
class SecondOpinion:
    """The tracks of a performance, to be measured again."""

    labels: Labels
    score: Score
    voices: Sequence[Voice]
    master: int | None  # The track that the others follow.
    tight: bool  # Whether the target is stricter than the other players are.

    def doubt(self, row: int, fix: Proposal) -> str:
        """Say why a fix of track `row` is in doubt, or return "" if the second measure agrees."""
        assert fix.note is not None
        if fix.kind == "timing":
            return self._about_timing(row, fix.note, fix.size / 1000)
        about = _about_pitch if fix.kind == "pitch" else _about_level
        return about(self.voices[row], fix.note, fix.size)

    @cached_property
    def _pulse(self) -> Pulse:
        return pulse_of(self.labels.tracks, self.score)

    def _about_timing(self, row: int, n: int, move_s: float) -> str:
        note, onset_s = self.voices[row].track.notes[n], self.voices[row].onset_s(n)
        if onset_s is None:
            return "its attack is not clear"
        if not note.pitch and not self.voices[row].track.polyphonic:
            return "no single pitch is heard in it"
        later_s = onset_s - note.due_s
        if abs(later_s) > _SAME_ONSET_S or not _calls_for(move_s, move_s - later_s):
            return "a second measure puts its attack elsewhere"
        others = [] if self.tight else self._begun_with(row, note)
        lags_s = self._pulse.lags_s[:, np.searchsorted(self._pulse.positions, note.position)]
        for other, k in others:
            other_s = self.voices[other].onset_s(k) or self.labels.tracks[other].notes[k].due_s
            if not _calls_for(move_s, (other_s - lags_s[other]) - (onset_s - lags_s[row])):
                return "it is in time with another player"
        return ""

    def _begun_with(self, row: int, note: Label) -> list[tuple[int, int]]:
        """List the notes of other parts that a note should begin with, as (track, note).

        Unsure ones count too: they cannot set a target, but they can cast doubt on it.
        """
        tracks = self.labels.tracks
        found = [
            (other, k)
            for other, track in enumerate(tracks)
            if track.part != tracks[row].part
            for k, x in enumerate(track.notes)
            if x.position == note.position and x.onset_s is not None
        ]
        return [one for one in found if one[0] == self.master] or found


def _calls_for(size: float, wanted: float) -> bool:
    """Tell whether a measure that wants a change of `wanted` supports one of `size`."""
    return wanted * size >= _SHARE * size**2


def _about_pitch(voice: Voice, n: int, cents: float) -> str:
    note = voice.track.notes[n]
    (start_s, end_s), pitch = span_s(note), voice.pitch_of(note)
    middle_s = (start_s + end_s) / 2
    # The ring of the note before dies away, so a pitch that it lends does not last to the end.
    for from_s in ((start_s + middle_s) / 2, middle_s):
        found = periodic_pitch(voice.signal, from_s, end_s, pitch)
        if not found or not _calls_for(cents, cents - 100 * (found[0] - pitch)):
            return "a second measure of its pitch disagrees"
    # The note shifts whole, so a part of it that was in tune would be put out.
    for half_s in [(start_s, middle_s), (middle_s, end_s)] * (end_s - start_s > _LONG_S):
        found = partials.own_pitch(voice.signal, *half_s, pitch)
        if not found or not _calls_for(cents, cents - 100 * (found[0] - pitch)):
            return "only for a part of its length"
    return ""


def _about_level(voice: Voice, n: int, gain_db: float) -> str:
    levels_db = {
        k: partials.own_level_db(voice.signal, *span_s(note), voice.pitch_of(note))
        for k, note in enumerate(voice.track.notes)
        if abs(k - n) <= _AROUND and note.onset_s is not None
    }
    row, at = [*levels_db.values()], [*levels_db].index(n)
    if not 0 < at < len(row) - 1 or not _calls_for(gain_db, -above_neighbours_db(row, at)):
        return "a second measure of its level disagrees"
    return ""
