"""The phase and the envelope of each note in a mix, followed closely enough to subtract it.

From a rough start, the partials are fitted and subtracted. What is left near each then shows how
its note's phase and envelope are off, and those that stand clear of it count for most.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from takealign.audio.spectra import RATE
from takealign.render.separation import REACH, fitted
from takealign.render.sinusoids import FRAMES_A_SECOND, Lines, heard, sounded
from takealign.util.arrays import Floats, Ints, Spectra, excerpt

_BEFORE, _AFTER = 4, 10  # Frames by which a note may sound outside its label.
_HALVES = (12, 15, 20, 20, 25)  # The window of each round: a short one forgives a rough phase.
_BLOCK, _MARGIN = 1500, REACH + 25  # Frames.
_SMOOTH, _SMOOTH_NOISE = 1.5, 6.0  # Frames.
_STEADY = 3.0  # Holds a phase still where no partial is clear.


def rough_lines(
    starts_s: Floats, stops_s: Floats, notes: Ints, times_s: Floats, hz: Floats, powers: Floats
) -> Lines:
    """Lay out notes from rows that give a note, a time, its frequency and its harmonics' powers."""
    firsts = np.rint(starts_s * FRAMES_A_SECOND).astype(int) - _BEFORE
    lasts = np.rint(np.maximum(stops_s, starts_s) * FRAMES_A_SECOND).astype(int) + _AFTER
    order = np.argsort(notes, kind="stable")
    cycles, envelopes, expected = [], [], []
    for n, rows in enumerate(np.split(order, np.cumsum(np.bincount(notes))[:-1])):
        at_s = np.arange(firsts[n], lasts[n]) / FRAMES_A_SECOND
        inner = rows[2:-2] if len(rows) > 6 else rows  # At the ends, the neighbours are heard.
        course_hz = gaussian_filter1d(np.interp(at_s, times_s[inner], hz[inner]), 2)
        cycles.append(np.cumsum(course_hz) / FRAMES_A_SECOND)
        full_s = starts_s[n] + 0.05, max(stops_s[n] - 0.02, starts_s[n] + 0.06)
        envelopes.append(np.interp(at_s, [at_s[0], *full_s, at_s[-1]], [0, 1, 1, 0]))
        expected.append(np.median(powers[rows], axis=0))
    edges = np.r_[0, np.cumsum(lasts - firsts)]
    cycle, envelope = np.concatenate(cycles), np.concatenate(envelopes)
    return Lines(firsts, edges, cycle, envelope, np.array(expected, float))


def refined(signal: Floats, lines: Lines) -> Lines:
    """Bring rough lines to the audio, which is mono at `audio.spectra.RATE`."""
    for half in _HALVES:
        lines = _one_round(signal, lines, half)
    return lines


def _one_round(signal: Floats, lines: Lines, half: int) -> Lines:
    shifts, drifts, envelope = np.zeros((3, len(lines.cycles)))
    energies, lengths = np.zeros_like(lines.powers), np.zeros(len(lines.powers))
    hop = RATE // FRAMES_A_SECOND
    for low in range(int(lines.firsts.min()), int(lines.frames.max()) + 1, _BLOCK):
        first, last = low - _MARGIN, low + _BLOCK + _MARGIN
        part, notes, rows = lines.within(first, last)
        if not len(notes):
            continue
        audio = excerpt(signal, first * hop, last * hop)
        own = fitted(heard(audio, first * hop, RATE, part), part, first, last, half)
        residual = audio - sounded(own, first * hop, len(audio), RATE, part)
        left = heard(residual, first * hop, RATE, part)
        kept = (part.frames >= low) & (part.frames < low + _BLOCK)
        shift, drift = _phase_errors(own, left, part)
        shifts[rows[kept]], drifts[rows[kept]] = shift[kept], drift[kept]
        envelope[rows[kept]] = _envelope(own, left, part)[kept]
        energies[notes] += _by_note(np.abs(own) ** 2 * kept[:, None], part)
        lengths[notes] += _by_note(part.envelope**2 * kept, part)
    envelope[lines.edges[:-1]] = envelope[lines.edges[1:] - 1] = 0
    cycles = lines.cycles + (shifts + np.cumsum(drifts)) / (2 * np.pi)
    # Half way to what was measured: a partial that is shared would otherwise run to one note.
    powers = np.sqrt(lines.powers * (energies / (lengths[:, None] + 1e-9) + 1e-14))
    return Lines(lines.firsts, lines.edges, cycles, envelope, powers)


def _phase_errors(own: Spectra, left: Spectra, lines: Lines) -> tuple[Floats, Floats]:
    """Give each row's error of phase, and how far its partials have turned since the row before."""
    numbers, power = np.arange(1, own.shape[1] + 1), np.abs(own) ** 2
    noise = _smoothed(np.abs(left) ** 2, lines, _SMOOTH_NOISE) + _least_noise(power)
    clear = power / noise
    pull = _smoothed(((left * own.conj()).imag / noise) @ numbers, lines, _SMOOTH)
    shift = pull / (_smoothed(clear @ numbers**2, lines, _SMOOTH) + _STEADY)
    both = np.minimum(clear[1:], clear[:-1]) * (np.diff(lines.notes) == 0)[:, None]
    turned = (np.angle(own[1:] * own[:-1].conj()) * both) @ numbers
    return shift, np.r_[0, turned / (both @ numbers**2 + _STEADY)]


def _envelope(own: Spectra, left: Spectra, lines: Lines) -> Floats:
    """Give how loud each note's partials are heard in each row, against their usual sizes."""
    usual = _by_note(np.abs(own) ** 2, lines) / (_by_note(lines.envelope**2, lines)[:, None] + 1e-9)
    noise = _by_note(np.abs(left) ** 2, lines) / np.diff(lines.edges)[:, None] + _least_noise(usual)
    weights = np.sqrt(usual) / noise / ((usual / noise).sum(axis=1, keepdims=True) + 1e-9)
    sizes = ((own + left) * np.exp(-1j * np.angle(own))).real
    return _smoothed((sizes * weights[lines.notes]).sum(axis=1), lines, _SMOOTH).clip(0.02)


def _least_noise(powers: Floats) -> Floats:
    """Give the noise below which no partial is trusted, so that no one of them decides alone."""
    return np.asarray(3e-3 * powers + 1e-4 * powers.sum(axis=1, keepdims=True) + 1e-14)


def _by_note(values: Floats, lines: Lines) -> Floats:
    return np.add.reduceat(values, lines.edges[:-1])


def _smoothed(values: Floats, lines: Lines, frames: float) -> Floats:
    """Smooth along the rows, but not from one note into the next."""
    places = np.arange(len(values)) + lines.notes * int(3 * frames + 1)
    spread = np.zeros((places[-1] + 1, *values.shape[1:]), np.float32)
    spread[places] = values
    smooth = gaussian_filter1d(spread, frames, axis=0, mode="constant", truncate=3)
    return np.asarray(smooth[places], float)
