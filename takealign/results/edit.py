"""The note edits of a performance: proposals, the user's answers, and the tracks that result."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from takealign.editing.pieces import map_of, pieces_of
from takealign.model import layout
from takealign.model.comp import Comp
from takealign.model.decisions import Answer
from takealign.model.edit import EditedTrack, NoteEdit, Proposal
from takealign.model.note_places import NOT_EDITED, same_matter
from takealign.model.options import EditOptions
from takealign.model.session import Session
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.results.labels import Performance
from takealign.results.proposals import proposed
from takealign.timeline.notes import edited_clips
from takealign.util.digests import encoded, key_of
from takealign.util.recent import Recent
from takealign_adapters.arrangement import Track

# An answer changes one track, and the review page asks for all of them again.
_TRACKS: Recent[EditedTrack] = Recent(256)


@dataclass(frozen=True)
class Edited:
    """A performance, and its note edits."""

    performance: Performance
    made: NoteEdit

    def applying(self, n: int, accepted: Sequence[Proposal]) -> EditedTrack:
        """Work out the pieces of track `n`, if exactly these proposals are applied."""
        tracks, lead = self.performance.labels.tracks, self.performance.lead_of(n)
        track, source = tracks[n], self.performance.sources[lead]
        own = [proposal for proposal in accepted if proposal.track == source.name]
        moved = self.made.moved if any(p.kind == "tempo" for p in accepted) else []
        method = self.made.options.method

        def made() -> EditedTrack:
            chords = tracks[lead].by_chords(min)  # A cut must come before every note of a chord.
            pieces = pieces_of(chords, own, moved, source.duration_s, method)
            gain_db = sum(proposal.size for proposal in own if proposal.kind == "gain")
            return EditedTrack(
                name=track.name, file=track.file, gain_db=gain_db, map=map_of(pieces), pieces=pieces
            )

        key = key_of(self.performance.labels.made_from, n, lead, own, moved, method)
        return _TRACKS.get(key, made)

    def track(self, n: int, rate: int, edited: EditedTrack | None = None) -> Track:
        """Give the clips of track `n`: as it was edited, or as `edited` has it."""
        edited = edited or self.made.tracks[n]
        base = self.performance.tracks.unedited(self.performance.sources[n], rate)
        settings = msgspec.structs.replace(base.settings, gain_db=edited.gain_db)
        return Track(base.name, edited_clips(base.clips, edited.pieces, rate), settings=settings)


def current_edit(
    work: Workspace, performance: Performance, of: tuple[Session, Comp] | None
) -> tuple[Edited, bool]:
    """Give the note edits of a performance, which may be `of` a comp, and whether they are new."""
    labels, options = performance.labels, work.project.edit_options
    key = stale.edit_key(work, labels, of[1] if of else None)
    if made := stale.stored(work, layout.EDIT, NoteEdit, key):
        return Edited(performance, made), False
    from takealign.editing.propose import settled  # Slow to load.
    from takealign.results.amounts import Amounts

    found, moved = proposed(work, performance, of)
    decided = work.project.decided(Answer)
    answers, waiting = _answers(found, [one for one in decided if one.size is None], performance)
    found = [_as_heard(proposal, answers.get(proposal.id), options) for proposal in found]
    found = settled(found, options.accept, {name: one.accepted for name, one in answers.items()})
    if sized := [one for one in decided if one.size is not None]:
        found, unmade = Amounts(performance).applied(sized, found, moved)
        waiting |= unmade
    made = NoteEdit(
        made_from=key,
        inputs=work.project.performances["edit"],
        labels=labels.fingerprint,
        comp=of[1].fingerprint if of else None,
        options=options,
        a4_hz=options.a4_hz or labels.a4_hz,
        proposals=found,
        tracks=[],
        moved=moved,
        unreadable=labels.unreadable,
        waiting=waiting,
    )
    accepted = [proposal for proposal in made.proposals if proposal.accepted]
    tracks = [Edited(performance, made).applying(n, accepted) for n in range(len(labels.tracks))]
    # Typed as if it were read back, so that a first run gives what a second does.
    text = encoded(msgspec.structs.replace(made, tracks=tracks))
    return Edited(performance, msgspec.json.decode(text, type=NoteEdit)), True


def _answers(
    proposals: Sequence[Proposal], answers: Sequence[Answer], performance: Performance
) -> tuple[dict[str, Answer], dict[int, str]]:
    """Match the user's answers with the proposals, by id, and say why the others wait."""
    places, labels = performance.tracks.places, performance.labels
    asked: dict[tuple[str, str, float], list[Answer]] = {}
    for proposal in proposals if answers else ():
        if proposal.kind != "slip":
            question = places.answer(proposal, labels, False)
            asked.setdefault(_subject(question), []).append(question)
    by_id: dict[str, Answer] = {}
    waiting = {}
    for answer in answers:
        if same := [one for one in asked.get(_subject(answer), []) if same_matter(answer, one)]:
            by_id |= {one.proposal: answer for one in same}
        elif answer.note and not places.in_track(answer.note):
            waiting[answer.number] = NOT_EDITED
        else:
            waiting[answer.number] = "that change is not proposed now."
    return by_id, waiting


def _subject(answer: Answer) -> tuple[str, str, float]:
    """Give what any answers about the same matter have in common, to look them up by."""
    note = answer.note
    return (answer.about, note.moment.recording, note.written) if note else (answer.about, "", 0)


def _as_heard(proposal: Proposal, answer: Answer | None, options: EditOptions) -> Proposal:
    """Keep the size of a change that the user accepted when pitch was measured another way."""
    if answer and answer.heard and answer.heard[1] == options.tuning_key:
        return msgspec.structs.replace(proposal, size=answer.heard[0])
    return proposal
