"""Between notes in recordings, which the project keeps, and times in the tracks being edited."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from takealign.model.comp import Segment
from takealign.model.decisions import Answer, Moment, NoteInAudio, Onset
from takealign.model.edit import Proposal
from takealign.model.labels import Label, Labels
from takealign.util.text import folded

NOT_EDITED = "the audio of that note is not being edited now."
_BESIDE_S = 0.02
# How far a note's onset may have moved, if its place in the score is the same, and if it is not.
_SAME_POSITION_S, _OTHER_SCORE_S = 2.0, 0.06


@dataclass(frozen=True)
class NotePlaces:
    """Which audio the tracks of one performance play: each a recording, or all the same comp."""

    recordings: Mapping[str, tuple[str, float]]  # Id and offset, by the name of a track or take.
    names: Sequence[str]  # Of the tracks.
    segments: Sequence[Segment] = ()  # Of the comp.

    def in_audio(self, track: str, note: Label, at_s: float) -> NoteInAudio:
        """Hold a note, which sounds at `at_s` in its track, by the recording that it is in."""
        name, microphone = track, ""
        if self.segments:
            begun = [s for s in self.segments if s.timeline_start_s <= at_s] or self.segments[:1]
            name, microphone = begun[-1].take, folded(track)
            at_s += begun[-1].source_start_s - begun[-1].timeline_start_s
        recording, offset_s = self.recordings[name]
        return NoteInAudio(
            moment=Moment(recording, round(at_s - offset_s, 6)),
            microphone=microphone,
            position=note.position,
            written=note.written or 0,
        )

    def in_track(self, note: NoteInAudio) -> tuple[str, float] | None:
        """Find the track and the time at which a note sounds. None if its audio is not played."""
        for track in self.names:
            if not self.segments:
                recording, offset_s = self.recordings[track]
                if recording == note.moment.recording and note.moment.at_s + offset_s >= 0:
                    return track, round(note.moment.at_s + offset_s, 6)
            for segment in self.segments if folded(track) == note.microphone else ():
                recording, offset_s = self.recordings[segment.take]
                take_s = note.moment.at_s + offset_s
                inside = segment.source_start_s - _BESIDE_S <= take_s <= segment.source_end_s
                if recording == note.moment.recording and inside:
                    at_s = take_s + segment.timeline_start_s - segment.source_start_s
                    return track, round(max(at_s, 0), 6)
        return None

    def onset(self, track: str, note: Label, onset_s: float | None) -> Onset:
        """Make the decision that a note begins at `onset_s`, or that it was not played."""
        found = self.in_audio(track, note, note.due_s if onset_s is None else onset_s)
        return Onset(track=track, note=found, played=onset_s is not None)

    def answer(self, proposal: Proposal, labels: Labels, accepted: bool) -> Answer:
        """Make the decision that accepts or rejects a proposal."""
        if proposal.note is not None:
            note = next(t for t in labels.tracks if t.name == proposal.track).notes[proposal.note]
            return Answer(
                proposal=proposal.id,
                # One note can have a rest before it, and another after.
                about=f"{proposal.kind} after" if proposal.id.endswith("+") else proposal.kind,
                note=self.in_audio(proposal.track, note, note.due_s),
                accepted=accepted,
            )
        about, audio = proposal.id, ""
        if not self.segments:
            audio = self.recordings[proposal.track or self.names[0]][0]
            about = proposal.kind if proposal.track else proposal.id
        return Answer(proposal=proposal.id, about=about, note=None, audio=audio, accepted=accepted)


def replaces(new: Answer, old: Answer) -> bool:
    """Tell whether an answer takes the place of an earlier one, as it does if either has a size."""
    sized = new.size is not None or old.size is not None
    return sized and new.note is not None and same_matter(new, old)


def same_matter(a: Answer, b: Answer) -> bool:
    """Tell whether two answers are about the same change to the same audio."""
    if a.about != b.about or not (a.note and b.note):
        return (a.about, a.audio, a.note) == (b.about, b.audio, b.note)
    return same_note(a.note, b.note)


def same_note(x: NoteInAudio, y: NoteInAudio) -> bool:
    """Tell whether two notes are the same, though their onsets were found at different times."""
    within_s = _SAME_POSITION_S if x.position == y.position else _OTHER_SCORE_S
    return (x.moment.recording, x.microphone, x.written) == (
        y.moment.recording,
        y.microphone,
        y.written,
    ) and abs(x.moment.at_s - y.moment.at_s) < within_s
