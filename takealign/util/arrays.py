"""Array types and the few array helpers that several packages share."""

import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Spectra = NDArray[np.complexfloating[Any, Any]]
Flags = NDArray[np.bool_]
_LOADING = threading.Lock()


def excerpt(signal: Floats, start: int, stop: int) -> Floats:
    """Return `signal[start:stop]` as float32, with zeros for whatever lies outside the signal."""
    out = np.zeros(stop - start, np.float32)
    low, high = max(start, 0), min(stop, len(signal))
    if low < high:
        out[low - start : high - start] = signal[low:high]
    return out


def moving_mean(values: Floats, radius: int) -> Floats:
    """Return the mean of each value and the `radius` values on either side, fewer at the ends."""
    count = len(values)
    total = np.zeros(count + 2 * radius + 1)
    np.add.accumulate(values, dtype=np.float64, out=total[radius + 1 :][:count])
    total[radius + 1 + count :] = total[radius + count]
    mean: Floats = (total[2 * radius + 1 :] - total[:count]) / _neighbours(count, radius)
    return mean


@lru_cache(16)
def _neighbours(count: int, radius: int) -> Floats:
    at = np.arange(count, dtype=np.float64)
    near: Floats = np.minimum(at + radius + 1, count) - np.maximum(at - radius, 0)
    return near


def pool_rows(rows: Floats, size: int) -> Floats:
    """Return the mean of each `size` rows in turn. A remainder is dropped."""
    count = len(rows) // size
    grouped = rows[: count * size].reshape(count, size, *rows.shape[1:])
    pooled: Floats = np.einsum("ij...->i...", grouped) / size  # Twice as quick as `mean`.
    return pooled


def row_norms(rows: Floats) -> Floats:
    """Return the Euclidean length of each row."""
    norms: Floats = np.sqrt(np.einsum("ij,ij->i", rows, rows))
    return norms


def peaks(values: Floats, radius: int, above: float) -> list[int]:
    """Find where `values` exceed `above` and are the highest within `radius`.

    Of equals, the first counts.
    """
    found: list[int] = []
    for at in np.flatnonzero(values > above).tolist():
        near = values[max(at - radius, 0) : at + radius + 1]
        if values[at] >= near.max() and not (found and at - found[-1] <= radius):
            found.append(at)
    return found


def runs(mask: Flags) -> list[tuple[int, int]]:
    """Return the (start, stop) of each stretch where `mask` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def load_arrays(file: Path) -> dict[str, Any]:
    """Read every array of an .npz file. Threads may call it."""
    # numpy parses each header with `ast`, which in Python 3.11 can fail in two threads at once.
    with _LOADING, np.load(file) as stored:
        return dict(stored)
