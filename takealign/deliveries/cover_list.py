"""coverage.txt, and the same in a line or two for the terminal."""

from takealign.results.cover import Compared, Cover
from takealign.util.text import listed

_NAMED = 6


def cover_text(cover: Cover) -> str:
    """Write the whole list."""
    lines = [cover_line(cover)]
    if cover.unheard:
        lines.append("`takealign comp`, the desk and `prepare --watch` listen for flaws.")
    sections = {
        "No clean take": [f"{one.place}: {one.why}" for one in cover.none],
        "Only one clean take": [f"{one.place}: {one.clean} ({one.why})" for one in cover.one],
        "The takes, latest first": [take_line(one) for one in cover.takes],
    }
    for title, rows in sections.items():
        lines += ["", title, *(f"  {row}" for row in rows or ["None."])]
    return "\n".join(lines) + "\n"


def cover_line(cover: Cover) -> str:
    """Sum up what lacks cover, and say if that may be worse than is known."""
    kinds = {"No clean take": cover.none, "Only one clean take": cover.one}
    places = {title: [one.place for one in own] for title, own in kinds.items()}
    said = [f"{title}: {listed(own, _NAMED)}." for title, own in places.items() if own]
    said = said or ["All the music has two clean takes or more."]
    if cover.unheard:
        said.append(f"Not yet listened to for flaws: {listed(cover.unheard, 3)}.")
    return " ".join(said)


def take_line(one: Compared) -> str:
    """Say where a pass lies, and how its tempo and pitch compare."""
    if not one.place:
        return one.remark if one.remark.endswith(".") else f"{one.name}: {one.remark}."
    words = [one.place, *filter(None, [one.remark])]
    if one.tempo is not None and one.cents is not None:
        others = "the other take" if one.others == 1 else f"{one.others} others"
        words.append(f"tempo {one.tempo:+z.0%} and pitch {one.cents:+z.0f} cents against {others}")
    warning = f" Check its {listed(one.apart)}." if one.apart else ""
    return f"{one.name}: {', '.join(words)}.{warning}"
