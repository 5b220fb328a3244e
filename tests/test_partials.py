"""Telling the notes of a mix apart by their partials."""

import numpy as np
import pytest
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

from takealign.audio import spectra
from takealign.render.notes import Changes, reshaped
from takealign.shaping.partials import track_partials
from takealign.util.arrays import excerpt

RATE = 22_050  # A frame is no whole number of samples.
AT_S = np.arange(3 * RATE) / RATE
STARTS_S, ENDS_S = np.array([0.3, 0.3]), np.array([2.6, 2.6])


def tone(hz, cents, vibrato_hz, sizes):
    course = hz * 2 ** (cents * np.sin(2 * np.pi * vibrato_hz * AT_S) / 1200)
    phase = 2 * np.pi * np.cumsum(course) / RATE
    envelope = np.interp(AT_S, [0.3, 0.35, 2.55, 2.6], [0, 1, 1, 0])
    return 0.05 * envelope * sum(s * np.sin(k * phase + k**2) for k, s in enumerate(sizes, 1))


@pytest.fixture(scope="module")
def octave():
    """Every partial of the upper note lies on one of the lower's, to within its vibrato."""
    players = np.c_[
        tone(220, 3, 0.7, [0.4, 1, 0.8, 0.9, 0.5, 0.4, 0.3]),
        tone(441, 14, 5.5, [1, 0.7, 0.5, 0.4, 0.3]),
    ]
    signal = soxr.resample(players.sum(axis=1), RATE, spectra.RATE).astype("f4")
    return players, track_partials(signal, STARTS_S, ENDS_S, np.array([220.0, 440]), True)


def changed(audio, partials, gains_db, start=0):
    def read(first, count):
        return np.transpose([excerpt(channel, first, first + count) for channel in audio.T])

    changes = Changes(np.array(gains_db), ENDS_S, ENDS_S)
    return np.concatenate([*reshaped(read, len(audio), RATE, partials, changes, start)])


@pytest.mark.parametrize("gains_db", [[-6.0, 0], [0, -6.0], [3.0, -3]])
def test_each_of_an_octave_changes_by_what_is_asked(octave, gains_db):
    players, partials = octave
    # The right microphone hears the upper player later, and so in another phase.
    right = np.c_[0.5 * players[:, 0], np.roll(players[:, 1], 17)]
    result = changed(np.c_[players.sum(axis=1), right.sum(axis=1)], partials, gains_db)
    for heard, channel in zip((players, right), result.T, strict=True):
        assert 20 * np.log10(np.linalg.lstsq(heard, channel)[0]) == pytest.approx(gains_db, abs=0.5)


def test_the_phase_follows_the_vibrato(octave):
    lines = octave[1].lines
    rows = np.flatnonzero((lines.notes == 1) & (lines.frames > 50) & (lines.frames < 240))
    wanted = 14 * np.sin(2 * np.pi * 5.5 * (lines.frames[rows[1:]] - 0.5) / 100)
    assert np.std(1200 * np.log2(100 * np.diff(lines.cycles[rows]) / 441) - wanted) < 2


@settings(max_examples=5)
@given(st.integers(0, 3 * RATE - 1))
def test_any_start_gives_the_same_samples(octave, start):
    mix, partials = octave[0].sum(axis=1, keepdims=True), octave[1]
    whole = changed(mix, partials, [-6.0, 2])
    assert np.array_equal(changed(mix, partials, [-6.0, 2], start), whole[start:])
