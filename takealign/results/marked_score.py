"""The marked score: each work's notation or grid, with the state of the edit on it."""

from collections.abc import Sequence

from takealign.model import limits
from takealign.model.bars import bar_at
from takealign.model.comp import Comp, Flaw
from takealign.model.session import Bar, Session
from takealign.model.works import Work
from takealign.project.workspace import Workspace
from takealign.report.marks import Marks
from takealign.report.sheets import Cell, Sheets, fits, lay_out
from takealign.results.coverage import Covered
from takealign.score.engraving import Engraving, engrave
from takealign.score.written import ScoreError
from takealign.util.digests import key_of
from takealign.util.errors import TakealignError
from takealign.util.text import display, read_bytes


def marks_of(
    work: Workspace,
    session: Session,
    comp: Comp | None,
    flaws: Sequence[Flaw],
    covered: Sequence[Covered],
) -> Marks:
    """Mark a session's sheets, which have a cell for each of `covered`."""
    spans_s = [(one.from_s, one.to_s) for one in covered]
    sheets = work.memory.recall(
        "sheets", (session.made_from, spans_s), lambda: _sheets(work, session, covered)
    )
    return Marks(sheets, session, comp, flaws, [one.clean for one in covered])


def _sheets(work: Workspace, session: Session, covered: Sequence[Covered]) -> Sheets:
    spans_s = [(one.from_s, one.to_s) for one in covered]
    bars = [
        bar_at(session.bars, (one.from_s + one.to_s) / 2) if one.bar else None for one in covered
    ]
    works = [_work_at(session, sum(span_s) / 2) for span_s in spans_s]
    scores = [
        (own and own.score) or work.project.day_options.score
        if bar and bar.origin == "score"
        else None
        for bar, own in zip(bars, works, strict=True)
    ]
    drawn: dict[str | None, Engraving | None] = {None: None}
    notices = []
    for score in dict.fromkeys(filter(None, scores)):
        played = [bar for bar, its in zip(bars, scores, strict=True) if bar and its == score]
        try:
            drawn[score] = _engraving(work, score, played)
        except (ScoreError, TakealignError) as error:
            drawn[score] = None
            notices.append(
                f"The notation of {display(work.input(score).name)} cannot be shown ({error}), so "
                "its bars are a grid. Exporting it again from a notation program may help."
            )
    cells = [
        Cell(*span_s, bar, own.name if own and session.works[1:] else "", drawn[score])
        for span_s, bar, own, score in zip(spans_s, bars, works, scores, strict=True)
    ]
    return Sheets(cells, lay_out(cells), notices)


def _work_at(session: Session, at_s: float) -> Work | None:
    return min(session.works, key=lambda w: max(w.start_s - at_s, at_s - w.end_s), default=None)


def _engraving(work: Workspace, score: str, played: Sequence[Bar]) -> Engraving | None:
    """Draw a score, through the cache. MIDI has no notation."""
    cache, path = work.folder.cache, work.input(score)
    key = key_of("engraving", cache.content(path))
    if not (found := cache.get(key, Engraving)):
        if not (found := engrave(read_bytes(path, limits.SCORE_BYTES))):
            return None
        cache.put(key, found)
    if not fits(found, played):
        raise ScoreError("it has changed since its bars were found")
    return found
