"""What a column's title says it holds, and in which unit.

A title is read word by word, so "From bar", "Bar from", "Takt von" and "Start (bars)" are alike.
"""

import re
from dataclasses import dataclass, replace

from takealign.model.bar_names import BAR_WORDS, BEAT_WORDS, MARK_WORDS
from takealign.model.movements import MOVEMENT_WORDS
from takealign.util.text import plain

TAKE_WORDS = r"takes?|tk|aufnahmen?|prises?|pres[ae]|ripres[ae]|tomas?"
PASS_WORDS = r"pass|durchgang|passe|passata|pasada"
_ROLES = {
    "from": r"from|starts?|begin(s|n|ning)?|first|von|ab|anfang|debut|depuis|inizio"
    r"|iniziale|dal|dalla|desde|inicio|inicial|comienzo",
    "to": r"to|ends?|until|till|through|stop|last|out|bis|ende|fin|jusqu|fine|finale?|fino|alla"
    r"|hasta",
    "range": r"range|passage|stelle|bereich|abschnitt|plage|passaggio|intervall?o|pasaje|rango"
    r"|position|where",
    "take": TAKE_WORDS,
    "file": r"file(name)?|source|datei(name)?|fichier|archivo",
    "pass": PASS_WORDS,
    "movement": MOVEMENT_WORDS,
    "beat": BEAT_WORDS,
    "tempo": r"tempo|speed|geschwindigkeit|vitesse|velocita|velocidad|metronom[eo]?",
    "change": r"change|anderung|changement|variazione|cambio",
    "level": r"level|ebene|stufe|niveau|livello|nivel",
    "name": r"name|nom|nome|nombre|label|marker",
    "comment": r"comments?|notes?|remarks?|reason|why|description|kommentare?|bemerkung(en)?"
    r"|anmerkung(en)?|notiz(en)?|commentaires?|remarques?|comment[oi]|notas?|osservazioni"
    r"|comentarios?|observaciones",
    "rating": r"ratings?|rated|grades?|verdict|quality|stars?|circled|bewertung|wertung|urteil"
    r"|qualitat|sterne|evaluation|appreciation|avis|qualite|etoiles|valutazione|giudizio|voto"
    r"|qualita|valoracion|calificacion|calidad|estrellas",
    "length": r"length|duration|dauer|lange|duree|durata|duracion",
}
# These say where a range begins or ends only if no other word does: "de la mesure", "Time in".
_WEAK = {"from": r"in|de|du|da|del", "to": r"a|au|al"}
_UNITS = {
    "timecode": r"timecode|tc|smpte",
    "bars": BAR_WORDS,
    "marks": MARK_WORDS,
    "milliseconds": r"ms|msec|milliseconds",
    "seconds": r"s|secs?|sek|seg|seconds?|sekunden?|secondes?|secondi|segundos?",
    "minutes": r"mins?|minutes?|minuten|minuti|minutos",
    "samples": r"samples?|frames?",
    "per cent": r"%|percent|percentage|cent|prozent|pourcent(age)?|percento|porcentaje",
    "bpm": r"bpm",
    "time": r"times?|onsets?|zeit(punkt)?|temps|tiempo|minutaggio",
}
_FILLERS = (
    r"no|nr|num|n|number|nummer|numero|of|the|la|le|el|di|per|use|best|chosen|new|target|ref|reference"
    r"|dest|destination|rec|record|edit|point|score|phrases?|fps|df|ndf"
)
_CLOCK = re.compile(r"\b(?:h+:)?m+(?:in)?[:.']s+(?:e[ck])?\b(?P<frames>[:;.]f+\b)?(?:\.\w+)?")
_PLURAL = re.compile(rf"\b({BAR_WORDS}|{TAKE_WORDS})\(s\)")  # No seconds, in "Bar(s)".
_RATE = re.compile(r"\d[\d.,]* ?(?=fps|n?df)")


@dataclass(frozen=True)
class Column:
    """A column that is understood."""

    key: str  # One of `_ROLES`; or "bar", "time", "from beat" or "to beat".
    unit: str  # One of `_UNITS`; or "clock" for m:ss. Empty if the title gives none.
    title: str
    index: int = 0


