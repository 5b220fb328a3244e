from collections import Counter
from enum import StrEnum
from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal

_SHOWN = 25


class Accept(StrEnum):
    ALL = "all"
    CONFIDENT = "confident"
    NONE = "none"


class Method(StrEnum):
    AUTO = "auto"
    SPLICE = "splice"
    RESAMPLE = "resample"
    PSOLA = "psola"


def _flag(name: str, words: str) -> typer.models.OptionInfo:
    info: typer.models.OptionInfo = typer.Option(name, help=words)
    return info


def edit(
    score: options.Score,
    tracks: options.TracksOrComp,
    out: options.OutUnlessComp = None,
    accept: Annotated[
        Accept, typer.Option(help="Which proposals to apply, of those that you have not decided.")
    ] = Accept.CONFIDENT,
    timing: Annotated[
        str,
        typer.Option(
            metavar="TARGET",
            help="ensemble, tempo (steady), grid (the score's), off, or a master track.",
        ),
    ] = "ensemble",
    window: Annotated[
        float,
        typer.Option(
            min=2, max=600, metavar="SECONDS", help="Over which --timing tempo is steady."
        ),
    ] = 20,
    tolerance_ms: Annotated[
        float | None,
        typer.Option(
            min=0, max=1000, metavar="MS", help="Leave onsets this near alone.  [default: 40]"
        ),
    ] = None,
    timing_strength: Annotated[
        float, typer.Option(min=0, max=1, metavar="SHARE", help="How much of the way to move.")
    ] = 1,
    match_ends: Annotated[
        bool, _flag("--match-ends", "Also end notes together before a rest.")
    ] = False,
    tight: Annotated[
        bool, _flag("--tight", "Tolerances of 8 ms and 2 cents; no steady lag or swing.")
    ] = False,
    a4: Annotated[
        float | None,
        typer.Option(
            "--a4",
            min=380,
            max=500,
            metavar="HZ",
            help="Tune to this.  [default: the ensemble's own]",
        ),
    ] = None,
    just: Annotated[
        bool, _flag("--just", "Pure thirds and fifths, from the score's chords.")
    ] = False,
    tolerance_cents: Annotated[
        float | None,
        typer.Option(
            min=0, max=200, metavar="CENTS", help="Leave pitches this near alone.  [default: 16]"
        ),
    ] = None,
    pitch_strength: Annotated[
        float, typer.Option(min=0, max=1, metavar="SHARE", help="How much of the way to retune.")
    ] = 1,
    balance: Annotated[
        list[str] | None,
        typer.Option(metavar="TRACK=DB", help="A track's level against the others, or `equal`."),
    ] = None,
    lower_bleed: Annotated[
        float,
        typer.Option(min=0, max=60, metavar="DB", help="Lower each track while its player rests."),
    ] = 0,
    method: Annotated[
        Method, typer.Option(help="auto takes the least invasive for each edit.")
    ] = Method.AUTO,
    beats: options.Beats = None,
    part: options.Parts = None,
    to: options.To = options.AUDIBLE_TO,
    rendered_fades: options.RenderedFades = False,
    media_root: options.MediaRoot = None,
    jobs: options.Jobs = None,
) -> None:
    """Propose fixes to the timing, pitch and balance of single notes, and apply the sure ones."""
    options.require_out(out, tracks)
    parts = options.pairs(part, "--part", "violin.wav=Violin")
    levels = options.numbers(
        [b for b in balance or [] if b.lower() != "equal"], "--balance", "violin=2"
    )
    with terminal.working() as progress:
        made = takealign.edit(
            score,
            tracks,
            out,
            accept=accept.value,
            timing=timing,
            window_s=window,
            tolerance_ms=tolerance_ms,
            timing_strength=timing_strength,
            match_ends=match_ends,
            tight=tight,
            a4_hz=a4,
            just=just,
            tolerance_cents=tolerance_cents,
            pitch_strength=pitch_strength,
            balance=levels if balance else None,
            lower_bleed_db=lower_bleed,
            method=method.value,
            beats=beats,
            parts=parts,
            to=[to],
            rendered_fades=rendered_fades,
            media_root=media_root,
            jobs=jobs,
            progress=progress,
        )
    listed = sorted(made.proposals, key=lambda p: (p.kind not in ("slip", "patch"), not p.accepted))
    if listed:
        rows = [
            [p.reason, p.state, "" if p.kind == "slip" else f"{min(p.confidence, 0.99):.0%}", p.id]
            for p in listed[:_SHOWN]
        ]
        terminal.table(["Proposal", "State", "Sure", "Id"], rows, ["Sure"])
        terminal.say(f"{len(listed) - _SHOWN} more are in report.html." * (len(listed) > _SHOWN))
    for (track, warning), count in Counter(
        (p.track, p.warning) for p in listed if p.accepted
    ).items():
        if warning:
            terminal.say(f"{track} ({count} edited) {warning}. Listen in the mix.", "yellow")
    applied = sum(p.accepted for p in listed)
    terminal.say(
        f"Edits: {applied} of {sum(p.kind != 'slip' for p in listed)} applied, tuned to A = "
        f"{made.a4_hz:.1f} Hz. The result is in {out or tracks[0]}.",
        "bold",
    )
    terminal.end(made.unreadable)
