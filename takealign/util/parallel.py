"""Work on several takes at once. The heavy loops release the GIL, so threads are enough."""

import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from takealign.util.errors import TakealignError

Progress = Callable[[str, int, int], None]  # What is being done, how many are, and of how many.
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def one_blas_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread. More would fight ours, and make sums depend on their number."""
    limit: AbstractContextManager[object] = _libraries(len(sys.modules)).limit(limits=1)
    return limit


@lru_cache(1)
def _libraries(_modules: int) -> ThreadpoolController:
    """Find the libraries that have threads. That is slow, and only an import can add one."""
    return ThreadpoolController()


@dataclass(frozen=True)
class Workers:
    """How many things to work on at once, and whom to tell of the progress."""

    jobs: int | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise TakealignError("jobs must be 1 or more.")

    def map(
        self, label: str, work: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> list[_Result]:
        """Do `work` on each item, and keep their order. An error cancels what has not begun."""
        report = self.progress or (lambda *_: None)
        report(label, 0, len(items))
        pool = ThreadPoolExecutor(self.jobs or min(os.cpu_count() or 1, 8))
        with one_blas_thread():
            try:
                futures = [pool.submit(work, item) for item in items]
                for done, future in enumerate(as_completed(futures), 1):
                    future.result()
                    report(label, done, len(items))
            except BaseException as error:
                pool.shutdown(wait=not isinstance(error, KeyboardInterrupt), cancel_futures=True)
                raise
        pool.shutdown()
        return [future.result() for future in futures]
