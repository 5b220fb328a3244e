"""Line up a day's takes against the run-through, and write the session for a DAW."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from takealign.errors import TakealignError

if TYPE_CHECKING:
    from takealign.session import Alternative, Pass, Session, Take
    from takealign.workflow.export import export
    from takealign.workflow.prepare import prepare

__all__ = ["Alternative", "Pass", "Session", "Take", "TakealignError", "export", "prepare"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `takealign --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'takealign' has no attribute {name!r}")
    return getattr(
        import_module(f"takealign.workflow.{name}" if name.islower() else "takealign.session"), name
    )
