"""Named arrays in one file with a checksum. Unlike an .npz, it is not copied on the way."""

import os
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import xxhash

_Layout = dict[str, tuple[str, tuple[int, ...]]]  # The type and shape of each array, in turn.
_COUNT_BYTES, _SUM_BYTES = 4, 8


def write_arrays(path: Path, values: dict[str, Any]) -> None:
    """Write arrays, or numbers as arrays with no dimensions."""
    arrays = {name: np.asarray(value, order="C") for name, value in values.items()}
    layout = msgspec.msgpack.encode({name: (a.dtype.str, a.shape) for name, a in arrays.items()})
    total = xxhash.xxh3_64(layout)
    with path.open("wb") as file:
        file.write(len(layout).to_bytes(_COUNT_BYTES, "little") + layout)
        for data in map(_bytes_of, arrays.values()):
            total.update(data)
            file.write(data)
        file.write(total.digest())


def read_arrays(path: Path) -> dict[str, Any] | None:
    """Read what `write_arrays` wrote. None if the file is missing or damaged."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            layout = file.read(min(int.from_bytes(file.read(_COUNT_BYTES), "little"), size))
            total, arrays = xxhash.xxh3_64(layout), {}
            for name, (kind, shape) in msgspec.msgpack.decode(layout, type=_Layout).items():
                arrays[name] = np.empty(shape, kind)
                if file.readinto(data := _bytes_of(arrays[name])) < len(data):
                    return None
                total.update(data)
            return arrays if file.read(_SUM_BYTES) == total.digest() else None
    except (OSError, ValueError, TypeError, SyntaxError, MemoryError, msgspec.MsgspecError):
        return None


def _bytes_of(array: Any) -> memoryview:
    return memoryview(array.reshape(-1).view(np.uint8))
