from pathlib import Path
from typing import Annotated

import typer

import takealign
from takealign.cli import terminal


def review(
    out: Annotated[
        Path | None,
        typer.Argument(
            metavar="[OUT]", help="A folder that takealign wrote.  [default: the start page]"
        ),
    ] = None,
    port: Annotated[
        int,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The page's port.  [default: any free one]",
            show_default=False,
        ),
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Listen to takes, cuts and note edits in your browser, and decide on them."""

    def ready(address: str) -> None:
        terminal.say(f"The {'review' if out else 'start'} page is at {address}")
        if not out:
            terminal.say("Keep this window open while you work. takealign --help lists commands.")
        terminal.say("Every decision is saved at once. Press Ctrl+C to stop.")

    with terminal.working(bar=False):
        takealign.review(out, port=port, browser=not no_browser, ready=ready)
