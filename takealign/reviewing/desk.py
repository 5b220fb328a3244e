"""The page's routes for one output folder."""

import logging
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import msgspec
from starlette.responses import Response

from takealign.commands.decide import carry_out
from takealign.commands.export import export
from takealign.commands.finish import finish
from takealign.deliveries.report import overview_of
from takealign.model.choices import Choices
from takealign.model.layout import PROJECT
from takealign.project.workspace import open_workspace
from takealign.report.overview import Overview
from takealign.report.plots import note_map
from takealign.report.take_map import Scale, take_map
from takealign.results.current import bring_up_to_date
from takealign.results.listing import listed
from takealign.reviewing import views
from takealign.reviewing.sound import Sounds
from takealign.util.parallel import Workers

_LONGEST_S = 10


class _Collector(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@dataclass(frozen=True)
class _Shown:
    """One state of the project, as the page sees it."""

    stamp: bytes
    results: Overview
    sounds: Sounds
    undo: list[str]  # The words of each step.
    redo: list[str]


class Desk:
    """Answers the page. The results are read again whenever a command has changed the project."""

    def __init__(self, out: Path) -> None:
        self._out, self._lock = out, threading.Lock()
        self._shown: _Shown | None = None

    def shown(self, *, renewed: bool = False) -> _Shown:
        """Give the state last shown, or with `renewed` the present one."""
        path = self._out / PROJECT
        if self._shown and not renewed:
            return self._shown
        with self._lock:
            if not (self._shown and path.is_file() and path.read_bytes() == self._shown.stamp):
                with open_workspace(self._out, Workers()) as work:
                    now = bring_up_to_date(work, shape=False)
                    if now.unsaved or not path.is_file():
                        finish(work, now, deliver=False, waiting=False)
                    results = overview_of(work, now, listed(work, now))
                    undo, redo = (
                        [s.words for s in steps] for steps in (work.project.undo, work.project.redo)
                    )
                    self._shown = _Shown(
                        path.read_bytes(), results, Sounds(now, self._out), undo, redo
                    )
            return self._shown

    def close(self) -> None:
        """Finish what was left for a quiet moment."""

    def get(self, name: str, query: Any) -> Response:
        def number(key: str, low: float, high: float) -> float:
            if not low <= (value := float(query[key])) <= high:
                raise ValueError(key)
            return value

        results, sounds = self.shown().results, self.shown().sounds
        match name:
            case "state":
                return self._state([])
            case "audio":
                start, count = (
                    int(number("start", 0, 1e11)),
                    int(number("count", 1, _LONGEST_S * sounds.rate)),
                )
                return Response(
                    sounds.samples(query["sound"], start, count),
                    media_type="application/octet-stream",
                )
            case "map" if results.session:
                from_s = number("from", 0, 1e6)
                return _svg(
                    take_map(
                        results,
                        Scale(from_s, number("to", from_s + 0.1, 1e6), number("width", 300, 9000)),
                    )
                )
            case "notes" if results.edit:
                return _svg(note_map(results, number("width", 300, 9000)))
            case "note":
                from takealign.reviewing.note_plot import note_plot  # Slow to load.

                return _svg(
                    note_plot(sounds, int(number("proposal", 0, 1e7)), number("width", 300, 9000))
                )
        raise LookupError(name)

    def post(self, name: str, body: bytes) -> Response:
        notices, logger = _Collector(), logging.getLogger("takealign")
        logger.addHandler(notices)
        try:
            if name == "export":
                written = export(self._out, to=msgspec.json.decode(body, type=list[str]))
                notices.messages.append(
                    f"Wrote {', '.join(p.name for p in written if p.parent == self._out)} in "
                    f"{self._out}."
                )
            elif name == "decide":
                choices = msgspec.json.decode(body, type=Choices)
                with open_workspace(self._out, Workers()) as work:
                    carry_out(choices, work)
            else:
                raise LookupError(name)
        finally:
            logger.removeHandler(notices)
        return self._state(notices.messages)

    def _state(self, notices: list[str]) -> Response:
        shown = self.shown(renewed=True)
        state = views.state(shown.results, shown.sounds.rate, shown.undo, shown.redo)
        return Response(
            msgspec.json.encode(state | {"notices": list(dict.fromkeys(notices))}),
            media_type="application/json",
        )


def _svg(element: Element) -> Response:
    return Response(tostring(element, "unicode"), media_type="image/svg+xml")
