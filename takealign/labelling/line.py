"""One player's notes, and the labels that they get once their onsets are known."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from takealign.labelling import chords, pitch, speaking, warp
from takealign.labelling.events import Event, alone
from takealign.labelling.outcomes import Outcome
from takealign.labelling.spectra import Heard, hear
from takealign.labelling.track import Found
from takealign.model.bars import bar_and_beat
from takealign.model.labels import Label, LabelledTrack
from takealign.score.table import Score
from takealign.score.written import Note
from takealign.util import maps
from takealign.util.arrays import Floats

_VAGUE_S = 0.12  # A note that swells in for this long has no onset to be sure of.
_STEADY_S, _STEADY_SEMITONES = 0.2, 0.2


@dataclass(frozen=True)
class Line:
    """One player's signal, with the notes and events of the part."""

    signal: Floats  # Without bleed.
    notes: list[Note]
    events: list[Event]
    fixed_s: Mapping[int, float | None]  # The user's own onsets, by note.

    def hear(self, shift: float) -> Heard:
        """Analyse the signal over the part's range of pitch, moved up by `shift` semitones."""
        pitches = [one + shift for event in self.events for one in event.begun]
        return hear(self.signal, min(pitches), max(pitches))


def noted(
    track: LabelledTrack, line: Line, heard: Heard, found: Sequence[Found], score: Score
) -> LabelledTrack:
    """Return `track` with a label for each of its notes, and for each extra note found."""
    starts_s, ends_s = warp.spans_s(score, line.notes)
    single = alone(line.events, ends_s)
    polyphonic = bool(single.mean() < 0.5)
    played = [one for one in found if one.outcome.pitch is not None]
    if not polyphonic:
        played = speaking.spoken(heard, list(_as_they_speak(played, line)), line.fixed_s.keys())
    own = _own_onsets(heard, played, line) if polyphonic else {}
    onsets_s = np.maximum.accumulate([one.onset_s for one in played] or [0.0])
    clock = np.array([one.event.due_s for one in played] or [0.0]), onsets_s
    due_ends_s = maps.through(ends_s, *clock).tolist()

    notes = [
        unplayed(score, line.notes[n].position, one.onset_s, line.notes[n], n in line.fixed_s)
        for one in found
        for n in one.event.notes
    ]
    extra = []
    for one, next_s in zip(played, [*onsets_s[1:].tolist(), np.inf], strict=False):
        for n in one.event.notes:
            if line.fixed_s.get(n, 0) is not None:
                by_itself = bool(single[n]) and not polyphonic
                onset_s, confidence = own.get(n, (one.onset_s, one.confidence))
                end_s = max(due_ends_s[n], onset_s)
                until_s = min(next_s, 2 * end_s - onset_s + 1) if by_itself else end_s
                note = Found(one.event, one.outcome, onset_s, confidence)
                notes[n] = _played(notes[n], note, line.signal, until_s, by_itself)
        if not one.event.notes and not polyphonic:
            position = np.interp(one.event.due_s, starts_s, [note.position for note in line.notes])
            label = unplayed(score, round(float(position), 3), one.onset_s, None, False)
            until_s = min(next_s, one.onset_s + 2 * one.event.lasts_s)
            extra.append(replace(_played(label, one, line.signal, until_s, True), status="extra"))
    return replace(track, polyphonic=polyphonic, notes=notes, extra=extra)


def _own_onsets(
    heard: Heard, played: Sequence[Found], line: Line
) -> dict[int, tuple[float, float]]:
    """Return each note's own onset and confidence, in a track of chords. The user's come first."""
    fixed = {n: (onset_s, 1.0) for n, onset_s in line.fixed_s.items() if onset_s is not None}
    return chords.own_onsets(heard, played) | fixed


def _as_they_speak(played: Sequence[Found], line: Line) -> Iterator[Found]:
    """Move each onset on to where the note is heard.

    The detector marks a note's first stirring, which can come before it is heard.
    """
    for before, one, after in zip([None, *played], played, [*played[1:], None], strict=False):
        next_s = after.onset_s if after else one.onset_s + 1
        if len(one.event.begun) > 1 or line.fixed_s.keys() & one.event.notes:
            yield one
            continue
        late_s = swell_s = pitch.swell_s(line.signal, one.onset_s, next_s)
        if before and len(before.event.begun) == 1:
            pitches = one.event.begun[0], before.event.begun[0]
            late_s = max(late_s, pitch.masked_s(line.signal, one.onset_s, *pitches))
        late_s = min(late_s, max(next_s - one.onset_s, 0) / 2)
        confidence = one.confidence * max(1 - swell_s / _VAGUE_S, 0.3)
        yield Found(one.event, one.outcome, one.onset_s + late_s, confidence)


def unplayed(
    score: Score, position: float, due_s: float, note: Note | None, corrected: bool
) -> Label:
    """Return the label of a note that was not found. With no `note`, it is not in the score."""
    bar, beat = bar_and_beat(score.bars, position)
    return Label(
        onset_s=None,
        status="missing",
        confidence=float(corrected),
        due_s=round(due_s, 4),
        written=note.pitch if note else None,
        bar=bar.number,
        beat=beat,
        position=position,
        quarters=round(note.quarters, 6) if note else 0,
        corrected=corrected,
    )


def _played(label: Label, found: Found, signal: Floats, until_s: float, by_itself: bool) -> Label:
    onset_s, outcome = round(found.onset_s, 4), found.outcome
    sound = pitch.measure(
        signal, onset_s, max(until_s, onset_s + 0.02), outcome.pitch if by_itself else None
    )
    return replace(
        label,
        onset_s=onset_s,
        due_s=onset_s,
        end_s=round(sound.end_s, 4),
        pitch=sound.pitch and round(sound.pitch, 3),
        level_db=round(sound.level_db, 1),
        waver=round(sound.waver, 3),
        confidence=round(found.confidence, 3),
        status="wrong" if by_itself and _is_wrong(outcome, sound, onset_s) else "played",
    )


def _is_wrong(outcome: Outcome, sound: pitch.Sound, onset_s: float) -> bool:
    """Decide whether a note was played at the wrong pitch.

    YIN tells low notes apart better than the spectrum does, but a ringing hall misleads it.
    """
    if not sound.pitch:
        return outcome.wrong
    steady = sound.end_s - onset_s > _STEADY_S and sound.waver < _STEADY_SEMITONES
    return (outcome.wrong or steady) and not outcome.right[0] <= sound.pitch <= outcome.right[1]
