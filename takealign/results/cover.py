"""The producer's list: what lacks a clean take, and how each take compares with the others."""

from collections.abc import Iterator, Sequence
from statistics import median

import msgspec
import numpy as np

from takealign.audio.cache import Cache
from takealign.comping.playing import Playing, playings
from takealign.model.bars import bar_words
from takealign.model.comp import Flaw
from takealign.model.decisions import Dismiss
from takealign.model.project import Project
from takealign.model.session import Session, Take
from takealign.report.overview import PEAK_S
from takealign.results.coverage import Covered, coverage
from takealign.results.current import Current
from takealign.results.known_flaws import flaws_so_far
from takealign.util.arrays import Floats
from takealign.util.text import clock, listed

_APART_TEMPO, _APART_CENTS = 0.05, 10  # From here on, a pass is pointed out.
_SHARED_S = 3.0
_SILENT = 0.05  # Of the reference's highest peak, as `Overview.peaks` scales them.


class Lack(msgspec.Struct, frozen=True, kw_only=True):
    """Neighbouring bars that have no clean take, or the same single one."""

    place: str  # Such as "bars 5-8", or "0:12 to 0:28".
    from_s: float
    to_s: float
    clean: str  # Empty if there is none.
    why: str


class Compared(msgspec.Struct, frozen=True, kw_only=True):
    """A pass against the others that play the same music, or a take that has no pass."""

    take: str
    name: str
    place: str = ""
    from_s: float = 0.0
    to_s: float = 0.0
    others: int = 0
    tempo: float | None = None  # 0.03 is 3% faster than their median.
    cents: float | None = None
    apart: list[str] = []  # "tempo" or "pitch", where it stands out.
    remark: str = ""


class Cover(msgspec.Struct, frozen=True, kw_only=True):
    """How well the music is covered."""

    bars: list[Covered]
    none: list[Lack]
    one: list[Lack]
    takes: list[Compared]  # The latest to arrive is first.
    unheard: list[str]  # Playings that count as clean only because their flaws are not known yet.


def cover_of(now: Current, project: Project, cache: Cache, peaks: Floats) -> Cover:
    """List the cover of a session, by the flaws that are known. This listens to nothing."""
    session = now.session
    assert session
    flaws, unheard = _flaws(now, session, project, cache)
    bars = coverage(session, flaws, now.ratings)
    lacks = lacks_in(session, [one for one in bars if one.bar or _sounds(one, peaks)])
    arrived = {audio: n for n, audio in enumerate(project.takes)}
    latest_first = sorted(session.takes, key=lambda take: -arrived.get(take.audio, len(arrived)))
    everyone = playings(session)
    return Cover(
        bars=bars,
        none=[lack for lack in lacks if not lack.clean],
        one=[lack for lack in lacks if lack.clean],
        takes=[one for take in latest_first for one in compared(take, everyone, session)],
        unheard=unheard,
    )


def lacks_in(session: Session, bars: Sequence[Covered]) -> list[Lack]:
    """Merge the neighbours that lack cover in the same way. `bars` may leave silence out."""
    ends_s = [to_s for work in session.works for _, to_s in work.stretches]
    runs: list[list[Covered]] = []
    for one in bars:
        last = runs[-1][-1] if runs else None
        if (
            last
            and (last.clean, bool(last.spoilt)) == (one.clean, bool(one.spoilt))
            and not any(last.from_s < end_s <= one.from_s for end_s in ends_s)
        ):
            runs[-1].append(one)
        else:
            runs.append([one])
    return [
        Lack(
            place=_place(session, run[0].from_s, run[-1].to_s, barred=bool(run[0].bar)),
            from_s=run[0].from_s,
            to_s=run[-1].to_s,
            clean="".join(run[0].clean),
            why=_why(run),
        )
        for run in runs
        if len(run[0].clean) < 2
    ]


def compared(take: Take, everyone: Sequence[Playing], session: Session) -> Iterator[Compared]:
    """Set each pass of a take against the median of the other takes, over the music they share."""
    if not take.passes:
        remark = take.reason or "" if take.status == "unreadable" else take.state
        yield Compared(take=take.name, name=take.name, remark=remark)
    witnesses = [one for one in everyone if one.is_witness and one.source.name != take.name]
    for found, own in zip(
        take.passes, (one for one in everyone if one.source is take), strict=True
    ):
        paces, pitches = [], []
        for other in witnesses if not own.copy_of else ():
            ends_s = np.array([max(own.first, other.first), min(own.last, other.last)])
            if ends_s[1] - ends_s[0] >= _SHARED_S:
                paces.append(float(np.ptp(other.at(ends_s)) / np.ptp(own.at(ends_s))) - 1)
                pitches.append(own.cents - other.cents)
        tempo, cents = (round(median(paces), 3), round(median(pitches), 1)) if paces else (0, 0)
        apart = {  # By the figures as they are shown.
            "tempo": abs(round(tempo, 2)) >= _APART_TEMPO,
            "pitch": abs(round(cents)) >= _APART_CENTS,
        }
        doubt = "" if own.trusted else f"place {found.verdict}"
        yield Compared(
            take=take.name,
            name=own.name if take.passes[1:] else take.name,
            place=_place(session, own.first, own.last),
            from_s=own.first,
            to_s=own.last,
            others=len(paces),
            tempo=tempo if paces else None,
            cents=cents if paces else None,
            apart=[what for what, is_apart in apart.items() if is_apart],
            remark=", ".join(filter(None, [doubt, take.drawback(found)])),
        )


def _flaws(
    now: Current, session: Session, project: Project, cache: Cache
) -> tuple[list[Flaw], list[str]]:
    if now.comp and now.comp.flaws_known:
        return now.comp.flaws, []
    flaws, unheard = flaws_so_far(session, cache)
    if now.places and (dismissed := project.decided(Dismiss)):
        from takealign.comping.flaws import without_dismissed  # Slow to load.

        flaws = without_dismissed(flaws, dismissed, now.places)[0]
    return flaws, unheard


def _sounds(piece: Covered, peaks: Floats) -> bool:
    heard = peaks[round(piece.from_s / PEAK_S) : round(piece.to_s / PEAK_S)]
    return not len(heard) or float(np.median(heard)) > _SILENT


def _place(session: Session, from_s: float, to_s: float, *, barred: bool = True) -> str:
    bars = bar_words(session.bars, from_s, to_s, turns=True) if barred else ""
    return bars or f"{clock(from_s, 0)} to {clock(to_s, 0)}"


def _why(run: Sequence[Covered]) -> str:
    reasons: dict[str, dict[str, None]] = {}
    for name, own in (pair for one in run for pair in one.spoilt.items()):
        reasons.setdefault(name, {}).update(dict.fromkeys(own))
    if reasons:
        return "; ".join(f"{name}: {listed(own)}" for name, own in reasons.items())
    return "no other take plays it" if run[0].clean else "no take plays all of it"
