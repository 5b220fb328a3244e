"""The tables that `prepare` prints."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from takealign.cli import terminal
from takealign.model.bars import bar_range
from takealign.model.session import REJECTED, SECOND_RECORDING, Bar, Guess, Pass, Session, Take
from takealign.model.wording import (
    MOSTLY_MISSING,
    dead_words,
    doubtful_joins,
    missing_words,
    unplaced_words,
)
from takealign.util.text import clock

if TYPE_CHECKING:
    from takealign.project.survey import Survey

_CHOSEN = {
    "user": "as you asked",
    "name": "chosen by its name",
    "fit": "chosen because the other takes fit it best; --reference names another",
}


def show_grouping(found: "Survey") -> None:
    """Print how the files group into takes."""
    from takealign.project.inventory import headline

    terminal.say(headline(found.readable))
    terminal.say()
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
            "Reference: will be the take that the others fit best, unless --reference names one. "
            "If none plays all the music, the takes are joined to each other."
        )
    else:
        terminal.say(
            f"Reference: {' + '.join(part.name for part in found.reference)}, "
            f"{_CHOSEN[found.chosen_by]}."
        )
    for message in [
        *found.oddities,
        *found.problems.values(),
        *(w for source in found.sources for w in source.warnings),
    ]:
        terminal.say(message, "yellow")


def show_session(session: Session, out: Path) -> None:
    """Print where every pass lies, and what needs a listen."""
    _show_timeline(session)
    terminal.say()
    numeric = ["Pass", "From", "To", *(["Bars"] if session.bars else []), "Tempo", "dB", "Cents"]
    terminal.table(
        ["Take", *numeric, "Confidence"],
        [row for take in session.takes for row in _rows(take, session.bars)],
        numeric,
    )
    terminal.say()
    for message in [w for source in session.sources for w in source.warnings]:
        terminal.say(message, "yellow")
    for message in dead_words(session):
        terminal.say(message, "yellow")
    for take in session.takes:
        for message in _remarks(take):
            terminal.say(message, "red" if take.status == "unreadable" else None)
    for message in (*doubtful_joins(session), *missing_words([], session)):
        terminal.say(message, "yellow")
    if session.mostly_missing:
        terminal.say(MOSTLY_MISSING, "yellow")
    if any(one.playing and one.guesses for take in session.takes for one in take.unplaced):
        terminal.say(
            "Hear the guesses with `takealign review`, or take one up with "
            '`takealign decide --place "TAKE at TIME=GUESS"`.'
        )
    count = Counter(
        take.state if take.state in (REJECTED, SECOND_RECORDING) else take.status
        for take in session.takes
    )
    kinds = "placed", SECOND_RECORDING, "discarded", REJECTED, "unreadable"
    summary = ", ".join(f"{count[kind]} {kind}" for kind in kinds if count[kind])
    terminal.say(f"Takes: {summary}. The session is in {out}.", "bold")


def _show_timeline(session: Session) -> None:
    reference, length = session.reference, clock(session.reference.duration_s, 0)
    if reference.kind == "joined":
        why = "no one take plays all the music"
        terminal.say(f"Reference: {reference.name} ({length}), since {why}.")
    elif reference.kind == "guide":
        terminal.say(f"Guide: {reference.name} ({length}). It never sounds in the comp.")
    else:
        terminal.say(f"Reference: {reference.name} ({length}), {_CHOSEN[reference.chosen_by]}.")
    if len(session.works) > 1:
        terminal.say()
        rows = [
            [str(n), work.name, clock(work.start_s, 0), clock(work.end_s, 0)]
            for n, work in enumerate(session.works, 1)
        ]
        terminal.table(["No.", "Work", "From", "To"], rows, ["No.", "From", "To"])


def _rows(take: Take, bars: list[Bar]) -> Iterator[list[str]]:
    guesses = [one.guesses[0] for one in take.unplaced if one.playing and one.guesses]
    if not take.all_passes and guesses:
        best = max(guesses, key=lambda guess: guess.confidence)
        yield [take.name, "?", *_range(best, bars), "", "", "", f"{take.state}: {best.chance}"]
    elif not take.all_passes:
        yield [take.name, *[""] * (7 if bars else 6), take.state]
    for found in take.all_passes:
        sure = f"{min(found.confidence, 0.99):.0%}"
        if found.verdict != "confident":
            sure += f" {found.verdict}"
        if drawback := take.drawback(found):
            sure += f", {drawback}"
        yield [
            take.name,
            str(found.number),
            *_range(found, bars),
            f"{found.tempo - 1:+z.0%}",
            f"{found.level_db:+z.1f}",
            f"{found.tuning_cents:+z.0f}",
            REJECTED if found in take.rejected else sure,
        ]


def _range(found: Pass | Guess, bars: list[Bar]) -> list[str]:
    ends_s = found.ref_start_s, found.ref_end_s
    return [*map(clock, ends_s), *(["-".join(bar_range(bars, *ends_s))] if bars else [])]


def _remarks(take: Take) -> Iterator[str]:
    if take.status == "unreadable":
        yield take.reason or ""
    elif not take.all_passes:
        yield f"{take.name} is discarded: {take.reason}."
    yield from unplaced_words(take)
    for found in take.own_passes:
        number = found.number
        if found.ambiguous:
            places = " or ".join(clock(other.ref_start_s) for other in found.alternatives[:3])
            remedy = "A hint in takealign.toml settles it."
            yield f"{take.name} pass {number} fits at {places} too. {remedy}"
        elif found.verdict == "unsure":
            yield f"{take.name} pass {number} is only a fair match. Listen before you use it."
