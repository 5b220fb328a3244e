"""A shaped performance, rendered on demand from any place, by the code that writes its files.

The stretcher does not run up to the place, which could take a second. It begins there, in phases of
its own, and within nine seconds it has joined the run that the file has.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from takealign.audio.read import Reader, read_at_rate
from takealign.model.mix import Strip
from takealign.model.session import Microphone
from takealign.render.clips import stretched_along
from takealign.render.course import Course, Read, course_of, in_blocks
from takealign.render.notes import Changes, Fits, Partials, reshaped
from takealign.render.spans import Stream
from takealign.render.stereo import sounding
from takealign.results.labels import Performance
from takealign.results.shape import Plan
from takealign.timeline.microphones import media_of
from takealign.timeline.notes import edited_clips
from takealign.util.arrays import Floats
from takealign_adapters.arrangement import Clip, amplitude

_STRETCHED_APART = 2  # More tracks than this are mixed first, or the sound would not keep up.
_BLOCK = 1 << 13
_BEHIND_S, _KEPT_S = 0.2, 4  # How far a stretcher looks back: at first, and at a seam.


@dataclass(frozen=True)
class Audition:
    """A performance under one plan."""

    performance: Performance
    partials: Sequence[Partials | None]  # For each track that has notes.
    fits: Sequence[Fits]  # For each track. Other plans share them.
    plan: Plan

    @cached_property
    def course(self) -> Course | None:
        """The map in samples, if it moves anything."""
        performance = self.performance
        longest = max(performance.sources, key=lambda source: source.duration_s)
        if not (piece := self.plan.piece(longest.duration_s)).method:
            return None
        media = media_of(performance.tracks.path_of(longest))
        whole = Clip("", media, 0, media.length_at(performance.rate), 0)
        return course_of(edited_clips([whole], [piece], performance.rate)[0])[0]

    def playing(self, start: int, mix: Sequence[Strip]) -> "Playing":
        """Begin to play at a sample of the shaped performance."""
        rate, course = self.performance.rate, self.course
        lanes = [
            (self._read(n), gains)
            for n in range(len(self.partials))
            if (gains := self._gains(n, mix)).any()
        ]
        if course and len(lanes) > _STRETCHED_APART:
            lanes = [(in_blocks(partial(_mixed, lanes), _BLOCK), np.eye(2))]

        def blocks(read: Read) -> Iterator[Floats]:
            if course:
                return stretched_along(read, course, "rtisi", start, rate, at_once=start > _BLOCK)
            return (read(at, _BLOCK) for at in itertools.count(start, _BLOCK))

        return Playing([(Stream(blocks(read)), gains) for read, gains in lanes])

    def _read(self, n: int) -> Read:
        """Give a track with its notes changed, but still in its own time."""
        source, notes = self.performance.sources[n], self.plan.notes[n]
        path, own = self.performance.tracks.path_of(source), source.microphones[0]
        if notes.changed and (partials := self.partials[n]):
            changes = Changes(notes.gains_db, notes.ends_s, notes.new_ends_s)
            reader = _NewNotes(path, own, partials, changes, self.fits[n])
            return partial(read_at_rate, reader, rate=self.performance.rate)
        read = in_blocks(
            partial(read_at_rate, Reader([path]), rate=self.performance.rate), 4 * _BLOCK
        )
        return lambda start, count: read(start, count)[:, own.channel : own.channel + own.width]

    def _gains(self, n: int, mix: Sequence[Strip]) -> Floats:
        """Give a track's gains as (its channels, 2), at a level that many cannot overload."""
        performance = self.performance
        source = performance.sources[n]
        of_comp = source.name in performance.tracks.clips
        track = performance.tracks.unedited(source, performance.rate)
        width = source.microphones[0].width
        for heard in sounding([track], mix if of_comp else ()):
            pan, gain_db = heard.settings.pan, heard.settings.gain_db + self.plan.gain_db(n)
            sides = np.minimum([1 - pan, 1 + pan], 1) * amplitude(gain_db)
            routing: Floats = np.eye(width, 2) if width > 1 else np.ones((1, 2))
            return np.asarray(routing * sides / np.sqrt(len(performance.sources)))
        return np.zeros((width, 2))


class Playing:
    """Reads on from where it began, in stereo."""

    def __init__(self, lanes: Sequence[tuple[Stream, Floats]]) -> None:
        self._lanes = lanes

    def read(self, count: int) -> Floats:
        """Return the next `count` samples."""
        heard = (stream.read(count) @ gains for stream, gains in self._lanes)
        return sum(heard, np.zeros((count, 2)))


def _mixed(lanes: Sequence[tuple[Read, Floats]], start: int, count: int) -> Floats:
    return sum((read(start, count) @ gains for read, gains in lanes), np.zeros((count, 2)))


class _NewNotes(Reader):
    """Reads a track as if its notes' changes had been written to a file."""

    def __init__(
        self, path: Path, own: Microphone, partials: Partials, changes: Changes, fits: Fits
    ) -> None:
        super().__init__([path])
        self._own, self._partials, self._changes, self._fits = own, partials, changes, fits
        self._blocks: Iterator[Floats] = iter(())
        self._first, self._held = self.samples, np.zeros((0, own.width), np.float32)

    def read(self, start: int, count: int, dtype: type[np.floating[Any]] = np.float32) -> Any:
        audio = np.zeros((count, self._own.width), dtype)
        if (low := max(start, 0)) < (high := min(start + count, self.samples)):
            self._hold(low, high)
            audio[low - start : high - start] = self._held[low - self._first : high - self._first]
        return audio

    def _hold(self, low: int, high: int) -> None:
        """Have these samples at hand, and a few seconds of those before them."""
        if low < self._first:
            self._first, self._held = max(low - round(_BEHIND_S * self.rate), 0), self._held[:0]
            self._blocks = reshaped(
                self._played,
                self.samples,
                self.rate,
                self._partials,
                self._changes,
                self._first,
                self._fits,
            )
        while self._first + len(self._held) < high:
            old = min(max(low - _KEPT_S * self.rate - self._first, 0), len(self._held))
            self._held = np.concatenate([self._held[old:], next(self._blocks)], dtype=np.float32)
            self._first += old

    def _played(self, start: int, count: int) -> Floats:
        first = self._own.channel
        return np.asarray(super().read(start, count)[:, first : first + self._own.width])
