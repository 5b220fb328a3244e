"""What the page asks about the coverage during a recording."""

from collections.abc import Mapping

from msgspec.structs import replace
from starlette.responses import Response

from takealign.reviewing.queries import json_of
from takealign.reviewing.shown import Shown


def answer(name: str, query: Mapping[str, str], shown: Shown) -> Response | None:
    """Answer a request, if it is one of these routes'."""
    if name != "cover" or not shown.cover:
        return None
    return json_of(replace(shown.cover, bars=[]))  # The list has no need of them.
