import signal
from pathlib import Path
from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal
from takealign.cli.remembered import Given, remembered
from takealign.model.formats import DEFAULT_FORMATS
from takealign.model.options import DayOptions, DeliveryOptions, SearchOptions
from takealign.util.paths import as_paths


@remembered(
    (DayOptions, ()), (DeliveryOptions, ()), (SearchOptions, ()), to=",".join(DEFAULT_FORMATS)
)
def prepare(
    given: Given,
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", readable=False, help="The day's folders or files."),
    ],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="OUT", help="The folder to write to.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show how the files group into takes.")
    ] = False,
    watch: Annotated[
        bool,
        typer.Option("--watch", help="Go on placing takes as they are recorded, until Ctrl+C."),
    ] = False,
    jobs: options.Jobs = None,
) -> None:
    """Find where each take lies in the music, and write the session for your DAW."""
    from takealign.cli import takes  # It needs numpy, which --help should not wait for.

    if typed := given.get("align_on"):
        given["align_on"] = [n.strip() for names in typed for n in names.split(",") if n.strip()]
    if dry_run and watch:
        raise typer.BadParameter("It cannot go with --dry-run.", param_hint="--watch")
    if dry_run:
        from takealign.project.survey import survey

        root = (out or Path("takealign-dry-run")).resolve()
        named = as_paths(given.get("reference") or given.get("guide"))
        with terminal.working():
            found = survey(inputs, root, named, given.get("align_on") or [])
        takes.show_grouping(found)
        raise typer.Exit(terminal.SOME_UNREADABLE if found.problems else 0)
    if out is None:
        raise typer.BadParameter("Say where to write, as in -o out.", param_hint="--out")
    if watch:
        if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # A script has started it with &.
            signal.signal(signal.SIGINT, signal.default_int_handler)
        with terminal.working(bar=False, once=True):
            terminal.say("Press Ctrl+C to stop.")
            try:
                takealign.prepare(inputs, out, **given, watch=True, jobs=jobs)
                terminal.say(f"Stopped watching. The session is in {out}.", "bold")
            except KeyboardInterrupt:
                terminal.say("Stopped watching. Run the same command again to go on from here.")
        terminal.end()
    with terminal.working() as progress:
        session = takealign.prepare(inputs, out, **given, jobs=jobs, progress=progress)
    takes.show_session(session, out)
    terminal.end(failed=any(take.status == "unreadable" for take in session.takes))
