"""The artist's comments, by today's times, each with the takes that could answer it."""

from collections.abc import Sequence

import msgspec

from takealign.comping.playing import playings
from takealign.model.bars import bar_words
from takealign.model.comp import WORTH_A_CUT
from takealign.model.decisions import Comment
from takealign.results.current import Current

_LATE_S, _AFTER_S = 1.5, 0.5  # A listener looks at the clock after what they have heard.
_GRADES = ["best", "good", None, "fair", "bad"]


class Offer(msgspec.Struct, frozen=True):
    """A pass that plays a comment's place."""

    name: str
    remark: str  # Its rating and its flaws there.


class Remark(msgspec.Struct, frozen=True, kw_only=True):
    """One comment, as it is listed."""

    number: int
    words: str
    version: str
    heard: str
    done: bool
    span_s: tuple[float, float] | None = None  # In the reference, if its place is still there.
    bars: str = ""
    playing: list[str] = []  # What the comp has there now.
    offers: list[Offer] = []  # The others, the likeliest first.


def remarks(comments: Sequence[Comment], now: Current) -> list[Remark]:
    """List the comments in the order of the music."""
    everyone = playings(now.session) if now.session and comments else []
    flaws = [f for f in (now.comp.flaws if now.comp else []) if f.kind != "difference"]
    found = []
    for one in comments:
        said = Remark(
            number=one.number, words=one.words, version=one.version, heard=one.heard, done=one.done
        )
        start_s, end_s = (now.places.ref_s(p) if now.places else None for p in (one.start, one.end))
        if start_s is None or end_s is None or not (now.session and now.places):
            found.append(said)
            continue
        from_s, to_s = max(start_s - _LATE_S, 0), min(end_s + _AFTER_S, now.places.duration_s)
        segments = now.comp.segments if now.comp else []
        heard = [s.name for s in segments if s.ref_start_s < end_s and s.ref_end_s > start_s]
        ranked = []
        for p in everyone:
            if p.first <= start_s and end_s <= p.last and not p.copy_of and {p.name} != {*heard}:
                own = [
                    f
                    for f in flaws
                    if f.name == p.name and f.ref_start_s < to_s and f.ref_end_s > from_s
                ]
                grades = [
                    r.grade
                    for r in now.ratings
                    if r.name == p.name and r.grade and r.from_s < end_s and r.to_s > start_s
                ]
                grade = max(grades, key=_GRADES.index, default=None)
                words = [grade, *(f.kind for f in own), "" if p.trusted else "place unsure"]
                spoilt = any(f.severity >= WORTH_A_CUT for f in own) or not p.is_spare
                offer = Offer(p.name, ", ".join(dict.fromkeys(filter(None, words))))
                ranked.append(((grade == "bad", spoilt, _GRADES.index(grade)), offer))
        found.append(
            msgspec.structs.replace(
                said,
                span_s=(from_s, to_s),
                bars=bar_words(now.session.bars, start_s, end_s, turns=True),
                playing=[*dict.fromkeys(heard)],
                offers=[offer for _, offer in sorted(ranked, key=lambda pair: pair[0])],
            )
        )
    return sorted(found, key=lambda one: one.span_s or (-1, -1))
