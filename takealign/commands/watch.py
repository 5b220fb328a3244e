"""`takealign prepare --watch`: placing each take as soon as the recorder has closed it."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from takealign.commands.day_request import DayRequest, check_scores
from takealign.commands.finish import finish
from takealign.commands.watch_news import News
from takealign.deliveries.report import cover_in
from takealign.model import layout
from takealign.model.session import Session
from takealign.project.arrivals import Arrivals, Sight
from takealign.project.discover import find_audio
from takealign.project.inventory import headline
from takealign.project.readiness import Readiness, lengths_in
from takealign.project.survey import Survey, TooFewError, find_config
from takealign.project.watch_state import WatchState, sole_watch, tell
from takealign.project.workspace import Workspace, holds_work, open_workspace
from takealign.results.current import bring_up_to_date
from takealign.results.day import as_surveyed
from takealign.results.known_flaws import is_listened_to
from takealign.results.listener import Listener
from takealign.results.placing import Placer
from takealign.results.timeline import named_reference
from takealign.util.errors import TakealignError
from takealign.util.memory import Memory
from takealign.util.parallel import Workers, one_blas_thread
from takealign.util.paths import state_of
from takealign.util.priority import lower_priority
from takealign.util.text import display, listed

_log = logging.getLogger("takealign.watch")
_LOOK_S, _MOST_LOOKING = 0.25, 0.1  # On a slow drive, looking takes only this share of the time.
_DESK_FIRST_S = 1.0  # An open desk needs the folder to show a take. The DAW files can wait so long.
_RETRY_S, _LONGEST_RETRY_S = 5.0, 300.0


def keep_watch(request: DayRequest, workers: Workers) -> Session:
    """Keep a session current until interrupted. With no session by then, the interrupt goes on."""
    lower_priority()
    find_audio(request.inputs, request.root)  # A name that is mistyped would be watched for ever.
    # BLAS has one limit for all threads, which the end of one job would lift under another.
    with sole_watch(request.root), one_blas_thread():
        watch = Watch(request, workers)
        _log.info("Watching %s for takes.", listed(map(str, request.inputs)))
        try:
            while True:
                watch.step()
                time.sleep(max(_LOOK_S, watch.looked_s / _MOST_LOOKING))
        except KeyboardInterrupt:
            watch.close()
            if not watch.session:
                raise
            return watch.session


class Watch:
    """One watch. Each step looks at the files, and does what is most needed.

    A new take is first placed and saved. Then come the deliveries, and last the flaws, which are
    listened for without holding the folder.
    """

    def __init__(
        self, request: DayRequest, workers: Workers, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._request, self._workers, self._clock = request, workers, clock
        self._root, self._memory, self._news = request.root, Memory(), News()
        self.session: Session | None = None
        self.looked_s = 0.0  # How long the last look took.
        with self._workspace() as work:
            request.remember(work.project)
            check_scores(work)
            known = lengths_in(work.project.day, self._root)
        self._arrivals = Arrivals(request.inputs, self._root, known)
        self._readiness = Readiness(request.inputs, self._root, known)
        self._tried: object = None  # The files, as they were when last worked on.
        self._again_s: float | None = None  # When to work on them though they have not changed.
        self._retry_s = _RETRY_S
        self._deliver_s: float | None = None
        self._saved = state_of(self._root / layout.SESSION)
        self._listener: Listener | None = None
        self._state, self._waiting, self._fault = WatchState(), "", ""

    def step(self) -> None:
        """Look at the files once. No fault ends the watch: it is told, and tried again later."""
        now_s = self._clock()
        sight = self._arrivals.look(now_s)
        self.looked_s = self._clock() - now_s
        if (hold := self._readiness.hold(sight, now_s)) is not None:
            self._tell("Waiting", hold)
            return
        try:
            self._work(sight, now_s)
        except Exception as error:
            if not isinstance(error, TakealignError | OSError | MemoryError):
                _log.exception("This is a fault in takealign: please report it.")
            self._fault, self._deliver_s = str(error) or "There is not enough memory.", None
            self._try_again()
        self._tell(self._doing(sight), self._fault)

    def close(self) -> None:
        """Stop listening, and leave no DAW file behind the session."""
        self._stop_listening()
        if self._deliver_s is not None:
            try:
                self._deliver()
            except (TakealignError, OSError) as error:
                _log.warning("%s Then run `takealign export` to renew the DAW files.", error)

    def _work(self, sight: Sight, now_s: float) -> None:
        files = self._files(sight)
        if files != self._tried or (self._again_s is not None and now_s >= self._again_s):
            self._retry_s = self._retry_s if files == self._tried else _RETRY_S
            self._tried, self._again_s, self._fault, self._waiting = files, None, "", ""
            if sight.closed:
                self._place(sight, now_s)
        elif self._deliver_s is not None:
            if now_s >= self._deliver_s:
                self._deliver()
        elif (saved := state_of(self._root / layout.SESSION)) != self._saved:
            self._saved = saved  # A decision has moved a take, whose flaws the desk leaves to us.
            self._deliver()
        elif self._listener and not self._listener.working:
            listener, self._listener = self._listener, None
            if listener.fault:
                raise TakealignError(listener.fault)
            self._deliver()

    def _files(self, sight: Sight) -> object:
        """Give all that a change in which calls for another run."""
        try:
            stated = find_config(self._request.inputs)
        except TakealignError:  # The survey says so.
            return sight.closed, "several"
        return sight.closed, stated and state_of(stated)

    def _place(self, sight: Sight, now_s: float) -> None:
        request = self._request
        with self._workspace() as work:
            request.remember(work.project)
            if not (found := self._survey(work, sight, now_s)):
                return
            self._tell("Placing takes", "")
            if not self.session:
                self._news.once(headline(found.readable))
            self._stop_listening()
            now = bring_up_to_date(work, session=request.place(work, found), notes=False)
            if any(state_of(path) != state for path, state in sight.closed.items()):
                self._tried = None  # What was read may not be what is there.
                return
            assert now.session
            self.session, self._deliver_s = now.session, self._clock() + _DESK_FIRST_S
            finish(work, now, deliver=False, report=False, waiting=False)
            # From now on the project has the options, and other commands may change them.
            self._request = DayRequest(
                request.inputs, request.root, join_left_out=request.join_left_out
            )
            self._readiness.placed(lengths_in(as_surveyed(found), self._root))
            self._news.of_takes(now.session, cover_in(work, now))
        if {t.name for t in self.session.takes if t.status == "unreadable"} - {*found.problems}:
            self._try_again()  # Its drive may have been away for a moment.

    def _survey(self, work: Workspace, sight: Sight, now_s: float) -> Survey | None:
        """Find the takes that are all there. Gives None if there is nothing to place."""
        found = None
        try:
            found = self._request.survey(work.project, sight.closed)
            if short := self._readiness.short_of_microphones(found, now_s):
                self._again_s = now_s + _RETRY_S
                self._waiting = f"Waiting for more microphones of {listed(short)}"
                held = {path for paths in short.values() for path in paths}
                found = self._request.survey(work.project, sight.closed.keys() - held)
            self._request.check(work.project, found)
        except TooFewError:
            for problem in found.problems.values() if found else ():
                self._news.once(problem)
            if found:
                self._warm_up(work, found)
            return None
        return found

    def _warm_up(self, work: Workspace, found: Survey) -> None:
        """Analyse a run-through that is alone, so that the first take need not wait for that."""
        work.project.day = day = as_surveyed(found)
        reference, score = named_reference(day), work.project.day_options.score
        self._tell(f"Listening to {reference.name}", "")
        with suppress(TakealignError):  # It is told when there is a take to place.
            Placer(reference, work.day_cache, work.project.search, self._memory).warm_up()
            if score:
                from takealign.results.labels import reference_labels  # Slow to load.

                reference_labels(work, score, reference.parts)
        self._news.once(f"{reference.name} is here. Waiting for a take to place against it.")

    def _deliver(self) -> None:
        with self._workspace() as work:
            if self.session and is_listened_to(self.session, work.day_cache):
                work.waits_for_flaws = True
            now = bring_up_to_date(work)
            finish(work, now)
            self._deliver_s, self.session = None, now.session
            self._saved = state_of(self._root / layout.SESSION)
            if self._listener and not (now.session and now.session.made_from == self._listener.key):
                self._stop_listening()
            if now.session and is_listened_to(now.session, work.day_cache):
                self._news.of_cover(cover_in(work, now))
            elif now.session and not self._listener:
                jobs = self._workers.jobs or 1
                self._listener = Listener(now.session, self._root, jobs)

    @contextmanager
    def _workspace(self) -> Iterator[Workspace]:
        if self.session and not holds_work(self._root):  # A new project must not take its place.
            raise TakealignError(
                f"{self._root}: is out of reach. Check that its drive is connected."
            )
        with open_workspace(self._root, self._workers, self._memory) as work:
            # Only --auto goes by the flaws. Any other comp gets them once they have been found.
            work.waits_for_flaws = work.project.auto
            yield work

    def _stop_listening(self) -> None:
        if self._listener:
            self._listener.stop()
        self._listener = None

    def _try_again(self) -> None:
        self._again_s = self._clock() + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def _doing(self, sight: Sight) -> str:
        if sight.writing:
            return f"Being written: {listed((path.name for path in sight.writing), 3)}"
        if self._listener:
            return "Listening for flaws"
        return self._waiting or f"Waiting for the {'next' if self.session else 'first'} take"

    def _tell(self, doing: str, trouble: str) -> None:
        state = WatchState(display(doing), display(trouble))
        if state.trouble != self._state.trouble and trouble:
            _log.warning("%s The watch goes on.", trouble)
        if state != self._state:
            self._state = state
            tell(self._root, state)
