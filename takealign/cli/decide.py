import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

import takealign
from takealign.cli import options, terminal
from takealign.model.decisions import Grade
from takealign.util.text import parse_time

Several = list[str] | None


def _several(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words)


def decide(
    out: options.Results,
    place: Annotated[
        Several,
        _several(
            "PASS=TIME", "Choose where a pass begins, take up a guess, or give a take a hint."
        ),
    ] = None,
    discard: Annotated[
        Several, _several("PASS", 'Leave a pass out, such as "Take 3 pass 2".')
    ] = None,
    use: Annotated[
        Several, _several("FROM,TO,TAKE", "Use a take for a range of the reference.")
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="With --use: cut at those very times.")
    ] = False,
    cut: Annotated[
        Several,
        _several("NUMBER=TIME", "Move a cut near a time, or to the `next` best, and lock it."),
    ] = None,
    nudge: Annotated[
        Several, _several("NUMBER=MS", "Move a cut later by exactly so much, and lock it.")
    ] = None,
    slip: Annotated[
        Several, _several("NUMBER=MS", "Enter the take after a cut so much later in its audio.")
    ] = None,
    fade: Annotated[
        Several, _several("NUMBER=MS", "Change the length of a cut's fade, and lock it.")
    ] = None,
    curve: Annotated[
        Several, _several("NUMBER=CURVE", "Make a cut's fade linear or equal-power, and lock it.")
    ] = None,
    gain: Annotated[
        Several, _several("TIME=DB", "Set the gain of the clip that plays there.")
    ] = None,
    approve: Annotated[list[int] | None, _several("NUMBER", "Lock a cut as it is.")] = None,
    not_a_flaw: Annotated[
        Several, _several("TAKE=TIME", "Say that what is flagged there is no flaw.")
    ] = None,
    rate: Annotated[
        Several,
        _several(
            "TAKE[,FROM,TO]=RATING[,NOTE]",
            "best, good, fair or bad, and a note; or `ignore` the recorder's marks.",
        ),
    ] = None,
    bar: Annotated[
        Several,
        _several("NUMBER=TIME", "With no score: where a bar begins. The rest are filled in."),
    ] = None,
    done: Annotated[list[int] | None, _several("NUMBER", "Tick an artist's comment off.")] = None,
    level: Annotated[Several, _several("MICROPHONE=DB", "Its level in the stereo mix.")] = None,
    pan: Annotated[Several, _several("MICROPHONE=PAN", "From -1, left, to 1, right.")] = None,
    mute: Annotated[Several, _several("MICROPHONE", "Leave it out of the mix.")] = None,
    unmute: Annotated[Several, _several("MICROPHONE", "Take it into the mix again.")] = None,
    accept: Annotated[Several, _several("ID", "Apply a proposal, or `all`.")] = None,
    reject: Annotated[Several, _several("ID", "Leave a note as it was played.")] = None,
    amount: Annotated[
        Several,
        _several(
            "TRACK:NUMBER=AMOUNT", "Change any note by so many cents, ms or dB, as in 12cents."
        ),
    ] = None,
    onset: Annotated[
        Several,
        _several("TRACK:NUMBER=TIME", "Correct a note's onset; `none` if it was not played."),
    ] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back the last step.")] = False,
    redo: Annotated[bool, typer.Option("--redo", help="Take again the step last undone.")] = False,
    listing: Annotated[
        bool, typer.Option("--list", help="List your decisions, with their numbers.")
    ] = False,
    remove: Annotated[
        list[int] | None, _several("NUMBER", "Remove one decision of that list.")
    ] = None,
    jobs: options.Jobs = None,
) -> None:
    """Make the review page's decisions from the command line."""
    on_takes = [place, discard, use, not_a_flaw, rate, bar, done, level, pan, mute, unmute]
    on_cuts = [cut, nudge, slip, fade, curve, gain, approve]
    decides = any([*on_takes, *on_cuts, accept, reject, amount, onset, remove, undo, redo])
    if not (decides or listing):
        raise typer.BadParameter("Say what to decide. --help lists the choices.")
    places = options.pairs(place, "--place", '"Take 3 pass 2=4:10"')
    not_flaws = [
        pair
        for text in not_a_flaw or []
        for pair in options.pairs([text], "--not-a-flaw", '"Take 3=1:05"').items()
    ]
    given: dict[str, Any] = {
        "use": _ranges(use),
        "cuts": _by_cut(options.pairs(cut, "--cut", "2=next"), "--cut 2=next"),
        "nudges_ms": _by_cut(options.numbers(nudge, "--nudge", "2=-10"), "--nudge 2=-10"),
        "slips_ms": _by_cut(options.numbers(slip, "--slip", "2=5"), "--slip 2=5"),
        "fades_ms": _by_cut(options.numbers(fade, "--fade", "2=40"), "--fade 2=40"),
        "curves": _by_cut(options.pairs(curve, "--curve", "2=linear"), "--curve 2=linear"),
        "gains_db": [*options.numbers(gain, "--gain", "3:05=-1.5").items()],
        "levels_db": options.numbers(level, "--level", "Flute=-3"),
        "pans": options.numbers(pan, "--pan", "Flute=-0.5"),
        "muted": dict.fromkeys(mute or [], True) | dict.fromkeys(unmute or [], False),
        "ratings": [_rating(text) for text in rate or []],
        "bars": [_bar(text) for text in bar or []],
        "done": dict.fromkeys(done or [], True),
        "amounts": [_amount(text) for text in amount or []],
        "onsets": _onsets(onset),
    }
    if not decides:
        _show_decisions(out)
        terminal.end()
    with terminal.working() as progress:
        steps = takealign.decide(
            out,
            place=places,
            discard=discard or [],
            exact=exact,
            not_flaws=not_flaws,
            accept=accept or [],
            reject=reject or [],
            approve=approve or [],
            remove=remove or [],
            undo=undo,
            redo=redo,
            jobs=jobs,
            progress=progress,
            **given,
        )
    if listing:
        _show_decisions(out)
    terminal.say(
        f"Steps that can be undone: {steps}. `takealign export` renews the DAW files.", "bold"
    )
    terminal.end()


