"""Takes and passes, by the names and numbers that people write for them."""

import re
from collections.abc import Callable, Sequence
from pathlib import PureWindowsPath

from takealign.model.session import SECOND_RECORDING, Session, Source
from takealign.tables.titles import PASS_WORDS, TAKE_WORDS
from takealign.util.errors import TakealignError
from takealign.util.text import folded, parse_number, plain

_REFERENCE = re.compile(
    r"ref\.?|reference|run[ -]?through|referenz|durchlauf|filage|riferimento|filata|referencia"
)
_COUNTED = re.compile(rf"(?:t|{TAKE_WORDS})?\.? ?(?:#|n[or]?\.? ?)?(\d+)(?:[.,]0+)?")
# "4 (good)" and "4 # flat". A remark with a number in it may mean a pass or another take.
_REMARK = re.compile(r" (?:\(\D*\)|(?:#|//) .*)$|[!*]+$")


def named_pass(written: str, session: Session, number: str = "") -> tuple[str, int | None]:
    """Find the take and pass that a name, a file name or a number means, as in "3 pass 2"."""
    sources = session.sources
    text = " ".join(folded(written).split())
    found = _matching(text, sources)
    if not found and "e" in text and (count := parse_number(text)) is not None:
        found = _matching(f"{count:g}", sources)  # As some programs write any number.
    if not found:
        found = _matching(text := _REMARK.sub("", text), sources)
    with_pass = re.fullmatch(rf"(.+?)[ ,]*\(?(?:{PASS_WORDS}) ?(\d{{1,4}})\)?", text)
    if not found and with_pass:
        found, number = _matching(with_pass[1], sources), with_pass[2]
    if not found and _REFERENCE.fullmatch(plain(text)):
        if session.reference.kind == "joined":
            raise TakealignError(
                f'"{written}": this day has no one run-through. Name one of its takes.'
            )
        found = sources[:1]
    if len(found) > 1:  # A backup recorder counts its files too.
        copies = {take.name for take in session.takes if take.state == SECOND_RECORDING}
        found = [source for source in found if source.name not in copies] or found
    if len(found) != 1:
        names = [source.name for source in found or sources]
        more = ", ..." if len(names) > 12 else ""
        raise TakealignError(
            f'{"several takes answer" if found else "no take answers"} to "{written}". '
            f"Choose among {', '.join(names[:12])}{more}."
        )
    match = re.fullmatch(rf"(?:{PASS_WORDS})? ?(\d{{1,4}})(?:[.,]0+)?", folded(number))
    if number and not match:
        raise TakealignError(f'"{number}" is not the number of a pass. Write 1, 2 and so on.')
    return found[0].name, int(match[1]) if match else None


def names_a_take(text: str, session: Session) -> bool:
    """Tell whether any take, or the reference, answers to some text."""
    sources = session.sources
    return bool(_matching(folded(text), sources) or _REFERENCE.fullmatch(plain(text)))


def _matching(text: str, sources: Sequence[Source]) -> list[Source]:
    def loose(name: str) -> str:
        return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\s_'\u2019-]+", " ", folded(name))).strip()

    def files(source: Source) -> list[str]:
        return [folded(n) for f in map(PureWindowsPath, source.files) for n in (f.name, f.stem)]

    def numbers(source: Source) -> list[str]:
        said = re.findall(rf"(?:\bt|{TAKE_WORDS})\.? ?(\d+)", loose(source.name))
        return [loose(source.take_number), *(said or re.findall(r"\d+", loose(source.name)))[-1:]]

    counted = _COUNTED.fullmatch(plain(loose(text)))
    tests: list[Callable[[Source], object]] = [
        lambda source: folded(source.name) == text,
        lambda source: PureWindowsPath(text).name in files(source),
        lambda source: loose(source.name) == loose(text),
        lambda source: counted and counted[1] in numbers(source),
    ]
    return next((found for test in tests if (found := list(filter(test, sources)))), [])
