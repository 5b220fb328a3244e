"""The page's routes for one output folder."""

import logging
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

import msgspec
from starlette.responses import PlainTextResponse, Response

from takealign.commands.meanings import seconds_of
from takealign.model.choices import Choices
from takealign.report.take_map import Scale, take_map
from takealign.reviewing import (
    coverage_routes,
    note_routes,
    released,
    round_routes,
    score_routes,
    shape_routes,
)
from takealign.reviewing.keeper import ChangedError, Keeper
from takealign.reviewing.queries import json_of, number_in, stretch_in
from takealign.reviewing.shown import Shown

_Query = Mapping[str, str]


class _Step(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    choices: Choices
    seen: str  # The stamp of the state that they were made in.
    day: str = ""  # The key of the day that the page has.


class Desk:
    """Answers the page. Only a request that changes the project ever waits for another."""

    def __init__(self, out: Path) -> None:
        self._out, self._keeper = out, Keeper(out)
        self._shaping = shape_routes.Shaping(self._keeper)

    def shown(self) -> Shown:
        """Give the state that was last worked out."""
        return self._keeper.shown

    def close(self) -> None:
        """Finish what was left for a quiet moment."""
        self._keeper.close()

    def get(self, name: str, query: _Query) -> Response:
        """Answer a request that changes nothing."""
        keeper, shown = self._keeper, self._keeper.shown
        match name:
            case "desk":
                return _json(shown.encoded(query.get("day", ""), []))
            case "pulse":
                if "notes" in query:
                    keeper.want_notes()
                doing = {"working": keeper.working, "fault": keeper.fault}
                return json_of({"version": shown.version, **doing})
            case "locate" if session := shown.results.session:
                text = query["text"].strip()
                text = f"b{text}" if session.bars and re.fullmatch(r"\d+", text) else text
                return json_of(seconds_of(text, session, end="end" in query))
            case "channels" | "wave" | "spectrum":
                return _of_recording(name, query, shown)
            case "state":
                return _released(keeper.whole(), [])
            case "audio":
                start, count = stretch_in(query, shown.sounds.rate)
                return _bytes(shown.sounds.samples(query["sound"], start, count))
            case "map" if shown.results.session:
                from_s = number_in(query, "from", 0, 1e6)
                to_s = number_in(query, "to", from_s + 0.1, 1e6)
                scale = Scale(from_s, to_s, number_in(query, "width", 300, 9000))
                return _svg(take_map(shown.results, scale))
        if name in shape_routes.ROUTES:
            return self._shaping.answer(name, query)
        for answer in (score_routes.answer, coverage_routes.answer, round_routes.answer):
            if response := answer(name, query, shown):
                return response
        if response := note_routes.answer(name, query, shown.results, shown.sounds):
            return response
        raise LookupError(name)

    def post(self, name: str, body: bytes) -> Response:
        """Answer a request that changes the project, with the new state and what was said."""
        keeper = self._keeper
        with _notices() as notices:
            match name:
                case "step":
                    step = msgspec.json.decode(body, type=_Step)
                    try:
                        shown = keeper.step(step.choices, step.seen)
                    except ChangedError as error:
                        return PlainTextResponse(str(error), 409)
                    return _json(shown.encoded(step.day, [*notices]))
                case "decide":
                    keeper.step(msgspec.json.decode(body, type=Choices))
                case "export":
                    written = keeper.export(msgspec.json.decode(body, type=list[str]))
                    names = ", ".join(path.name for path in written if path.parent == self._out)
                    notices[f"Wrote {names} in {self._out}."] = None
                case "version":
                    if written := round_routes.act(body, self._out):
                        names = ", ".join(path.name for path in written)
                        notices[f"Wrote {names} in {written[0].parent}."] = None
                case "shape-keep":
                    words = self._shaping.keep(body)
                    return _released(keeper.whole(), [words, *notices])
                case _:
                    raise LookupError(name)
            return _released(keeper.whole(), [*notices])


@contextmanager
def _notices() -> Iterator[dict[str, None]]:
    """Collect the warnings of this request, each once."""
    found, thread = dict[str, None](), threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                found[record.getMessage()] = None

    logger, collector = logging.getLogger("takealign"), Collector(logging.WARNING)
    logger.addHandler(collector)
    try:
        yield found
    finally:
        logger.removeHandler(collector)


def _of_recording(name: str, query: _Query, shown: Shown) -> Response:
    if not (recordings := shown.recordings):
        raise LookupError(name)
    if name == "channels":
        return _bytes(
            recordings.channels(query["source"], *stretch_in(query, shown.sounds.rate)).tobytes()
        )
    step = int(number_in(query, "step", 1, 2**24 if name == "wave" else 2**12))
    if step & (step - 1):
        raise ValueError("step")
    tile = query["source"], step, int(number_in(query, "index", 0, 1e8))
    return _bytes(
        recordings.wave(*tile).tobytes() if name == "wave" else recordings.spectrum(*tile)
    )


def _released(shown: Shown, notices: list[str]) -> Response:
    state = released.state(shown.results, shown.sounds.rate, shown.undo, shown.redo)
    return json_of(state | {"notices": notices})


def _json(text: bytes) -> Response:
    return Response(text, media_type="application/json")


def _bytes(data: bytes) -> Response:
    return Response(data, media_type="application/octet-stream")


def _svg(element: Element) -> Response:
    return Response(tostring(element, "unicode"), media_type="image/svg+xml")
