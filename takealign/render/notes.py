"""The notes of a recording made louder, softer, shorter or longer, each by its own partials.

Where notes sound together, each partial is fitted as a sinusoid, and gets its note's gain. The
residual is kept. Every bin of its odd DFT is shared among the notes whose partials lie there, and
gets their gains in those shares. What belongs to none follows the notes as a whole.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from takealign.render.separation import REACH, fitted
from takealign.render.sinusoids import FRAMES_A_SECOND, Lines, heard, sounded
from takealign.util.arrays import Floats, Ints, Spectra
from takealign.util.jit import compiled
from takealign.util.recent import Recent

Fits = Recent[list[tuple[Spectra, Floats]]]  # By block: each channel's sinusoids, and their sound.
OVERLAP = 4
_BLOCK = 32  # Frames.
_BRIGHTNESS = 0.12  # Each octave up gains this much more of a change of level.
_RELEASE_S, _CUT_DB = 0.03, -30.0
_SAMPLED_S = 0.05


@dataclass(frozen=True)
class Partials:
    """The measured harmonics of a track's notes.

    There is a row for each note in each frame, in order of frame. Frame n is centred on n hops.
    """

    hop_s: float
    frames: Ints
    notes: Ints
    hz: Floats  # Of the fundamental.
    powers: Floats  # (rows, harmonics)
    # The fields of `lines`, apart so that they can be stored as arrays.
    firsts: Ints
    edges: Ints
    cycles: Floats
    envelope: Floats
    usual_powers: Floats

    @property
    def lines(self) -> Lines:
        """The notes' phases and envelopes. There are none if the notes come one at a time."""
        return Lines(self.firsts, self.edges, self.cycles, self.envelope, self.usual_powers)


@dataclass(frozen=True)
class Changes:
    """The gain, the old end and the new end of the notes. Arrays have an item for each note."""

    gains_db: Floats
    ends_s: Floats
    new_ends_s: Floats

    def cuts_db(self, notes: Ints, at_s: Floats) -> Floats:
        """Give how far some notes are turned down at some times, for having been shortened."""
        share = ((at_s - self.new_ends_s[notes]) / _RELEASE_S + 1).clip(0, 1)
        return np.asarray(_CUT_DB * share * (self.new_ends_s[notes] < self.ends_s[notes]))


