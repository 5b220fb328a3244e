"""Keeps one project current for the page, and does what is slow in its quiet moments."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from takealign.commands.decide import carry_out
from takealign.commands.export import export
from takealign.commands.finish import finish
from takealign.model.choices import Choices
from takealign.model.layout import PROJECT
from takealign.model.session import Session, Source
from takealign.project.watch_state import watch_state
from takealign.project.workspace import Workspace, open_workspace
from takealign.results.current import Current, bring_up_to_date
from takealign.results.listener import Listener
from takealign.reviewing.shown import Shown, shown_of, stamp_of
from takealign.util.errors import TakealignError
from takealign.util.memory import Memory
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import state_of

_LOOK_S = 0.25
_JOBS = min(max((os.cpu_count() or 1) - 1, 1), 8)  # One core is left to the page.
_REPORT_AFTER_S, _NOTES_AFTER_S = 3, 30  # Of quiet.
_log = logging.getLogger(__name__)


class ChangedError(TakealignError):
    """A step was made in a state that is no longer the project's."""


class _GiveWay(Exception):
    """Ends work in the background, because the user is waiting."""


class Keeper:
    """The one writer for a page. What it shows can be read at any time, without waiting."""

    def __init__(self, out: Path) -> None:
        self._out, self._memory = out, Memory()
        self._lock, self._waiting = threading.Lock(), set[int]()
        self._wake, self._closed = threading.Event(), False
        self._touched_s, self._report_due, self._notes_wanted = 0.0, False, True
        self._listener: Listener | None = None
        self._listened = ""  # The key of the last session whose flaws were taken in.
        self._heard: list[Source] = []  # The recordings that there were then.
        self._failed: object = None  # The state of project.json in which background work failed.
        self._working, self._fault = "", ""
        self._errands: list[Callable[[Workspace], None]] = []
        with self._in_front() as work:
            self._hurry(work)
            self._renew(work, None, notes=not work.project.day)
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def working(self) -> str:
        """What is being worked out, in words."""
        return self._working or (self._listener.working if self._listener else "")

    @property
    def fault(self) -> str:
        """Why work in the background has failed, if it has."""
        return self._fault or (self._listener.fault if self._listener else "")

    def step(self, choices: Choices, seen: str | None = None) -> Shown:
        """Take a step. With the stamp that the page has `seen`, what can wait is left for later."""
        with self._in_front() as work:
            if seen not in (None, stamp_of(work.project)):
                self._hurry(work)
                self._renew(work, None, notes=not work.project.day)
                raise ChangedError("The project was changed from somewhere else meanwhile.")
            before = self.shown if self._is_current() else None
            if seen is not None and not choices.not_flaws:
                self._hurry(work)
            now = carry_out(choices, work, hurried=seen is not None)
            self._report_due = seen is not None
            return self._show(work, now, before)

    def whole(self) -> Shown:
        """Give the present state, with the notes too, however long that takes."""
        comp = self.shown.now.comp
        if self.shown.notes_stale or (comp and not comp.flaws_known) or not self._is_current():
            with self._in_front() as work:
                self._renew(work, None, notes=True)
        return self.shown

    def export(self, formats: list[str]) -> list[Path]:
        """Write the DAW files, and give them."""
        with self._turn():
            written = export(self._out, to=formats, progress=self._note)
            with open_workspace(self._out, Workers(), self._memory) as work:
                self._report_due = False
                self._renew(work, None, notes=True)
        return written

    def want_notes(self) -> None:
        """Have the notes brought up to date soon, as the user is looking at them."""
        self._notes_wanted = self.shown.notes_stale
        self._wake.set()

    def in_background(self, errand: Callable[[Workspace], None]) -> None:
        """Have something done before any chore. It begins again if it has had to give way."""
        self._errands.append(errand)
        self._wake.set()

    @contextmanager
    def turn(self) -> Iterator[Progress]:
        """Hold the project for a command that opens it itself. The page sees its progress."""
        with self._turn():
            yield self._note

    def close(self) -> None:
        """Stop working in the background, and leave no old report if a new one is quickly made."""
        self._closed = True
        self._wake.set()
        if self._listener:
            self._listener.stop()
        if self._report_due and not self.shown.notes_stale and self._has_listened():
            with suppress(TakealignError, OSError), self._in_front() as work:
                self._report(work)

    def _has_listened(self) -> bool:
        session = self.shown.now.session
        return not session or session.made_from == self._listened

    def _hurry(self, work: Workspace) -> None:
        """Do without flaws until the first listening has ended, unless --auto goes by them.

        Later ones only catch up with a change, and are quick. A new take is not, and must be shown.
        """
        day = work.project.day
        heard = bool(self._listened) and (not day or self._heard == day.sources)
        work.waits_for_flaws = heard or work.project.auto

    def _is_current(self) -> bool:
        return state_of(self._out / PROJECT) == self._file

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Hold the project for the user, before any work in the background."""
        self._waiting.add(threading.get_ident())
        with self._lock:
            self._waiting.discard(threading.get_ident())
            try:
                yield
            finally:
                self._working, self._touched_s = "", time.monotonic()

    @contextmanager
    def _in_front(self) -> Iterator[Workspace]:
        with (
            self._turn(),
            open_workspace(self._out, Workers(None, self._note), self._memory) as work,
        ):
            yield work

    def _note(self, stage: str, done: int, total: int) -> None:
        self._working = f"{stage}, {done} of {total}" if done < total else ""

    def _renew(self, work: Workspace, before: Shown | None, *, notes: bool) -> None:
        now = bring_up_to_date(work, shape=False, notes=notes)
        if now.unsaved or not (self._out / PROJECT).is_file():
            finish(work, now, deliver=False, waiting=False, report=notes)
            self._report_due = not notes
        self._show(work, now, before, notes_tried=notes)

    def _show(
        self, work: Workspace, now: Current, before: Shown | None, *, notes_tried: bool = False
    ) -> Shown:
        """Show some results. Notes that were passed over stay those of `before`."""
        inputs = work.project.performances
        stale = bool(inputs) and not (notes_tried or now.performances or now.failed)
        if stale and before:
            of_comp = any(not one.tracks for one in inputs.values())
            keys = {comp.made_from if comp else "" for comp in (before.now.comp, now.comp)}
            stale = before.notes_stale or (of_comp and len(keys) > 1)
            now = replace(now, performances=before.now.performances, edited=before.now.edited)
        version = self.shown.version + 1 if hasattr(self, "shown") else 1
        self.shown: Shown = shown_of(work, now, version, stale)
        self._file, self._fault = state_of(self._out / PROJECT), ""
        return self.shown

    def _watch(self) -> None:
        """Do one chore after another in the background, until closed."""

        def progress(stage: str, done: int, total: int) -> None:
            if self._waiting or self._closed:
                raise _GiveWay
            self._note(stage, done, total)

        workers = Workers(_JOBS, progress)
        while not self._closed:
            if self._waiting or not self._chore():
                self._wake.wait(_LOOK_S)
                self._wake.clear()
                continue
            with self._lock:
                try:
                    with open_workspace(self._out, workers, self._memory) as work:
                        self._hurry(work)
                        if chore := self._chore():
                            chore(work)
                except _GiveWay:
                    pass
                except Exception as error:
                    if not isinstance(error, TakealignError | OSError | MemoryError):
                        _log.exception("Work in the background failed.")
                    self._failed = [state_of(self._out / PROJECT)]
                    self._fault = str(error) or "There is not enough memory."
                finally:
                    self._working = ""

    def _chore(self) -> Callable[[Workspace], None] | None:
        """Choose what is most needed, if anything is."""
        shown, quiet_s = self.shown, time.monotonic() - self._touched_s
        if self._failed == [file := state_of(self._out / PROJECT)] or not file:
            return None
        if self._errands:
            return self._errand
        if file != self._file:
            self._notes_wanted = True
            return lambda work: self._renew(work, None, notes=not work.project.day)
        if shown.notes_stale and (self._notes_wanted or quiet_s > _NOTES_AFTER_S):
            return self._notes
        if (session := shown.now.session) and not self._has_listened():
            if not self._listener or self._listener.key != session.made_from:
                return self._begin_listening
            return self._take_in_flaws if self._listener.done else None
        if self._report_due and not shown.notes_stale and quiet_s > _REPORT_AFTER_S:
            return self._report
        return None

    def _errand(self, work: Workspace) -> None:
        errand = self._errands.pop(0)
        try:
            errand(work)
        except _GiveWay:
            self._errands.insert(0, errand)
            raise

    def _notes(self, work: Workspace) -> None:
        self._working = "Listening to the notes"
        self._renew(work, None, notes=True)
        self._notes_wanted = False

    def _begin_listening(self, work: Workspace) -> None:
        """Load what cutting needs before the user waits for it, and set about finding flaws."""
        from takealign.results.hearing import hearing_of  # Slow to load.

        session = self.shown.now.session
        assert session
        self._notes_wanted = self._notes_wanted and self.shown.notes_stale
        if self._listener:
            self._listener.stop()
        if session.reference.kind != "run-through" and not self.shown.results.passes:
            self._note_listened(work, session)
            return
        work.waits_for_flaws = False
        (heard := hearing_of(work, session)).warm_up()
        if heard.flaws is None:
            self._listener = Listener(session, self._out, _JOBS, self._wake.set, self._is_watched)
        else:
            self._take_in_flaws(work)

    def _is_watched(self) -> bool:
        """Tell whether a watch will find the flaws, which it does at low priority."""
        return bool((state := watch_state(self._out)) and not state.trouble)

    def _take_in_flaws(self, work: Workspace) -> None:
        from takealign.results.hearing import hearing_of  # Slow to load.

        session, work.waits_for_flaws = self.shown.now.session, True
        assert session
        hearing_of(work, session)
        self._renew(work, self.shown, notes=False)
        self._note_listened(work, session)

    def _note_listened(self, work: Workspace, session: Session) -> None:
        self._listened = session.made_from
        self._heard = work.project.day.sources if work.project.day else []

    def _report(self, work: Workspace) -> None:
        finish(work, bring_up_to_date(work, shape=False), deliver=False, waiting=False)
        self._report_due, self._file = False, state_of(self._out / PROJECT)
