"""Each cue for the end of a group, against examples worked by hand from Director Musices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from takealign.score.harmony import Chord
from takealign.score.written import Note
from takealign.shaping import punctuation, rules
from takealign.shaping.voice import voice_of

IN_C = [Chord(0, 0, "major")]


def voice(quarters, pitches=None, **marks):
    """At 120 quarters a minute, and up a scale unless told otherwise. A pitch of None is a rest."""
    pitches = pitches or range(60, 60 + len(quarters))
    rows = zip(np.cumsum(quarters) - quarters, quarters, pitches, strict=True)
    return voice_of([Note(0, *row, **marks) for row in rows if row[2]], lambda at: at / 2)


def weighed(cue, quarters, pitches=None, *more):
    """Give the weights that a cue gives, by the index of the note or rest."""
    found = cue(punctuation.line_of(voice(quarters, pitches)), *more)
    return {n: round(weight, 2) for n, weight in enumerate(found.tolist()) if not np.isnan(weight)}


def around(*intervals):
    """Give six pitches, with these three intervals in the middle."""
    return np.cumsum([60, 0, *intervals, 0]).tolist()


def test_a_rest_ends_a_group_and_needs_no_breath():
    line = [1] * 4, [60, 62, None, 64]
    assert weighed(punctuation.before_a_rest, *line) == {1: 10}
    assert not rules.punctuation(voice(*line), 1).gap_ms.any()


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("into", "onward", "weight"),
    [(-4, -4, 10), (-2, 2, 9), (-9, -1, 9), (0, -9, 5), (-5, 1, 5), (4, -2, 4), (2, 5, 3)],
)
def test_each_contour_of_a_leap(way, into, onward, weight):
    # An octave counts 1.7 times, and five notes in a second count in full.
    found = weighed(punctuation.at_a_leap, [0.4] * 6, around(way * into, way * 12, way * onward))
    assert found[2] == round(weight * 1.2 * 1.7)


def test_a_leap_counts_by_its_size_and_pace():
    def weight(quarters, *intervals):
        return weighed(punctuation.at_a_leap, [quarters] * 6, around(*intervals)).get(2)

    assert [weight(0.4, -1, size, -1) for size in (2, 4, 8)] == [None, 4, 12]
    assert [weight(quarters, -1, 8, -1) for quarters in (1, 1.6, 2.2)] == [6, 0, -6]
    assert weight(0.4, 4, 5, 4) is None  # An arpeggio.


def test_the_longest_of_five():
    assert weighed(punctuation.longest_of_five, [1, 1, 2, 1, 1]) == {2: round(13.65 * 0.78, 2)}
    assert weighed(punctuation.longest_of_five, [1, 2, 2, 1, 1]).keys() == {2}
    assert weighed(punctuation.longest_of_five, [1, 1, 2, 1, 2]) == {}


def test_a_long_note_that_opens():
    line = [2, 1, 1, 2, 1, 2, 1], [60, 62, None, 64, 65, 67, 69]
    assert weighed(punctuation.long_opening, *line) == {0: 5, 3: 5}


def test_before_short_notes():
    assert weighed(punctuation.before_even_short_notes, [2, 1, 1, 4, 0.5, 0.5]) == {0: 1.5, 3: 4.5}
    assert weighed(punctuation.before_a_lone_short_note, [1, 1.5, 0.5, 1, 1]) == {1: 6}


def test_a_long_note_and_the_short_ones_after_it_count_once():
    assert weighed(punctuation.weights, [1, 1, 2, 1, 1]) == {2: 10.65}
    assert weighed(punctuation.weights, [2, 1, 2, 2]) == {0: 6}


def test_an_appoggiatura_ends_a_group_when_it_has_resolved():
    def ends(pitches, chords=IN_C):
        return weighed(punctuation.weights, [2] * 4, pitches, chords)

    assert ends([65, 64, 64, 64]) == ends([71, 72, 72, 72]) == ends([69, 70, 70, 70]) == {1: 2}
    assert ends([69, 70, 70, 70], [Chord(0, 0, "minor")]) == {}
    assert ends([65, 64, 64, 64], []) == ends([65, 64, 64, 64], [*IN_C, Chord(2, 0, "minor")]) == {}
    assert ends([65, 64, 66, 66]) == {}  # The scale goes on.


def test_an_appoggiatura_is_less_of_an_end_itself():
    line = [1, 1, 2, 1, 1], [65, 65, 65, 64, 66]
    assert weighed(punctuation.weights, *line, IN_C) == {2: 6.65}


def test_no_end_leaves_one_note_before_a_rest():
    quarters = [1, 1, 2, 1, 1, 1]
    assert weighed(punctuation.weights, quarters, [60, 61, 62, 63, None, 65]) == {3: 10}


def test_no_end_on_a_very_short_note():
    pitches = around(-1, 12, -1)
    assert 2 in weighed(punctuation.weights, [0.4, 0.4, 0.4, 0.4, 0.4, 1.9], pitches)
    assert 2 not in weighed(punctuation.weights, [0.4, 0.4, 0.4, 0.4, 0.4, 2.1], pitches)


def test_of_two_ends_on_one_pitch_the_weaker_goes():
    assert weighed(punctuation.weights, [3, 2, 1, 2, 2], [60, 62, 64, 65, 67]) == {0: 5, 1: 6}
    assert weighed(punctuation.weights, [3, 2, 1, 2, 2], [60, 60, 64, 65, 67]) == {1: 6}


def test_an_end_of_under_half_the_mean_weight_goes():
    assert weighed(punctuation.weights, [2, 2, 1, 1, 1]) == {1: 1.5}
    assert weighed(punctuation.weights, [2, 2, 1, 1, 1, 1, 2, 1, 1]) == {6: 10.65}


def test_no_breath_under_a_slur():
    assert not rules.punctuation(voice([1, 1, 2, 1, 1], slurred=True), 1).gap_ms.any()


@given(
    st.lists(
        st.tuples(st.sampled_from([0.25, 1 / 3, 1, 3]), st.sampled_from([None, 60, 62, 64, 72])),
        max_size=12,
    )
)
def test_a_melody_and_its_mirror_image_have_the_same_groups(rows):
    quarters, pitches = zip((1, 60), *rows, strict=True)
    mirrored = [pitch and 130 - pitch for pitch in pitches]
    ends, others = (punctuation.group_ends(voice(quarters, one)) for one in (pitches, mirrored))
    assert ends.tolist() == others.tolist() and len(ends) == sum(map(bool, pitches))
