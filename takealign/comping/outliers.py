"""Where one playing of a passage stands apart from the others in notes or in time.

Every measure is divided by its usual size nearby, so that players who differ a lot everywhere
need to differ more. The thresholds were set on sessions from benchmarks/making/flaws.py.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from takealign.audio.features import LOWEST_PITCH, Recording
from takealign.audio.spectra import RATE, band_levels, pitch_bank, samples_of
from takealign.comping.decibels import decibels
from takealign.comping.filters import highest, weighted_sums
from takealign.comping.playing import Playing
from takealign.model.comp import WORTH_A_CUT, FlawKind
from takealign.model.pitches import note_name
from takealign.util.arrays import Flags, Floats, Ints, moving_mean, peaks
from takealign.util.jit import compiled
from takealign.util.simd import LANES, larger, load, spread, store

Levels = Callable[[Playing, int], Floats]  # Gives `partial_levels`, which many playings compare.
PROFILE_STEP_S = 0.02
_BLOCK = 192  # Frames.
_HOP = round(PROFILE_STEP_S * RATE)
_THIRDS, _LONG_THIRDS = 237, 75  # Bands of a third of a semitone. The lowest need a long window.
_SHORT, _LONG = 2048, 4096
_SLOWER, _SLOWER_REACH = 8, 48  # The lowest also need only a fraction of the rate.
_OCTAVE = 36
_NOTES, _HARMONICS = 66, 8
_RANGE = 10 ** (-52 / 20)
_SLACK = 2  # Frames either side, in which another's sound counts as at the same moment.
_MOST_DB = 15  # A band that differs by more says no more.
_CONTEXT = 150
_MOST_OTHERS = 3
_SETTLING_S, _STOPPING_S = 1.2, 1.0
_NOTE_LIMIT = 2.3
_ONE_SIDED = 0.2  # The worth of a note too many without one too few, or the reverse.
_STUMBLE_S = 0.5


@dataclass(frozen=True)
class Finding:
    """Something wrong in a playing, between two times of its take."""

    kind: FlawKind
    start_s: float
    end_s: float
    detail: str = ""
    severity: float = 1.0


@dataclass(frozen=True)
class Profile:
    """A stretch of one playing, frame by frame, in dB."""

    playing: Playing
    first: int
    partials: Floats  # How far each narrow band stands out from the octave either side.

    def rows(self, ref_s: Floats) -> Ints:
        """Return the nearest row of the profile for each reference time."""
        rows = np.rint(self.playing.at(ref_s) / PROFILE_STEP_S).astype(int) - self.first
        clipped: Ints = rows.clip(0, len(self.partials) - 1)
        return clipped


def partial_levels(playing: Playing, recording: Recording, block: int) -> Floats:
    """Measure the narrow bands of one block of a playing's take."""
    pitches, low_bank, high_bank = _banks(playing.cents)
    first, levels = block * _BLOCK, np.empty((_BLOCK, _THIRDS), np.float32)
    margin = _LONG // 2 // _HOP + 1
    slow = _slowed(recording.signal, (first - margin) * _HOP, (_BLOCK + 2 * margin) * _HOP)
    low = band_levels(slow, low_bank, hop=_HOP // _SLOWER, first=margin, count=_BLOCK)
    high = band_levels(recording.signal, high_bank, hop=_HOP, first=first, count=_BLOCK)
    np.concatenate([low, high], axis=1, out=levels)
    levels += recording.noise_at(pitches)
    return levels


@lru_cache(32)
def _banks(cents: float) -> tuple[Floats, Floats, Floats]:
    """Give the bands' pitches, the bank of the lowest for the `_slowed` signal, and of the rest."""
    pitches = LOWEST_PITCH + np.arange(_THIRDS) / 3 + cents / 100
    low = pitch_bank(_LONG, pitches[:_LONG_THIRDS], 1 / 3)[: _LONG // _SLOWER // 2 + 1].copy()
    return pitches, low, pitch_bank(_SHORT, pitches[_LONG_THIRDS:], 1 / 3)


def _slowed(signal: Floats, start: int, count: int) -> Floats:
    """Give some samples at the lower rate. All that could alias below 300 Hz is 100 dB down."""
    weights = _slowing()
    starts, taps = np.arange(0, count, LANES * _SLOWER), np.arange(len(weights))
    samples = samples_of(signal, start - _SLOWER_REACH, start + starts[-1] + len(taps))
    return weighted_sums(samples, starts, taps[None], weights[None]).ravel()


@cache
def _slowing() -> Floats:
    """Build the filter of `_slowed`, as (taps, `LANES` samples in a row)."""
    near = np.arange(-_SLOWER_REACH, _SLOWER_REACH + 1)
    one = np.sinc(near / _SLOWER) * np.kaiser(len(near), 11)
    shifted = [np.pad(one, (n * _SLOWER, (LANES - 1 - n) * _SLOWER)) for n in range(LANES)]
    return np.asarray(np.column_stack(shifted) / one.sum(), np.float32)


def profile(playing: Playing, measured: Levels, from_ref_s: float, to_ref_s: float) -> Profile:
    """Give a playing's partials between two reference times."""
    start_s = max(float(playing.at(from_ref_s)), playing.start_s)
    end_s = min(float(playing.at(to_ref_s)), playing.end_s)
    first = round(start_s / PROFILE_STEP_S)
    count = max(round((end_s - start_s) / PROFILE_STEP_S), 1)
    blocks = range(first // _BLOCK, (first + count - 1) // _BLOCK + 1)
    levels = np.vstack([measured(playing, n) for n in blocks])[first % _BLOCK :][:count]
    loudest = uniform_filter1d(highest(levels.max(axis=1), -12, 12), 25)
    return Profile(playing, first, _smoothed(_standing_out(levels, loudest)))


@compiled
def _standing_out(levels: Floats, loudest: Floats) -> Floats:
    """Give each band, or a higher neighbour, in dB above the mean of the octave either side."""
    found = np.empty_like(levels)
    wide = np.empty(_THIRDS + 2, np.float32)
    mirrored, sums = (
        np.empty(_THIRDS + 2 * _OCTAVE, np.float32),
        np.zeros(_THIRDS + 2 * _OCTAVE + 1, np.float32),
    )
    for frame in range(len(levels)):
        scale = np.float32(1) / loudest[frame]
        for band in range(_THIRDS):
            wide[band + 1] = levels[frame, band]
        wide[0], wide[-1] = wide[1], wide[-2]
        for band in range(_THIRDS):
            most = max(wide[band], wide[band + 1], wide[band + 2])
            mirrored[_OCTAVE + band] = decibels(most * scale + np.float32(_RANGE))
        for n in range(_OCTAVE):
            mirrored[n] = mirrored[2 * _OCTAVE - 1 - n]
            mirrored[_OCTAVE + _THIRDS + n] = mirrored[_OCTAVE + _THIRDS - 1 - n]
        total = np.float32(0)
        for n in range(len(mirrored)):
            total += mirrored[n]
            sums[n + 1] = total
        for band in range(_THIRDS):
            around = (sums[band + 2 * _OCTAVE + 1] - sums[band]) / np.float32(2 * _OCTAVE + 1)
            found[frame, band] = mirrored[_OCTAVE + band] - around
    return found


@compiled
def _smoothed(frames: Floats) -> Floats:
    """Give the mean of each frame and two either side. The ends are mirrored."""
    found, count = np.zeros_like(frames), len(frames)
    for frame in range(count):
        for near in range(frame - 2, frame + 3):
            row = min(max(near, -1 - near), 2 * count - 1 - near, count - 1)
            source, mean = frames[max(row, 0)], found[frame]
            for band in range(len(mean)):
                mean[band] += source[band] * np.float32(0.2)
    return found


def is_steady(playing: Playing, ref_s: Floats) -> Flags:
    """Return, for each time, whether the hall has filled and the players have not begun to stop."""
    margins = (0, 0) if playing.is_reference else (_SETTLING_S, _STOPPING_S)
    return (ref_s >= playing.first + margins[0]) & (ref_s <= playing.last - margins[1])


def outliers(own: Profile, others: Sequence[Profile]) -> Iterator[Finding]:
    """Find what `own` has or lacks that none of the `others` does.

    The first of the `others` are asked first.
    """
    take_s = (own.first + np.arange(len(own.partials))) * PROFILE_STEP_S
    ref_s = own.playing.ref_at(take_s)
    steady, asked, witnesses = is_steady(own.playing, ref_s), np.zeros(len(ref_s), int), []
    for other in others:
        there = steady & is_steady(other.playing, ref_s) & (asked < _MOST_OTHERS)
        if there.sum() > 1 / PROFILE_STEP_S:
            witnesses.append((other, there, other.rows(ref_s[there])))
            asked += there

    if not witnesses:
        return
    strength, new, lost = _notes(own, witnesses, asked > 0)
    for at in peaks(strength, 25, _NOTE_LIMIT):
        low = np.r_[False, strength > strength[at] / 2, False]
        start, end = at - np.argmin(low[at::-1]), at + np.argmin(low[at + 1 :])
        kind, detail = _named(new[at], lost[max(at - 2, 0) : at + 3].max(axis=0))
        severity = min(WORTH_A_CUT * float(strength[at]) / _NOTE_LIMIT, 1)
        if asked[at] < 2:
            rival = next(other for other, there, _ in witnesses if there[at])
            kind, detail, severity = (
                "difference",
                f"other notes than {rival.playing.name}",
                severity / 2,
            )
        yield Finding(kind, take_s[start] - 0.06, take_s[end - 1] + 0.06, detail, severity)
    yield from _stumbles(
        own.playing, [(o.playing, there) for o, there, _ in witnesses], ref_s, asked
    )


_Witness = tuple[Profile, Flags, Ints]  # Who, for which of our frames, and their own rows there.


@cache
def _combs() -> Floats:
    """Build the harmonics of each note, as (bands, notes). The lower ones count for more."""
    combs = np.zeros((2 * _THIRDS, _NOTES), np.float32)
    for harmonic in range(1, _HARMONICS + 1):
        combs[3 * np.arange(_NOTES) + round(_OCTAVE * np.log2(harmonic)), range(_NOTES)] = (
            harmonic**-0.7
        )
    unit: Floats = combs[:_THIRDS] / np.linalg.norm(combs[:_THIRDS], axis=0)
    return unit


def _notes(own: Profile, witnesses: list[_Witness], asked: Flags) -> tuple[Floats, Floats, Floats]:
    """Return how sure a slip is in each frame, and each note's excess and lack there."""
    excess, lack = (np.repeat(asked[:, None] * np.float32(_MOST_DB), _THIRDS, 1) for _ in range(2))
    for other, there, rows in witnesses:
        _lessen(excess, lack, own.partials, np.flatnonzero(there), other.partials, rows)
    new, lost = excess @ _combs(), lack @ _combs()
    # A wrong note is one too many with one too few beside it.
    padded = np.pad(highest(lost, -_SLACK, _SLACK), ((0, 0), (2, 2)))
    beside = reduce(np.maximum, (padded[:, n : n + _NOTES] for n in (0, 1, 3, 4)))
    slip = np.maximum(np.sqrt(new * (beside + _ONE_SIDED * new)), _ONE_SIDED**0.5 * lost)
    strength = 2 * _smoothed(slip).max(axis=1).astype(float)
    ordinary = np.minimum(strength, np.percentile(strength[asked], 90))
    nearby = moving_mean(ordinary * asked, _CONTEXT) / (moving_mean(1.0 * asked, _CONTEXT) + 1e-9)
    return strength * asked / (1 + nearby + 0.55 * ordinary[asked].mean()), new, lost


@compiled
def _lessen(
    excess: Floats, lack: Floats, own: Floats, frames: Ints, other: Floats, rows: Ints
) -> None:
    """Keep only as much of our excess and lack as there is against one more witness."""
    zero = spread(0)
    for n in range(len(frames)):
        for band in range(0, _THIRDS, LANES):
            low = min(band, _THIRDS - LANES)  # The last pack overlaps, which changes no minimum.
            at = frames[n] * _THIRDS + low
            ours, above, below = load(own, at), zero - load(excess, at), zero - load(lack, at)
            for row in range(max(rows[n] - _SLACK, 0), min(rows[n] + _SLACK + 1, len(other))):
                theirs = load(other, row * _THIRDS + low)
                above, below = larger(above, theirs - ours), larger(below, ours - theirs)
            store(excess, at, larger(zero - above, zero))
            store(lack, at, larger(zero - below, zero))


def _named(new: Floats, lost: Floats) -> tuple[FlawKind, str]:
    if new.max() < 0.6 * lost.max():
        return "missing note", f"near {note_name(LOWEST_PITCH + int(lost.argmax()))}"
    kind: FlawKind = "extra note" if lost.max() < 0.3 * new.max() else "wrong note"
    return kind, f"near {note_name(LOWEST_PITCH + int(new.argmax()))}"


def _stumbles(
    own: Playing, others: list[tuple[Playing, Flags]], ref_s: Floats, asked: Ints
) -> Iterator[Finding]:
    """Find where `own` loses time while the others, who agree with each other, go straight on."""

    def lasts(playing: Playing, half_s: float) -> Floats:
        return playing.at(ref_s + half_s) - playing.at(ref_s - half_s)

    longest, shortest = np.zeros(len(ref_s)), np.full(len(ref_s), np.inf)
    for other, there in others:
        pace = (lasts(own, 4) - lasts(own, 0.5)) / (lasts(other, 4) - lasts(other, 0.5))
        expected = lasts(other, 0.5) * pace
        longest[there] = np.maximum(longest, expected)[there]
        shortest[there] = np.minimum(shortest, expected)[there]
    late = (lasts(own, 0.5) - longest) * (asked > 1)
    usual = percentile_filter(np.abs(late[::10]), 50, 151).repeat(10)[: len(late)]
    agreed = longest - shortest < 0.15 * late
    for at in peaks(late * (agreed & (late > 10 * usual)), 100, _STUMBLE_S):
        start_s, end_s = own.at(ref_s[at] + np.array([-0.5, 0.5]))
        yield Finding("stumble", start_s, end_s, f"{late[at]:.1f} s lost")
