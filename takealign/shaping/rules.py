"""The KTH performance rules, with the figures of Director Musices.

Each gives, for every onset of a voice, the ms to add to its length, dB, and ms of gap before the
next. `k` is the weight.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from takealign.score.harmony import Chord
from takealign.shaping.phrases import Phrase
from takealign.shaping.punctuation import group_ends
from takealign.shaping.voice import Voice, chords_under
from takealign.util.arrays import Floats, Ints

# By semitones above the chord's root, and above the key note.
_MELODIC = np.array([0, 6.5, 2, 4.5, 4, 2.5, 6, 1, 5.5, 3, 3.5, 5])
_HARMONIC = {
    "major": [0, 7, 4, 3.5, 6, 3, 7.5, 1.5, 4, 6, 3.5, 7],
    "minor": [0.3, 8, 2.5, 7, 3, 3.5, 7, 2, 6.5, 1.5, 6, 5.5],
    "diminished": [5.0] * 12,
}


class Effect(NamedTuple):
    """What a rule does at each onset: ms added to its length, dB, and ms of gap after it."""

    ms: Floats
    db: Floats
    gap_ms: Floats


def _none(voice: Voice) -> Effect:
    return Effect(*np.zeros((3, len(voice.ms))))


def _in_phrases(phrases: Sequence[Phrase]) -> Ints:
    """List each onset of the phrases that have several, with its phrase's three fields."""
    rows = np.array([(p.first, p.last, p.closes) for p in phrases if p.last > p.first], int)
    first, last, _ = (fields := rows.reshape(-1, 3).T)
    counts = last - first + 1
    own = np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts)
    return np.vstack([own, np.repeat(fields, counts, axis=1)])


def phrase_arch(voice: Voice, k: float, phrases: Sequence[Phrase], level: int) -> Effect:
    """Make each phrase start slow and soft, swell, and end slow and soft."""
    effect, starts_ms, turn = _none(voice), voice.starts_ms, 0.7 if level == 4 else 0.5
    own, first, last, closes = _in_phrases(phrases)
    share = (starts_ms[own] - starts_ms[first]) / (starts_ms[last] - starts_ms[first])
    closing = 2 * np.where((closes == 1) & (level < 6), 1.3, 1)
    depth = k * np.where(
        share < turn, (1 - share / turn) ** 2, closing * ((share - turn) / (1 - turn)) ** 2
    )
    effect.ms[own], effect.db[own] = 0.1 * depth * voice.ms[own], -depth
    effect.ms[own[own == last]] /= 5 if level > 5 else 1
    return effect


def phrase_ritardando(voice: Voice, k: float, phrases: Sequence[Phrase]) -> Effect:
    """Slow down and soften the last 2.5 s of each phrase."""
    effect, starts_ms = _none(voice), voice.starts_ms
    own, first, last, closes = _in_phrases(phrases)
    span_ms = np.minimum(starts_ms[last] - starts_ms[first], 2500)
    share = (1 - (starts_ms[last] - starts_ms[own]) / span_ms).clip(0)
    depth = 2 * k * np.interp(closes, [0, 2], [1, 2]) * share**3.5
    effect.ms[own], effect.db[own] = 0.1 * depth * voice.ms[own], -depth
    return effect


def final_ritardando(voice: Voice, k: float) -> Effect:
    """Slow the ending as a runner stops: v(x) = (1 + (w^3 - 1) x)^(1/3)."""
    effect, starts_ms = _none(voice), voice.starts_ms
    if k > 0 and len(starts_ms) > 1:
        first = max(int(np.searchsorted(starts_ms, starts_ms[-1] - 1300 * k + 1e-6)) - 1, 0)
        span_ms, fall = starts_ms[-1] - starts_ms[first], (1 + 3 * k) ** -3 - 1
        slowed_ms = (
            1.5
            * span_ms
            / fall
            * (1 + fall * (starts_ms[first:] - starts_ms[first]) / span_ms) ** (2 / 3)
        )
        effect.ms[first:-1] = np.diff(slowed_ms) - voice.ms[first:-1]
        if voice.ms[-1] < 0.8 * (before_ms := voice.ms[-2] + effect.ms[-2]):
            effect.ms[-1] = 1.25 * before_ms - voice.ms[-1]
    return effect


def punctuation(voice: Voice, k: float, chords: Sequence[Chord] = ()) -> Effect:
    """Put a short breath after each small group of notes, unless a rest or a slur follows."""
    ends = group_ends(voice, chords) & ~voice.rests & ~voice.slurred
    ends[-1] = False
    gap_ms = k * np.interp(voice.ms, [160, 640], [20, 60]) * ends
    return _none(voice)._replace(ms=0.45 * gap_ms, gap_ms=gap_ms)


def high_loud(voice: Voice, k: float) -> Effect:
    """Make notes 3 dB louder for each octave above the voice's mean pitch."""
    return _none(voice)._replace(db=k * (voice.pitches - voice.pitches.mean()) / 4)


