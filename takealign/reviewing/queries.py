"""Reading the page's requests, and wrapping the answers."""

from collections.abc import Mapping

from starlette.responses import Response

from takealign.util.digests import encoded

_LONGEST_S = 10


def number_in(query: Mapping[str, str], key: str, low: float, high: float) -> float:
    """Read a number. Raises `ValueError` if it is out of bounds."""
    if not low <= (value := float(query[key])) <= high:
        raise ValueError(key)
    return value


def stretch_in(query: Mapping[str, str], rate: int) -> tuple[int, int]:
    """Read the first sample and the number of samples that are asked for."""
    start = number_in(query, "start", 0, 1e11)
    return int(start), int(number_in(query, "count", 1, _LONGEST_S * rate))


def json_of(facts: object) -> Response:
    """Answer with anything that can be encoded."""
    return Response(encoded(facts), media_type="application/json")
