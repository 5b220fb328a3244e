"""The note edits of a performance: proposals, the user's answers, and the tracks that result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import msgspec

from takealign.editing.pieces import map_of, pieces_of
from takealign.model import layout
from takealign.model.comp import Comp
from takealign.model.decisions import Answer
from takealign.model.edit import EditedTrack, NoteEdit, Proposal
from takealign.model.note_places import same_matter
from takealign.model.options import EditOptions
from takealign.model.session import Session
from takealign.project import stale
from takealign.project.track_files import named_tracks
from takealign.project.workspace import Workspace
from takealign.results.labels import Performance
from takealign.timeline.notes import edited_clips
from takealign.util.arrays import Floats
from takealign.util.digests import encoded
from takealign.util.errors import TakealignError
from takealign.util.text import folded
from takealign_adapters.arrangement import Track

_TARGETS = ("ensemble", "tempo", "grid", "off")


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
        chords = tracks[lead].by_chords(min)  # A cut must come before every note of a chord.
        pieces = pieces_of(chords, own, moved, source.duration_s, self.made.options.method)
        gain_db = sum(proposal.size for proposal in own if proposal.kind == "gain")
        return EditedTrack(
            name=track.name, file=track.file, gain_db=gain_db, map=map_of(pieces), pieces=pieces
        )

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
    from takealign.editing.propose import doubted, propose, settled  # Slow to load.
    from takealign.results.fixes import doubts_about

    sources, balance_db = performance.sources, None
    master = None if options.timing in _TARGETS else _master(options.timing, performance)
    if options.balance is not None:
        balance_db = {
            performance.lead_of(n): db
            for name, db in options.balance.items()
            for n in _named(name, performance)
        }
    lengths_s = [source.duration_s for source in sources]
    chords = msgspec.structs.replace(labels, tracks=[track.by_chords() for track in labels.tracks])
    found, moved = propose(chords, performance.score, options, master, balance_db, lengths_s)
    following = {source.name for n, source in enumerate(sources) if performance.lead_of(n) != n}
    found = [proposal for proposal in found if proposal.track not in following]
    found = doubted(found, doubts_about(work, performance, found, master))
    if of:
        found = sorted(found + _patches(found, performance, *of), key=lambda p: p.start_s)
    answers, waiting = _answers(found, work.project.decided(Answer), performance)
    found = [_as_heard(proposal, answers.get(proposal.id), options) for proposal in found]
    made = NoteEdit(
        made_from=key,
        inputs=work.project.performances["edit"],
        labels=labels.fingerprint,
        comp=of[1].fingerprint if of else None,
        options=options,
        a4_hz=options.a4_hz or labels.a4_hz,
        proposals=settled(
            found, options.accept, {name: one.accepted for name, one in answers.items()}
        ),
        tracks=[],
        moved=moved,
        unreadable=labels.unreadable,
        waiting=waiting,
    )
    accepted = [proposal for proposal in made.proposals if proposal.accepted]
    tracks = [Edited(performance, made).applying(n, accepted) for n in range(len(sources))]
    # Typed as if it were read back, so that a first run gives what a second does.
    text = encoded(msgspec.structs.replace(made, tracks=tracks))
    return Edited(performance, msgspec.json.decode(text, type=NoteEdit)), True


def _named(name: str, performance: Performance) -> list[int]:
    """Find the tracks that a user means by a track's name, its file's, or its part's."""
    try:
        return named_tracks(name, performance.sources)
    except TakealignError:
        tracks = performance.labels.tracks
        if found := [n for n, t in enumerate(tracks) if t.part and folded(t.part) == folded(name)]:
            return found
        raise


def _master(name: str, performance: Performance) -> int:
    try:
        n = _named(name, performance)[0]
    except TakealignError as error:
        raise TakealignError(
            f"{error} The timing can also follow {', '.join(_TARGETS)}."
        ) from error
    if not performance.labels.tracks[n].notes:
        raise TakealignError(
            f"{name}: has no part in the score, so it cannot lead. Choose another."
        )
    return n


def _answers(
    proposals: Sequence[Proposal], answers: Sequence[Answer], performance: Performance
) -> tuple[dict[str, Answer], dict[int, str]]:
    """Match the user's answers with the proposals, by id, and say why the others wait."""
    places, labels = performance.tracks.places, performance.labels
    asked: dict[str, list[Answer]] = {}
    for proposal in proposals if answers else ():
        if proposal.kind != "slip":
            question = places.answer(proposal, labels, False)
            asked.setdefault(question.about, []).append(question)
    by_id: dict[str, Answer] = {}
    waiting = {}
    for answer in answers:
        if same := [one for one in asked.get(answer.about, []) if same_matter(answer, one)]:
            by_id |= {one.proposal: answer for one in same}
        elif answer.note and not places.in_track(answer.note):
            waiting[answer.number] = "the audio of that note is not being edited now."
        else:
            waiting[answer.number] = "that change is not proposed now."
    return by_id, waiting


def _as_heard(proposal: Proposal, answer: Answer | None, options: EditOptions) -> Proposal:
    """Keep the size of a change that the user accepted when pitch was measured another way."""
    if answer and answer.heard and answer.heard[1] == options.tuning_key:
        return msgspec.structs.replace(proposal, size=answer.heard[0])
    return proposal


def _patches(
    found: Sequence[Proposal], performance: Performance, session: Session, comp: Comp
) -> list[Proposal]:
    """Propose other takes for the slips in a comp, by listening to each one's own microphone."""
    from takealign.audio.mix import mono_signal
    from takealign.comping.playing import Playing, playings
    from takealign.editing.patches import patch_proposals

    tracks = performance.tracks

    @cache
    def listen(playing: Playing, track: str) -> Floats | None:
        name = folded(tracks.clips[track].settings.microphone)
        if not (own := [m for m in playing.source.microphones if folded(m.name) == name]):
            return None
        return mono_signal(msgspec.structs.replace(playing.source, microphones=own), tracks.root)

    slips = [proposal for proposal in found if proposal.kind == "slip"]
    return list(patch_proposals(slips, performance.labels, comp, playings(session), listen))
