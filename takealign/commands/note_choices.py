"""The user's choices about single notes, as decisions."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec.structs import replace

from takealign.commands.meanings import pass_named, range_of, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import Answer, Decision
from takealign.model.edit import Proposal
from takealign.model.labels import Labels
from takealign.model.note_places import replaces
from takealign.model.pitches import note_name
from takealign.results.current import Current
from takealign.util.errors import TakealignError
from takealign.util.text import folded

if TYPE_CHECKING:
    from takealign.results.edit import Edited


def on_notes(choices: Choices, now: Current) -> Iterator[Decision]:
    """Read the answers to proposals, the amounts, and the corrected onsets."""
    if not (choices.accept or choices.reject or choices.amounts or choices.onsets):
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

    answers = []
    for accepted, names in ((True, choices.accept), (False, choices.reject)):
        for proposal in (proposal for name in names for proposal in meant(name)):
            if proposal.patch and accepted:
                (from_s, to_s, take, number), (session, places) = proposal.patch, session_of(now)
                yield range_of(from_s, to_s, pass_named(take, session)[0], number or None, places)
                continue
            answer = notes.answer(proposal, labels, accepted)
            if proposal.set_by_user:
                answer = replace(answer, size=proposal.size if accepted else 0.0)
            answers.append(answer)
    amounts = _amounts(choices, now.edited) if choices.amounts else []
    yield from (old for old in answers if not any(replaces(new, old) for new in amounts))
    yield from amounts
    for name, number, onset_s in choices.onsets:
        track = labels.tracks[_row_of(name, number, labels)]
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


def _row_of(name: str, number: int, labels: Labels) -> int:
    """Find the track of this name, which must have a note of this number."""
    for row, track in enumerate(labels.tracks):
        if folded(track.name) == folded(name) and 0 < number <= len(track.notes):
            return row
    raise TakealignError(
        f'"{name}" has no note {number}. The names and numbers are those of `takealign label`.'
    )


def _amounts(choices: Choices, edited: "Edited") -> list[Answer]:
    """Read the amounts, and refuse any that cannot be carried out exactly."""
    from takealign.results.amounts import Amounts  # Slow to load.

    labels, amounts = edited.performance.labels, Amounts(edited.performance)
    changes: dict[tuple[str, int | None, str], tuple[str, Proposal]] = {}
    for name, number, aspect, size in choices.amounts:
        row = _row_of(name, number, labels)
        note = labels.tracks[row].notes[number - 1]
        called = f"{name}: note {number} ({note_name(note.written or 0)}, bar {note.bar})"
        if why := amounts.refusal(row, number - 1, aspect, size):
            raise TakealignError(f"{called} {why}")
        change = amounts.change(row, number - 1, aspect, size)
        changes[change.track, change.note, aspect] = called, change
    names, made = zip(*changes.values(), strict=True)
    if crowded := amounts.crowded(dict(enumerate(made)), edited.made.proposals, edited.made.moved):
        raise TakealignError(f"{names[crowded[0]]} {crowded[1]}")
    places = edited.performance.tracks.places
    return [replace(places.answer(one, labels, one.accepted), size=one.size) for one in made]
