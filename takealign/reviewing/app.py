"""The routes of the review page. All lie under a secret that is new for each run."""

import logging
import secrets
import threading
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from takealign.commands.choices import Choices
from takealign.commands.decide import carry_out
from takealign.commands.export import export
from takealign.commands.finish import finish
from takealign.deliveries.report import overview_of
from takealign.model.layout import PROJECT
from takealign.project.workspace import open_workspace
from takealign.report.markup import STYLE
from takealign.report.overview import Overview
from takealign.report.plots import note_map
from takealign.report.take_map import Scale, take_map
from takealign.results.current import bring_up_to_date
from takealign.results.listing import listed
from takealign.reviewing import views
from takealign.reviewing.sound import Sounds
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers

_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_FILES = {
    p.name: p for p in (*Path(__file__).with_name("page").iterdir(), STYLE) if p.suffix in _TYPES
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_LARGEST_BODY, _LONGEST_S = 1_000_000, 10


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


class _Desk:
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
        path = _FILES[name or "index.html"]
        return Response(path.read_bytes(), media_type=_TYPES[path.suffix])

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


def _answered(work: Callable[[], Response]) -> Response:
    try:
        return work()
    except (TakealignError, OSError) as error:
        return PlainTextResponse(str(error), 422)
    except LookupError:
        return PlainTextResponse("There is no such thing here.", 404)
    except (ValueError, TypeError, msgspec.MsgspecError) as error:
        return PlainTextResponse(f"The request makes no sense ({error}).", 400)


def make_app(out: Path, token: str, port: int) -> Starlette:
    """Make the page's server for the folder `out`, which is brought up to date first."""
    desk, hosts = _Desk(out), {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
    desk.shown()

    async def answer(request: Request) -> Response:
        given, _, name = request.path_params["path"].partition("/")
        host, posted = request.headers.get("host"), request.method == "POST"
        # A browser always says where a POST comes from. Another site's page cannot pass for ours.
        origin = request.headers.get("origin", None if posted else f"http://{host}")
        length = request.headers.get("content-length", "")
        if (
            host not in hosts
            or origin != f"http://{host}"
            or not secrets.compare_digest(given.encode(), token.encode())
        ):
            response: Response = PlainTextResponse(
                "Open the address that takealign review printed.", 403
            )
        elif not posted:
            response = await run_in_threadpool(
                _answered, lambda: desk.get(name, request.query_params)
            )
        elif not length.isdecimal() or int(length) > _LARGEST_BODY:
            response = PlainTextResponse("The request is too large.", 413)
        else:
            body = await request.body()
            response = await run_in_threadpool(_answered, lambda: desk.post(name, body))
        response.headers.update(_HEADERS)
        return response

    return Starlette(routes=[Route("/{path:path}", answer, methods=["GET", "POST"])])
