"""Time and pitch of one voice changed together, by pitch-synchronous overlap and add.

The source is read at the speed that gives the new pitch, once `formants` has shaped its grains to
sound right at that speed. Whenever the reading strays from the map, whole periods are repeated or
left out. Just before each note it returns exactly to the map, so no error is carried from one note
to the next, and any start gives the same sound.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from takealign.render.course import Course, Read
from takealign.render.formants import keeping_formants
from takealign.render.marks import loudest, period_of
from takealign.render.sinc import read_between
from takealign.util.arrays import Floats
from takealign.util.jit import compiled

_MARGIN_S = 0.15  # Of source that is searched beyond what the map covers.
_STRAY_S, _FADE_S, _RETURN_S = 0.0015, 0.006, 0.01
_PART_S = 6  # A note of twice this length is planned in parts, to bound the cost of a start in it.
_RUN_OUT_S = 0.25  # After the warp: more than a crossfade shows, so most clips end in this part.
_BLOCK = 1 << 15


@dataclass(frozen=True)
class _Part:
    """A note, or a part of a long one, whose grains are planned without regard to any other."""

    start: int
    stop: int
    period: float  # In the source.
    speed: float  # The change of pitch.
    opens_note: bool


def psola(read: Read, course: Course, notes: Floats, start: int, rate: int) -> Iterator[Floats]:
    """Stretch and retune one voice, and yield endless blocks of (samples, channels) from `start`.

    Each row of `notes` is (seconds into the file, pitch, semitones to add). The first note reaches
    back to the start of the warp. What lies before both is left as it is.
    """
    parts, shaped = _parts(course, notes, rate), keeping_formants(read, notes, rate)
    before, part = None, next(parts)
    for at in range(start, part.start, _BLOCK):
        yield read_between(read, course.between(at, min(at + _BLOCK, part.start)))
    while part.stop <= start:
        before, part = part, next(parts)
    stray = _plan(read, course, before, rate)[-1] if before else 0.0
    while True:
        places, leaving, share, next_stray = _plan(read, course, part, rate)
        _carry_on(places, leaving, share, stray, part, rate)
        for low in range(max(start - part.start, 0), len(places), _BLOCK):
            block = slice(low, low + _BLOCK)
            yield _mixed(shaped, places[block], leaving[block], share[block])
        stray, part = next_stray, next(parts)


def _parts(course: Course, notes: Floats, rate: int) -> Iterator[_Part]:
    """Yield the parts in order. The last note never ends."""
    sources_s, pitches, semitones = notes.T
    starts = np.maximum.accumulate(np.rint(course.times_of(sources_s * rate))).astype(int).tolist()
    starts[0] = min(starts[0], 0)
    end = int(max(course.times[-1], starts[-1]) + _RUN_OUT_S * rate)
    periods = [period_of(pitch, rate) for pitch in pitches]
    speeds, longest = 2 ** (semitones / 12), _PART_S * rate
    for start, stop, period, speed in zip(starts, [*starts[1:], end], periods, speeds, strict=True):
        count = max((stop - start) // longest, 1) if stop > start else 0
        for n in range(count):
            low, high = (start + (stop - start) * k // count for k in (n, n + 1))
            yield _Part(low, high, period, speed, n == 0)
    for start in itertools.count(end, longest):
        yield _Part(start, start + longest, periods[-1], speeds[-1], False)


def _plan(
    read: Read, course: Course, part: _Part, rate: int
) -> tuple[Floats, Floats, Floats, float]:
    """Plan a part's grains, beginning on the map.

    Returns, for each output sample: where to read, where the grain before reads, and that one's
    share. Last comes how far ahead of the map the reading is when the part is over.
    """
    wanted, margin = course.between(part.start, part.stop + 1), round(_MARGIN_S * rate)
    first = int(wanted[0]) - margin
    mono = loudest(read(first, int(wanted[-1]) - first + margin))
    places, leaving, share = _grains(mono, wanted[:-1] - first, part.period, part.speed, rate)
    places += first
    leaving += first
    return places, leaving, share, float(places[-1] + part.speed - wanted[-1])


def _carry_on(
    places: Floats, leaving: Floats, share: Floats, stray: float, part: _Part, rate: int
) -> None:
    """Join a plan, in place, to the part before, which ended `stray` samples ahead of the map."""
    if part.opens_note:
        count = min(int(_RETURN_S * rate), len(places))
        leaving[:count] = places[:count] + stray
        share[:count] = 0.5 + 0.5 * np.cos(np.pi * np.arange(1, count + 1) / (count + 1))
    else:
        # A fade would be heard in a held note. A few milliseconds made up over seconds are not.
        drift = np.linspace(stray, 0, len(places), endpoint=False)
        places += drift
        leaving += drift


def _mixed(read: Read, places: Floats, leaving: Floats, share: Floats) -> Floats:
    out, fading = read_between(read, places), share > 0
    if fading.any():
        out[fading] += share[fading, None] * (read_between(read, leaving[fading]) - out[fading])
    return out


@compiled
def _grains(
    mono: Floats, wanted: Floats, period: float, speed: float, rate: int
) -> tuple[Floats, Floats, Floats]:
    at, leaving, share = np.empty(len(wanted)), np.zeros(len(wanted)), np.zeros(len(wanted))
    here = old = wanted[0]
    fade = int(max(1.5 * period, _FADE_S * rate))
    faded = fade
    # The fade from the note before has the start to itself, and no fade runs over the end.
    first, last = int(_RETURN_S * rate), len(wanted) - fade
    for n in range(len(wanted)):
        ahead = here - wanted[n]
        if faded == fade and first <= n < last and abs(ahead) > max(0.6 * period, _STRAY_S * rate):
            old, faded = here, 0
            here += _best_jump(mono, int(here), -np.rint(ahead / period) * period, period, fade)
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