def columns_of(titles: list[str]) -> list[Column]:
    """Read a row of titles, leaving out those that are not understood."""
    found = [replace(c, index=n) for n, title in enumerate(titles) if (c := column_of(title))]
    keys = [column.key for column in found]
    # In French and Spanish one word is both "time" and "beat". Beside a bar it is the beat.
    if "bar" in keys and ({"tempo", "level"} & {*keys} or keys.count("time") > 1):
        beat = next((c for c in found if plain(c.title) in ("temps", "tiempo")), None)
        found = [replace(c, key="beat", unit="") if c is beat else c for c in found]
    return found


def column_of(title: str) -> Column | None:
    """Read one title, or return None if it is not understood."""
    if len(title) > 60:
        return None
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title))
    text = _PLURAL.sub(r"\1", _RATE.sub("", text))
    clock = _CLOCK.search(text)
    main, *aside = re.split(r"[(\[]", _CLOCK.sub(" time ", text))
    words = _words(main)
    roles = {role for role, said in _ROLES.items() if _any(said, words)}
    if not words or not _is_title(words, roles):
        return None
    about_takes = roles & {"take", "file", "pass"}
    said_of_it = words if about_takes else words + _words(" ".join(aside))
    units = [unit for unit, said in _UNITS.items() if _any(said, said_of_it)]
    if clock and not about_takes:
        units.insert(0, "timecode" if clock["frames"] else "clock")
    roles |= _weak_ends(words, bool(units)) if not roles & {"from", "to"} else set()
    if {*units} & {"bars", "marks"} and {*units} & {"seconds", "clock", "time"}:
        units, roles = [], roles | {"range"}  # "Bar or time" leaves it open.
    # In Italian, "tempo" is a time too.
    unit = units[0] if units else "time" if "tempo" in roles and roles & {"from", "to"} else ""
    key = _key(roles, unit)
    return Column(key, unit, title) if key else None


def _is_title(words: list[str], roles: set[str]) -> bool:
    """Tell "Start here" and "Producer's notes" from "Take 4" and "Bars to redo"."""
    known = "|".join([*_ROLES.values(), *_WEAK.values(), *_UNITS.values(), _FILLERS])
    if all(re.fullmatch(known, word) for word in words):
        return True
    if "comment" in roles:
        return len(words) <= 3
    leads = _any(f"{_ROLES['from']}|{_ROLES['to']}", words[:1])
    return leads and len(words) == 2 and words[1].isalpha()


def _weak_ends(words: list[str], has_unit: bool) -> set[str]:
    if _any(_WEAK["from"], words[:1]) and _any(_WEAK["to"], words[1:2]):
        return {"from", "to"}
    if len(words) > 1 and not has_unit and "in" not in (words[0], words[-1]):
        return set()
    return {role for role, said in _WEAK.items() if _any(said, [words[0], words[-1]])}


def _words(text: str) -> list[str]:
    """Split a title into words, also one that German writes as one, such as "Starttakt"."""
    text = re.sub(r"\b(start|anfang|end)s?(takt|zeit|bar|time)\b", r"\1 \2", text)
    text = re.sub(r"\b(takt|take|file|satz)(nummer|nr|zahl|number|name|no)\b", r"\1", text)
    return re.findall(r"[^\W_]+|%", text)


def _any(pattern: str, words: list[str]) -> bool:
    return any(re.fullmatch(pattern, word) for word in words)


def _key(roles: set[str], unit: str) -> str:
    ends = roles & {"from", "to"}
    for role in ("comment", "rating", "length", "movement"):
        if role in roles:
            return role
    if roles & {"take", "file", "pass"}:
        # "Take start" and "Source in" are times in the take, not in the reference.
        return "" if ends or unit else next(r for r in ("pass", "take", "file") if r in roles)
    if len(ends) == 2:
        return "range"
    if ends:
        return "".join(ends) + " beat" * ("beat" in roles and not unit)
    if "change" in roles:
        return "change"
    if unit in ("bpm", "per cent") or "tempo" in roles:
        return "time" if unit in ("seconds", "clock") else "tempo"
    if "level" in roles:
        return "level"
    if unit:
        return "bar" if unit in ("bars", "marks") else "time"
    return next((role for role in ("beat", "range", "name") if role in roles), "")
