"""plan.html: the marked score and the table of cuts, to print."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from takealign.comping import printout
from takealign.model.comp import Comp
from takealign.report.marks import STYLE, Marks
from takealign.report.markup import STYLE as REPORT_STYLE
from takealign.report.markup import document, html, table, tag
from takealign.util.text import clock

_COLUMNS = ["No.", "Bar", "In comp", "Out of", "At", "Into", "At", "Fade ms", "Risk", "Why"]
_NUMBERS = ["No.", "Bar", "In comp", "At", "Fade ms", "Risk"]


def plan_html(
    title: str, marks: Marks, comp: Comp | None, *, flaws_known: bool = True, served: bool = False
) -> str:
    """Lay the plan out as one file. If it is `served`, its styles are files beside it."""
    sheets = marks.sheets
    scores = dict.fromkeys(cell.engraving.title for cell in sheets.cells if cell.engraving)
    head = [
        tag("h1", f"Edit plan: {title}"),
        tag("p", " ".join([*(f"{one}." for one in scores if one), _summary(comp)])),
        *(tag("p.faint", notice) for notice in sheets.notices),
        None if flaws_known else tag("p", "Flaws have not been listened for yet."),
        legend(marks),
    ]
    parts = [*(html(one) for one in head if one is not None), sheets.glyphs]
    for n, line in enumerate(sheets.lines):
        parts += [html(tag("h2", line.heading))] * bool(line.heading) + [marks.line(n)]
    parts += map(html, _tables(comp, marks) if comp else ())
    body = f'<main class="report plan">{"".join(parts)}</main>'
    return document(f"{title}: edit plan", body, [REPORT_STYLE, STYLE], linked=served)


def legend(marks: Marks) -> Element:
    """Explain the marks."""
    origins = {cell.bar.origin for cell in marks.sheets.cells if cell.bar}
    return tag(
        "p.legend.pencil",
        tag("span", tag("b", "3 | 4"), " out of take 3, into take 4"),
        tag("span.key.more", "\u25cf\u25cf clean takes"),
        tag("span.key.one", "\u25cf only one"),
        tag("span.key.none", "\u2715 none"),
        tag("span", "\u25b2 flaw in the comp"),
        tag("span", "\u25b3 not in it"),
        tag("span", "\u2691 marked by you") if "marked" in origins else None,
        tag("span", "12? an estimate") if "estimate" in origins else None,
    )


def _summary(comp: Comp | None) -> str:
    if not comp:
        return "There are no cuts yet."
    return f"Length: {clock(comp.duration_s, 0)}. Cuts: {len(comp.cuts)}."


def _tables(comp: Comp, marks: Marks) -> Iterator[Element]:
    def named(name: str) -> str:
        short = marks.names.get(name, name)
        return name if short.partition("\u00b7")[0] in name else f"{name} ({short})"

    rows = [
        [
            f"{number}{' ?' * (number in comp.doubtful_cuts)}",
            cut.bar,
            clock(cut.timeline_s),
            *(named(before.name), clock(before.source_end_s, 2)),
            *(named(after.name), clock(after.source_start_s, 2)),
            *(f"{1000 * cut.fade_s:.0f}", cut.risk_words, printout.why(after, cut)),
        ]
        for number, cut in enumerate(comp.cuts, 1)
        for before, after in [comp.segments[cut.segment - 1 : cut.segment + 1]]
    ]
    if rows:
        yield tag("h2", "Cuts")
        yield table(*printout.without_empty_bars(_COLUMNS, rows), _NUMBERS)
        yield from (tag("p", words) for words in printout.doubt_words(comp))
    for heading, flaws in printout.flaw_groups(comp).items():
        if flaws[0].in_comp and flaws[0].kind != "difference":
            yield tag("h2", heading)
            yield table(*printout.flaw_table(flaws))
