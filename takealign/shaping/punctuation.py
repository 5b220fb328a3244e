"""Where the small groups of a melody end.

The cues and their weights are those of the punctuation rule in Director Musices. Each cue gives
every note a weight for a group ending with it, or NaN where it has nothing to say.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.score.harmony import Chord
from takealign.shaping.voice import Voice, chords_under
from takealign.util.arrays import Flags, Floats

# A leaning note and its resolution, in semitones above the chord's root.
_RISING = [(11, 0), (6, 7), (3, 4), (2, 4), (2, 3)]
_RISING_IN_MAJOR = (9, 10)
_FALLING = [(1, 0), (2, 0), (7, 0), (9, 7), (8, 7), (5, 3), (5, 4)]


@dataclass(frozen=True)
class Line:
    """A voice in which each rest is an item of its own."""

    positions: Floats
    quarters: Floats
    ms: Floats
    pitches: Floats  # NaN for a rest.

    @property
    def sounds(self) -> Flags:
        """Whether each item is a note."""
        return np.asarray(~np.isnan(self.pitches))

    @property
    def intervals(self) -> Floats:
        """The semitones to the next note. NaN beside a rest, and at the end."""
        return np.asarray(np.rint(_after(self.pitches) - self.pitches))

    @property
    def enclosed(self) -> Flags:
        """Whether each item is a note between two others."""
        return np.asarray(~np.isnan(self.intervals + _before(self.intervals)))


def line_of(voice: Voice) -> Line:
    """Give a voice's rests items of their own."""
    note = np.repeat(np.arange(len(voice.ms)), 1 + voice.rests)
    is_rest = np.r_[False, np.diff(note) == 0]
    held = np.where(voice.rests, voice.held, voice.quarters)[note]
    quarters = np.where(is_rest, voice.quarters[note] - held, held)
    return Line(
        voice.positions[note] + held * is_rest,
        quarters,
        voice.ms[note] * quarters / voice.quarters[note],
        np.where(is_rest, np.nan, voice.pitches[note]),
    )


def group_ends(voice: Voice, chords: Sequence[Chord] = ()) -> Flags:
    """Tell which notes end a group. Without chords, no note is taken for an appoggiatura."""
    line = line_of(voice)
    return np.asarray(weights(line, chords)[line.sounds] > 0)


def weights(line: Line, chords: Sequence[Chord] = ()) -> Floats:
    """Add the cues up, and strike out the ends that are out of place or weak."""
    leaning, long = appoggiaturas(line, chords), _sum(longest_of_five(line), long_opening(line))
    resolved = _where(np.r_[False, leaning[:-1]] & ~_in_a_scale(line), 2)
    found = _sum(before_a_rest(line), resolved, at_a_leap(line), long)
    found[_last_but_one(line) | (line.ms < 0.6 * line.ms.mean())] = np.nan
    # These two and a long note are one reason, so only the greater counts.
    shorter = _sum(before_even_short_notes(line), before_a_lone_short_note(line))
    found = _sum(found, shorter - np.minimum(np.nan_to_num(long), shorter))
    found[leaning] = _where(found >= 4, found - 4)[leaning]
    marked = ~np.isnan(found)
    for n in np.flatnonzero((line.intervals == 0) & marked & np.r_[marked[1:], False]).tolist():
        if not np.isnan(found[n]):  # Of two on one pitch, the weaker goes, or else the first.
            found[n + 1 if found[n] > found[n + 1] else n] = np.nan
    return _where(found >= np.nanmean(found) / 2, found) if marked.any() else found


def before_a_rest(line: Line) -> Floats:
    """Weigh each note that a rest follows."""
    return _where(line.sounds & np.r_[~line.sounds[1:], False], 10)


def appoggiaturas(line: Line, chords: Sequence[Chord]) -> Flags:
    """Tell which notes lean on the next, within one chord. A group ends with that next note."""
    if not chords:
        return np.zeros(len(line.ms), bool)
    under = chords_under(line.positions, chords)
    roots, major = np.transpose([(one.root, one.quality == "major") for one in chords])[:, under]
    degree = np.rint(line.pitches - roots) % 12

    def moves(pairs: Sequence[tuple[int, int]]) -> Flags:
        return np.isin(12 * degree + _after(degree), [12 * a + b for a, b in pairs])

    rises = moves(_RISING) | moves([_RISING_IN_MAJOR]) & (major > 0)
    leans = (line.intervals > 0) & rises | (line.intervals < 0) & moves(_FALLING)
    return np.asarray(leans & np.r_[np.diff(under) == 0, False])


