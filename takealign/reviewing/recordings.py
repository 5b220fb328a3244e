"""The day's recordings as the page needs them: samples, waveforms and spectrograms."""

import threading
from collections.abc import Sequence
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from takealign.audio.cache import Cache
from takealign.audio.read import Reader, read_at_rate
from takealign.model.microphones import track_names
from takealign.model.mix import Strip
from takealign.model.session import Session
from takealign.util.arrays import Floats
from takealign.util.text import folded

COLUMNS, SPECTRA, BANDS = 1024, 256, 192  # Of a tile. page/tiles.js has the same.
_MEASURED, _HEADROOM = 6, 1.15  # Recordings that set the height of all, and room for louder.
_COARSE = 256  # From so many samples in a column, the analysis signal will do.
_LOWEST_HZ, _HIGHEST_HZ, _WINDOW_S, _RANGE_DB = 50, 16_000, 0.04, 84


class Recordings:
    """Reads a session's recordings by their ids, and never by a path. Threads may share it."""

    def __init__(self, session: Session, mix: Sequence[Strip], out: Path) -> None:
        self._sources = {one.audio: one for one in session.sources if one.microphones}
        self._rig, self._align_on, self._out = session.rig, session.align_on, out
        main = [session.rig, *session.reference.parts[:_MEASURED]]
        self._main = [*dict.fromkeys(source.audio for source in main)]
        self._widths = {folded(strip.name): strip.width for strip in mix}
        self._rate, self._lock = session.rig.sample_rate, threading.Lock()
        self._gains, self._outline = lru_cache(64)(self._gains_of), lru_cache(64)(self._outline_of)

    def channels(self, recording: str, start: int, count: int) -> Floats:
        """Read every channel of the mix from one recording, as (channels, samples)."""
        source = self._sources[recording]
        own = dict(
            zip(map(folded, track_names(source, self._rig)), source.microphones, strict=True)
        )
        read, rows = lru_cache(lambda files: self._read(files, start, count)), []
        for name, width in self._widths.items():
            block = np.zeros((width, count), "<f4")
            if one := own.get(name):
                audio = read(tuple(self._out / file.path for file in one.files))
                audio = audio[:, one.channel : one.channel + one.width].T
                block[:] = audio if len(audio) in (1, width) else audio.mean(axis=0)
            rows.append(block)
        return np.vstack(rows)

    def wave(self, recording: str, step: int, index: int) -> Floats:
        """Give the least and greatest sample in each column of `step` samples, (`COLUMNS`, 2).

        1 is a little louder than the day's main recordings get.
        """
        if step < _COARSE:
            mono = self._mono(recording, index * COLUMNS * step, COLUMNS * step)
            outline, cells = np.c_[mono, mono], step
        else:
            cells = step // _COARSE
            outline = self._outline(recording)[index * COLUMNS * cells :][: COLUMNS * cells]
        tile = np.zeros((COLUMNS, 2), "<f4")
        if len(starts := np.arange(0, len(outline), cells)):
            tile[: len(starts), 0] = np.minimum.reduceat(outline[:, 0], starts)
            tile[: len(starts), 1] = np.maximum.reduceat(outline[:, 1], starts)
        return tile / self._peak

    def spectrum(self, recording: str, step: int, index: int) -> bytes:
        """Give `SPECTRA` columns of a spectrogram, a byte for each cell, from its top row down."""
        from takealign.audio.spectra import magnitudes  # Slow to load.

        size = 2 ** round(np.log2(_WINDOW_S * self._rate))
        first = index * SPECTRA * step + step // 2 - size // 2
        mono = self._mono(recording, first, SPECTRA * step + size) / self._peak
        frames = np.lib.stride_tricks.sliding_window_view(mono, size)[::step][:SPECTRA]
        highest_hz = min(_HIGHEST_HZ, 0.49 * self._rate)
        bins = np.rint(np.geomspace(_LOWEST_HZ, highest_hz, BANDS + 1) * size / self._rate)
        bands = np.maximum.reduceat(magnitudes(frames), bins.astype(int), axis=1)[:, :BANDS]
        shade = 1 + (20 * np.log10(bands + 1e-9) + 6) / _RANGE_DB
        return bytes(np.rint(255 * shade.clip(0, 1)).astype(np.uint8).T[::-1].tobytes())

    @cached_property
    def _peak(self) -> np.float32:
        peaks = (np.percentile(np.abs(self._outline(one)), 99.99) for one in self._main)
        return np.float32(_HEADROOM * max(*map(float, peaks), 1e-6))

    def _read(self, files: Sequence[Path], start: int, count: int) -> Floats:
        with Reader(files) as reader:
            return read_at_rate(reader, start, count, self._rate)

    def _mono(self, recording: str, start: int, count: int) -> Floats:
        """Mix a stretch as the analysis signal is mixed, so that zooming changes no height."""
        mono = np.zeros(count, np.float32)
        for files, gains in self._gains(recording).items():
            if gains.any():
                mono += self._read(files, start, count) @ gains
        return mono

    def _gains_of(self, recording: str) -> dict[tuple[Path, ...], Floats]:
        from takealign.audio.mix import mono_gains  # Slow to load.

        return mono_gains(self._sources[recording], self._out, self._align_on)

    def _outline_of(self, recording: str) -> Floats:
        """Give the least and the greatest of every `_COARSE` samples."""
        from takealign.audio.spectra import RATE  # Slow to load.

        source = self._sources[recording]
        with self._lock:  # A long one takes much memory.
            signal = Cache(self._out, self._align_on).recording(source).signal
            starts = np.arange(0, len(signal) - 1, _COARSE * RATE / self._rate).astype(int)
            wide = signal.astype(np.float32)
            ends = np.minimum.reduceat(wide, starts), np.maximum.reduceat(wide, starts)
        return np.stack(ends, axis=1)
