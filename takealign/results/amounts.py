"""The amounts that the user has set for notes, found in a performance and applied to it."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from takealign.editing.amounts import UNITS, Voice, out_of_bounds, own_change, with_changes
from takealign.model.choices import Aspect
from takealign.model.decisions import Answer
from takealign.model.edit import Proposal
from takealign.model.note_places import NOT_EDITED, same_note
from takealign.model.session import Bar
from takealign.results.labels import Performance
from takealign.util.maps import Pairs


class Amounts:
    """Makes and checks changes to the notes of one performance. Tracks and notes count from 0."""

    def __init__(self, performance: Performance) -> None:
        self._performance, self._tracks = performance, performance.labels.tracks
        self._rows = {track.name: row for row, track in enumerate(self._tracks)}
        self._voices: dict[int, Voice] = {}

    @cached_property
    def _bars(self) -> dict[float, Bar]:
        return self._performance.labels.bars_by_position()

    def voice(self, row: int) -> Voice:
        """Give the voice that track `row` is edited by. Both sides of a pair have the same."""
        if row not in self._voices:
            lead = self._performance.lead_of(row)
            length_s = self._performance.sources[lead].duration_s
            self._voices[row] = Voice(self._tracks[lead], length_s)
        return self._voices[row]

    def refusal(self, row: int, n: int, aspect: Aspect, size: float) -> str:
        """Say why a change cannot be made, whatever the other notes do, or else return ""."""
        return (self.voice(row).refusal(n, aspect) or out_of_bounds(aspect, size)) if size else ""

    def change(self, row: int, n: int, aspect: Aspect, size: float) -> Proposal:
        """Make the change to one note. A move is of its whole chord."""
        voice = self.voice(row)
        n = voice.first_of_chord(n) if aspect == "timing" else n
        return own_change(voice.track, n, aspect, size, self._bars)

    def crowded(
        self, changes: Mapping[int, Proposal], proposals: Sequence[Proposal], moved: Pairs
    ) -> tuple[int, str] | None:
        """Find the last of `changes` that moves a note too far for its neighbours, and say why."""
        applied, moves_ms = with_changes(proposals, changes.values()), {}
        moved = moved if any(p.kind == "tempo" and p.accepted for p in proposals) else []
        for key, change in reversed([*changes.items()]):
            if change.kind == "timing" and change.accepted and change.note is not None:
                voice = self.voice(self._rows[change.track])
                if change.track not in moves_ms:
                    moves_ms[change.track] = voice.moves_ms(applied)
                if why := voice.crowding(change.note, moves_ms[change.track], moved):
                    return key, why
        return None

    def applied(
        self, answers: Sequence[Answer], proposals: Sequence[Proposal], moved: Pairs
    ) -> tuple[list[Proposal], dict[int, str]]:
        """Give the proposals with the amounts of `answers`, and say by number why any waits."""
        changes, waiting = {}, {}
        for answer in answers:
            if isinstance(found := self._asked(answer), str):
                waiting[answer.number] = found
            else:
                changes[answer.number] = found
        while changes and (crowded := self.crowded(changes, proposals, moved)):
            del changes[crowded[0]]
            waiting[crowded[0]] = f"that note {crowded[1]}"
        return with_changes(proposals, changes.values()), waiting

    def _asked(self, answer: Answer) -> Proposal | str:
        """Give the change that an answer asks for, or say why it cannot be made now."""
        places, meant, size = self._performance.tracks.places, answer.note, answer.size or 0
        aspect = next((one for one in UNITS if one == answer.about), None)
        there = places.in_track(meant) if meant else None
        if not (meant and aspect and there and there[0] in self._rows):
            return NOT_EDITED
        row = self._rows[there[0]]
        alike = [
            (note.position != meant.position, abs(note.due_s - there[1]), n)
            for n, note in enumerate(self._tracks[row].notes)
            if note.written == meant.written and abs(note.due_s - there[1]) < 3
            if same_note(meant, places.in_audio(there[0], note, note.due_s))
        ]
        if not alike:
            return "that note is not found in its audio now."
        n = min(alike)[2]
        why = self.refusal(row, n, aspect, size)
        return f"that note {why}" if why else self.change(row, n, aspect, size)
