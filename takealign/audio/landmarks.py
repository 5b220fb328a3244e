"""Finding a recording again after it was trimmed, padded, retagged or saved in another format."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from takealign.audio.features import FRAME_S
from takealign.audio.read import Reader
from takealign.model.project import Landmark
from takealign.model.session import Source
from takealign.util.arrays import Floats

_APART_S, _FEWEST, _MOST = 10, 12, 200
_CONTOUR, _WAVE = 40, 64  # In frames, and in samples.
_RANGE_DB = 120
_GUESSES = 6
_REACH_S = 1.5 * FRAME_S
_EDGE_S = 1.0  # Whoever trims a file may fade it too.
# Of the wave's power. Dither and a lower depth stay far below this; 0.3 dB of gain does not.
_SAME = 1e-3


def landmarks_of(source: Source, level_db: Floats, out: Path) -> list[Landmark]:
    """Take a landmark at the loudest moment of each stretch. `level_db` has a value per frame."""
    half, count = _CONTOUR // 2, int(np.clip(source.duration_s / _APART_S, _FEWEST, _MOST))
    edges = np.linspace(half, max(len(level_db) - half, half), count + 1).astype(int)
    frames = [low + int(level_db[low:high].argmax()) for low, high in pairwise(edges) if high > low]
    steps = np.rint(2 * (level_db + _RANGE_DB)).clip(0, 255).astype(np.uint8)
    found = []
    with _summed(source, out) as read:
        for frame in frames:
            sample = round(frame * FRAME_S * source.sample_rate)
            wave = read(sample, _WAVE).astype("<f2")
            if wave.any():
                contour = steps[frame - half : frame + half]
                found.append(Landmark(sample, contour.tobytes(), wave.tobytes()))
    return found


def offset_in(
    source: Source, level_db: Floats, out: Path, landmarks: Sequence[Landmark]
) -> int | None:
    """Find by how many samples later the landmarks lie in `source`. None if it is other audio.

    The contours give a few guesses. One is right if every landmark that it puts inside the source
    has the same waveform there, at one offset.
    """
    rate = source.sample_rate
    reach, edge = round(_REACH_S * rate), round(_EDGE_S * rate)
    with _summed(source, out) as read:
        for guess in _guesses(landmarks, level_db, rate):
            inside = [one for one in landmarks if edge < one.sample + guess < source.samples - edge]
            if len(inside) < 2:
                continue
            worst = np.zeros(2 * reach + 1)
            for one in inside:
                wave = np.frombuffer(one.wave, "<f2").astype(np.float64)
                there = read(one.sample + guess - reach, 2 * reach + len(wave))
                error = ((sliding_window_view(there, len(wave)) - wave) ** 2).sum(axis=1)
                worst = np.maximum(worst, error / (wave**2).sum())
                if worst.min() > _SAME:
                    break
            else:
                return guess - reach + int(worst.argmin())
    return None


def _guesses(landmarks: Sequence[Landmark], level_db: Floats, rate: int) -> list[int]:
    """List offsets in samples, first those at which most landmarks' contours fit best."""
    if len(level_db) < _CONTOUR:
        return []
    levels = level_db.clip(-_RANGE_DB).astype(np.float64)
    energy = np.convolve(levels**2, np.ones(_CONTOUR), "valid")
    offsets = []
    for one in landmarks:
        contour = np.frombuffer(one.contour, np.uint8) / 2 - _RANGE_DB
        frame = int((energy - 2 * np.correlate(levels, contour)).argmin()) + _CONTOUR // 2
        offsets.append(round(frame * FRAME_S * rate) - one.sample)
    votes = {n: sum(abs(n - other) <= _REACH_S * rate for other in offsets) for n in offsets}
    return sorted(votes, key=lambda n: -votes[n])[:_GUESSES]


@contextmanager
def _summed(source: Source, out: Path) -> Iterator[Callable[[int, int], Floats]]:
    """Open a source for reading the sum of its channels, which their order does not change."""
    with ExitStack() as stack:
        readers: dict[tuple[Path, ...], Reader] = {}
        feeds = []
        for microphone in source.microphones:
            paths = tuple(out / file.path for file in microphone.files)
            if paths not in readers:
                readers[paths] = stack.enter_context(Reader(paths))
            first = microphone.channel
            feeds.append((readers[paths], slice(first, first + microphone.width)))

        def read(start: int, count: int) -> Floats:
            sums = [reader.read(start, count)[:, own].sum(axis=1) for reader, own in feeds]
            return np.asarray(np.sum(sums, axis=0, dtype=np.float64))

        yield read
