"""One state of the project, as the page sees it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import msgspec
from msgspec.structs import asdict

from takealign.audio.cache import Cache
from takealign.deliveries.report import overview_of
from takealign.model.comp import Edit
from takealign.model.decisions import Answer, Comment, Decided, Level, Onset, Use
from takealign.model.mix import Strip, strips
from takealign.model.places import edit_of
from takealign.model.project import Project
from takealign.project.workspace import Workspace
from takealign.report.attention import attention
from takealign.report.overview import Overview
from takealign.report.take_map import LEFT
from takealign.results.comments import remarks
from takealign.results.cover import Cover, cover_of
from takealign.results.coverage import Covered
from takealign.results.current import Current
from takealign.results.listing import listed
from takealign.reviewing import views
from takealign.reviewing.recordings import Recordings
from takealign.reviewing.sound import Sounds
from takealign.util.digests import encoded, fingerprint


@dataclass(frozen=True)
class Shown:
    """The results, with all that the page's requests need. Threads may share it."""

    version: int  # Counts the states that this server has shown.
    stamp: str
    out: Path
    project: Project
    now: Current
    results: Overview
    sounds: Sounds
    recordings: Recordings | None
    day: bytes  # Encoded once, as it is large and seldom changes.
    mix: list[Strip]
    ranges: list[Edit]
    undo: list[str]  # The words of each step.
    redo: list[str]
    notes_stale: bool
    flaws_known: bool

    @cached_property
    def coverage(self) -> list[Covered]:
        """Which takes are clean in each bar."""
        return self.cover.bars if self.cover else []

    @cached_property
    def cover(self) -> Cover | None:
        """What lacks a clean take, by the flaws that are known so far."""
        if not self.now.session:
            return None
        return cover_of(self.now, self.project, Cache(self.out), self.results.peaks)

    def encoded(self, has_day: str, notices: list[str]) -> bytes:
        """Give the state as JSON. The day is left out if its key is `has_day`."""
        known = self.now.session and self.now.session.made_from == has_day
        day = {} if known else {"day": msgspec.Raw(self.day)}
        return encoded({**self._view, **day, "notices": notices})

    @cached_property
    def _view(self) -> views.View:
        results, session = self.results, self.results.session
        return {
            "version": self.version,
            "stamp": self.stamp,
            "title": results.title,
            "rate": self.sounds.rate,
            "left": LEFT,
            "undo": self.undo[-1] if self.undo else None,
            "redo": self.redo[-1] if self.redo else None,
            "decisions": results.decisions,
            "attention": [views.concern_view(one) for one in attention(results)],
            "clips": views.comp_view(session, results.comp) if session and results.comp else None,
            "ranges": views.range_views(self.ranges),
            "flaws": [views.flaw_view(flaw) for flaw in results.flaws],
            "flaws_known": self.flaws_known,
            "ratings": [{**asdict(one), "name": one.name} for one in self.now.ratings],
            "versions": [one.name for one in self.project.versions],
            "comments": remarks(self.project.decided(Comment), self.now),
            "mix": self.mix,
            "proposals": views.proposal_views(results.edit) if results.edit else None,
            "notes_stale": self.notes_stale,
        }


def stamp_of(project: Project) -> str:
    """Give a digest of all that the numbers and names in a choice refer to."""
    return fingerprint([project.decisions, project.comp])


def shown_of(work: Workspace, now: Current, version: int, notes_stale: bool) -> Shown:
    """Gather what the page shows of results that are up to date."""
    project, session, memory = work.project, now.session, work.memory
    decisions = listed(work, now)
    if notes_stale:  # Whether these apply is not known yet.
        unknown = {one.number for one in project.decisions if isinstance(one, Answer | Onset)}
        decisions = [
            Decided(number=d.number, words=d.words) if d.number in unknown else d for d in decisions
        ]
    results = overview_of(work, now, decisions)
    mix, day, recordings = [], b"null", None
    if session:
        key, mix = session.made_from, strips(session, project.decided(Level))
        day = memory.recall("day", key, lambda: encoded(views.day_view(results, session)))
        heard = (
            [(s.audio, s.microphones) for s in session.sources],
            project.day and project.day.contents,
        )
        recordings = memory.recall(
            "recordings",
            (heard, session.align_on, [one.name for one in mix]),
            lambda: Recordings(session, mix, work.root),
        )
        if not now.comp and work.waits_for_flaws and memory.holds("hearing", key):
            from takealign.results.comp import flaws_before_editing  # Slow to load.

            flaws = memory.recall("flaws", key, lambda: flaws_before_editing(work, session))
            results = replace(results, unedited=flaws)
    edits = [edit_of(use, now.places) for use in project.decided(Use)] if now.places else []
    comp = now.comp
    return Shown(
        version=version,
        stamp=stamp_of(project),
        out=work.root,
        project=project,
        now=now,
        results=results,
        sounds=Sounds(now, work.root, mix),
        recordings=recordings,
        day=day,
        mix=mix,
        ranges=[e for e in edits if e and comp and comp.plays(e.take, e.from_s, e.to_s)],
        undo=[step.words for step in project.undo],
        redo=[step.words for step in project.redo],
        notes_stale=notes_stale,
        flaws_known=comp.flaws_known
        if comp
        else bool(session and memory.holds("flaws", session.made_from)),
    )
