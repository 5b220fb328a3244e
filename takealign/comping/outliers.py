"""Where one playing of a passage stands apart from the others in notes or in time.

Every measure is divided by its usual size nearby, so that players who differ a lot everywhere
need to differ more. The thresholds were set on sessions from benchmarks/making/flaws.py.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import maximum_filter1d, percentile_filter, uniform_filter1d

from takealign.audio.features import LOWEST_PITCH, Recording
from takealign.audio.spectra import RATE, band_levels, pitch_bank
from takealign.comping.playing import Playing
from takealign.model.comp import WORTH_A_CUT, FlawKind
from takealign.model.pitches import note_name
from takealign.util.arrays import Flags, Floats, Ints, moving_mean, peaks

Levels = Callable[[Playing, int], Floats]  # Gives `partial_levels`, which many playings compare.
PROFILE_STEP_S = 0.02
_BLOCK = 192  # Frames.
_HOP = round(PROFILE_STEP_S * RATE)
_THIRDS, _LONG_THIRDS = 237, 75  # Bands of a third of a semitone. The lowest need a long window.
_NOTES, _HARMONICS = 66, 8
_RANGE = 10 ** (-52 / 20)
_SLACK = 5  # Frames within which another's sound counts as at the same moment.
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
    pitches = LOWEST_PITCH + np.arange(_THIRDS) / 3 + playing.cents / 100
    banks = (
        pitch_bank(4096, pitches[:_LONG_THIRDS], 1 / 3),
        pitch_bank(2048, pitches[_LONG_THIRDS:], 1 / 3),
    )
    rows = {"first": block * _BLOCK, "count": _BLOCK}
    levels = [band_levels(recording.signal, bank, hop=_HOP, **rows) for bank in banks]
    return recording.noise_at(pitches) + np.hstack(levels)


def profile(playing: Playing, measured: Levels, from_ref_s: float, to_ref_s: float) -> Profile:
    """Give a playing's partials between two reference times."""
    start_s = max(float(playing.at(from_ref_s)), playing.start_s)
    end_s = min(float(playing.at(to_ref_s)), playing.end_s)
    first = round(start_s / PROFILE_STEP_S)
    count = max(round((end_s - start_s) / PROFILE_STEP_S), 1)
    blocks = range(first // _BLOCK, (first + count - 1) // _BLOCK + 1)
    levels = np.vstack([measured(playing, n) for n in blocks])[first % _BLOCK :][:count]
    loudest = uniform_filter1d(maximum_filter1d(levels.max(axis=1), 25), 25)[:, None]
    partials = 20 * np.log10(maximum_filter1d(levels, 3, axis=1) / loudest + _RANGE)
    partials -= uniform_filter1d(partials, 73, axis=1)
    return Profile(playing, first, uniform_filter1d(partials, 5, axis=0))


def _near(frames: Floats) -> Floats:
    highest: Floats = maximum_filter1d(frames, _SLACK, axis=0)
    return highest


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
        combs[3 * np.arange(_NOTES) + round(36 * np.log2(harmonic)), range(_NOTES)] = harmonic**-0.7
    unit: Floats = combs[:_THIRDS] / np.linalg.norm(combs[:_THIRDS], axis=0)
    return unit


def _notes(own: Profile, witnesses: list[_Witness], asked: Flags) -> tuple[Floats, Floats, Floats]:
    """Return how sure a slip is in each frame, and each note's excess and lack there."""
    most, least = np.full_like(own.partials, -np.inf), np.full_like(own.partials, np.inf)
    for other, there, rows in witnesses:
        most[there] = np.maximum(most[there], _near(other.partials)[rows])
        least[there] = np.minimum(least[there], -_near(-other.partials)[rows])
    new, lost = (
        apart.clip(0, 15) @ _combs() * asked[:, None]
        for apart in (own.partials - most, least - own.partials)
    )
    # A wrong note is one too many with one too few beside it.
    padded = np.pad(_near(lost), ((0, 0), (2, 2)))
    beside = np.max([padded[:, n : n + _NOTES] for n in (0, 1, 3, 4)], axis=0)
    slip = np.maximum(np.sqrt(new * (beside + _ONE_SIDED * new)), np.sqrt(_ONE_SIDED) * lost)
    strength = 2 * uniform_filter1d(slip, 5, axis=0).max(axis=1)
    ordinary = np.minimum(strength, np.percentile(strength[asked], 90))
    nearby = moving_mean(ordinary * asked, _CONTEXT) / (moving_mean(1.0 * asked, _CONTEXT) + 1e-9)
    return strength * asked / (1 + nearby + 0.55 * ordinary[asked].mean()), new, lost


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