def _ranges(texts: Several) -> list[tuple[str, ...]]:
    found = [tuple(part.strip() for part in text.split(",", 2)) for text in texts or []]
    if any(len(one) != 3 for one in found):
        raise typer.BadParameter("Write it as --use 3:05,3:40,12.")
    return found


def _by_cut(values: Mapping[str, object], example: str) -> dict[int, object]:
    try:
        return {int(number): value for number, value in values.items()}
    except ValueError as error:
        raise typer.BadParameter(f"Name a cut by its number, as in {example}.") from error


def _onsets(texts: Several) -> list[tuple[str, int, float | None]]:
    try:
        return [
            (
                note.rpartition(":")[0],
                int(note.rpartition(":")[2]),
                None if at == "none" else parse_time(at) or float(at),
            )
            for note, at in options.pairs(texts, "--onset", "violin:12=8.25").items()
        ]
    except ValueError as error:
        raise typer.BadParameter("Write it as --onset violin:12=8.25.") from error


def _rating(text: str) -> tuple[str, str | None, str, str | None, str | None]:
    match = re.fullmatch(r"([^=]+?)(?:,([^,=]+),([^,=]+))?=\s*(\w*)\s*(?:,(.*))?", text, re.S)
    take, start, end, word, note = (
        (part.strip() for part in match.groups("")) if match else [""] * 5
    )
    grade = word.lower()
    if grade not in (*get_args(Grade), "" if note else "ignore"):
        raise typer.BadParameter(
            'Write it as --rate 3=good, --rate "3,b5,b7=bad,flat" or --rate "3=,a note". '
            "The ratings are best, good, fair and bad."
        )
    return take, grade if grade in get_args(Grade) else None, note, start or None, end or None


def _bar(text: str) -> tuple[int, str]:
    if not (match := re.fullmatch(r"\s*b?(\d{1,5})\s*=(.+)", text)):
        raise typer.BadParameter("Write it as --bar 17=0:42.5.")
    return int(match[1]), match[2].strip()


def _amount(text: str) -> tuple[str, int, str, float]:
    match = re.fullmatch(r"(.+):(\d+) *= *([-+]?\d*\.?\d+) *(cents?|ms|db)", text.strip(), re.I)
    if not match:
        raise typer.BadParameter("Write it as --amount violin:12=-15cents, =20ms or =3dB.")
    aspect = {"c": "pitch", "m": "timing", "d": "level"}[match[4][0].lower()]
    return match[1], int(match[2]), aspect, float(match[3])


def _show_decisions(out: Path) -> None:
    with terminal.working():
        rows = [[str(one.number), one.words, one.waiting or ""] for one in takealign.decisions(out)]
    if rows:
        terminal.table(["No.", "Decision", "Waits because"], rows, ["No."])
    else:
        terminal.say("There are no decisions.")
