from pathlib import Path
from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal
from takealign.cli.remembered import Given, remembered
from takealign.model.formats import AUDIBLE_FORMATS
from takealign.model.options import DeliveryOptions, SheetOptions

_SHOWN = 15


@remembered(
    (SheetOptions, []),
    (DeliveryOptions, ["lanes", "rendered_fades", "media_root"]),
    to=",".join(AUDIBLE_FORMATS),
)
def comp(
    given: Given,
    out: options.Prepared,
    edits: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="The producer's list: from, to, take."),
    ] = None,
    auto: Annotated[
        bool | None,
        typer.Option(
            "--auto/--no-auto",
            show_default=False,
            help="Choose takes by their ratings, and replace flaws with clean passes.",
        ),
    ] = None,
    jobs: options.Jobs = None,
) -> None:
    """Cut takes into the run-through, with crossfades, and list the flaws.

    With neither --edits nor --auto, the comp stays as it is. With either, they state both.
    """
    from takealign.comping import printout

    if edits or auto is not None:
        given |= {"edits": edits, "auto": bool(auto)}
    with terminal.working() as progress:
        made = takealign.comp(out, **given, jobs=jobs, progress=progress)
    terminal.table(*printout.edit_table(made), printout.EDIT_NUMBERS)
    for line in printout.doubt_words(made):
        terminal.say(line, "yellow")
    for title, flaws in printout.flaw_groups(made).items():
        if flaws[0].in_comp:
            terminal.say()
            terminal.say(f"{title}:", "yellow")
            terminal.table(*printout.flaw_table(flaws[:_SHOWN]))
            if len(flaws) > _SHOWN:
                terminal.say(f"{len(flaws) - _SHOWN} more are in comp.txt.")
    terminal.say()
    if not made.cuts and not made.auto and not made.edits:
        terminal.say("Give --edits FILE to choose takes, or --auto to have them chosen.")
    terminal.say(f"Cuts: {len(made.cuts)}. The comp and its edit list are in {out}.", "bold")
    terminal.end()
