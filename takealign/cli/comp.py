from pathlib import Path
from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal

_SHOWN = 15


def comp(
    out: options.Prepared,
    edits: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="The producer's list: from, to, take."),
    ] = None,
    auto: Annotated[
        bool, typer.Option("--auto", help="Replace flaws with clean passes, where there are any.")
    ] = False,
    to: options.To = options.AUDIBLE_TO,
    lanes: options.Lanes = False,
    rendered_fades: options.RenderedFades = False,
    media_root: options.MediaRoot = None,
    jobs: options.Jobs = None,
) -> None:
    """Cut takes into the run-through, with crossfades, and list the flaws."""
    from takealign.comping import printout

    with terminal.working() as progress:
        made = takealign.comp(
            out,
            edits=edits,
            auto=auto,
            to=[to],
            lanes=lanes,
            rendered_fades=rendered_fades,
            media_root=media_root,
            jobs=jobs,
            progress=progress,
        )
    terminal.table(printout.EDIT_COLUMNS, printout.edit_rows(made), ["No.", "dB", "Fade ms"])
    for title, flaws in printout.flaw_groups(made).items():
        if flaws[0].in_comp:
            terminal.say()
            terminal.say(f"{title}:", "yellow")
            terminal.table(printout.FLAW_COLUMNS, printout.flaw_rows(flaws[:_SHOWN]))
            if len(flaws) > _SHOWN:
                terminal.say(f"{len(flaws) - _SHOWN} more are in comp.txt.")
    terminal.say()
    if not made.cuts and not auto and not edits:
        terminal.say("Give --edits FILE to choose takes, or --auto to have them chosen.")
    terminal.say(f"Cuts: {len(made.cuts)}. The comp and its edit list are in {out}.", "bold")
