"""Time and pitch of one voice changed together, by pitch-synchronous overlap and add.

The source is read at the speed that gives the new pitch. Whenever that strays from the map, whole
periods are repeated or left out. Just before each note the reading returns exactly to the map,
so no error is carried from one note to the next.
"""

import numpy as np

from takealign.render.sinc import read_between
from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled

MARGIN_S = 0.15  # Of source that is needed beyond what the map covers.
_STRAY_S, _FADE_S, _RETURN_S = 0.0015, 0.006, 0.01


def psola(
    audio: Floats, wanted: Floats, starts: Ints, periods: Floats, speeds: Floats, rate: int
) -> Floats:
    """Stretch and retune one voice, so that output sample n sounds `audio` near `wanted[n]`.

    Each note has its first output sample, its period in the source, and its change of pitch as
    a speed. The first note starts at 0.
    """
    edges = np.maximum.accumulate(np.r_[starts, len(wanted)].clip(0, len(wanted))).astype(np.int64)
    at, leaving, share = _grains(audio.sum(axis=1), wanted, edges, periods, speeds, rate)
    out, fading = read_between(audio, at), share > 0
    out[fading] += share[fading, None] * (read_between(audio, leaving[fading]) - out[fading])
    return out


@compiled
def _grains(
    mono: Floats, wanted: Floats, edges: Ints, periods: Floats, speeds: Floats, rate: int
) -> tuple[Floats, Floats, Floats]:
    """Plan the grains.

    Returns, for each output sample: where to read, where the grain before reads, and that one's
    share.
    """
    at, leaving, share = np.empty(len(wanted)), np.zeros(len(wanted)), np.zeros(len(wanted))
    here = old = wanted[0]
    fade = faded = 0
    for note in range(len(periods)):
        period, speed, stop = periods[note], speeds[note], edges[note + 1]
        for n in range(edges[note], stop):
            ahead = here - wanted[n]
            if n == edges[note] and ahead:
                old, here, fade, faded = here, wanted[n], min(int(_RETURN_S * rate), stop - n), 0
            elif faded == fade and abs(ahead) > max(0.6 * period, _STRAY_S * rate):
                length = int(max(1.5 * period, _FADE_S * rate))
                if n + length < stop:
                    guess = -np.rint(ahead / period) * period
                    old, fade, faded = here, length, 0
                    here += _best_jump(mono, int(here), guess, period, length)
            at[n] = here
            if faded < fade:
                faded += 1
                leaving[n], share[n] = old, 0.5 + 0.5 * np.cos(np.pi * faded / (fade + 1))
            here, old = here + speed, old + speed
    return at, leaving, share


@compiled
def _best_jump(mono: Floats, at: int, guess: float, period: float, length: int) -> float:
    """Find the jump near `guess` after which the waveform goes on most alike.

    It is exact to a part of a sample.
    """
    reach = int(min(0.12 * abs(guess), 0.5 * period)) + 2
    low = int(guess) - reach
    if min(at, at + low) < 0 or max(at, at + low + 2 * reach) + length >= len(mono):
        return guess
    apart, ours = np.empty(2 * reach + 1), mono[at : at + length]
    for k in range(len(apart)):
        theirs, total = mono[at + low + k : at + low + k + length], 0.0
        for n in range(length):
            total += (ours[n] - theirs[n]) ** 2
        apart[k] = total
    k = int(apart.argmin())
    if k == 0 or k == 2 * reach:
        return guess
    bend = apart[k - 1] - 2 * apart[k] + apart[k + 1]
    return float(low + k + 0.5 * (apart[k - 1] - apart[k + 1]) / (bend + 1e-30))
