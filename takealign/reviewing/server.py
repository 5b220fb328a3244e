"""`takealign review`: the page, served to this computer alone."""

import secrets
import socket
import webbrowser
from collections.abc import Callable
from contextlib import closing, suppress

import uvicorn

from takealign.project.workspace import worked_in
from takealign.reviewing.app import make_app
from takealign.reviewing.start.routes import Start
from takealign.util.errors import TakealignError
from takealign.util.paths import PathLike


class _Server(uvicorn.Server):
    """Tidies up while it stops, since uvicorn then lets SIGTERM end the process on the spot."""

    def __init__(self, config: uvicorn.Config, start: Start) -> None:
        super().__init__(config)
        self._start = start

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._start.jobs.close()  # First, as a request may be waiting for the job's folder.
        await super().shutdown(sockets)
        self._start.close()


def review(
    out: PathLike | None = None,
    *,
    port: int = 0,
    browser: bool = True,
    ready: Callable[[str], object] | None = None,
) -> None:
    """Serve the review page for `out` until interrupted. `ready` is called with its address.

    Without `out` it is the start page, where a folder is chosen and prepared.
    With `port` 0 the system chooses a free one.

    >>> takealign.review("out", browser=False, ready=print)  # doctest: +SKIP
    """
    root, token = None if out is None else worked_in(out), secrets.token_urlsafe(24)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise TakealignError(f"Port {port} cannot be used ({error}). Leave --port out.") from error
    with listener, suppress(KeyboardInterrupt), closing(Start()) as start:
        # Or each small answer would wait 40 ms for the acknowledgement of its own header.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            make_app(start, root, token, port),
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
        )
        address = f"http://127.0.0.1:{port}/{token}/"
        if ready:
            ready(address)
        if browser:
            webbrowser.open(address)
        _Server(config, start).run([listener])
