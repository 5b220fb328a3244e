"""Settings for a process that is takealign's own. As a library, it leaves them to its caller."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From glibc's malloc.h.


def tune() -> None:
    """Set the process up for analysis. It must be called before numpy is loaded."""
    # Takes are shared among our own threads. Those of BLAS would only spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading numba makes many objects and no garbage, and sets off hundreds of collections.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # Nor need they be searched for garbage on the way out.
    if sys.platform == "linux":
        # Or glibc hands each large array back to the system, which must then clear the next.
        with suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, 32 << 20)
            mallopt(_M_TRIM_THRESHOLD, 128 << 20)
