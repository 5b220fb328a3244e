"""Stretchers with running state, made to give the same samples from any start.

The stretcher begins afresh at fixed times. Where two runs overlap they hold the same partials in
other phases, so a plain crossfade would dip. Instead, each partial glides from the one phase to the
other, which detunes it by about a hertz at most.
"""

import itertools
import threading
from collections.abc import Callable, Iterator

import numpy as np

from takealign.render.stretch import OVERLAP, nearest_peak, window_size
from takealign.util.arrays import Floats

SPAN_S = 6  # A start in the middle may have to run through this much, and one seam, unheard.
SEAM_S = 0.7
_BLOCK = 1 << 14
# A stretcher is many small array operations. Two at once only hand the GIL to and fro, and
# together take longer than they do in turn.
_TURN = threading.RLock()


class Stream:
    """Reads any number of samples at a time from endless blocks of (samples, channels)."""

    def __init__(self, blocks: Iterator[Floats]) -> None:
        self._blocks = blocks
        self._ready: list[Floats] = []

    def read(self, count: int) -> Floats:
        """Return the next `count` samples."""
        with _TURN:
            blocks = self._ready or [next(self._blocks)]
            have = len(blocks[0])
            while have < count:
                blocks.append(next(self._blocks))
                have += len(blocks[-1])
        audio = np.concatenate(blocks) if len(blocks) > 1 else blocks[0]
        self._ready = [audio[count:]]
        return audio[:count]

    def blocks(self, count: int) -> Iterator[Floats]:
        """Yield the next `count` samples, a few at a time."""
        for done in range(0, count, _BLOCK):
            yield self.read(min(_BLOCK, count - done))

    def skip(self, count: int) -> None:
        """Pass over `count` samples."""
        for _ in self.blocks(count):
            pass


def in_spans(
    run_from: Callable[[int], Iterator[Floats]],
    start: int,
    rate: int,
    *,
    opens: bool,
    at_once: bool = False,
) -> Iterator[Floats]:
    """Yield endless blocks from `start`, joined from runs that begin every `SPAN_S`.

    With `opens`, the run from 0 is the first, and so has no seam. With `at_once`, nothing is run
    through unheard: a run of its own begins at `start`, and joins the others after 2 to 8 s.
    """
    span, seam = SPAN_S * rate, round(SEAM_S * rate)
    first = (start - seam) // span
    if opens:
        first = max(first, 0)
    if at_once:
        first, run = (start + 2 * rate) // span, Stream(run_from(start))
    else:
        run = Stream(run_from(first * span))
        run.skip(min(start - first * span, span))
    for anchor in itertools.count((first + 1) * span, span):
        yield from run.blocks(anchor - start)
        ending, run = run.read(seam), Stream(run_from(anchor))
        yield _glide(ending, run.read(seam), 2 * window_size(rate))[max(start - anchor, 0) :]
        start = anchor + seam


def _glide(old: Floats, new: Floats, size: int) -> Floats:
    """Return audio that begins as `old` and ends as `new`, with each partial's level kept."""
    hop, window = size // OVERLAP, np.hanning(size + 1)[:-1, None]
    both = np.pad([old, new], ((0, 0), (size, size), (0, 0)))
    out, apart = np.zeros_like(both[0]), np.zeros(size // 2 + 1)
    for at in range(hop, len(old) + size, hop):
        # Frames that reach over an end are wholly one run's, so the ends fit to the sample.
        share = min(max((at - size) / (len(old) - size), 0), 1)
        leaving, coming = np.fft.rfft(both[:, at : at + size] * window, axis=1)
        shared = (coming * leaving.conj()).sum(axis=1)
        peaks = nearest_peak(np.abs(shared))
        angle = np.angle(shared)
        # Near half a turn either way round will do, but a partial must keep to the one it took.
        around = (np.abs(angle - apart) > np.pi) & (np.abs(angle) > np.pi / 2)
        apart = (angle - 2 * np.pi * np.sign(angle) * around)[peaks]
        mixed = (1 - share) * leaving + share * coming * np.exp(-1j * apart)[:, None]
        turned = mixed * np.exp(1j * share * apart)[:, None]
        out[at : at + size] += np.fft.irfft(turned, axis=0) * window
    joined: Floats = out[size:-size] * (8 / 3 / OVERLAP)
    return joined
