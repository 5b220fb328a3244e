"""The user's choices about single notes, as decisions."""

from collections.abc import Iterator

from takealign.commands.meanings import pass_named, range_of, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import Decision
from takealign.model.edit import Proposal
from takealign.results.current import Current
from takealign.util.errors import TakealignError
from takealign.util.text import folded


def on_notes(choices: Choices, now: Current) -> Iterator[Decision]:
    """Read the answers to proposals, and the corrected onsets."""
    if not (choices.accept or choices.reject or choices.onsets):
        return
    if not now.edited:
        raise TakealignError("This folder holds no current note edits. Run `takealign edit` first.")
    labels, notes = now.edited.performance.labels, now.edited.performance.tracks.places
    proposals = [p for p in now.edited.made.proposals if p.kind != "slip"]

    def meant(name: str) -> list[Proposal]:
        if name == "all":
            return [p for p in proposals if not p.decided and not p.patch]
        if not (found := [p for p in proposals if folded(p.id) == folded(name)]):
            raise TakealignError(
                f'"{name}" is not a proposal that can be applied. Their ids are in report.html.'
            )
        return found

    for accepted, names in ((True, choices.accept), (False, choices.reject)):
        for proposal in (proposal for name in names for proposal in meant(name)):
            if proposal.patch and accepted:
                (from_s, to_s, take, number), (session, places) = proposal.patch, session_of(now)
                yield range_of(from_s, to_s, pass_named(take, session)[0], number or None, places)
            else:
                yield notes.answer(proposal, labels, accepted)
    for name, number, onset_s in choices.onsets:
        track = next((t for t in labels.tracks if folded(t.name) == folded(name)), None)
        if not track or not 0 < number <= len(track.notes):
            raise TakealignError(
                f'"{name}" has no note {number}. '
                "The names and numbers are those of `takealign label`."
            )
        note = track.notes[number - 1]
        if onset_s is not None and any(
            (other.position - note.position) * (other.due_s - onset_s) < 0
            and abs(other.due_s - onset_s) > 0.5
            for other in track.notes
            if other.onset_s is not None
        ):
            raise TakealignError(
                f"{name}: note {number} would come far out of order at {onset_s:g} s. "
                "Check the time."
            )
        yield notes.onset(track.name, note, onset_s)
