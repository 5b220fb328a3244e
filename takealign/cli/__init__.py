"""The command line: the only code that prints."""

import sys
from typing import Annotated

import typer

from takealign.cli.comp import comp
from takealign.cli.decide import decide
from takealign.cli.edit import edit
from takealign.cli.export import export
from takealign.cli.label import label
from takealign.cli.prepare import prepare
from takealign.cli.review import review
from takealign.cli.shape import shape
from takealign.cli.version import version

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: takealign prepare my-recording-day -o out",
)
app.command(epilog="Example: takealign prepare my-recording-day -o out --to rpp")(prepare)
app.command(epilog="Example: takealign comp out --edits list.csv --auto")(comp)
app.command(epilog="Example: takealign label score.mid tracks -o out")(label)
app.command(epilog="Example: takealign edit score.mid tracks -o out --a4 442")(edit)
app.command(epilog="Example: takealign shape score.mid mix.wav -o out --mood tender")(shape)
app.command(epilog="Example: takealign review out")(review)
app.command(epilog="Example: takealign decide out --use 3:05,3:40,12 --fade 1=40")(decide)
app.command(epilog='Example: takealign version out "First edit"')(version)
app.command(epilog="Example: takealign export out --to aaf --collect")(export)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        typer.echo(f"takealign {metadata.version('takealign')}")
        raise typer.Exit


@app.callback()
def _takealign(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Line up a day's takes against the run-through, and write the session for your DAW."""


def main() -> None:
    # A script that forgets its arguments must get the help, and not a server that never ends.
    at_terminal = all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))
    app(["review"] if at_terminal and not sys.argv[1:] else None, prog_name="takealign")
