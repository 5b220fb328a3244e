"""The command line: the only code that prints."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from takealign.cli.comp import comp
from takealign.cli.decide import decide
from takealign.cli.edit import edit
from takealign.cli.export import export
from takealign.cli.help import PlainCommand
from takealign.cli.label import label
from takealign.cli.prepare import prepare
from takealign.cli.review import review
from takealign.cli.shape import shape
from takealign.cli.version import version
from takealign.util import precompile

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: takealign prepare my-recording-day -o out",
)
_COMMANDS: list[tuple[Callable[..., None], str]] = [
    (prepare, "my-recording-day -o out --to rpp"),
    (comp, "out --edits list.csv --auto"),
    (label, "score.mid tracks -o out"),
    (edit, "score.mid tracks -o out --a4 442"),
    (shape, "score.mid mix.wav -o out --mood tender"),
    (review, "out"),
    (decide, "out --use 3:05,3:40,12 --fade 1=40"),
    (version, 'out "First edit"'),
    (export, "out --to aaf --collect"),
]
for _command, _example in _COMMANDS:
    _epilog = f"Example: takealign {_command.__name__} {_example}"
    app.command(cls=PlainCommand, epilog=_epilog)(_command)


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
    with precompile.all_at_once():
        app(["review"] if at_terminal and not sys.argv[1:] else None, prog_name="takealign")
