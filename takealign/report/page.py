"""report.html: one file, with no script and nothing to fetch."""

from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from takealign.comping import printout
from takealign.model.session import Take
from takealign.model.wording import (
    guess_words,
)
from takealign.report.attention import attention
from takealign.report.markup import STYLE, Child, document, html, table, tag
from takealign.report.overview import Overview, Placed
from takealign.report.plots import alignment_plot, note_map
from takealign.report.take_map import SIGNS, Scale, legend, take_map
from takealign.util.text import clock

_WIDTH = 1100
_FIRST = 12  # Items that need attention, before the rest are folded away.


def report_html(results: Overview, likenesses: Sequence[bytes]) -> str:
    """Lay out the report. `likenesses` has a picture for each pass."""
    body = tag(
        "main.report",
        tag("h1", results.title),
        tag("p.faint", _summary(results)),
        *_sections(results, likenesses),
    )
    return document(f"{results.title}: takealign report", html(body), [STYLE])


def _summary(results: Overview) -> str:
    parts = []
    if session := results.session:
        count = Counter(take.state for take in session.takes)
        parts.append(f"Reference: {clock(session.reference.duration_s, 0)}.")
        parts += [f"Works: {len(session.works)}."] * (len(session.works) > 1)
        parts.append(f"Takes: {', '.join(f'{n} {status}' for status, n in count.most_common())}.")
        parts.append(f"Passes: {len(results.passes)}.")
    if results.comp:
        parts.append(f"Cuts: {len(results.comp.cuts)}.")
    if results.edit:
        applied = sum(proposal.accepted for proposal in results.edit.proposals)
        parts.append(f"Note edits: {applied}, at A = {results.edit.a4_hz:.1f} Hz.")
    return " ".join(parts)


def _sections(results: Overview, likenesses: Sequence[bytes]) -> Iterator[Element]:
    items = [tag("li", tag("b", one.kind), one.words) for one in attention(results)]
    more = tag(
        "details",
        tag("summary", f"{len(items) - _FIRST} more"),
        tag("ul.attention", *items[_FIRST:]),
    )
    listed = tag("ul.attention", *items[:_FIRST]) if items else tag("p", "Nothing.")
    yield _section("Needs attention", listed, more if items[_FIRST:] else None)
    if session := results.session:
        whole = Scale(0, session.reference.duration_s, _WIDTH)
        yield _section("Take map", take_map(results, whole), legend())
    if (comp := results.comp) and comp.cuts:
        yield _section("Cuts", table(*printout.edit_table(comp), printout.EDIT_NUMBERS))
    for title, flaws in printout.flaw_groups(comp).items() if comp else ():
        yield _section(title, table(*printout.flaw_table(flaws)))
    if edit := results.edit:
        rows = [
            [
                clock(p.start_s),
                p.reason,
                p.state,
                f"{p.size:+.0f} {p.unit}" if p.unit else "",
                "" if p.kind == "slip" else f"{min(p.confidence, 0.99):.0%}",
                p.id,
            ]
            for p in edit.proposals
        ]
        warnings = dict.fromkeys(
            f"{p.track} {p.warning}." for p in edit.proposals if p.accepted and p.warning
        )
        yield _section(
            "Notes",
            note_map(results, _WIDTH),
            tag(
                "p.legend", "\u25cf applied\u2003\u25cb open\u2003\u00d7 rejected\u2003\u25bc slip"
            ),
            *(tag("p", warning) for warning in warnings),
            table(
                ["At", "Proposal", "State", "Change", "Sure", "Id"], rows, ["At", "Change", "Sure"]
            )
            if rows
            else tag("p", "There is nothing to propose."),
        )
    if results.decisions:
        rows = [[str(one.number), one.words, one.waiting or ""] for one in results.decisions]
        yield _section("Your decisions", table(["No.", "Decision", "Waits because"], rows, ["No."]))
    if session:
        numeric = ["Tempo", "Level", "Tuning"]
        yield _section(
            "Passes",
            table(
                ["Pass", "In the reference", *numeric, "Confidence"],
                (_pass_row(results, p) for p in results.passes),
                numeric,
            ),
        )
        if left_out := [row for take in session.takes for row in _unplaced_rows(results, take)]:
            titles = ["Take", "Length", "Stretch", "Why", "Best guesses"]
            yield _section(
                "Takes that are not placed, wholly or in part", table(titles, left_out, ["Length"])
            )
        if rejected := [
            [f"{take.name} pass {found.number}", results.place(found.ref_start_s, found.ref_end_s)]
            for take in session.takes
            for found in take.rejected
        ]:
            yield _section("Rejected by you", table(["Pass", "In the reference"], rejected))
        figures = [
            tag(
                "figure",
                tag("figcaption", p.name),
                alignment_plot(p, likeness, session.reference.duration_s),
            )
            for p, likeness in zip(results.passes, likenesses, strict=True)
        ]
        words = (
            "The reference runs across and the take upward. Dark is where they sound alike, so a "
            "good placement "
            "has a dark ridge between the two lines. The bar is the whole reference, with other "
            "possible places in outline."
        )
        yield _section(
            "Why each pass lies there", tag("p.faint", words), tag("div.figures", *figures)
        )


def _section(title: str, *children: Child) -> Element:
    return tag("section", tag("h2", title), *children)


def _unplaced_rows(results: Overview, take: Take) -> Iterator[list[Child]]:
    name: list[Child] = [take.name, clock(take.duration_s, 0)]
    why = "no pass accounts for this playing" if take.all_passes else take.reason
    for stretch in take.unplaced:
        yield [*name, stretch.times, why, guess_words(stretch, results.place)]
    if not take.all_passes and not take.unplaced:
        yield [*name, "", why, ""]


def _pass_row(results: Overview, placed: Placed) -> list[Child]:
    found = placed.found
    remarks = ", ".join(filter(None, ["circled" if placed.take.circled else "", placed.drawback]))
    return [
        f"{placed.name} ({remarks})" if remarks else placed.name,
        results.place(found.ref_start_s, found.ref_end_s),
        *placed.measures,
        tag(
            f"span.key.{found.verdict}",
            f"{SIGNS[found.verdict]}{min(found.confidence, 0.99):.0%} {found.verdict}",
        ),
    ]