def at_a_leap(line: Line) -> Floats:
    """Weigh each note that the melody leaps from, by the intervals on either side of the leap.

    Wide leaps among quick notes weigh most. Among very slow ones, a leap counts against an end.
    """
    size, way = np.abs(line.intervals), np.sign(line.intervals)
    # Above 0 they go the way of the leap, and below 0 against it.
    into, onward = _before(line.intervals) * way, _after(line.intervals) * way

    def within(values: Floats, low: int, high: int) -> Flags:
        return np.asarray((values >= low) & (values <= high))

    contours = {
        10: [(into < 0) & (onward < 0) & (size > np.rint(-1.5 * np.minimum(into, onward)))],
        9: [within(into, -2, -1) & within(onward, 1, 2), (into <= 0) & within(onward, -2, 0)],
        5: [within(into, -2, 0) & (onward <= 0), (into < 0) & within(onward, 1, 2)],
        4: [(into > 0) & within(onward, -2, 0)],
        3: [within(into, 0, 2) & (onward >= 0) & ((onward <= 2) | (size > 2 * onward))],
    }
    weight = np.select([np.any(one, axis=0) for one in contours.values()], [*contours], np.nan)
    around_ms = np.sum([_after(line.ms, n) for n in range(-2, 3)], axis=0)
    width, pace = _linear(size, (4, 0.3), (12, 1.7)), _linear(around_ms, (1000, 1), (4000, 0))
    return _where(size > 2, np.rint(1.2 * weight * width * pace))


def longest_of_five(line: Line) -> Floats:
    """Weigh each note that is longer than the next two, and no shorter than the two before."""
    own = line.quarters
    earlier = np.maximum(_before(own), _after(own, -2))
    later = np.maximum(_after(own), _after(own, 2))
    longest = line.enclosed & (_longer(own, earlier) | _even(own, earlier)) & _longer(own, later)
    share = own / (_before(own) + own + _after(own))
    return _where(longest, 13.65 * _linear(share, (0.5, 0.78), (0.67, 1.23)))


def long_opening(line: Line) -> Floats:
    """Weigh the first note, and the first after each rest, if it is longer than what follows."""
    opens = line.sounds & np.r_[True, ~line.sounds[:-1]]
    return _where(opens & _longer(line.quarters, _after(line.quarters)), 5)


def before_even_short_notes(line: Line) -> Floats:
    """Weigh each note that two shorter ones of one length follow."""
    own = line.quarters
    first = line.enclosed & _longer(_before(own), own) & _even(own, _after(own))
    return _after(_where(first, 2.25 * np.interp(_before(line.ms) / line.ms, [1, 4], [0, 2])))


def before_a_lone_short_note(line: Line) -> Floats:
    """Weigh each note before a short one that lies between two longer."""
    own = line.quarters
    return _after(_where(line.enclosed & _longer(np.minimum(_before(own), _after(own)), own), 6))


def _in_a_scale(line: Line) -> Flags:
    """Tell which notes are both reached and left by a step."""
    steps = np.isin(np.abs(line.intervals), [1, 2])
    return np.asarray(steps & np.r_[False, steps[:-1]])


def _last_but_one(line: Line) -> Flags:
    """Tell which notes have just one more between them and a rest, or the end."""
    return np.asarray(~np.isnan(line.intervals) & np.isnan(_after(line.pitches, 2)))


def _after(values: Floats, count: int = 1) -> Floats:
    """Give each item the value of the one `count` later, or NaN if there is none."""
    return np.pad(values, 2, constant_values=np.nan)[2 + count :][: len(values)]


def _before(values: Floats) -> Floats:
    return _after(values, -1)


def _even(a: Floats, b: Floats) -> Flags:
    """Tell which lengths are the same, but for the rounding of tuplets."""
    return np.asarray(np.abs(a - b) <= 0.02 * np.maximum(a, b))


def _longer(a: Floats, b: Floats) -> Flags:
    return np.asarray((a > b) & ~_even(a, b))


def _linear(at: Floats, one: tuple[float, float], other: tuple[float, float]) -> Floats:
    """Read the straight line through two points, beyond them too."""
    return one[1] + (at - one[0]) * (other[1] - one[1]) / (other[0] - one[0])


def _where(holds: Flags, weight: Floats | float) -> Floats:
    return np.where(holds, weight, np.nan)


def _sum(*cues: Floats) -> Floats:
    return _where(np.asarray(~np.isnan(cues).all(axis=0)), np.nansum(cues, axis=0))
