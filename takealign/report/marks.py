"""The producer's pencil on each line of the score: coverage, flaws, and the takes at each cut."""

import bisect
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from takealign.model.bars import lead_s
from takealign.model.comp import WORTH_A_CUT, Comp, Cut, Flaw
from takealign.model.session import Session
from takealign.report.markup import tag
from takealign.report.sheets import Cell, Line, Piece, Sheets, cell_name
from takealign.score.engraving import WIDTH
from takealign.util.text import clock, listed

STYLE = Path(__file__).with_name("marks.css")

# Heights, and the widths of letters, in the units of a line.
_FLAG, _LANE, _GRID, _FLAWS = 76, 50, 96, 44
_LARGE, _SMALL = 33, 18
_EARLY_S = 0.12  # What begins this little before a bar is shown in that bar.
_BEFORE_NOTE = 12
_MOST_PIPS, _LONGEST_NAME, _MOST_ROWS = 3, 14, 6


class _Flag(NamedTuple):
    """What is written above the music. With no cut, it only says which take goes on."""

    x: float
    lane: int
    leaves: str
    enters: str
    remark: str
    cut: Cut | None = None
    words: str = ""

    @property
    def span(self) -> tuple[float, float]:
        after = _LARGE * len(self.enters) + _SMALL * len(self.remark) + 50
        return self.x - _LARGE * len(self.leaves) - 24 * bool(self.leaves), self.x + after


def short_names(session: Session) -> dict[str, str]:
    """Give what is pencilled for each pass: its take's number, if that tells it from the others."""
    numbers = {
        take.name: digits[-1].lstrip("0") or "0"
        for take in session.takes
        if take.all_passes and (digits := re.findall(r"\d+", take.name))
    }
    briefs = {take.name: _brief(take.name) for take in session.takes}
    taken = Counter([*numbers.values(), *briefs.values()])
    names = {part.name: "Ref" for part in session.reference.parts}
    for take in session.takes:
        choices = numbers.get(take.name), briefs[take.name]
        name = next((one for one in choices if one and taken[one] == 1), take.name)
        for found in take.all_passes:
            several = f"\u00b7{found.number}" * (len(take.all_passes) > 1)
            names[f"{take.name} pass {found.number}"] = name + several
    return names


def _in_full(short: str) -> str:
    """Keep a take's number that stands alone from being read as a bar's."""
    return f"take {short}" if short.partition("\u00b7")[0].isdecimal() else short


def _brief(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[:6]}\u2026{name[-7:]}"


