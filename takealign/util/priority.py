"""Giving way to the recorder, which may share the computer."""

import os
import sys
from contextlib import suppress

_NICE = 10
_BELOW_NORMAL = 0x4000  # Windows' BELOW_NORMAL_PRIORITY_CLASS.


def lower_priority() -> None:
    """Run at low priority from now on. On Linux that is this thread, and those that it starts."""
    with suppress(OSError):
        if sys.platform == "win32":
            import ctypes

            this_process = ctypes.c_void_p(-1)
            ctypes.windll.kernel32.SetPriorityClass(this_process, _BELOW_NORMAL)
        else:
            os.nice(max(_NICE - os.nice(0), 0))
