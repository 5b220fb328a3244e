"""Line up a day's takes against the run-through, and write the session for a DAW."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from takealign.util.errors import TakealignError

if TYPE_CHECKING:
    from takealign.align.from_arrays import align_take
    from takealign.commands.comp import comp
    from takealign.commands.decide import decide, decisions
    from takealign.commands.edit import edit
    from takealign.commands.export import export
    from takealign.commands.label import label
    from takealign.commands.prepare import prepare
    from takealign.commands.shape import shape
    from takealign.commands.version import version
    from takealign.model.comp import Comp
    from takealign.model.edit import NoteEdit
    from takealign.model.labels import Labels
    from takealign.model.session import Alternative, Pass, Session, Take
    from takealign.model.shape import Shape
    from takealign.reviewing.server import review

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
    "align_take",
    "comp",
    "decide",
    "decisions",
    "edit",
    "export",
    "label",
    "prepare",
    "review",
    "shape",
    "version",
]
_HOMES = {
    "Comp": "model.comp",
    "Labels": "model.labels",
    "NoteEdit": "model.edit",
    "Shape": "model.shape",
    "align_take": "align.from_arrays",
    "decisions": "commands.decide",
    "review": "reviewing.server",
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `takealign --help` does not wait for numpy.
    if name not in __all__:
        raise AttributeError(f"module 'takealign' has no attribute {name!r}")
    home = _HOMES.get(name, f"commands.{name}" if name.islower() else "model.session")
    return getattr(import_module(f"takealign.{home}"), name)


def __dir__() -> list[str]:
    return list(__all__)
