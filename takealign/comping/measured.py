"""One reading of a playing's files, which gives each microphone's hiss and its faults."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from takealign.audio.read import Reader
from takealign.comping.faults import CELL_S, CONTEXT, cells_of, faults_in_cells
from takealign.comping.hiss import BANDS, STEP_S, VIEWS, Hiss, hiss_of
from takealign.comping.outliers import Finding
from takealign.comping.playing import Playing
from takealign.util.arrays import Floats

_BLOCK, _MARGIN = 508, 2  # In frames. Blocks this short stay in the processor's cache.
_MARGIN_CELLS = 60  # Somewhat longer than `_MARGIN`.
_MOST_FRAMES = 200_000  # Of all the microphones that are measured at once: 170 MB, if in stereo.


@dataclass(frozen=True)
class Measured:
    """What one microphone's samples show, through a whole playing."""

    hiss: Hiss  # From `first_frame`.
    faults: list[Finding]


@dataclass(frozen=True)
class _Block:
    """Some frames and cells of a take, with their audio and a margin."""

    audio: Floats  # (channels, samples)
    start: int  # The sample at which that begins.
    frames: range
    cells: range


def first_frame(playing: Playing) -> int:
    """Give the frame of its take at which a playing's hiss begins."""
    return max(round(playing.start_s / STEP_S), 0)


def read_with(playing: Playing, n: int) -> list[int]:
    """Give the microphones to measure along with one: those of its files, as memory allows."""
    microphones = playing.source.microphones
    sharing = [k for k, other in enumerate(microphones) if other.files == microphones[n].files]
    most, place = max(_MOST_FRAMES // _frames(playing), 1), sharing.index(n)
    return sharing[place - place % most :][:most]


def measured(playing: Playing, numbers: Sequence[int], out: Path) -> list[Measured]:
    """Measure some microphones that share their files, a block at a time."""
    everyone, first = playing.source.microphones, first_frame(playing)
    microphones, frames = [everyone[n] for n in numbers], range(first, first + _frames(playing))
    with Reader([out / file.path for file in microphones[0].files]) as reader:
        cell = round(CELL_S * reader.rate)
        cell_s = cell / reader.rate
        played = range(round(playing.start_s / cell_s), round(playing.end_s / cell_s))
        # The silence outside the files would pass for a dropout.
        cells = range(
            max(played.start - CONTEXT, 0), min(played.stop + CONTEXT, reader.samples // cell)
        )
        hisses = [np.empty((VIEWS, len(frames), BANDS), np.uint8) for _ in microphones]
        measures = [np.empty((m.width, 3, len(cells)), np.float32) for m in microphones]
        for block in _blocks(reader, frames, cells, cell):
            for m, hiss, own in zip(microphones, hisses, measures, strict=True):
                channels = slice(m.channel, m.channel + m.width)
                hiss[:, _among(block.frames, frames)] = _hiss(block, channels, reader.rate)
                own[:, :, _among(block.cells, cells)] = _cells(
                    block, channels, cell, reader.samples
                )
    names = [m.name if len(everyone) > 1 else "" for m in microphones]
    return [
        Measured(hiss, _faults(own, cells.start, played, cell_s, name))
        for hiss, own, name in zip(hisses, measures, names, strict=True)
    ]


def _blocks(reader: Reader, frames: range, cells: range, cell: int) -> Iterator[_Block]:
    """Read some frames in turn. The first and last block take in the cells outside them."""
    cells_a_frame, left = STEP_S * reader.rate / cell, cells
    for at in range(0, len(frames), _BLOCK):
        own = frames[at : at + _BLOCK]
        low, high = round(own.start * cells_a_frame), round(own.stop * cells_a_frame)
        count = len(left) if own.stop == frames.stop else max(high - left.start, 0)
        taken, left = left[:count], left[count:]
        if taken:
            low, high = min(low, taken.start), max(high, taken.stop)
        start, stop = (low - _MARGIN_CELLS) * cell, (high + _MARGIN_CELLS) * cell
        yield _Block(reader.read_apart(start, stop - start), start, own, taken)


def _hiss(block: _Block, channels: slice, rate: int) -> Hiss:
    hop = STEP_S * rate
    audio = block.audio[channels, round((block.frames.start - _MARGIN) * hop) - block.start :]
    audio = audio[:, : round((len(block.frames) + 2 * _MARGIN) * hop)]
    return hiss_of(audio.T, rate)[:, _MARGIN : _MARGIN + len(block.frames)]


def _cells(block: _Block, channels: slice, cell: int, samples: int) -> Floats:
    start = max(block.start, 0)
    audio = block.audio[channels, start - block.start : max(samples - block.start, 0)]
    found = np.stack([cells_of(channel, cell) for channel in audio])
    return found[:, :, block.cells.start - start // cell :][:, :, : len(block.cells)]


def _among(part: range, whole: range) -> slice:
    return slice(part.start - whole.start, part.start - whole.start + len(part))


def _faults(cells: Floats, first: int, played: range, cell_s: float, name: str) -> list[Finding]:
    """Give the faults that begin within a playing, from the cells of a microphone's channels."""
    return [
        Finding(kind, (first + start) * cell_s, (first + end) * cell_s, name, severity)
        for channel in cells
        for kind, start, end, severity in faults_in_cells(channel)
        if first + start in played
    ]


def _frames(playing: Playing) -> int:
    return max(round(playing.end_s / STEP_S) - first_frame(playing), 1)
