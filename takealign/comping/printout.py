"""The edit as a page of plain text."""

from collections.abc import Sequence

from takealign.model.comp import WORTH_A_CUT, Comp, Cut, Flaw, Segment
from takealign.model.wording import silence_words
from takealign.util.text import clock, display

FLAW_COLUMNS = ["In reference", "Take", "In take", "What", "Severity", "Clean there"]
_GLARING = 0.85
EDIT_COLUMNS = [
    "No.",
    "In comp",
    "In reference",
    "Take",
    "From",
    "To",
    "dB",
    "Fade ms",
    "Risk",
    "Why",
]
EDIT_NUMBERS = ["No.", "In comp", "In reference", "From", "To", "dB", "Fade ms", "Risk"]


def edit_rows(comp: Comp) -> list[list[str]]:
    """Give a row under `EDIT_COLUMNS` for each segment."""
    cuts = {cut.segment: cut for cut in comp.cuts}
    numbers = {cut.segment: str(n) for n, cut in enumerate(comp.cuts, 1)}
    return [
        [
            numbers.get(n, ""),
            clock(s.timeline_start_s, 2),
            clock(s.ref_start_s),
            s.name,
            clock(s.source_start_s, 2),
            clock(s.source_end_s, 2),
            f"{s.gain_db:+z.1f}",
            f"{1000 * cuts[n].fade_s:.0f}" if n in cuts else "",
            cuts[n].risk_words if n in cuts else "",
            _why(s, cuts.get(n)),
        ]
        for n, s in enumerate(comp.segments)
    ]


def _why(segment: Segment, cut: Cut | None) -> str:
    return f"{segment.why} (locked)" if cut and cut.locked else segment.why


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


def flaw_rows(flaws: Sequence[Flaw]) -> list[list[str]]:
    """Give a row under `FLAW_COLUMNS` for each flaw."""
    return [
        [
            clock(f.ref_start_s),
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


def _first_few(names: Sequence[str]) -> str:
    return ", ".join([*names[:3], "..."] if len(names) > 3 else names)


def printout(comp: Comp) -> str:
    """Lay out the edit list and the flaws, as comp.txt has them."""
    parts = [_table(f"Edit list ({clock(comp.duration_s)})", [EDIT_COLUMNS, *edit_rows(comp)])]
    parts += [f"{display(line)}\n" for line in (*doubt_words(comp), *silence_words(comp.silent))]
    parts += [] if comp.flaws_known else ["Flaws have not been listened for yet.\n"]
    parts += [
        _table(t, [FLAW_COLUMNS, *flaw_rows(flaws)]) for t, flaws in flaw_groups(comp).items()
    ]
    return "\n".join(parts)


def _table(title: str, rows: list[list[str]]) -> str:
    rows = [[display(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([title, "", *lines, ""])