class Marks:
    """Draws the lines of some sheets, for one state of the edit."""

    def __init__(
        self,
        sheets: Sheets,
        session: Session,
        comp: Comp | None,
        flaws: Sequence[Flaw],
        clean: Sequence[Sequence[str]],
    ) -> None:
        """`clean` names the passes that are clean in each cell."""
        self.sheets, self.names, self._comp, self._clean = sheets, short_names(session), comp, clean
        self._bars = session.bars
        self._doubtful = {*comp.doubtful_cuts} if comp else set()
        self._placed = sorted(
            ((n, piece) for n, line in enumerate(sheets.lines) for piece in line.pieces),
            key=lambda pair: pair[1].along[0][0],
        )
        self._flags: dict[int, list[_Flag]] = defaultdict(list)
        self._flaws: dict[int, list[tuple[Piece, Flaw]]] = defaultdict(list)
        for n, flag in self._changes(comp) if comp and self._placed else ():
            self._flags[n].append(flag)
        for flaw in flaws if self._placed else ():
            if flaw.kind != "difference" and (flaw.in_comp or flaw.severity >= WORTH_A_CUT):
                n, piece = self._piece_at(flaw.ref_start_s + _EARLY_S)
                self._flaws[n].append((piece, flaw))

    def line(self, n: int) -> str:
        """Draw a line as SVG."""
        line = self.sheets.lines[n]
        flags = _in_rows(sorted([*self._going_on(n), *self._flags[n]], key=lambda one: one.x))
        top = -_FLAG * (max((row for row, _ in flags), default=0) + 1)
        height, y = (_LANE, line.system.height) if line.system else (_GRID, 0.0)
        drawn, feet = [*_panes(line, y)] if line.system else [], {}
        repeats = any(piece.repeated for piece in line.pieces)
        for lane in sorted({piece.lane for piece in line.pieces}):
            pieces = [piece for piece in line.pieces if piece.lane == lane]
            drawn += [self._cell(piece, y, height, bool(line.system)) for piece in pieces]
            if repeats:
                drawn.append(
                    tag(
                        "text.turn",
                        _ordinal(lane + 1),
                        x=min(one.left for one in line.pieces) - 8,
                        y=y + 35,
                    )
                )
            y += height
            # A stem runs on into the lane of its time through, if there is a choice.
            feet[lane] = y if repeats or not line.system else line.system.height
            if flaws := [pair for pair in self._flaws[n] if pair[0].lane == lane]:
                marks, rows = self._flaw_marks(flaws, y)
                drawn, y = drawn + marks, y + rows * _FLAWS
        drawn += [_pencilled(flag, -_FLAG * row, feet[flag.lane]) for row, flag in flags]
        first, last = (_title(self.sheets.cells[line.pieces[k].cell]) for k in (0, -1))
        whole = tag(
            "svg.line",
            tag("g.music"),
            *drawn,
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 {top} {WIDTH} {y + 6 - top:g}",
            role="img",
            aria_label=f"{first} to {last}",
        )
        # The notation is text already, and far larger than the rest.
        music = f'<g class="music">{line.system.svg if line.system else ""}</g>'
        return tostring(whole, "unicode").replace('<g class="music" />', music, 1)

    def _piece_at(self, ref_s: float) -> tuple[int, Piece]:
        """Find the piece that holds a time, or else the nearest."""
        n = bisect.bisect(self._placed, ref_s, key=lambda pair: pair[1].along[0][0])
        return min(
            reversed(self._placed[max(n - 1, 0) : n + 1]),
            key=lambda pair: max(pair[1].along[0][0] - ref_s, ref_s - pair[1].along[-1][0], 0),
        )

    def _changes(self, comp: Comp) -> Iterator[tuple[int, _Flag]]:
        """Yield each cut with its line, and each take that enters after a pause."""
        cuts = {cut.segment: (number, cut) for number, cut in enumerate(comp.cuts, 1)}
        for k, segment in enumerate(comp.segments):
            number, cut = cuts.get(k, (0, None))
            at_s = cut.ref_s if cut else segment.ref_start_s
            early_s = lead_s(self._bars, at_s)
            n, piece = self._piece_at(at_s + early_s)
            line = self.sheets.lines[n]
            turn = f"{_ordinal(piece.lane + 1)} time" * piece.repeated
            enters = self.names.get(segment.name, segment.name)
            if not cut:
                x = max(piece.x_at(at_s) - _BEFORE_NOTE, piece.left)
                if piece is not line.pieces[0] or at_s > piece.along[0][0] + _EARLY_S:
                    yield n, _Flag(x, piece.lane, "", _in_full(enters), turn)
                continue
            x = piece.x_at(_on_note_s(piece, self.sheets.cells[piece.cell], at_s, early_s))
            before = comp.segments[k - 1].name
            doubt = " ?" * (number in self._doubtful)
            yield (
                n,
                _Flag(
                    x - _BEFORE_NOTE * bool(line.system),
                    piece.lane,
                    self.names.get(before, before),
                    enters,
                    ", ".join(filter(None, [f"cut {number}{doubt}", turn])),
                    cut,
                    f"Cut {number} at {cut.bar or clock(cut.ref_s)}: {before} to {segment.name}",
                ),
            )

    def _going_on(self, n: int) -> Iterator[_Flag]:
        """Say which take each lane of a line begins in, unless a cut there says so."""
        line, segments = self.sheets.lines[n], self._comp.segments if self._comp else []
        for lane in sorted({piece.lane for piece in line.pieces}):
            piece = next(one for one in line.pieces if one.lane == lane)
            at_s = piece.along[0][0] + _EARLY_S
            playing = [s for s in segments if s.ref_start_s <= at_s < s.ref_end_s]
            if playing and not any(
                flag.cut and flag.lane == lane and piece.left - 20 <= flag.x < piece.right
                for flag in self._flags[n]
            ):
                name = self.names.get(playing[0].name, playing[0].name)
                turn = f"{_ordinal(lane + 1)} time" * piece.repeated
                yield _Flag(piece.left - 16, lane, "", _in_full(name), turn)

    def _cell(self, piece: Piece, y: float, height: float, brief: bool) -> Element:
        cell, clean = self.sheets.cells[piece.cell], self._clean[piece.cell]
        width, bar = piece.right - piece.left, cell.bar
        name = clock(cell.from_s, 0)
        if bar:
            name = bar.number + f" ({bar.turn})" * (bar.turn > 1 and not brief)
            name = f"[{bar.mark}] {name}" if bar.mark and not brief else name
            name = {"estimate": f"{name}?", "marked": f"\u2691{name}"}.get(bar.origin, name)
        pips = "\u25cf" * min(len(clean), _MOST_PIPS) + "+" * (len(clean) > _MOST_PIPS) or "\u2715"
        said = f"clean in {listed(clean, 8)}" if clean else "no clean take"
        cramped = brief and width < _SMALL * (len(name) + len(pips)) + 30
        return tag(
            f"g.bar.{_cover(len(clean))}",
            tag("title", f"{_title(cell)}: {said}"),
            tag("rect", x=piece.left, y=y, width=width, height=height),
            None if cramped else tag("text", name, x=piece.left + 12, y=y + 36),
            tag("text.pips", pips, x=piece.right - 10, y=y + height - 16),
            data_cell=piece.cell,
        )

    def _flaw_marks(
        self, flaws: Sequence[tuple[Piece, Flaw]], y: float
    ) -> tuple[list[Element], int]:
        """Draw flaws below a lane, and count their rows. Those that are heard get the room."""
        marks, taken = [], defaultdict[int, list[tuple[float, float]]](list)
        for piece, flaw in sorted(flaws, key=lambda pair: not pair[1].in_comp):
            x, name = piece.x_at(flaw.ref_start_s) + 10, self.names.get(flaw.name, flaw.name)
            words = f"{flaw.kind} ({_in_full(name)})"
            width = _SMALL * len(words) + 20
            leftwards = x + width > WIDTH
            low, high = (x - width, x + 20) if leftwards else (x - 20, x + width)
            rows = range(_MOST_ROWS if flaw.in_comp else 2)
            free = [row for row in rows if all(b < low or high < a for a, b in taken[row])]
            row = free[0] if free else 0
            taken[row].append((low, high) if free else (x - 20, x + 20))
            top = y + row * _FLAWS + 6
            where = "in the comp" if flaw.in_comp else "not in the comp"
            text = tag(
                "text",
                words,
                x=x - 24 if leftwards else x + 24,
                y=top + 28,
                text_anchor="end" if leftwards else "start",
            )
            marks.append(
                tag(
                    "g.fault.heard" if flaw.in_comp else "g.fault",
                    tag("title", f"{flaw.words} in {flaw.name}, {where}"),
                    tag("path", d=f"M{x:.0f} {top:.0f}l17 30h-34z"),
                    text if free else None,
                    data_from_s=f"{flaw.ref_start_s}",
                )
            )
        return marks, max(row for row, spans in taken.items() if spans) + 1


