"""HTML and SVG as trees, in which a user's text can only ever be text."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from takealign.util.text import display

STYLE = Path(__file__).with_name("style.css")
Child = Element | str | None


def tag(name: str, /, *children: Child, **attributes: str | float) -> Element:
    """Build an element with its children and attributes.

    `name` may end in classes, as in `rect.pass.unsure`. In attributes, _ stands for -.
    """
    name, *classes = name.split(".")
    element = Element(name, {"class": " ".join(classes)} if classes else {})
    for key, value in attributes.items():
        text = display(value) if isinstance(value, str) else f"{round(value, 2):g}"
        element.set(key.replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif child and len(element):
            element[-1].tail = (element[-1].tail or "") + display(child)
        elif child:
            element.text = (element.text or "") + display(child)
    return element


def html(element: Element) -> str:
    """Write an element out."""
    return tostring(element, "unicode", method="html")


def document(title: str, body: str, styles: Sequence[Path], *, linked: bool = False) -> str:
    """Make a page with no script around some HTML. It holds its styles, unless `linked`."""
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag(
            "meta",
            http_equiv="Content-Security-Policy",
            content="default-src 'none'; img-src data:; style-src "
            + ("'self'" if linked else "'unsafe-inline'"),
        ),
        tag("title", title),
    )
    for path in styles:
        head.append(tag("link", rel="stylesheet", href=path.name) if linked else tag("style"))
        head[-1].text = None if linked else path.read_text(encoding="utf-8")
    return f'<!DOCTYPE html>\n<html lang="en">{html(head)}<body>{body}</body></html>'


def table(
    columns: Sequence[str], rows: Iterable[Sequence[Child]], numeric: Sequence[str] = ()
) -> Element:
    """Build an HTML table. The columns named in `numeric` get the class `number`."""
    kinds = [".number" if column in numeric else "" for column in columns]
    head = tag("tr", *(tag(f"th{kind}", name) for name, kind in zip(columns, kinds, strict=True)))
    body = [
        tag("tr", *(tag(f"td{kind}", cell) for cell, kind in zip(row, kinds, strict=True)))
        for row in rows
    ]
    return tag("table", tag("thead", head), tag("tbody", *body))


def picture(width: float, height: float, label: str, *children: Child) -> Element:
    """Build an SVG element of the given size, with `label` for screen readers."""
    box = f"0 0 {width:g} {height:g}"
    return tag(
        "svg",
        *children,
        xmlns="http://www.w3.org/2000/svg",
        viewBox=box,
        role="img",
        aria_label=label,
    )


def points(xs: Iterable[float], ys: Iterable[float]) -> str:
    """Format coordinates for the `points` attribute of a polyline or a polygon."""
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
