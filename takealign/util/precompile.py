"""Compiling all the hot loops when the first is needed, so that a newcomer waits only once.

`loops.txt` has each loop with the types that it is called with. This module, run as a program,
compiles them into numba's cache while the command goes on.
"""

import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from takealign.util.priority import lower_priority

TABLE = Path(__file__).with_name("loops.txt")
_wanted = False
_compiler: "subprocess.Popen[bytes] | None" = None


@contextmanager
def all_at_once() -> Iterator[None]:
    """If any loop is compiled within this, compile the rest too, and wait for that at the end.

    Only our own programs use it: a library should not start processes unasked.
    """
    global _wanted
    _wanted = True
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        with suppress(ValueError):  # This is not the main thread.
            signal.signal(signal.SIGINT, _interrupted)
    try:
        yield
    except SystemExit as ending:
        if ending.code in (0, 3) and _compiler:  # An error is not kept waiting.
            with suppress(KeyboardInterrupt):
                _compiler.wait()
        raise
    else:
        if _compiler:
            _compiler.wait()
    finally:
        if _compiler:
            _compiler.kill()


def _interrupted(*_: object) -> None:
    """Stop compiling at Ctrl+C, which a watch takes for its normal end."""
    if _compiler:
        _compiler.kill()
    raise KeyboardInterrupt


def begin() -> None:
    """Start to compile every loop, if that is wanted."""
    global _compiler
    if _wanted and not _compiler:
        nowhere = subprocess.DEVNULL
        with suppress(OSError):  # Each loop is then compiled when it is needed.
            command = [sys.executable, "-m", __name__]
            _compiler = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)


if __name__ == "__main__":
    from takealign.util.signatures import read_line

    lower_priority()
    # Backward, since the first command is most likely compiling `align` itself. With --forward, a
    # second process can share the work.
    lines = TABLE.read_text("utf-8").splitlines()
    for line in lines if "--forward" in sys.argv else reversed(lines):
        loop, signature = read_line(line)
        loop.compile(signature)
