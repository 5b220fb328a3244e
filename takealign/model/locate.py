"""Finding a bar, a beat or a rehearsal mark that the user has named."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

from takealign.model.bar_names import BarName, bar_name, mark_name, with_movement, without_turn
from takealign.model.bars import beat_quarters, quarters_before, time_in
from takealign.model.movements import choice_of, movement_named, movement_number, movements_of
from takealign.model.session import Bar
from takealign.util.errors import TakealignError
from takealign.util.text import natural, plain

_log = logging.getLogger(__name__)


class Playing(NamedTuple):
    """One time that a place in the score is played."""

    start_s: float
    end_s: float  # A bar or a beat lasts. A rehearsal mark does not.
    movement: str


class Found(NamedTuple):
    """What a name may mean."""

    playings: list[Playing]  # In order. There is one if the name says which time.
    movement: str  # The one that the name itself gives.
    remark: str = ""  # What the user should know of how it was read.

    @property
    def movements(self) -> list[str]:
        """The movements that it may lie in."""
        return list(dict.fromkeys(playing.movement for playing in self.playings))


def names_a_place(written: str) -> bool:
    """Tell whether text has the form of a bar or a rehearsal mark, whatever the score."""
    for movement, text in with_movement(without_turn(written)[0]):
        name, numbered = bar_name(text), movement_number(movement) and not movement.isdecimal()
        if name and (not name.bare or numbered):
            return True
        lettered = text.isascii() and text.isalpha() and len(text) < 3
        if mark_name(text) != text or (lettered and (numbered or not movement)):
            return True
    return False


def locate(bars: Sequence[Bar], written: str, *, end: bool = False) -> float | None:
    """Find the time of `b45`, `b45.3`, `b45 (2)`, `II b45` or a rehearsal mark.

    Returns None if `written` is none of these. As the `end` of a range, a bar or a beat is
    included, and a rehearsal mark is not. One that several movements have is the first, with a
    warning.
    """
    found = find(bars, written)
    if not found:
        return None
    first = found.playings[0]
    if remark := found.remark or which_movement(written, found.movements, first.movement):
        _log.warning("%s", remark)
    return first.end_s if end else first.start_s


def which_movement(written: str, movements: Sequence[str], chosen: str, why: str = "") -> str:
    """Say which movement was taken and how to name another, if there was a choice."""
    others = [movement for movement in movements if movement != chosen]
    if not others:
        return ""
    example = f"b{written}" if written[:1].isdigit() else written
    return (
        f'"{written}" is in movements {", ".join(movements)}. It is taken to be in '
        f'{chosen}{why}. For another, write it as "{others[0]} {example}".'
    )


def find(
    bars: Sequence[Bar], written: str, *, bare: bool = False, movement: str = ""
) -> Found | None:
    """Find each playing of a bar, a beat or a rehearsal mark, or None if `written` is no such.

    With `bare`, a number alone is a bar. `movement` holds unless `written` gives its own. Raises
    `TakealignError` if the reference lacks the place.
    """
    text, turn = without_turn(written)
    for said, place in with_movement(text):
        name = bar_name(place)
        # A number alone is a bar after a movement, as in II/12, but 2:12 is a time.
        if name and name.bare and (said.isdecimal() if said else not bare):
            name = None
        marked = [n for n, bar in enumerate(bars) if _has_mark(bar, place)]
        if not (name or marked):
            continue
        own, remark = (movement_named(bars, said) or "") if said else "", ""
        if said and not own:
            if movements_of(bars) and name and not name.bare:
                raise TakealignError(
                    f'"{written}" does not name one movement. Choose among {choice_of(bars)}.'
                )
            if not (number := movement_number(said)):
                continue
            remark = unnumbered(written) if number > 1 else ""
        if not bars:
            raise TakealignError(
                f'"{written}" is a bar. Run `takealign prepare` with --score first, or mark some '
                "bars with `takealign decide --bar`."
            )
        # A mark such as B2 comes before the bar that it looks like.
        if name and (name.bare or len(marked) < (turn or 1)):
            playings = _of_bar(bars, name, written, own or movement)
        else:
            playings = [_of_mark(bars[n]) for n in marked]
        return Found(_chosen(playings, turn, own or movement, written, bars), own, remark)
    return None


def unnumbered(written: str) -> str:
    """Warn that a movement is named, though the score has one run of bar numbers."""
    return (
        f'"{written}" names a movement, but the score numbers its bars straight through. They '
        "are counted from its first bar. Check that the list counts them so too."
    )


def is_mark(bars: Sequence[Bar], written: str) -> bool:
    """Tell whether some text is one of the score's rehearsal marks."""
    text = plain(written)
    return any(_has_mark(bar, text) for bar in bars)


def _has_mark(bar: Bar, text: str) -> bool:
    return bool(bar.mark) and " ".join(plain(bar.mark).split()) in (text, mark_name(text))


def _of_mark(bar: Bar) -> Playing:
    at_s = time_in(bar, bar.mark_offset)
    return Playing(at_s, at_s, bar.movement)


def _of_bar(bars: Sequence[Bar], name: BarName, written: str, movement: str) -> list[Playing]:
    def is_it(bar: Bar) -> bool:
        return name.number in (bar.number, bar.number.rstrip("abcd"))

    found = [n for n, bar in enumerate(bars) if is_it(bar)]
    if name.beat is None:
        return [Playing(bars[n].start_s, bars[n].end_s, bars[n].movement) for n in found]
    scored = [n for n in found if bars[n].origin == "score"]
    own = {n for n in found if movement in ("", bars[n].movement)}
    if own and own.isdisjoint(scored):
        raise TakealignError(
            f'"{written}": beats are known only from a score. Give the whole bar, or a time.'
        )
    # A pickup's beats are the last of a bar. Failing that, a short bar counts from its own start.
    for from_its_start in (False, True):
        playings = []
        for n in scored:
            bar, step = bars[n], beat_quarters(bars[n].metre)
            at = (name.beat - 1) * step - (0 if from_its_start and n else quarters_before(bars, n))
            if -step + 1e-6 < at < bar.quarters:
                playings.append(Playing(time_in(bar, at), time_in(bar, at + step), bar.movement))
        if any(movement in ("", playing.movement) for playing in playings):
            return playings
    if own:
        raise TakealignError(f'"{written}": bar {name.number} has no beat {name.beat}.')
    return []


def _chosen(
    playings: list[Playing], turn: int | None, movement: str, written: str, bars: Sequence[Bar]
) -> list[Playing]:
    """Keep the playings in a movement, and of those the one that `turn` counts to."""
    within = [playing for playing in playings if movement in ("", playing.movement)]
    if turn is None and within:
        return within
    if turn and turn <= len(within):
        return [within[turn - 1]]
    if turn and turn <= len(playings) and playings[turn - 1] in within:
        return [playings[turn - 1]]  # Counted through the whole reference.
    extents = []
    for name in [movement] if movement else list(movements_of(bars)) or [""]:
        numbers = sorted((bar.number for bar in bars if bar.movement == name), key=natural)
        extents.append(f"{numbers[0]} to {numbers[-1]}" + f" of {name}" * bool(name))
    raise TakealignError(
        f'"{written}" is not in the reference, which plays bars {", ".join(extents)}'
        + (f", and that one {len(within)} time(s)." if within else ".")
    )
