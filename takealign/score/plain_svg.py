"""verovio's SVG as shapes and text alone, which need no style sheet, font or link."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, tostring

_SHAPES = {"g", "path", "polygon", "polyline", "rect", "ellipse", "use", "text", "tspan"}
_KEPT = {
    *("d", "points", "x", "y", "cx", "cy", "rx", "ry", "width", "height", "transform"),
    *("stroke-width", "stroke-dasharray", "stroke-linecap", "stroke-linejoin", "fill-opacity"),
    *("font-size", "font-style", "font-weight", "text-anchor"),
}
_LEFT_OUT = {"placeholder", "mNum"}  # Every bar gets its number from us.
# What verovio's own style sheet does, by class.
_STYLES = {
    **dict.fromkeys(("ending", "fing", "reh", "tempo"), ("font-weight", "bold")),
    **dict.fromkeys(("dir", "dynam"), ("font-style", "italic")),
}
# Within words, it sets signs in a music font (SMuFL). These are their like in any font.
_DYNAMICS = "p m f r s z n pppppp ppppp pppp ppp pp mp mf pf ff fff ffff fffff ffffff fp fz sf sfp"
_SIGNS = {
    **dict(enumerate(f"{_DYNAMICS} sfpp sfz sfzp sffz rf rfz".split(), 0xE520)),
    **{0xE260: "\u266d", 0xE261: "\u266e", 0xE262: "\u266f"},
    **{0xEA64: "\u266d", 0xEA65: "\u266e", 0xEA66: "\u266f"},
    **{0xECA2: "\U0001d15d", 0xECA3: "\U0001d15e", 0xECA5: "\u2669", 0xECA7: "\u266a"},
    **{0xECA9: "\U0001d161", 0xECB7: ".", 0xE047: "\U0001d10b", 0xE048: "\U0001d10c"},
}
_PRIVATE = re.compile("[\ue000-\uf8ff]")
_WORDS_SIZE = "405px"


def plain_svg(group: Element, **attributes: str) -> str:
    """Write out what a group holds, in a new group with these attributes."""
    outer = Element("g", attributes)
    outer.extend(kept for child in group for kept in _plain(child))
    return tostring(outer, "unicode")


def _plain(element: Element) -> Iterator[Element]:
    name, classes = element.tag.rpartition("}")[2], element.get("class", "").split()
    if name not in _SHAPES or _LEFT_OUT & {*classes} or element.get("visibility") == "hidden":
        return
    made = Element(name, {key: value for key, value in element.items() if key in _KEPT})
    made.attrib |= dict(_STYLES[one] for one in classes if one in _STYLES)
    made.attrib |= {key: "none" for key in ("fill", "stroke") if element.get(key) == "none"}
    if glyph := re.match(r"#(\w+)", element.get("href", "")):
        made.set("href", f"#glyph-{glyph[1]}")
    made.extend(kept for child in element for kept in _plain(child))
    if name in ("text", "tspan") and not len(element):
        made.text = _PRIVATE.sub(lambda sign: _SIGNS.get(ord(sign[0]), ""), element.text or "")
        if made.text != (element.text or ""):
            made.set("font-size", _WORDS_SIZE)
    if name == "g" and not (made.attrib and len(made)):
        yield from made
    else:
        yield made
