"""The marks that producers give takes, as grades. Some can be understood only beside the others."""

import re
from collections.abc import Iterable

from takealign.model.decisions import Grade
from takealign.util.errors import TakealignError
from takealign.util.text import plain

_WORDS: dict[Grade, str] = {
    "best": r"(the )?best|very good|v\.? ?g(ood)?|excellent|great|super|top|perfect|master|use"
    r"|sehr gut|beste[rs]?|ausgezeichnet|tres bien|tres bon(ne)?|tb|meilleure?|parfaite?"
    r"|ottim[oa]|migliore|molto buon[oa]|muy bien|muy buen[oa]|mejor|excelente|\+{2,}|v{2,}",
    "good": r"good|g|fine|nice|keep(er)?|circled?|yes|gut|ja|bien|bon(ne)?|oui|buon[oa]|bene"
    r"|buen[oa]|si|\+|v|:-?\)",
    "fair": r"fair|so[- ]so|average|usable|maybe|possible|spare|mittel|massig|geht so|brauchbar"
    r"|moyen(ne)?|passable|discret[oa]|cosi cosi|regular|aceptable|\+ ?/? ?-|\u00b1|~|\?|\(\+\)",
    "bad": r"bad|poor|no|no good|not good|n\.? ?g|n/g|unusable|false start|f\.? ?s|breakdown"
    r"|schlecht|nein|unbrauchbar|fehlstart|abbruch|mauvaise?|non|faux depart|cattiv[oa]|male"
    r"|scars[oa]|falsa partenza|mal[oa]?|salida falsa|-{2,}|\u2717|:-?\(",
}
# Ticks become "v", and crosses, stars and dashes one of each kind.
_SIGNS = str.maketrans(
    dict.fromkeys("\u2713\u2714\u2705\u221a", "v")
    | dict.fromkeys("\u2718\u2715\u2716\u274c\xd7", "\u2717")
    | dict.fromkeys("\u2605\u2b50", "*")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | {"\ufe0f": ""}
)
_OF_FIVE: dict[int, Grade] = {5: "best", 4: "good", 3: "fair"}
_OF_THREE: dict[int, Grade] = {3: "best", 2: "good", 1: "fair"}
_LETTERS: dict[str, Grade] = {"a": "best", "b": "good", "c": "fair", "d": "bad", "e": "bad"}
_OKAY = r"o\.? ?k(ay)?"
_STAR_TITLE = re.compile(r"\b(stars?|sterne?|etoiles?|stelle|estrellas?)\b")
_WITH_REMARK = re.compile(r"(.+?)(?: \((.+)\)|[,;:] (.+)| - (.+))")


def _mark(text: str) -> str:
    mark = plain(text.translate(_SIGNS))
    return re.sub(r"(?<=\d)[.,]0+$", "", mark.rstrip("!. ") or mark)


def _fixed(mark: str) -> Grade | None:
    return next((grade for grade, said in _WORDS.items() if re.fullmatch(said, mark)), None)


def is_grade(text: str) -> bool:
    """Tell whether some text is a grade, perhaps with a remark, and nothing else in a table."""
    mark = _mark(split[1] if (split := _WITH_REMARK.fullmatch(text)) else text)
    return bool(_fixed(mark) or re.fullmatch(rf"{_OKAY}|[*\u2606]+|[-x]", mark))


class Scale:
    """Reads the marks of one column."""

    def __init__(self, title: str, texts: Iterable[str]) -> None:
        self._title = plain(title)
        self._marks = {_mark(text) for text in texts if text}
        self._stars = {count for mark in self._marks if (count := self._stars_in(mark))}

    def read(self, text: str) -> tuple[Grade | None, str]:
        """Give a cell's grade, if it has one, and any remark after that.

        Raises `TakealignError` for a mark that is not known, or that could mean two things.
        """
        if (split := _WITH_REMARK.fullmatch(text)) and is_grade(split[1]):
            return self.read(split[1])[0], split[2] or split[3] or split[4]
        mark = _mark(text)
        signed = any(other.startswith("+") for other in self._marks)
        if not mark or mark in ("n/a", "none") or (mark == "-" and not signed):
            return None, ""
        if "circled" in self._title and mark in ("no", "false", "0", "x", "true", "1"):
            return "good" if mark in ("x", "true", "1") else None, ""
        if grade := _fixed(mark) or self._among_others(mark, signed) or self._counted(mark):
            return grade, ""
        if mark.isdecimal():
            raise TakealignError(
                f'"{text}" could be a high mark or a low one. Write best, good, fair or bad, or '
                'write it as "4 of 5", or title the column "Stars".'
            )
        raise TakealignError(f'"{text}" is not a rating. Write best, good, fair or bad.')

    def _among_others(self, mark: str, signed: bool) -> Grade | None:
        praised = {"good", "best"} & {_fixed(other) for other in self._marks}
        if re.fullmatch(_OKAY, mark):
            return "fair" if "good" in praised else "good"
        if signed and mark in ("-", "o", "0"):
            return "bad" if mark == "-" else "fair"
        if mark == "x":  # Alone in its column, it may as well pick a take out.
            return "bad" if praised or any(re.fullmatch(_OKAY, m) for m in self._marks) else None
        # Without A or C beside it, B may stand for best or for bad.
        return _LETTERS.get(mark) if self._marks & {"a", "c"} else None

    def _counted(self, mark: str) -> Grade | None:
        share = re.fullmatch(r"(\d\d?) ?(?:/|of|von|sur|su|de) ?([1-9]\d?)", mark)
        if share and int(share[1]) <= int(share[2]):
            if share[2] == "3":
                return _OF_THREE.get(int(share[1]), "bad")
            return _OF_FIVE.get(int(5 * int(share[1]) / int(share[2]) + 0.5), "bad")
        if (count := self._stars_in(mark)) is None:
            return None
        most = max([*self._stars, len(mark) if "\u2606" in mark else 0])
        if most <= 2 and count:  # A star picks a take out, and a second one the best.
            return "best" if count == 2 else "good"
        return (_OF_FIVE if most > 3 else _OF_THREE).get(count, "bad")

    def _stars_in(self, mark: str) -> int | None:
        if re.fullmatch(r"[*\u2606]{1,5}", mark):
            return mark.count("*")
        counted = re.fullmatch(r"([0-5]) ?(\*|stars?)?", mark)
        if counted and (counted[2] or _STAR_TITLE.search(self._title)):
            return int(counted[1])
        return None
