"""The score as it is played: repeats written out, ties joined, one flat table of notes."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from takealign.model.session import Bar
from takealign.score.route import Departures, bar_order
from takealign.score.written import USUAL_TEMPO, Measure, Note, Written, check_size
from takealign.util.arrays import Floats

_TOUCHING = 0.02  # Quarters. Tuplets in coarse divisions do not add up exactly.


@dataclass(frozen=True)
class Score:
    """A score in playing order. Positions count quarter notes from the start of the piece."""

    parts: list[str]
    notes: list[Note]  # In order of onset, then of part and pitch.
    bars: list[Bar]  # Without their times.
    tempi: dict[float, float]  # Quarters a minute, by position.
    key: int | None  # The pitch class of the first signature's major key.

    @property
    def quarters(self) -> float:
        """The length of the piece, to the end of its last bar or note."""
        return max(self.bars[-1].position + self.bars[-1].quarters, *(n.end for n in self.notes), 0)

    @cached_property
    def _clock(self) -> tuple[Floats, Floats]:
        positions = np.array([-8.0, *list(self.tempi)[1:], self.quarters + 1000])
        seconds = np.r_[0, np.cumsum(np.diff(positions) * 60 / np.array([*self.tempi.values()]))]
        return positions, seconds - np.interp(0, positions, seconds)

    def seconds(self, position: Floats | list[float] | float) -> Floats:
        """Convert positions to seconds at the written tempo."""
        return np.asarray(np.interp(position, *self._clock))

    def notes_of(self, parts: Collection[int]) -> list[Note]:
        """Return the notes of the given parts, in order."""
        return [note for note in self.notes if note.part in parts]


def unfold(written: Written, departures: Departures = frozenset()) -> Score:
    """Write out a score's repeats and jumps, as `departures` alter them, and join its ties."""
    notes: list[Note] = []
    bars: list[Bar] = []
    tempi: dict[float, float] = {}
    latest: dict[tuple[int, float], list[int]] = {}  # The last few notes of each part and pitch.
    turns: Counter[tuple[str, str]] = Counter()
    standing = _standing_tempi(written)
    at, before = 0.0, -1
    for index in bar_order(written.measures, departures):
        measure = written.measures[index]
        if measure.continues and index == before + 1:
            bars[-1] = _completed(bars[-1], measure, index)
        else:
            turns[measure.movement, measure.number] += 1
            bars.append(_bar(measure, index, at, turns[measure.movement, measure.number]))
        for offset, tempo in sorted(({0.0: standing[index]} | measure.tempi).items()):
            tempi[round(at + offset, 6)] = tempo
        for note in sorted(measure.notes):
            jumped = index != before + 1 and note.position < _TOUCHING
            note = note._replace(position=round(at + note.position, 6))
            alike = latest.setdefault((note.part, note.pitch), [])
            held = next((n for n in alike if _is_tied(notes[n], note, jumped)), None)
            if held is None:
                alike[:] = [len(notes), *alike[:3]]
                notes.append(note)
            else:
                first = notes[held]
                notes[held] = note._replace(
                    position=first.position, quarters=note.end - first.position
                )
        check_size(0, len(notes))
        at, before = round(at + measure.quarters, 6), index
    notes.sort(key=lambda note: (note.position, note.part, note.pitch))
    key = next((m.key for m in written.measures if m.key is not None), None)
    return Score(written.parts, notes, bars, dict(sorted(tempi.items())), key)


def _bar(measure: Measure, index: int, position: float, turn: int) -> Bar:
    return Bar(
        number=measure.number,
        turn=turn,
        position=position,
        quarters=measure.quarters,
        metre=measure.metre,
        mark=measure.mark,
        movement=measure.movement,
        title=measure.title,
        offset=measure.offset,
        printed=[index],
    )


def _completed(bar: Bar, rest: Measure, index: int) -> Bar:
    """Add the second half to a bar that a double bar splits."""
    if rest.mark and not bar.mark:
        bar = replace(bar, mark=rest.mark, mark_offset=bar.quarters)
    return replace(
        bar, quarters=round(bar.quarters + rest.quarters, 6), printed=[*bar.printed, index]
    )


def _is_tied(first: Note, second: Note, jumped: bool) -> bool:
    """Return whether `second` carries on `first` under a tie.

    After a jump, as into a second ending, only the note that is landed on can say.
    """
    tied = second.tied_back if jumped else first.tied_on
    return tied and abs(first.end - second.position) < _TOUCHING


def _standing_tempi(written: Written) -> list[float]:
    """Return the tempo in force as each bar begins.

    The first that is stated holds from the start.
    """
    stated = (measure.tempi[min(measure.tempi)] for measure in written.measures if measure.tempi)
    tempi = [next(stated, USUAL_TEMPO)]
    for measure in written.measures:
        tempi.append(measure.tempi[max(measure.tempi)] if measure.tempi else tempi[-1])
    return tempi
