from collections import Counter
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import takealign
from takealign.cli import options, terminal
from takealign.model import limits
from takealign.model.bars import bar_range
from takealign.model.session import DEFAULTS, Bar, Session, Take
from takealign.util.text import clock

if TYPE_CHECKING:
    from takealign.workflow.survey import Survey

_CHOSEN = {
    "user": "as you asked",
    "name": "chosen by its name",
    "fit": "chosen because the other takes fit it best; --reference names another",
}


class Smoother(StrEnum):
    FORWARD_BACKWARD = "forward-backward"
    VITERBI = "viterbi"


def prepare(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="INPUT...", readable=False, help="The day's folders or files."),
    ],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="OUT", help="The folder to write to.")
    ] = None,
    reference: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            readable=False,
            help="The run-through. Give it again for each further movement.",
        ),
    ] = None,
    score: Annotated[
        Path | None,
        typer.Option(metavar="FILE", readable=False, help="MIDI or MusicXML, for bar numbers."),
    ] = None,
    to: options.To = options.DEFAULT_TO,
    align_on: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAMES",
            help="The microphones to listen to, by name or number, with commas between.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show how the files group into takes.")
    ] = False,
    lanes: options.Lanes = False,
    follow_reference: options.FollowReference = False,
    rendered_fades: options.RenderedFades = False,
    collect: options.Collect = False,
    media_root: options.MediaRoot = None,
    particles: Annotated[
        int,
        typer.Option(
            min=limits.PARTICLES[0],
            max=limits.PARTICLES[-1],
            metavar="N",
            help="The search's effort.",
        ),
    ] = DEFAULTS.particles,
    smoother: Annotated[
        Smoother, typer.Option(help="The mean of all likely paths, or the one likeliest.")
    ] = Smoother.FORWARD_BACKWARD,
    seed: Annotated[
        int, typer.Option(min=0, metavar="N", help="For the search's random numbers.")
    ] = DEFAULTS.seed,
    jobs: options.Jobs = None,
) -> None:
    """Find where each take lies in the run-through, and write the session for your DAW."""
    microphones = [
        name.strip() for names in align_on or [] for name in names.split(",") if name.strip()
    ]
    if dry_run:
        from takealign.workflow.survey import survey

        with terminal.working():
            found = survey(
                inputs, (out or Path("takealign-dry-run")).resolve(), reference or [], microphones
            )
        _show_grouping(found)
        raise typer.Exit(terminal.SOME_UNREADABLE if found.problems else 0)
    if out is None:
        raise typer.BadParameter("Say where to write, as in -o out.", param_hint="--out")
    with terminal.working() as progress:
        session = takealign.prepare(
            inputs,
            out,
            reference=reference or [],
            score=score,
            to=[to],
            align_on=microphones,
            lanes=lanes,
            follow_reference=follow_reference,
            rendered_fades=rendered_fades,
            collect=collect,
            media_root=media_root,
            particles=particles,
            smoother=smoother.value,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    _show_session(session, out)
    raise typer.Exit(
        terminal.SOME_UNREADABLE if any(t.status == "unreadable" for t in session.takes) else 0
    )


def _show_grouping(found: "Survey") -> None:
    rows = [
        [
            source.name,
            "unreadable" if source.name in found.problems else clock(source.duration_s),
            ", ".join(microphone.name for microphone in source.microphones),
            ", ".join(Path(file).name for file in source.files),
        ]
        for source in found.sources
    ]
    terminal.table(["Take", "Length", "Microphones", "Files"], rows, numeric=["Length"])
    terminal.say()
    if found.chosen_by == "fit":
        terminal.say(
            "Reference: will be the take that the others fit best, unless --reference names one."
        )
    else:
        terminal.say(
            f"Reference: {' + '.join(part.name for part in found.reference)}, "
            f"{_CHOSEN[found.chosen_by]}."
        )
    for message in [
        *found.problems.values(),
        *(w for source in found.sources for w in source.warnings),
    ]:
        terminal.say(message, "yellow")


def _show_session(session: Session, out: Path) -> None:
    reference = session.reference
    terminal.say(
        f"Reference: {reference.name} ({clock(reference.duration_s, 0)}), "
        f"{_CHOSEN[reference.chosen_by]}."
    )
    terminal.say()
    numeric = ["Pass", "From", "To", *["Bars"] * bool(session.bars), "Tempo", "dB", "Cents"]
    terminal.table(
        ["Take", *numeric, "Confidence"],
        [row for take in session.takes for row in _rows(take, session.bars)],
        numeric,
    )
    terminal.say()
    for message in [w for source in (*reference.parts, *session.takes) for w in source.warnings]:
        terminal.say(message, "yellow")
    for take in session.takes:
        for message in _remarks(take):
            terminal.say(message, "red" if take.status == "unreadable" else None)
    count = Counter(take.status for take in session.takes)
    summary = ", ".join(
        f"{count[s]} {s}" for s in ("placed", "discarded", "unreadable") if count[s]
    )
    terminal.say(f"Takes: {summary}. The session is in {out}.", "bold")


def _rows(take: Take, bars: list[Bar]) -> Iterator[list[str]]:
    if not take.passes:
        yield [take.name, *[""] * (6 + bool(bars)), take.status]
    for number, found in enumerate(take.passes, 1):
        yield [
            take.name,
            str(number),
            clock(found.ref_start_s),
            clock(found.ref_end_s),
            *["-".join(bar_range(bars, found.ref_start_s, found.ref_end_s))] * bool(bars),
            f"{found.tempo - 1:+z.0%}",
            f"{found.level_db:+z.1f}",
            f"{found.tuning_cents:+z.0f}",
            f"{min(found.confidence, 0.99):.0%}"
            + ("" if found.verdict == "confident" else f" {found.verdict}"),
        ]


def _remarks(take: Take) -> Iterator[str]:
    if take.reason:
        yield (
            take.reason
            if take.status == "unreadable"
            else f"{take.name} is discarded: {take.reason}."
        )
    for number, found in enumerate(take.passes, 1):
        if found.ambiguous:
            places = " or ".join(clock(other.ref_start_s) for other in found.alternatives[:3])
            remedy = "A hint in takealign.toml settles it."
            yield f"{take.name} pass {number} fits at {places} too. {remedy}"
        elif found.verdict == "unsure":
            yield f"{take.name} pass {number} is only a fair match. Listen before you use it."
