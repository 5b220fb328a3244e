"""The routes of the review page. All lie under a secret that is new for each run."""

import secrets
from collections.abc import Callable
from pathlib import Path

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from takealign.report.markup import STYLE
from takealign.reviewing.desk import Desk
from takealign.util.errors import TakealignError

_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_PAGE = Path(__file__).with_name("page")
_FILES = {p.relative_to(_PAGE).as_posix(): p for p in _PAGE.rglob("*") if p.suffix in _TYPES}
_FILES |= {"": _PAGE / "index.html", STYLE.name: STYLE}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_LARGEST_BODY = 1_000_000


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
    desk, hosts = Desk(out), {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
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
        elif not posted and name in _FILES:
            response = Response(_FILES[name].read_bytes(), media_type=_TYPES[_FILES[name].suffix])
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