def odd_spectra(frames: Floats) -> Spectra:
    """Return the odd DFT of each frame, through a sine window.

    Bin k lies at k + 1/2, so that the first half holds everything.
    """
    size = frames.shape[-1]
    return np.asarray(scipy.fft.fft(frames * _twiddled(size))[..., : size // 2])


def _twiddled(size: int) -> Spectra:
    n = np.arange(size)
    return (np.sin(np.pi * (n + 0.5) / size) * np.exp(-1j * np.pi * n / size)).astype(np.complex64)


def reshaped(
    read: Callable[[int, int], Floats],
    samples: int,
    rate: int,
    partials: Partials,
    changes: Changes,
    start: int = 0,
    fits: Fits | None = None,
) -> Iterator[Floats]:
    """Yield the audio with `changes` made to its notes, in blocks of (samples, channels).

    The samples are the same whatever the `start`. `fits` keeps what no change affects, for the
    next call on the same audio.
    """
    hop = scipy.fft.next_fast_len(round(partials.hop_s * rate))
    size, margin = OVERLAP * hop, (OVERLAP - 1) * hop
    fits = fits or Fits(0)
    sustained = [*np.flatnonzero(changes.new_ends_s > changes.ends_s + 0.002)]
    for first in range(start - start % (_BLOCK * hop), samples, _BLOCK * hop):
        audio = read(first - margin, _BLOCK * hop + 2 * margin).T.astype(np.float32)
        tones, more = _tones(read, first - margin, audio.shape, rate, partials.lines, changes, fits)
        centres_s = (first - margin + size / 2 + hop * np.arange(_BLOCK + OVERLAP - 1)) / rate
        nearest = np.rint(centres_s / partials.hop_s)
        lows, highs = (np.searchsorted(partials.frames, nearest + k) for k in (0, 1))
        rows = slice(lows[0], highs[-1])
        notes = partials.notes[rows]
        cut_db = changes.cuts_db(notes, partials.frames[rows] * partials.hop_s)
        powers = partials.powers[rows].astype(np.float64)
        gains = _gains(
            lows - lows[0],
            highs - lows[0],
            partials.hz[rows] * (size / rate),
            powers,
            changes.gains_db[notes],
            cut_db,
            size // 2,
        )
        # Only the difference goes through the transform, so what is not changed stays exact.
        residual = sliding_window_view(audio - tones, size, axis=1)[:, ::hop]
        spectra = odd_spectra(residual) * (gains - 1)
        frames = (scipy.fft.ifft(spectra, size) * _twiddled(size).conj()).real
        pieces = frames.reshape(len(audio), -1, OVERLAP, hop)
        added = np.sum(
            [pieces[:, OVERLAP - 1 - k :][:, :_BLOCK, k] for k in range(OVERLAP)], axis=0
        )
        block = ((audio + more)[:, margin:-margin] + added.reshape(len(audio), -1)).T.astype(float)
        at_s = (first + np.arange(len(block))) / rate
        for note in sustained:
            if changes.ends_s[note] - _SAMPLED_S < at_s[-1] and changes.new_ends_s[note] > at_s[0]:
                block += _sustain(read, rate, partials, changes, int(note), at_s)
        yield block[max(start - first, 0) : samples - first]


def _tones(
    read: Callable[[int, int], Floats],
    first: int,
    shape: tuple[int, ...],
    rate: int,
    lines: Lines,
    changes: Changes,
    fits: Fits,
) -> tuple[Floats, Floats]:
    """Give the notes' sinusoids from the sample `first`, and what the changes add to them.

    Both have the `shape` (channels, samples).
    """
    tones, more = np.zeros((2, *shape), np.float32)
    low, high = (at * FRAMES_A_SECOND // rate for at in (first, first + shape[1]))
    part, notes, _ = lines.within(low - REACH, high + 2 + REACH)
    octaves = np.log2(np.arange(1, part.powers.shape[1] + 1))
    middles = part.powers @ octaves / part.powers.sum(axis=1)
    gains_db = changes.gains_db[notes, None] * (1 + _BRIGHTNESS * (octaves - middles[:, None]))
    cuts_db = changes.cuts_db(notes[part.notes], part.frames / FRAMES_A_SECOND)
    factors = 10 ** ((gains_db[part.notes] + cuts_db[:, None]) / 20) - 1

    def fit() -> list[tuple[Spectra, Floats]]:
        wide, end = (frame * rate // FRAMES_A_SECOND for frame in (low - REACH, high + 3 + REACH))
        channels = read(wide, end - wide).T
        each = [fitted(heard(one, wide, rate, part), part, low, high + 1) for one in channels]
        return [(own, sounded(own, first, shape[1], rate, part)) for own in each]

    for n, (own, sound) in enumerate(fits.get(first, fit) if factors.any() else ()):
        tones[n], more[n] = sound, sounded(own * factors, first, shape[1], rate, part)
    return tones, more


@compiled
def _gains(
    lows: Ints,
    highs: Ints,
    bins: Floats,
    powers: Floats,
    gains_db: Floats,
    cut_db: Floats,
    count: int,
) -> Floats:
    """Return the gain of each bin in each frame, as (frames, count).

    `bins` is each row's fundamental.
    """
    gains = np.ones((len(lows), count), np.float32)
    octaves = np.log2(np.arange(1, powers.shape[1] + 1))
    for frame in range(len(lows)):
        claimed, scaled = np.zeros(count), np.zeros(count)
        total = whole = treble = 0.0
        for row in range(lows[frame], highs[frame]):
            power = powers[row].sum() + 1e-30
            middle = (powers[row] * octaves).sum() / power
            factor = 1.0
            for k in range(powers.shape[1]):
                tilt = 1 + _BRIGHTNESS * (octaves[k] - middle)
                factor = 10 ** ((gains_db[row] * tilt + cut_db[row]) / 20)
                centre = bins[row] * (k + 1) - 0.5
                width = 0.9 + 0.004 * centre  # Vibrato widens the higher ones.
                for n in range(
                    max(int(centre - 6 * width), 0), min(int(centre + 6 * width) + 2, count)
                ):
                    claim = powers[row, k] / (1 + ((n - centre) / width) ** 4)
                    claimed[n] += claim
                    scaled[n] += claim * factor
            total += power
            whole += power * 10 ** ((gains_db[row] + cut_db[row]) / 20)
            treble += power * factor
        if total:
            floor = 1e-7 * total
            for n in range(count):
                rest = (whole + (treble - whole) * min(4 * n / count, 1)) / total
                gains[frame, n] = (scaled[n] + floor * rest) / (claimed[n] + floor)
    return gains


def _sustain(
    read: Callable[[int, int], Floats],
    rate: int,
    partials: Partials,
    changes: Changes,
    note: int,
    at_s: Floats,
) -> Floats:
    """Synthesise a note's partials up to its new end, as they were just before it ended."""
    end_s, new_end_s = changes.ends_s[note], changes.new_ends_s[note]
    frame = round((end_s - _SAMPLED_S) / partials.hop_s)
    low, high = np.searchsorted(partials.frames, [frame, frame + 1])
    rows = low + np.flatnonzero(partials.notes[low:high] == note)
    first, count = round((end_s - 1.6 * _SAMPLED_S) * rate), round(1.2 * _SAMPLED_S * rate)
    audio = read(first, count)
    added = np.zeros((len(at_s), audio.shape[1]))
    inside = np.flatnonzero((at_s > end_s - _RELEASE_S) & (at_s < new_end_s))
    if len(rows) and len(inside):
        powers = partials.powers[rows[0]].astype(np.float64)
        harmonics = np.flatnonzero(powers > 1e-3 * powers.max())
        turns = 2j * np.pi * float(partials.hz[rows[0]]) * (harmonics + 1)
        window = np.hanning(count)
        phasors = (
            np.exp(-turns[:, None] * (first + np.arange(count)) / rate)
            * window
            @ audio
            * 2
            / window.sum()
        )
        # Other notes may sound in the same place: only this one's share of it is carried on.
        phasors *= np.minimum(
            np.sqrt(powers[harmonics]) / (np.abs(phasors.mean(axis=1)) + 1e-12), 1
        )[:, None]
        envelope = np.minimum(
            (at_s[inside] - end_s) / _RELEASE_S + 1, (new_end_s - at_s[inside]) / _RELEASE_S * 1.5
        ).clip(0, 1)
        tones = (np.exp(np.outer(at_s[inside], turns)) @ phasors).real
        added[inside] = tones * envelope[:, None] * 10 ** (changes.gains_db[note] / 20)
    return added
