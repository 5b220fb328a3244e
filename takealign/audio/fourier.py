"""Band levels straight from samples, by a Fourier transform of eight frames at once.

A library's transform is quick, but windowing, squaring and pooling around it are not: done in one
loop, with a frame in each lane of a pack, the whole is several times quicker. Lanes never mix, so a
frame's result does not depend on its neighbours.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled
from takealign.util.simd import LANES, Pack, load, spread, store

_POINT = 2 * LANES  # A complex point is a pack of real parts, and then one of imaginary parts.
_RUN_SAMPLES = 2048  # Frames that begin this near share a lane, and one copy of their samples.


class Plan(NamedTuple):
    """A real transform of 2n samples, as a complex one of n points, decimated in frequency."""

    radices: Ints
    turns: Floats  # (2n, 2): the cosine and sine of each 2n-th of a turn, clockwise.
    places: Ints  # Where each of the frequencies from 0 to n comes to lie.


def samples_needed(frames: int, size: int, hop: int) -> int:
    """Count the samples that some frames span, with those that only fill up the last pack."""
    return (frames + -frames % LANES - 1) * hop + size


def pooled_levels(samples: Floats, window: Floats, bank: Floats, hop: int, levels: Floats) -> None:
    """Fill `levels`, (frames, bands), with the amplitudes of windows that begin `hop` apart.

    `samples` must be `samples_needed` long.
    """
    assert len(samples) >= samples_needed(len(levels), len(window), hop)
    assert bank.shape == (len(window) // 2 + 1, levels.shape[1])
    bank = np.ascontiguousarray(bank, np.float32)
    _pooled_levels(samples, window, bank, hop, plan_of(len(window) // 2), levels)


@lru_cache
def plan_of(points: int) -> Plan:
    radices, left = [], points
    for radix in (5, 4, *range(2, points + 1)):
        while left % radix == 0:
            radices.append(radix)
            left //= radix
    digits, places, span = np.arange(points + 1), np.zeros(points + 1, np.int64), points
    for radix in radices:
        span //= radix
        places += digits % radix * span
        digits //= radix
    angles = -np.pi * np.arange(2 * points) / points
    turns = np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    return Plan(np.array(radices, np.int64), turns, places * _POINT)


@compiled
def _pooled_levels(
    samples: Floats, window: Floats, bank: Floats, hop: int, plan: Plan, levels: Floats
) -> None:
    size, count, bands = len(window), len(levels), levels.shape[1]
    lows, highs, weights = _sparse(bank)
    longest = _RUN_SAMPLES // hop + 1
    lanes = np.empty(((longest - 1) * hop + size, LANES), np.float32)
    points, power = np.empty(size * LANES, np.float32), np.empty(len(bank) * LANES, np.float32)
    pooled = np.empty((bands, LANES), np.float32)
    for first in range(0, count, longest * LANES):
        run = min(longest, (count - first + LANES - 1) // LANES)
        fill_lanes(lanes[: (run - 1) * hop + size], samples[first * hop :], run * hop)
        for frame in range(run):
            fill_power(power, lanes, frame * hop, window, plan, points)
            _pool(power, lows, highs, weights, pooled)
            for lane in range(LANES):
                row = first + lane * run + frame
                if row < count:
                    for band in range(bands):
                        levels[row, band] = pooled[band, lane]


@compiled
def fill_lanes(lanes: Floats, samples: Floats, apart: int) -> None:
    """Fill (rows, LANES) with stretches of `samples` that begin so far apart."""
    for n in range(np.uint64(len(lanes))):  # Unsigned indices need no check.
        for lane in range(LANES):
            lanes[n, lane] = samples[n + np.uint64(lane * apart)]


@compiled
def fill_power(
    power: Floats, lanes: Floats, row: int, window: Floats, plan: Plan, points: Floats
) -> None:
    """Fill `power` with a pack for each bin of the frames that begin in a row of `lanes`.

    `points` is room for a pack for each sample of the window.
    """
    size = len(window)
    radices, turns, places = plan
    for n in range(size):  # Even samples become real parts, and odd ones imaginary.
        store(points, n * LANES, load(lanes, (row + n) * LANES) * spread(window[n]))
    span = size // 2
    for radix in radices:
        if radix == 4:
            _split_in_four(points, span, turns)
        elif radix == 5:
            _split_in_five(points, span, turns)
        elif span == 2:
            _split_in_two(points)
        else:
            _split(points, span, turns, radix)
        span //= radix
    _power(points, turns, places, power)


@compiled
def _sparse(bank: Floats) -> tuple[Ints, Ints, Floats]:
    """Give the first bin of each band, the one after its last, and all their weights in turn."""
    bins, bands = bank.shape
    lows, highs = np.empty(bands, np.int32), np.empty(bands, np.int32)
    for band in range(bands):
        lows[band], highs[band] = bins, 0
    for n in range(bins):
        for band in range(bands):
            used = bank[n, band] != 0
            lows[band] = min(lows[band], np.int32(n if used else bins))
            highs[band] = max(highs[band], np.int32(n + 1 if used else 0))
    weights, filled = np.empty(bank.size, np.float32), 0
    for band in range(bands):
        for n in range(lows[band], highs[band]):
            weights[filled] = bank[n, band]
            filled += 1
    return lows, highs, weights


@compiled
def _turned(real: Pack, imaginary: Pack, cosine: float, sine: float) -> tuple[Pack, Pack]:
    c, s = spread(cosine), spread(sine)
    return real * c - imaginary * s, real * s + imaginary * c


@compiled
def _split_in_four(points: Floats, span: int, turns: Floats) -> None:
    """Do as `_split` does for a radix of 4, which needs no products but the last turn."""
    apart, step = span // 4 * _POINT, len(turns) // span
    for n in range(span // 4):
        c1, s1 = turns[n * step, 0], turns[n * step, 1]
        c2, s2 = turns[2 * n * step, 0], turns[2 * n * step, 1]
        c3, s3 = turns[3 * n * step, 0], turns[3 * n * step, 1]
        a = n * _POINT
        while a < len(points):
            b, c, d = a + apart, a + 2 * apart, a + 3 * apart
            ar, br, cr, dr = load(points, a), load(points, b), load(points, c), load(points, d)
            ai, bi = load(points, a + LANES), load(points, b + LANES)
            ci, di = load(points, c + LANES), load(points, d + LANES)
            ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
            br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
            store(points, a, ar + br)
            store(points, a + LANES, ai + bi)
            br, bi, cr, ci, dr, di = cr + di, ci - dr, ar - br, ai - bi, cr - di, ci + dr
            if n:
                br, bi = _turned(br, bi, c1, s1)
                cr, ci = _turned(cr, ci, c2, s2)
                dr, di = _turned(dr, di, c3, s3)
            store(points, b, br)
            store(points, b + LANES, bi)
            store(points, c, cr)
            store(points, c + LANES, ci)
            store(points, d, dr)
            store(points, d + LANES, di)
            a += 4 * apart


@compiled
def _split_in_five(points: Floats, span: int, turns: Floats) -> None:
    """Do as `_split` does for a radix of 5, whose outputs come in two mirrored pairs."""
    apart, step, fifth = span // 5 * _POINT, len(turns) // span, len(turns) // 5
    cos1, sin1 = spread(turns[fifth, 0]), spread(turns[fifth, 1])
    cos2, sin2 = spread(turns[2 * fifth, 0]), spread(turns[2 * fifth, 1])
    for first in range(0, len(points), span * _POINT):
        for n in range(span // 5):
            at, turn = first + n * _POINT, n * step
            ar, sum1r, less1r, sum2r, less2r = _mirrored(points, at, apart)
            ai, sum1i, less1i, sum2i, less2i = _mirrored(points, at + LANES, apart)
            store(points, at, ar + sum1r + sum2r)
            store(points, at + LANES, ai + sum1i + sum2i)
            r, i = ar + cos1 * sum1r + cos2 * sum2r, ai + cos1 * sum1i + cos2 * sum2i
            x, y = sin1 * less1i + sin2 * less2i, sin1 * less1r + sin2 * less2r
            _put(points, at + apart, r - x, i + y, turns, turn)
            _put(points, at + 4 * apart, r + x, i - y, turns, 4 * turn)
            r, i = ar + cos2 * sum1r + cos1 * sum2r, ai + cos2 * sum1i + cos1 * sum2i
            x, y = sin2 * less1i - sin1 * less2i, sin2 * less1r - sin1 * less2r
            _put(points, at + 2 * apart, r - x, i + y, turns, 2 * turn)
            _put(points, at + 3 * apart, r + x, i - y, turns, 3 * turn)


@compiled
def _mirrored(points: Floats, at: int, apart: int) -> tuple[Pack, Pack, Pack, Pack, Pack]:
    """Give the first of five packs, then the sum and difference of the outer and inner others."""
    b, c = load(points, at + apart), load(points, at + 2 * apart)
    d, e = load(points, at + 3 * apart), load(points, at + 4 * apart)
    return load(points, at), b + e, b - e, c + d, c - d


@compiled
def _put(points: Floats, at: int, real: Pack, imaginary: Pack, turns: Floats, turn: int) -> None:
    real, imaginary = _turned(real, imaginary, turns[turn, 0], turns[turn, 1])
    store(points, at, real)
    store(points, at + LANES, imaginary)


@compiled
def _split_in_two(points: Floats) -> None:
    """Finish transforms of two points each."""
    for first in range(0, len(points), 2 * _POINT):
        for at in range(first, first + _POINT, LANES):
            a, b = load(points, at), load(points, at + _POINT)
            store(points, at, a + b)
            store(points, at + _POINT, a - b)


@compiled
def _split(points: Floats, span: int, turns: Floats, radix: int) -> None:
    """Turn each transform of `span` points into `radix` shorter ones, in place."""
    apart, step = span // radix * _POINT, len(turns) // span
    inputs = np.empty(radix * _POINT, np.float32)
    among = np.empty((radix, radix, 2), np.float32)
    for k in range(radix):
        for j in range(radix):
            turn = k * j % radix * (len(turns) // radix)
            among[k, j, 0], among[k, j, 1] = turns[turn, 0], turns[turn, 1]
    for n in range(span // radix):
        for first in range(n * _POINT, len(points), span * _POINT):
            for j in range(radix):
                store(inputs, j * _POINT, load(points, first + j * apart))
                store(inputs, j * _POINT + LANES, load(points, first + j * apart + LANES))
            for k in range(radix):
                real, imaginary = load(inputs, 0), load(inputs, LANES)
                for j in range(1, radix):
                    r, i = load(inputs, j * _POINT), load(inputs, j * _POINT + LANES)
                    r, i = _turned(r, i, among[k, j, 0], among[k, j, 1])
                    real, imaginary = real + r, imaginary + i
                _put(points, first + k * apart, real, imaginary, turns, k * n * step)


@compiled
def _power(points: Floats, turns: Floats, places: Ints, power: Floats) -> None:
    """Part the spectra of the even and odd samples, and join them into the real one's power."""
    last, quarter = len(places) - 1, spread(0.25)
    for n in range(last // 2 + 1):
        a, b = places[n], places[last - n]
        ar, br = load(points, a), load(points, b)
        ai, bi = load(points, a + LANES), load(points, b + LANES)
        even_r, even_i = ar + br, ai - bi
        odd_r, odd_i = _turned(ai + bi, br - ar, turns[n, 0], turns[n, 1])
        r, i = even_r + odd_r, even_i + odd_i
        store(power, n * LANES, (r * r + i * i) * quarter)
        r, i = even_r - odd_r, even_i - odd_i
        store(power, (last - n) * LANES, (r * r + i * i) * quarter)


@compiled
def _pool(power: Floats, lows: Ints, highs: Ints, weights: Floats, pooled: Floats) -> None:
    used = 0
    for band in range(len(lows)):
        low, count = lows[band], max(highs[band] - lows[band], 0)
        own, summed = weights[used : used + count], spread(0)
        for n in range(len(own)):
            summed += load(power, (low + n) * LANES) * spread(own[n])
        store(pooled, band * LANES, summed)
        used += count
    for band in range(len(lows)):
        for lane in range(LANES):
            pooled[band, lane] = np.sqrt(pooled[band, lane])
