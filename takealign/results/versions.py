"""The present edit, held as a version."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import numpy as np

from takealign.model.decisions import Answer, Decision, Gain, Level, Lock, Onset, Use
from takealign.model.layout import COLLECTED
from takealign.model.project import Knot, ListeningCopy, NoteChange, Project, Version
from takealign.model.session import Session
from takealign.model.versions import FOLDER
from takealign.model.works import Work
from takealign.results.current import Current
from takealign.results.listening import tempo_map
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.text import display
from takealign_adapters.bundle import portable

HEAD_S, TAIL_S = 2.0, 3.0  # A phone or a wireless speaker swallows the first moment.
_CLOSE_S, _APART_S = 0.05, 20.0  # How well the knots follow the comp, and how far apart at most.


def makes_the_sound(decision: Decision) -> bool:
    """Tell the decisions that a version holds from those about the takes and the music."""
    return isinstance(decision, Use | Lock | Gain | Level | Answer | Onset)


def folder_of(name: str) -> str:
    """Give the folder of a version's files, from the output folder."""
    return f"{FOLDER}/{portable(name)}"


def heard_works(now: Current) -> list[tuple[Work, tuple[float, float]]]:
    """List the works that the comp plays, each with its two ends as the whole is heard."""
    assert now.session and now.comp
    works, comp = now.session.works, now.comp
    spans_s = [comp.span_of(one.start_s, one.end_s) for one in works]
    spans_s = spans_s if len(works) > 1 else [(0, comp.duration_s)]
    heard_s = [_heard_s(now, np.array(span_s)).tolist() for span_s in spans_s]
    return [(w, (a, b)) for w, (a, b) in zip(works, heard_s, strict=True) if b > a]


def version_of(name: str, project: Project, now: Current) -> Version:
    """Hold the comp, its decisions and its note edits under a name."""
    assert project.comp and now.session
    works = heard_works(now)
    copies = []
    for n, (work, (from_s, to_s)) in enumerate(works, 1):
        stem = f"{n:02} " * (len(works) > 1) + f"{_title(work, now.session)} - {name}"
        copies.append(
            ListeningCopy(
                work=_title(work, now.session),
                file=f"{folder_of(name)}/{portable(stem)}.mp3",
                duration_s=round(HEAD_S + to_s - from_s + TAIL_S, 3),
                knots=[*_knots(now, from_s, to_s)],
            )
        )
    return Version(
        name=name,
        comp=project.comp,
        auto=project.auto,
        decisions=[one for one in project.decisions if makes_the_sound(one)],
        notes=[*_notes(now)],
        copies=copies,
    )


def _title(work: Work, session: Session) -> str:
    """Name a work for the artist, to whom the day's folder says more than "Run-through"."""
    parts = session.reference.parts
    if len(session.works) > 1 or work.name not in ("Work 1", *(one.name for one in parts)):
        return work.name
    folder = display(PurePosixPath(parts[0].files[0]).parent.name)
    return work.name if folder in ("", "..", COLLECTED) else folder


def heard_map(now: Current) -> tuple[Floats, Floats]:
    """Give rising times of the whole comp as it is heard, and the reference's time at each."""
    assert now.comp
    ref_s, comp_s = np.transpose(now.comp.map)
    grid_s = np.union1d(comp_s, np.arange(comp_s[0], comp_s[-1], 1.0))
    return maps.rising(_heard_s(now, grid_s), 1e-4), np.interp(grid_s, comp_s, ref_s)


def _heard_s(now: Current, comp_s: Floats) -> Floats:
    return maps.through(comp_s, *np.transpose(moved)) if (moved := tempo_map(now)) else comp_s


def _knots(now: Current, from_s: float, to_s: float) -> Iterator[Knot]:
    assert now.places
    heard_s, ref_s = heard_map(now)
    corners_s = np.array([at_s for at_s, _ in maps.compact(heard_s, ref_s, _CLOSE_S)])
    ends_s = [from_s + _CLOSE_S, to_s - _CLOSE_S]  # At the very end, the next work may begin.
    times_s = np.r_[ends_s, np.arange(from_s + _APART_S, to_s, _APART_S), corners_s].round(3)
    for at_s in np.unique(times_s.clip(*ends_s)).tolist():
        place = now.places.place(round(float(np.interp(at_s, heard_s, ref_s)), 3))
        yield Knot(round(HEAD_S + at_s - from_s, 3), place)


def _notes(now: Current) -> Iterator[NoteChange]:
    assert now.comp and now.places
    ref_s, comp_s = np.transpose(now.comp.map)
    of_comp = now.edited and now.edited.made.comp
    for one in now.edited.made.proposals if now.edited and of_comp else ():
        if one.accepted:
            at_s = round(float(np.interp(one.start_s, comp_s, ref_s)), 3)
            size = f" by {one.size:+.{int(one.unit == 'dB')}f} {one.unit}" if one.unit else ""
            yield NoteChange(
                id=one.id,
                words=f"{one.track or 'everyone'}: {one.kind}{size}",
                place=None if one.note is None else now.places.place(at_s),
            )
