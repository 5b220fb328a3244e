"""`takealign review`: the page, served to this computer alone."""

import secrets
import socket
import webbrowser
from collections.abc import Callable
from contextlib import suppress

import uvicorn

from takealign.project.workspace import worked_in
from takealign.reviewing.app import make_app
from takealign.util.errors import TakealignError
from takealign.util.paths import PathLike


def review(
    out: PathLike,
    *,
    port: int = 0,
    browser: bool = True,
    ready: Callable[[str], object] | None = None,
) -> None:
    """Serve the review page for `out` until interrupted. `ready` is called with its address.

    With `port` 0 the system chooses a free one.

    >>> takealign.review("out", browser=False, ready=print)  # doctest: +SKIP
    """
    root, token = worked_in(out), secrets.token_urlsafe(24)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise TakealignError(f"Port {port} cannot be used ({error}). Leave --port out.") from error
    with listener, suppress(KeyboardInterrupt):
        # Or each small answer would wait 40 ms for the acknowledgement of its own header.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            make_app(root, token, port),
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
        uvicorn.Server(config).run([listener])
