"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from takealign.model.formats import (
    AUDIBLE_FORMATS,
    DEFAULT_FORMATS,
    FORMATS,
    parse_formats,
    parse_media_root,
)
from takealign.util.errors import TakealignError


def _formats(value: str) -> str:
    try:
        parse_formats([value])
    except TakealignError as error:
        raise typer.BadParameter(str(error)) from error
    return value


def _media_root(value: str | None) -> str | None:
    try:
        parse_media_root(value)
    except TakealignError as error:
        raise typer.BadParameter(str(error)) from error
    return value


DEFAULT_TO = ",".join(DEFAULT_FORMATS)
AUDIBLE_TO = ",".join(AUDIBLE_FORMATS)
Prepared = Annotated[Path, typer.Argument(metavar="OUT", help="The folder that `prepare` wrote.")]
Results = Annotated[Path, typer.Argument(metavar="OUT", help="A folder that takealign wrote.")]
To = Annotated[
    str,
    typer.Option(
        metavar="FORMATS",
        callback=_formats,
        help=f"What to write, with commas between: {', '.join(FORMATS)}.",
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Takes to work on at once.  [default: one for each core, up to 8]"
    ),
]
Lanes = Annotated[
    bool, typer.Option("--lanes", help="REAPER 7: put the takes on fixed lanes, not in folders.")
]
FollowReference = Annotated[
    bool,
    typer.Option(
        "--follow-reference", help="Stretch every take to play in time with the reference."
    ),
]
RenderedFades = Annotated[
    bool,
    typer.Option("--rendered-fades", help="AAF: write fades as short clips, as Pro Tools does."),
]
Collect = Annotated[
    bool, typer.Option("--collect", help="Copy the audio into OUT, so that it can travel alone.")
]
MediaRoot = Annotated[
    str | None,
    typer.Option(
        metavar="FOLDER",
        callback=_media_root,
        help="Where the audio will be on another computer, such as D:\\Sessions.",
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
Beats = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        readable=False,
        help="Beat times (Audacity labels or CSV) or a click track, to follow.",
    ),
]
Parts = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE=PART", help="The part that a track plays: a name, a number, A+B, all or none."
    ),
]


def pairs(given: list[str] | None, option: str, example: str) -> dict[str, str]:
    """From a repeated option of the form NAME=VALUE."""
    if any("=" not in text for text in given or []):
        raise typer.BadParameter(f"Write it as {example}.", param_hint=option)
    return {
        name.strip(): value.strip()
        for name, _, value in (text.rpartition("=") for text in given or [])
    }


def numbers(given: list[str] | None, option: str, example: str) -> dict[str, float]:
    """Likewise, where each value is a number."""
    try:
        found = {
            name: float(value.replace(",", "."))
            for name, value in pairs(given, option, example).items()
        }
    except ValueError as error:
        raise typer.BadParameter(f"Write it as {example}.", param_hint=option) from error
    return found


def require_out(out: Path | None, tracks: list[Path]) -> None:
    if out is None and not (tracks[0] / "session.json").is_file():
        raise typer.BadParameter("Say where to write, as in -o out.", param_hint="--out")
