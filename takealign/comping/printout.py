"""The edit as a page of plain text."""

from collections.abc import Sequence

from takealign.model.comp import WORTH_A_CUT, Comp, Cut, Flaw, Segment
from takealign.model.wording import silence_words
from takealign.util.text import clock, display

_FLAW_COLUMNS = ["In reference", "Bar", "Take", "In take", "What", "Severity", "Clean there"]
_GLARING = 0.85
_EDIT_COLUMNS = [
    *("No.", "In comp", "In reference", "Bar", "Take", "From", "To"),
    *("dB", "Fade ms", "Risk", "Why"),
]
EDIT_NUMBERS = ["No.", "In comp", "In reference", "Bar", "From", "To", "dB", "Fade ms", "Risk"]
_Table = tuple[list[str], list[list[str]]]  # The titles of its columns, and its rows.


def edit_table(comp: Comp) -> _Table:
    """Give a row for each segment, with the bar and beat of the cut into it."""
    cuts = {cut.segment: cut for cut in comp.cuts}
    numbers = {cut.segment: str(n) for n, cut in enumerate(comp.cuts, 1)}
    rows = [
        [
            numbers.get(n, ""),
            clock(s.timeline_start_s, 2),
            clock(s.ref_start_s),
            cuts[n].bar if n in cuts else s.bars.partition("-")[0],
            s.name,
            clock(s.source_start_s, 2),
            clock(s.source_end_s, 2),
            f"{s.gain_db:+z.1f}",
            f"{1000 * cuts[n].fade_s:.0f}" if n in cuts else "",
            cuts[n].risk_words if n in cuts else "",
            why(s, cuts.get(n)),
        ]
        for n, s in enumerate(comp.segments)
    ]
    return without_empty_bars(_EDIT_COLUMNS, rows)


def why(segment: Segment, cut: Cut | None) -> str:
    """Say why a segment is played, and whether the cut into it is locked."""
    return f"{segment.why} (locked)" if cut and cut.locked else segment.why


def without_empty_bars(columns: list[str], rows: list[list[str]]) -> _Table:
    """Leave a table's column of bars out, if none is known."""
    at = columns.index("Bar")
    if any(row[at] for row in rows):
        return columns, rows
    return columns[:at] + columns[at + 1 :], [row[:at] + row[at + 1 :] for row in rows]


def doubt_words(comp: Comp) -> list[str]:
    """Say in a line which cuts to hear first, if any is doubtful."""
    cuts = [f"{n} ({cut.risk_words})" for n, cut in comp.doubtful_cuts.items()]
    return [f"Cuts to hear first, as they may drop or double a note: {', '.join(cuts)}."] * bool(
        cuts
    )


def flaw_groups(comp: Comp) -> dict[str, list[Flaw]]:
    """Sort the flaws under headings, the most pressing first. Empty groups are left out."""
    heard = [f for f in comp.flaws if f.in_comp and f.kind != "difference"]
    groups = {
        "Flaws that no take covers": [f for f in heard if not f.covered_by],
        "Flaws in the comp that another take could cover": [f for f in heard if f.covered_by],
        "Where only two play, and differ": [f for f in comp.flaws if f.kind == "difference"],
        "Flaws that are not in the comp": [f for f in comp.flaws if not f.in_comp],
    }
    return {title: flaws for title, flaws in groups.items() if flaws}


def flaw_table(flaws: Sequence[Flaw]) -> _Table:
    """Give a row for each flaw."""
    rows = [
        [
            clock(f.ref_start_s),
            f.bars,
            f.name,
            clock(f.start_s),
            f.words,
            "slight"
            if f.severity < WORTH_A_CUT
            else "plain"
            if f.severity < _GLARING
            else "glaring",
            "" if f.kind == "difference" else _first_few(f.covered_by),
        ]
        for f in flaws
    ]
    return without_empty_bars(_FLAW_COLUMNS, rows)


def _first_few(names: Sequence[str]) -> str:
    return ", ".join([*names[:3], "..."] if len(names) > 3 else names)


def printout(comp: Comp) -> str:
    """Lay out the edit list and the flaws, as comp.txt has them."""
    parts = [_table(f"Edit list ({clock(comp.duration_s)})", *edit_table(comp))]
    parts += [f"{display(line)}\n" for line in (*doubt_words(comp), *silence_words(comp.silent))]
    parts += [] if comp.flaws_known else ["Flaws have not been listened for yet.\n"]
    parts += [_table(t, *flaw_table(flaws)) for t, flaws in flaw_groups(comp).items()]
    return "\n".join(parts)


def _table(title: str, columns: list[str], rows: list[list[str]]) -> str:
    rows = [[display(cell) for cell in row] for row in [columns, *rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([title, "", *lines, ""])
