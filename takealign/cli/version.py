from pathlib import Path
from typing import Annotated

import typer

import takealign
from takealign.cli import options, terminal
from takealign.util.text import clock


def version(
    out: options.Prepared,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help='Such as "First edit".')
    ] = None,
    comments: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="Read the artist's comments on NAME."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="OLDER", help="List the changes up to NAME, or to the present edit."),
    ] = None,
    go_back: Annotated[bool, typer.Option("--go-back", help="Make NAME the edit again.")] = False,
    jobs: options.Jobs = None,
) -> None:
    """Keep the edit under a name, with MP3s for the artist, and read their comments.

    With OUT alone, it lists the versions and the comments.
    """
    if name or comments or since or go_back:
        with terminal.working() as progress:
            files = takealign.version(
                out,
                name,
                comments=comments,
                since=since,
                go_back=go_back,
                jobs=jobs,
                progress=progress,
            )
        for path in files:
            if path.suffix == ".txt":
                for line in path.read_text("utf-8-sig").split("\n"):
                    terminal.say(line)
            terminal.say(f"Wrote {terminal.shown(path)}")
    if comments or not (name or since):
        _show_rounds(out)
    terminal.end()


def _show_rounds(out: Path) -> None:
    from takealign.commands.version import rounds  # --help should not wait for numpy.

    with terminal.working():
        names, remarks = rounds(out)
    terminal.say(f"Versions: {', '.join(names)}." if names else "There are no versions yet.")
    rows = [
        [
            str(one.number),
            "done" if one.done else "open",
            f"{one.heard} of {one.version}",
            one.words,
            " to ".join(map(clock, one.span_s or ())) + f" ({one.bars})" * bool(one.bars),
            ", ".join(one.playing),
            ", ".join(o.name + f" ({o.remark})" * bool(o.remark) for o in one.offers[:4]),
        ]
        for one in remarks
    ]
    if rows:
        titles = ["No.", "State", "Heard at", "Comment", "In reference", "Plays", "Other takes"]
        terminal.table(titles, rows, ["No."])
        terminal.say("`takealign decide OUT --use FROM,TO,TAKE --done NUMBER` answers one.")
