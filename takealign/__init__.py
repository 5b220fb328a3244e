"""Line up a day's takes against the run-through, and write the session for a DAW."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from takealign.util.errors import TakealignError

if TYPE_CHECKING:
    from takealign.model.comp import Comp
    from takealign.model.edit import NoteEdit
    from takealign.model.labels import Labels
    from takealign.model.session import Alternative, Pass, Session, Take
    from takealign.model.shape import Shape
    from takealign.reviewing.server import review
    from takealign.workflow.comp import comp
    from takealign.workflow.decide import decide
    from takealign.workflow.edit import edit
    from takealign.workflow.export import export
    from takealign.workflow.label import label
    from takealign.workflow.prepare import prepare
    from takealign.workflow.shape import shape

__all__ = [
    "Alternative",
    "Comp",
    "Labels",
    "NoteEdit",
    "Pass",
    "Session",
    "Shape",
    "Take",
    "TakealignError",
    "comp",
    "decide",
    "edit",
    "export",
    "label",
    "prepare",
    "review",
    "shape",
]
_HOMES = {
    "Comp": "model.comp",
    "Labels": "model.labels",
    "NoteEdit": "model.edit",
    "review": "reviewing.server",
    "Shape": "model.shape",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `takealign --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'takealign' has no attribute {name!r}")
    home = _HOMES.get(name, f"workflow.{name}" if name.islower() else "model.session")
    return getattr(import_module(f"takealign.{home}"), name)
