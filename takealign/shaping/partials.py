"""Partial tracking, told by the score which notes sound."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from takealign.audio.spectra import RATE
from takealign.render.notes import OVERLAP, Partials, odd_spectra
from takealign.render.sinusoids import Lines
from takealign.shaping.lines import refined, rough_lines
from takealign.util.arrays import Floats, Ints, excerpt
from takealign.util.jit import compiled

_HARMONICS = 24
_CHORDAL, _SINGLE = 1536, 384  # Windows: chords need resolution in pitch, and one line in time.
_BLOCK = 512
_ASTRAY = 0.026  # How far a fundamental may lie from its note: 45 cents.
_SHARED_BINS = 2.0
_RICHER = 3.0  # Chords share just the low harmonics, which are stronger than the free ones.


def track_partials(
    signal: Floats, starts_s: Floats, stops_s: Floats, hz: Floats, chordal: bool
) -> Partials:
    """Measure the fundamental and the power of each harmonic of every note, frame by frame.

    `signal` is mono at `audio.spectra.RATE`. Each note is followed from its start to its stop.
    Where notes sound together, their phases are followed too.
    """
    size = _CHORDAL if chordal else _SINGLE
    hop = size // OVERLAP
    firsts, lasts = (np.ceil(times_s * RATE / hop).astype(int) for times_s in (starts_s, stops_s))
    counts = (lasts - firsts).clip(1)
    notes = np.repeat(np.arange(len(hz)), counts)
    frames = np.arange(len(notes)) - np.repeat(np.cumsum(counts) - counts - firsts, counts)
    order = np.lexsort((hz[notes], frames))
    notes, frames = notes[order], frames[order]
    bins, powers = hz[notes] * size / RATE, np.zeros((len(notes), _HARMONICS), np.float32)
    for first in range(0, int(frames.max(initial=0)) + 1, _BLOCK):
        audio = excerpt(signal, first * hop - size // 2, (first + _BLOCK - 1) * hop + size // 2)
        spectra = np.abs(odd_spectra(sliding_window_view(audio, size)[::hop])) * (np.pi / size)
        edges = np.searchsorted(frames, first + np.arange(_BLOCK + 1))
        _share_out(spectra.astype(np.float64), edges, bins, powers, _ASTRAY * chordal)
    hz = bins * RATE / size
    if chordal and len(notes):
        rough = rough_lines(starts_s, stops_s, notes, frames * hop / RATE, hz, powers)
        lines = refined(signal, rough)
    else:  # With one note at a time, there is nothing to tell apart.
        lines = Lines(np.zeros(0, int), np.zeros(1, int), np.zeros(0), np.zeros(0), powers[:0])
    course = lines.firsts, lines.edges, lines.cycles, lines.envelope, lines.powers
    return Partials(hop / RATE, frames, notes, hz, powers, *course)


@compiled
def _at(spectrum: Floats, place: float) -> float:
    n = int(place - 0.5)
    if not 0 <= n < len(spectrum) - 1:
        return 0.0
    return float(spectrum[n] + (place - 0.5 - n) * (spectrum[n + 1] - spectrum[n]))


@compiled
def _share_out(spectra: Floats, edges: Ints, bins: Floats, powers: Floats, astray: float) -> None:
    """Share each spectrum among its notes: refine `bins` and fill `powers`, in place.

    The rows of each frame rise in pitch.
    """
    count = powers.shape[1]
    for frame in range(len(spectra)):
        spectrum, low, high = spectra[frame], edges[frame], edges[frame + 1]
        for row in range(low, high if astray else low):
            best, centre = -1.0, bins[row]
            for step in np.linspace(-1, 1, 19):
                place, heard = centre * (1 + astray * step), 0.0
                for k in range(1, 11):
                    heard += np.sqrt(_at(spectrum, k * place))
                if heard * (1 - 0.1 * step**2) > best:
                    best, bins[row] = heard * (1 - 0.1 * step**2), place
        levels, shared = np.zeros((high - low, count)), np.zeros((high - low, count), np.bool_)
        for row in range(low, high):
            for k in range(count):
                place = (k + 1) * bins[row]
                levels[row - low, k] = _at(spectrum, place)
                for other in range(low, high):
                    nearest = max(np.rint(place / bins[other]), 1)
                    if other != row and abs(place - nearest * bins[other]) < _SHARED_BINS:
                        shared[row - low, k] = True
        # Spectral smoothness (Klapuri): a shared partial is as strong as the free ones beside it.
        # The lower note takes that much, and leaves the rest to those above.
        for row in range(low, high):
            for k in range(count):
                power, place = levels[row - low, k] ** 2, (k + 1) * bins[row]
                if shared[row - low, k]:
                    whole, above = power, False
                    for other in range(low, high):
                        nearest = max(np.rint(place / bins[other]), 1)
                        if other != row and abs(place - nearest * bins[other]) < _SHARED_BINS:
                            above |= other > row
                            if other < row and nearest <= count:
                                power -= powers[other, int(nearest) - 1]
                    total = weight = 0.0
                    for j in range(count):
                        if not shared[row - low, j]:
                            near = 1 / ((j - k) ** 4 + 1e-9)
                            total += near * levels[row - low, j] ** 2
                            weight += near
                    if above:
                        power = min(0.85 * power, _RICHER * total / weight) if weight else power / 2
                    power = max(power, 0.02 * whole)
                powers[row, k] = power + 1e-14