def _on_note_s(piece: Piece, cell: Cell, at_s: float, early_s: float) -> float:
    """Move a cut to a note close by, within the beat that the tables give for it."""
    beats_s = cell.bar.beats_s if cell.bar else []
    beat_s = max((s for s in beats_s if s <= at_s + early_s), default=cell.from_s)
    notes_s = [s for s, _ in piece.along[:-1] if s > beat_s - 0.002 and abs(s - at_s) <= early_s]
    return min(notes_s, key=lambda s: abs(s - at_s), default=max(at_s, beat_s))


def _cover(clean: int) -> str:
    """Give the class of a bar with so many clean takes."""
    return ("none", "one", "more")[min(clean, 2)]


def _title(cell: Cell) -> str:
    return f"Bar {cell_name(cell)}" if cell.bar else clock(cell.from_s, 0)


def _ordinal(number: int) -> str:
    return f"{number}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(number, 'th') }"


def _panes(line: Line, height: float) -> Iterator[Element]:
    """Lay a pane over each measure, which names the cells that it is played as."""
    cells: dict[tuple[float, float], list[str]] = defaultdict(list)
    for piece in line.pieces:
        cells[piece.left, piece.right].append(str(piece.cell))
    for (left, right), own in cells.items():
        size = {"width": right - left, "height": height}
        yield tag("rect.pane", x=left, y=0, **size, data_cells=" ".join(own))


def _in_rows(flags: Sequence[_Flag]) -> list[tuple[int, _Flag]]:
    """Give each flag the lowest row in which it meets no other flag, nor the stem of one."""
    placed: list[tuple[int, _Flag]] = []

    def is_free(row: int, flag: _Flag) -> bool:
        low, high = flag.span
        return all(other.span[1] < low or high < other.span[0] for at, other in placed if at == row)

    # From the right, so that a stem passes no words but those of an outgoing take.
    for flag in reversed(flags):
        rows = (row for row in range(_MOST_ROWS) if is_free(row, flag))
        placed.append((next(rows, len(placed) % _MOST_ROWS), flag))
    return sorted(placed, key=lambda pair: -pair[0])


def _pencilled(flag: _Flag, floor: float, foot: float) -> Element:
    """Draw a flag whose row ends at `floor`, with its stem down to `foot`."""
    low, high = flag.span
    # At the edge of the paper, the words move in and the stem leans over to them.
    x, y = flag.x + max(-low, 0) - max(high - WIDTH, 0), floor - 16
    enters = tag("tspan.take", flag.enters)
    words = tag("text", enters, tag("tspan.remark", f" {flag.remark}"), x=x + 16, y=y)
    if not flag.cut:
        return tag("g.going", words)
    stem = (
        f"M{x:.0f} {floor - _FLAG + 14:.0f}V{floor - 8:.0f}L{flag.x:.0f} {floor + 8:.0f}V{foot:.0f}"
    )
    return tag(
        "g.splice",
        tag("title", flag.words),
        tag("path", d=stem),
        tag("text.leaves", tag("tspan.take", flag.leaves), x=x - 16, y=y),
        words,
        data_cut=flag.cut.id,
    )
