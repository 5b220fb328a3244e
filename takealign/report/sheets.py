"""Where each bar lies in the marked score: on a system of the notation, or in a row of a grid.

A bar that is printed once and played twice has a cell for each time, in lanes below one another.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from takealign.model.bars import bar_label, time_in
from takealign.model.session import Bar
from takealign.score.engraving import WIDTH, Box, Engraving, System
from takealign.util.maps import Pairs

_MARGINS = 70, 10
_IN_A_ROW, _IN_A_ROW_OF_MANY, _MANY = 8, 12, 160


@dataclass(frozen=True)
class Cell:
    """A bar as it is played, or some seconds of music that has no bars."""

    from_s: float
    to_s: float
    bar: Bar | None
    work: str  # Empty if there is only one.
    engraving: Engraving | None  # Of the score that the bar is in.


@dataclass(frozen=True)
class Piece:
    """A cell's place on a line. Only a bar that a double bar splits has two."""

    cell: int
    lane: int  # How often its measure has been played before.
    repeated: bool  # Whether its measure is played more than once.
    left: float
    right: float
    along: Pairs  # (ref_s, x) at each note, and at its end.

    def x_at(self, ref_s: float) -> float:
        """Give how far across the line a time lies."""
        return float(np.interp(ref_s, *np.transpose(self.along)))


@dataclass
class Line:
    """A system, or a row of the grid."""

    system: System | None
    heading: str = ""
    pieces: list[Piece] = field(default_factory=list)  # In playing order.


@dataclass(frozen=True)
class Sheets:
    """The whole of the marked score, without its marks."""

    cells: list[Cell]
    lines: list[Line]
    notices: list[str]  # What the user should know of it.

    @property
    def glyphs(self) -> str:
        """The SVG that the systems refer to, which a page must hold once."""
        scores = {id(cell.engraving): cell.engraving for cell in self.cells if cell.engraving}
        shapes = {name: svg for one in scores.values() for name, svg in one.glyphs.items()}
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" class="glyphs" aria-hidden="true">'
            f"<defs>{''.join(shapes.values())}</defs></svg>"
        )


def fits(engraving: Engraving, bars: Sequence[Bar]) -> bool:
    """Tell whether some bars were found in the score that is drawn."""
    numbers = [box.number for system in engraving.systems for box in system.boxes]
    return all(
        bar.printed and bar.printed[-1] < len(numbers) and numbers[bar.printed[0]] == bar.number
        for bar in bars
    )


def lay_out(cells: Sequence[Cell]) -> list[Line]:
    """Give every cell its place. Systems of which nothing is played are left out."""
    lines: list[Line] = []
    for _, group in groupby(range(len(cells)), lambda n: id(cells[n].engraving)):
        own = [*group]
        engraving = cells[own[0]].engraving
        lines += _systems(cells, own, engraving) if engraving else _rows(cells, own)
    seen = {""}
    for line in lines:
        headings = dict.fromkeys(_heading(cells[piece.cell]) for piece in line.pieces)
        line.heading = ", then ".join(one for one in headings if one not in seen)
        seen |= {*headings}
    return lines


def _heading(cell: Cell) -> str:
    bar = cell.bar
    if not (bar and bar.movement):
        return cell.work
    title = bar.title or cell.work
    return title if title.startswith(bar.movement + ".") else f"{bar.movement}. {title}".strip()


def _systems(cells: Sequence[Cell], own: Sequence[int], engraving: Engraving) -> list[Line]:
    lines = [Line(system) for system in engraving.systems]
    boxes = [(line, box) for line in lines if line.system for box in line.system.boxes]
    bars = [(n, bar) for n in own if (bar := cells[n].bar)]
    times, so_far = Counter(index for _, bar in bars for index in bar.printed), Counter[int]()
    for n, bar in bars:
        before = 0.0
        for index in bar.printed:
            line, box = boxes[index]
            along = _along(bar, box, before)
            line.pieces.append(
                Piece(n, so_far[index], times[index] > 1, box.left, box.right, along)
            )
            so_far[index] += 1
            before += box.quarters
    return [line for line in lines if line.pieces]


def _along(bar: Bar, box: Box, before: float) -> Pairs:
    """Time the notes of a measure, which lies `before` quarters into its bar."""
    notes = [(at, x) for at, x in box.notes if at < box.quarters]
    points = [(0.0, box.left)] * (not notes or notes[0][0] > 0) + notes
    points.append((box.quarters, box.right))
    return [(round(time_in(bar, before + at), 3), x) for at, x in points]


def _rows(cells: Sequence[Cell], own: Sequence[int]) -> Iterator[Line]:
    count = _IN_A_ROW_OF_MANY if len(own) > _MANY else _IN_A_ROW
    width = (WIDTH - sum(_MARGINS)) / count
    for _, group in groupby(own, lambda n: _heading(cells[n])):
        run = [*group]
        for first in range(0, len(run), count):
            line = Line(None)
            for column, n in enumerate(run[first : first + count]):
                left, cell = round(_MARGINS[0] + column * width, 1), cells[n]
                right, bar = round(left + width, 1), cell.bar
                along = [(cell.from_s, left), (cell.to_s, right)]
                if bar:  # Its beats are spaced evenly, however they were played.
                    beats = np.linspace(0, 1, len(bar.beats_s) + 2)
                    along = [(time_in(bar, s * bar.quarters), left + s * width) for s in beats]
                    along = [(round(at_s, 3), round(float(x), 1)) for at_s, x in along]
                line.pieces.append(Piece(n, 0, False, left, right, along))
            yield line


def cell_name(cell: Cell) -> str:
    """Name a cell's bar as it would be typed, or give nothing if it has none."""
    bar = cell.bar
    return bar_label(bar) + f" ({bar.turn})" * (bar.turn > 1) if bar else ""
