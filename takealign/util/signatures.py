"""The types that a compiled loop is called with, as a line of text and back."""

import importlib
import json
from typing import Any

import numpy as np
from numba import typeof, types


def line_of(loop: Any, signature: tuple[Any, ...]) -> str:
    """Write a loop's name, and then the types of its arguments as JSON."""
    return f"{_name(loop.py_func)} {json.dumps([*map(_written, signature)])}"


def read_line(line: str) -> tuple[Any, tuple[Any, ...]]:
    """Give the loop of a line, and its types."""
    name, written = line.split(" ", 1)
    return _named(name), tuple(map(_type, json.loads(written)))


def _name(thing: Any) -> str:
    return f"{thing.__module__.removeprefix('takealign.')}.{thing.__name__}"


def _named(name: str) -> Any:
    module, _, own = name.rpartition(".")
    return getattr(importlib.import_module(f"takealign.{module}"), own)


def _written(kind: Any) -> object:
    if isinstance(kind, types.BaseTuple):
        record = _name(kind.instance_class) if isinstance(kind, types.BaseNamedTuple) else ""
        return [record, *map(_written, kind.types)]
    if isinstance(kind, types.Array):
        return f"{kind.dtype} {kind.ndim} {kind.layout}" + " fixed" * (not kind.mutable)
    return str(kind)


def _type(written: Any) -> Any:
    if isinstance(written, list):
        record = _named(written[0]) if written[0] else None
        return types.BaseTuple.from_types([*map(_type, written[1:])], record)
    if written == "NumPyRandomGeneratorType":
        return typeof(np.random.default_rng(0))
    name, *shape = written.split()
    item = types.boolean if name == "bool" else getattr(types, name)
    return types.Array(item, int(shape[0]), shape[1], readonly="fixed" in shape) if shape else item
