"""Arguments that several commands share, and the reading of NAME=VALUE."""

from pathlib import Path
from typing import Annotated, Any

import typer

Prepared = Annotated[Path, typer.Argument(metavar="OUT", help="The folder that `prepare` wrote.")]
Results = Annotated[Path, typer.Argument(metavar="OUT", help="A folder that takealign wrote.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Takes to work on at once.  [default: one for each core, up to 8]"
    ),
]
Score = Annotated[Path, typer.Argument(metavar="SCORE", readable=False, help="MIDI or MusicXML.")]
Tracks = Annotated[
    list[Path],
    typer.Argument(
        metavar="TRACK...", readable=False, help="One performance's files, or their folder."
    ),
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="OUT", help="The folder to write to.")]
TracksOrComp = Annotated[
    list[Path],
    typer.Argument(
        metavar="TRACK...",
        readable=False,
        help="One performance's files, their folder, or an OUT with a comp.",
    ),
]
OutUnlessComp = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="OUT", help="The folder to write to. A comp needs none."),
]


def pairs(given: list[str] | None, option: str, example: str) -> dict[str, str]:
    """Read a repeated option of the form NAME=VALUE."""
    if any("=" not in text for text in given or []):
        raise typer.BadParameter(f"Write it as {example}.", param_hint=option)
    return {
        name.strip(): value.strip()
        for name, _, value in (text.rpartition("=") for text in given or [])
    }


def numbers(given: list[str] | None, option: str, example: str) -> dict[str, float]:
    """Read a repeated option of the form NAME=NUMBER."""
    try:
        found = {
            name: float(value.replace(",", "."))
            for name, value in pairs(given, option, example).items()
        }
    except ValueError as error:
        raise typer.BadParameter(f"Write it as {example}.", param_hint=option) from error
    return found


def read_parts(given: dict[str, Any]) -> None:
    """Turn what was typed for --part into its keyword's value."""
    if given.get("parts"):
        given["parts"] = pairs(given["parts"], "--part", "violin.wav=Violin")


def require_out(out: Path | None, tracks: list[Path]) -> None:
    """Refuse to go without an output folder, unless the tracks are a comp."""
    if out is None and not (tracks[0] / "session.json").is_file():
        raise typer.BadParameter("Say where to write, as in -o out.", param_hint="--out")
