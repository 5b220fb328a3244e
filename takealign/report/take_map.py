"""The take map: the reference, how often each moment is covered, the comp, and every pass."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from takealign.model.bars import bar_label
from takealign.report.markup import picture, points, tag
from takealign.report.overview import PEAK_S, Overview
from takealign.util.text import clock
from takealign_adapters.arrangement import lanes_for

LEFT = 84
SIGNS = {"confident": "", "ambiguous": "\u2248 ", "unsure": "? "}  # So that colour is not needed.
_TIMELINES = {"run-through": "Reference", "guide": "Guide", "joined": "Joined"}
_ROW, _LETTER = 24, 6.6
_TICKS_S = [0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600]


@dataclass(frozen=True)
class Scale:
    """A time axis, which lays `from_s` to `to_s` across a picture that is `width` wide."""

    from_s: float
    to_s: float
    width: float

    def x(self, time_s: float) -> float:
        """Return the x of a time, held within the axis."""
        share = (time_s - self.from_s) / (self.to_s - self.from_s)
        return LEFT + min(max(share, 0), 1) * (self.width - LEFT - 8)

    def shows(self, from_s: float, to_s: float) -> bool:
        """Return whether any of a stretch of time lies on the axis."""
        return from_s <= self.to_s and to_s >= self.from_s

    def ruler(self, y: float, bottom: float) -> Iterator[Element]:
        """Yield times written at height `y`, each with a grid line down to `bottom`."""
        step_s = next(
            (s for s in _TICKS_S if (self.to_s - self.from_s) / s < self.width / 80), 3600
        )
        for at_s in np.arange(np.ceil(self.from_s / step_s) * step_s, self.to_s, step_s).tolist():
            yield tag("line.grid", x1=self.x(at_s), x2=self.x(at_s), y1=y - 10, y2=bottom)
            if self.x(at_s) < self.width - 40:
                yield tag("text.faint", clock(at_s, int(step_s < 1)), x=self.x(at_s) + 3, y=y)


def _block(
    scale: Scale,
    kind: str,
    span_s: tuple[float, float],
    y: float,
    names: list[str],
    **more: str | float,
) -> Element:
    """Draw a box over a stretch of time, with the first of `names` that fits.

    The first name is also its tooltip.
    """
    x, width = scale.x(span_s[0]), max(scale.x(span_s[1]) - scale.x(span_s[0]), 2)
    name = next((name for name in names if len(name) * _LETTER < width - 8), "")
    box = tag("rect", x=x, y=y, width=width, height=_ROW - 4, rx=3)
    return tag(
        f"g.block.{kind}", tag("title", names[0]), box, tag("text", name, x=x + 5, y=y + 14), **more
    )


def _names(take: str, number: int, sign: str = "") -> list[str]:
    digits = re.findall(r"[1-9]\d*", take)[-1:]
    names = [take, *digits, ""]
    if number > 1:
        names.insert(0, f"{take} \u00b7 {number}")
    return [sign + name for name in names]


def take_map(results: Overview, scale: Scale) -> Element:
    """Draw the take map, for the stretch of the reference that `scale` shows."""
    assert results.session
    bars, comp, passes = results.session.bars, results.comp, results.passes
    edges_s = np.linspace(scale.from_s, scale.to_s, int(scale.width - LEFT) // 2)
    xs, y = [scale.x(at_s) for at_s in edges_s], 20.0
    rows: list[Element] = []

    def heading(name: str, height: float) -> None:
        rows.append(tag("text.faint", name, x=0, y=y + height / 2 + 4))

    if len(works := results.session.works) > 1:
        heading("Works", _ROW - 4)
        rows += [
            _block(scale, "reference", (work.start_s, work.end_s), y, [work.name, str(n), ""])
            for n, work in enumerate(works, 1)
            if scale.shows(work.start_s, work.end_s)
        ]
        y += _ROW + 2
    if bars:
        heading("Bars", 18)
        free_x = 0.0
        for bar in (bar for bar in bars if scale.from_s <= bar.start_s < scale.to_s):
            if (x := scale.x(bar.start_s)) >= free_x and x < scale.width - 24:
                name = f"{bar.mark} {bar_label(bar)}".strip()
                rows.append(tag("line.tick", x1=x, x2=x, y1=y + 2, y2=y + 18))
                rows.append(tag("text.mark" if bar.mark else "text", name, x=x + 3, y=y + 13))
                free_x = x + len(name) * _LETTER + 18
        y += 20
    heading(_TIMELINES[results.session.reference.kind], 60)
    padded = np.r_[results.peaks, 0, 0]
    heights = (
        28
        * np.maximum.reduceat(padded, (edges_s / PEAK_S).astype(int).clip(0, len(padded) - 1))[:-1]
        + 0.4
    )
    rows.append(
        tag(
            "polygon.wave",
            points=points([*xs[:-1], *xs[-2::-1]], y + 30 + np.r_[-heights, heights[::-1]]),
        )
    )
    flaws = [
        flaw
        for flaw in (comp.flaws if comp else [])
        if scale.shows(flaw.ref_start_s, flaw.ref_start_s)
    ]
    levels = {flaw.name: y + 2 for flaw in flaws if not flaw.pass_number}

    y += 64
    counts = results.coverage(edges_s)
    heading(f"Cover, 0\u2013{max(counts.max(), 1)}", 26)
    tops = y + 24 - 22 * counts / max(counts.max(), 1)
    rows.append(
        tag(
            "polygon.cover",
            points=points(
                [LEFT, *np.repeat(xs, 2)[1:], xs[-1]], [y + 24, *np.repeat(tops, 2)[:-1], y + 24]
            ),
        )
    )
    rows += [
        _block(scale, "gap", gap, y + 4, ["No take covers this", "no take", ""])
        for gap in results.gaps()
        if scale.shows(*gap)
    ]
    y += 32
    if comp:
        heading("Comp", _ROW - 4)
        for s in (s for s in comp.segments if scale.shows(s.ref_start_s, s.ref_end_s)):
            kind = "used" if s.pass_number else "reference"
            rows.append(
                _block(scale, kind, (s.ref_start_s, s.ref_end_s), y, _names(s.take, s.pass_number))
            )
        for n, cut in enumerate(comp.cuts):
            if scale.shows(cut.ref_s, cut.ref_s):
                line = tag(
                    "line", x1=scale.x(cut.ref_s), x2=scale.x(cut.ref_s), y1=y - 4, y2=y + _ROW
                )
                rows.append(
                    tag("g.cut", tag("title", f"Cut {n + 1}: {cut.reason}"), line, data_cut=n)
                )
        y += _ROW + 8
    heading("Takes", _ROW - 4)
    lanes = lanes_for(
        (round(100 * p.found.ref_start_s), round(100 * p.found.ref_end_s) + 50) for p in passes
    )
    for n, (placed, lane) in enumerate(zip(passes, lanes, strict=True)):
        found = placed.found
        levels[placed.name] = y + lane * _ROW - 2
        if scale.shows(found.ref_start_s, found.ref_end_s):
            names = _names(placed.take.name, placed.number, SIGNS[found.verdict])
            if placed.drawback:
                names = [f"{names[0]} ({placed.drawback})", *names]
            rows.append(
                _block(
                    scale,
                    found.verdict,
                    (found.ref_start_s, found.ref_end_s),
                    y + lane * _ROW,
                    names,
                    data_pass=n,
                )
            )
    for flaw in flaws:
        x, top = scale.x(flaw.ref_start_s), levels.get(flaw.name, 0)
        corners = points([x - 5, x + 5, x], [top, top, top + 9])
        rows.append(tag("polygon.flaw", tag("title", f"{flaw.name}: {flaw.words}"), points=corners))
    bottom = y + _ROW * (max(lanes, default=0) + 1)
    return picture(scale.width, bottom, "The take map", *scale.ruler(12, bottom), *rows)


def legend() -> Element:
    """Build the key to the take map's colours and signs."""
    keys = [tag(f"span.key.{verdict}", sign + verdict) for verdict, sign in SIGNS.items()]
    return tag("p.legend", *keys, tag("span.key.gap", "no take"), tag("span.flawed", "\u25bc flaw"))
