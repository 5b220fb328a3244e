from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal
from takealign.cli.remembered import Given, remembered
from takealign.model.formats import AUDIBLE_FORMATS
from takealign.model.options import DeliveryOptions, Inputs, ShapeOptions
from takealign.shaping.catalogue import RULES
from takealign.util.text import clock

_KINDS = {"T": "tempo", "L": "level", "A": "articulation"}


def _list_rules(wanted: bool) -> None:
    if wanted:
        rows = [
            [name, ", ".join(_KINDS[k] for k in about.changes), about.words]
            for name, about in RULES.items()
        ]
        terminal.table(["Rule", "Changes", "At a weight of 1"], rows)
        raise typer.Exit


def _mood(text: str) -> str | tuple[float, float]:
    try:
        activity, valence = map(float, text.split(","))
    except ValueError:
        return text
    return activity, valence


@remembered(
    (ShapeOptions, ()),
    (Inputs, ()),
    (DeliveryOptions, ["media_root"]),
    to=",".join(AUDIBLE_FORMATS),
)
def shape(
    given: Given,
    score: options.Score,
    tracks: options.TracksOrComp,
    out: options.OutUnlessComp = None,
    list_rules: Annotated[
        bool,
        typer.Option(
            "--list-rules", callback=_list_rules, is_eager=True, help="Explain the rules."
        ),
    ] = False,
    jobs: options.Jobs = None,
) -> None:
    """Reshape a performance's tempo, dynamics and articulation by rule."""
    options.require_out(out, tracks)
    options.read_parts(given)
    if given.get("rules"):
        given["rules"] = options.numbers(given["rules"], "--rule", "phrase-arch-5=2")
    if given.get("mood"):
        given["mood"] = _mood(given["mood"])
    if given.get("level_db"):
        typed = [text if "=" in text else f"={text}" for text in given["level_db"]]
        levels = options.numbers(typed, "--level", "-3 or Violin=-3")
        given |= {"level_db": levels.pop("", 0), "part_levels_db": levels}
    with terminal.working() as progress:
        made = takealign.shape(score, tracks, out, **given, jobs=jobs, progress=progress)
    terminal.say(
        f"Rules: {', '.join(f'{name}={k:g}' for name, k in made.weights.items()) or 'none'}."
    )
    before_s, after_s = made.tracks[0].map[-1]
    terminal.say(
        f"It lasted {clock(before_s)} and now lasts {clock(after_s)}. The result, and the plot "
        f"shape.svg, are in {out or tracks[0]}.",
        "bold",
    )
    terminal.end(made.unreadable)