def melodic_charge(voice: Voice, k: float, chords: Sequence[Chord]) -> Effect:
    """Make notes longer and louder the more foreign they are to their chord."""
    roots = np.array([chord.root for chord in chords])[chords_under(voice.positions, chords)]
    charge = k * _MELODIC[np.rint(voice.pitches - roots).astype(int) % 12]
    db = 0.2 * charge
    # In a quick, even run, a charged note lifts its neighbours.
    run = (
        (np.abs(np.diff(voice.pitches)) <= 2)
        & np.isclose(np.diff(voice.quarters), 0, atol=0.01)
        & (voice.ms[1:] < 500)
    )
    spread = np.array([db, np.r_[0.75 * db[1:] * run, 0], np.r_[0, 0.55 * db[:-1] * run]])
    return _none(voice)._replace(
        ms=voice.ms * charge / 150, db=spread.max(axis=0) if k > 0 else spread.min(axis=0)
    )


def harmonic_charge(voice: Voice, k: float, chords: Sequence[Chord], key: int) -> Effect:
    """Play louder and slower on chords that are far from the key."""
    starts_ms = voice.starts_ms
    firsts = np.searchsorted(voice.positions, [chord.position - 1e-6 for chord in chords]).clip(
        0, len(starts_ms) - 1
    )
    roots = k * np.sqrt([_HARMONIC[chord.quality][(chord.root - key) % 12] for chord in chords])
    at_ms, peaks_db = starts_ms[firsts], 1.5 * roots
    waits = np.flatnonzero((np.diff(np.abs(roots)) > 0) & (np.diff(at_ms) > 1900))  # To rise.
    db = np.interp(
        starts_ms,
        np.insert(at_ms, waits + 1, at_ms[waits + 1] - 1900),
        np.insert(peaks_db, waits + 1, peaks_db[waits]),
    )
    root = roots[(np.searchsorted(firsts, np.arange(len(db)), "right") - 1).clip(0)]
    ms = voice.ms * (np.sqrt(1 + 0.018 * db) - 1) + root * (
        2 + 8 * np.isin(np.arange(len(db)), firsts)
    )
    return _none(voice)._replace(ms=ms, db=db)


def _short_of_pair(voice: Voice) -> Floats:
    """Return 1 for each note that is half as long as the one before, and shorter than the next."""
    lengths = np.pad(voice.quarters, 1)
    return 1.0 * (
        np.isclose(lengths[:-2], 2 * voice.quarters, 0.02)
        & (lengths[2:] > 1.02 * voice.quarters)
        & (voice.ms < 1000)
    )


def duration_contrast(voice: Voice, k: float) -> Effect:
    """Make short notes shorter and softer, except in long-short pairs of 2 to 1."""
    short = _short_of_pair(voice)
    depth = (
        k
        * np.interp(voice.ms, [30, 200, 400, 600], [0, -11, -7, 0])
        * (short + np.roll(short, -1) == 0)
    )
    return _none(voice)._replace(ms=1.5 * depth, db=0.075 * depth)


def inegales(voice: Voice, k: float, beats: Floats) -> Effect:
    """Make even pairs of notes long and short.

    `beats` is each onset's place in its bar, in counted beats.
    """
    off = np.isclose(beats[1:] % 1, 0.5, atol=0.01) & np.isclose(np.diff(beats), 0.5, atol=0.01)
    delay_ms = 0.22 * k * voice.ms[:-1] * off
    return _none(voice)._replace(ms=np.r_[delay_ms, 0] - np.r_[0, delay_ms])


def double_duration(voice: Voice, k: float) -> Effect:
    """Soften long-short rhythms of 2 to 1, by giving some of the long note's time to the short."""
    gained_ms = 0.12 * k * voice.ms * _short_of_pair(voice)
    return _none(voice)._replace(ms=gained_ms - np.roll(gained_ms, -1))


def repetition_articulation(voice: Voice, k: float) -> Effect:
    """Leave a gap of 35 ms before a repeated note."""
    return _none(voice)._replace(gap_ms=35.0 * k * voice.repeats)


def score_legato(voice: Voice, k: float) -> Effect:
    """Make each slurred note overlap the next."""
    if k <= 1:
        percent = 11.315 + 5.8533 * k - (0.0066 + 0.0043 * k) * voice.ms
    else:
        percent = 16.063 + 1.105 * k - (0.011 - 0.00005 * k) * voice.ms
    joined = voice.slurred & ~voice.rests & ~voice.repeats & (k > 0)
    return _none(voice)._replace(gap_ms=-percent.clip(0) / 100 * voice.ms * joined)


def score_staccato(voice: Voice, k: float) -> Effect:
    """Shorten the notes that are marked staccato."""
    share = 0.3111 + 0.6889 * k if k <= 1 else 0.9675 + 0.0325 * k
    return _none(voice)._replace(gap_ms=0.665 * share * voice.ms * voice.staccato * (k > 0))


def overall_articulation(voice: Voice, k: float) -> Effect:
    """Leave a gap of a quarter of each note over 100 ms, or an overlap if `k` is below 0."""
    gap_ms = 0.25 * k * voice.ms * (voice.ms > 100) * ~voice.rests
    return _none(voice)._replace(gap_ms=np.r_[gap_ms[:-1], 0])
