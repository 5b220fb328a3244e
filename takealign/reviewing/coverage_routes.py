"""What the page asks about the coverage during a recording."""

from collections.abc import Mapping

from starlette.responses import Response

from takealign.reviewing.shown import Shown


def answer(name: str, query: Mapping[str, str], shown: Shown) -> Response | None:
    """Answer a request, if it is one of these routes'."""
    return None
