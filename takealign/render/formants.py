"""A source made ready for a change of pitch, so that its formants end up where they were.

This is the frequency-domain PSOLA of Moulines and Charpentier. Each note is cut into grains on its
pitch marks. In each grain, every harmonic is given the level that the note's envelope has at the
frequency to which it will move. No phase is changed, and all channels get the same gains.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import convolve1d

from takealign.model.edit import FORMANT_SEMITONES
from takealign.render import envelope
from takealign.render.course import Read, snapped
from takealign.render.marks import harmonic_powers, loudest, period_of, pitch_marks
from takealign.util.arrays import Floats, Ints

_BLOCK_S = 2  # A long note is worked on in blocks, to bound the cost of a start in it.
_FADE_S = 0.015  # At each end of a note, and from one block to the next.
_MARGIN_S = 0.1
_GRAIN_S = 0.01  # From one to the next, to the nearest period.
_FIT_S = 0.1  # Likewise. A fit hears twice this, which is a turn of vibrato.
_FIT_GRAINS = 5
_HIGHEST_HZ = 8000  # Above this there is more breath than harmonic.
_MOST_DB = 15
# How like the next a period is where its gains begin to count, and where they fully do. Breath and
# consonants have no harmonics to measure, and are left to move with the pitch.
_ALIKE = (0.4, 0.7)
_DB = 10 / np.log(10)
_FOREVER = 1 << 40


def keeping_formants(read: Read, notes: Floats, rate: int) -> Read:
    """Wrap `read`, so that each note has its own formants once it is resampled to its new pitch.

    Each row of `notes` is (seconds into the file, pitch, semitones to add). Other notes, and those
    that hardly move, keep every sample.
    """
    starts = np.maximum.accumulate(np.rint(snapped(notes[:, 0] * rate))).astype(int)
    stops, moved = np.r_[starts[1:], _FOREVER], np.abs(notes[:, 2]) > FORMANT_SEMITONES
    size, fade = _BLOCK_S * rate, round(_FADE_S * rate)

    @lru_cache(8)
    def block(n: int, first: int) -> Floats:
        count = min(size + fade, int(stops[n]) - first)
        period, speed = period_of(notes[n, 1], rate), 2 ** (notes[n, 2] / 12)
        at = np.arange(count) + 0.5
        share = (np.minimum(at, count - at) / fade).clip(0, 1)
        change: Floats = _change(read, first, count, period, speed, rate) * share[:, None]
        return change

    def changed(start: int, count: int) -> Floats:
        audio: Floats = read(start, count).astype(np.float64)
        stop = start + count
        for n in np.flatnonzero(moved & (starts < stop) & (stops > start)).tolist():
            skipped = max((start - starts[n] - fade) // size, 0)
            for first in range(starts[n] + skipped * size, min(stop, stops[n] - fade), size):
                low = max(first, start)
                change = block(n, first)[low - first : stop - first]
                audio[low - start :][: len(change)] += change
        return audio

    return changed


def _change(read: Read, first: int, count: int, period: float, speed: float, rate: int) -> Floats:
    """Return what to add to `count` samples of one note, as (samples, channels)."""
    margin = round(max(_MARGIN_S * rate, 6 * period))
    audio = read(first - margin, count + 2 * margin)
    marks, alike = pitch_marks(loudest(audio), period, rate)
    step = max(round(_GRAIN_S * rate / period), 1)
    alike = _smoothed(alike, 2 * step)[::step]
    periods = _smoothed(np.gradient(marks), step // 2)[::step]
    highest = int(min(_HIGHEST_HZ, 0.4 * rate) * period / rate)
    if highest < 2 or alike.max() <= _ALIKE[0]:
        return np.zeros_like(audio[:count])
    powers = harmonic_powers(audio, marks, step, round(period))[:, :highest]
    depth = np.interp(alike, _ALIKE, (0, 1))
    gains = _gains(powers, rate / periods, depth, speed, round(_FIT_S * rate / (step * period)))
    return _filtered(audio, marks[::step], periods, gains - 1)[margin : margin + count]


def _gains(powers: Floats, hz: Floats, depth: Floats, speed: float, fit_step: int) -> Floats:
    """Return the gain of each harmonic in each grain, as (grains, harmonics)."""
    numbers, fit_step = np.arange(1, powers.shape[1] + 1), max(fit_step, 1)
    powers = powers + 1e-8 * powers.max(axis=1, keepdims=True) + 1e-30
    levels, harmonics_hz = np.log(powers), hz[:, None] * numbers
    low = max(int(envelope.TOP_HZ / np.median(hz)), 1)
    weights = depth * np.sqrt(powers.sum(axis=1)) + 1e-30
    fits = _fits(harmonics_hz[:, :low], levels[:, :low], weights, fit_step)
    before, share = np.divmod(np.arange(len(hz)) / fit_step, 1)
    old, new = (
        (1 - share[:, None]) * envelope.levels_at(fits[before.astype(int)], at_hz)
        + share[:, None] * envelope.levels_at(fits[before.astype(int) + 1], at_hz)
        for at_hz in np.minimum([harmonics_hz, harmonics_hz * speed], low * hz[:, None])
    )
    # What resonances do not explain is taken to run straight from one harmonic to the next.
    rest = levels - old
    straight = np.array([np.interp(numbers * speed, numbers, row) for row in rest]) - rest
    straight = _smoothed(straight * weights[:, None], 4) / _smoothed(weights, 4)[:, None]
    gains = np.exp(depth[:, None] * (new - old + straight).clip(-_MOST_DB / _DB, _MOST_DB / _DB))
    # A harmonic may move on to a formant or off one, but the note is to stay as loud as it was.
    was, now = (_smoothed(x.sum(axis=1), 2 * fit_step) for x in (powers, powers * gains))
    level: Floats = np.sqrt(gains * (was / now)[:, None] ** depth[:, None])
    return level


def _fits(hz: Floats, levels: Floats, weights: Floats, step: int) -> Floats:
    """Fit an envelope to the grains around every `step`th one, and on past the last."""
    centres = np.arange((len(hz) - 1) // step + 2)[:, None] * step
    around = np.rint(np.linspace(-0.8, 0.8, _FIT_GRAINS) * step).astype(int)
    grains: Ints = (centres + around).clip(0, len(hz) - 1)
    shapes = levels - levels.mean(axis=1, keepdims=True)  # A swell is no formant.
    shares = weights[grains] / weights[grains].sum(axis=1, keepdims=True)
    rows_hz, rows = (x[grains].reshape(len(grains), -1) for x in (hz, shapes))
    return envelope.fitted(rows_hz, rows, shares.repeat(hz.shape[1], axis=1))


def _filtered(audio: Floats, marks: Floats, periods: Floats, gains: Floats) -> Floats:
    """Cut a grain around each mark, give its harmonics their gains, and add the grains up again."""
    ring = round(2 * periods.max())  # As far as gains that are a harmonic apart spread a sound.
    size = next_fast_len(2 * (int(np.diff(marks).max()) + 1 + ring), real=True)
    ends = np.interp(np.arange(size), [0, ring, size - ring, size], [0, 1, 1, 0])
    numbers = np.interp(np.arange(-size, len(audio) + size), marks, np.arange(len(marks)))
    rising = np.sin(np.pi / 2 * (numbers % 1)) ** 2
    padded = np.pad(audio, ((size, size), (0, 0)))
    out, gains = np.zeros(padded.shape), np.pad(gains, ((0, 0), (1, 1)))
    bins, harmonics = np.arange(size // 2 + 1) / size, np.arange(gains.shape[1])
    for n in np.flatnonzero(gains[1:-1].any(axis=1)) + 1:
        grain = slice(int(marks[n]) + size // 2, int(marks[n]) + size // 2 + size)
        whole = numbers[grain].astype(int)
        window = rising[grain] * (whole == n - 1) + (1 - rising[grain]) * (whole == n)
        curve = np.interp(bins * periods[n], harmonics, gains[n])
        spectrum = rfft(padded[grain] * window[:, None], axis=0) * curve[:, None]
        out[grain] += irfft(spectrum, size, axis=0) * ends[:, None]
    return out[size:-size]


def _smoothed(values: Floats, reach: int) -> Floats:
    window = np.hanning(2 * reach + 3)[1:-1]
    smooth: Floats = convolve1d(values, window / window.sum(), axis=0, mode="nearest")
    return smooth
