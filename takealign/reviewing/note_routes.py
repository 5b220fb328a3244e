"""The routes of the Notes view."""

from collections.abc import Mapping
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element, tostring

from starlette.responses import Response

from takealign.report.overview import Overview
from takealign.report.plots import note_map
from takealign.util.digests import encoded, key_of

if TYPE_CHECKING:
    from takealign.reviewing.sound import Sounds

_NAMES = ("notes", "note", "note-players", "note-waves", "note-curve")


def answer(
    name: str, query: Mapping[str, str], results: Overview, sounds: "Sounds"
) -> Response | None:
    """Answer a GET about notes. None if `name` is not one of these routes.

    Raises LookupError for what does not exist, and ValueError for a number that makes no sense.
    """
    if name not in _NAMES:
        return None
    from takealign.reviewing import note_players, note_waves  # Slow to load.

    def number(key: str, low: float = 0, high: float = 1e7) -> int:
        if not low <= (value := float(query[key])) <= high:
            raise ValueError(key)
        return int(value)

    edited, cache = sounds.edited, sounds.cache
    match name:
        case "notes":
            return _svg(note_map(results, number("width", 300, 9000)))
        case "note":
            from takealign.reviewing.note_plot import note_plot  # Slow to load.

            return _svg(note_plot(sounds, number("proposal"), number("width", 300, 9000)))
        case "note-waves":
            level = number("level", 0, note_waves.LEVELS - 1)
            peaks = note_waves.tile(edited, cache, level, number("tile"))
            return Response(peaks, media_type="application/octet-stream")
        case "note-curve":
            return _json(note_waves.curve(edited, cache, number("track"), number("note")))
    if query.get("known") == note_players.stamp_of(edited):
        return _json(None)
    audio = key_of([cache.source_key(source) for source in edited.performance.sources])
    return _json(note_players.players(edited, audio))


def _json(facts: object) -> Response:
    return Response(encoded(facts), media_type="application/json")


def _svg(element: Element) -> Response:
    return Response(tostring(element, "unicode"), media_type="image/svg+xml")
