from pathlib import Path
from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal
from takealign.shaping.catalogue import RULES
from takealign.util.text import clock

_KINDS = {"T": "tempo", "L": "level", "A": "articulation"}


def _list_rules(wanted: bool) -> None:
    if wanted:
        rows = [
            [name, ", ".join(_KINDS[k] for k in kinds), words]
            for name, (kinds, words) in RULES.items()
        ]
        terminal.table(["Rule", "Changes", "At a weight of 1"], rows)
        raise typer.Exit


def _mood(text: str | None) -> str | tuple[float, float] | None:
    try:
        activity, valence = map(float, (text or "").split(","))
    except ValueError:
        return text
    return activity, valence


def shape(
    score: options.Score,
    tracks: options.TracksOrComp,
    out: options.OutUnlessComp = None,
    rule: Annotated[
        list[str] | None, typer.Option(metavar="NAME=K", help="A rule's weight, from -5 to 5.")
    ] = None,
    list_rules: Annotated[
        bool,
        typer.Option(
            "--list-rules", callback=_list_rules, is_eager=True, help="Explain the rules."
        ),
    ] = False,
    mood: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="happy, sad, angry, tender, or ACTIVITY,VALENCE from -1 to 1."
        ),
    ] = None,
    tempo: Annotated[
        float, typer.Option(min=0.25, max=4, metavar="RATIO", help="1.1 is 10% faster.")
    ] = 1,
    level: Annotated[
        list[str] | None,
        typer.Option(metavar="[PART=]DB", help="Play louder or softer: everyone, or one part."),
    ] = None,
    from_score: Annotated[
        bool, typer.Option("--from-score", help="Start from the written timing, not the played.")
    ] = False,
    phrases: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="Where phrases begin: bar, level."),
    ] = None,
    timing: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="A table of bar and tempo, or of bar, beat and time.",
        ),
    ] = None,
    beats: options.Beats = None,
    part: options.Parts = None,
    to: options.To = options.AUDIBLE_TO,
    media_root: options.MediaRoot = None,
    jobs: options.Jobs = None,
) -> None:
    """Reshape a performance's tempo, dynamics and articulation by rule."""
    options.require_out(out, tracks)
    rules, parts = (
        options.numbers(rule, "--rule", "phrase-arch-5=2"),
        options.pairs(part, "--part", "violin.wav=Violin"),
    )
    levels = options.numbers(
        [text if "=" in text else f"={text}" for text in level or []], "--level", "-3 or Violin=-3"
    )
    with terminal.working() as progress:
        made = takealign.shape(
            score,
            tracks,
            out,
            rules=rules,
            mood=_mood(mood),
            tempo=tempo,
            level_db=levels.pop("", 0),
            part_levels_db=levels,
            from_score=from_score,
            phrases=phrases,
            timing=timing,
            beats=beats,
            parts=parts,
            to=[to],
            media_root=media_root,
            jobs=jobs,
            progress=progress,
        )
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
