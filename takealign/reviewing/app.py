"""The routes of the pages. All lie under a secret that is new for each run.

`start/` is the start page, and `project/KEY/` the desk of a project that was opened there. The
desk of the folder that `review` was given lies directly under the secret.
"""

import os
import secrets
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlencode

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from takealign.report.markup import STYLE
from takealign.reviewing.start.routes import Start
from takealign.util.errors import TakealignError

_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_PAGE = Path(__file__).with_name("page")
_FILES = {p.relative_to(_PAGE).as_posix(): p for p in _PAGE.rglob("*") if p.suffix in _TYPES}
_FILES |= {"": _PAGE / "index.html", "start/": _PAGE / "start/index.html", STYLE.name: STYLE}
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
        return PlainTextResponse(str(error).encode(errors="replace"), 422)
    except LookupError:
        return PlainTextResponse("There is no such thing here.", 404)
    except (ValueError, TypeError, msgspec.MsgspecError) as error:
        return PlainTextResponse(f"The request makes no sense ({error}).", 400)


def make_app(start: Start, out: Path | None, token: str, port: int) -> Starlette:
    """Make the pages' server. The folder `out`, if there is one, is brought up to date first."""
    hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
    first = start.desks.open(out) if out else None

    def routed(path: str, query: QueryParams, body: bytes | None) -> Response:
        """Answer a GET, or with a `body` a POST, for a path below the secret."""
        key, name = first, path
        if path.startswith("project/"):
            key, _, name = path.removeprefix("project/").partition("/")
        if body is None:
            if name == "start" or not (key or name):
                shown = {"out": os.fsencode(start.desks.folder(key))} if key else {}
                return RedirectResponse(f"/{token}/start/?{urlencode(shown)}".rstrip("?"), 303)
            if file := _FILES.get(name):
                return Response(file.read_bytes(), media_type=_TYPES[file.suffix])
        if path.startswith("start/"):
            name = path.removeprefix("start/")
            return start.get(name) if body is None else start.post(name, body)
        if not key:
            raise LookupError(name)
        if name == "watch":
            return start.watch(start.desks.folder(key), body)
        desk = start.desks.desk(key)
        return desk.get(name, query) if body is None else desk.post(name, body)

    async def answer(request: Request) -> Response:
        given, _, path = request.path_params["path"].partition("/")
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
        elif posted and (not length.isdecimal() or int(length) > _LARGEST_BODY):
            response = PlainTextResponse("The request is too large.", 413)
        else:
            body = await request.body() if posted else None
            # Each request has a thread, so a slow one holds up no other.
            response = await run_in_threadpool(
                _answered, lambda: routed(path, request.query_params, body)
            )
        response.headers.update(_HEADERS)
        return response

    return Starlette(routes=[Route("/{path:path}", answer, methods=["GET", "POST"])])
