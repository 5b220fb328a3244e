"""Each rule against an example worked by hand from the figures of Director Musices."""

import numpy as np
import pytest

from scores import musicxml, note
from takealign.score.harmony import Chord, chords, key_note
from takealign.score.read import parse_score
from takealign.score.table import unfold
from takealign.score.written import Note
from takealign.shaping import rules
from takealign.shaping.catalogue import RULES, weights_of
from takealign.shaping.combine import Rulebook
from takealign.shaping.phrases import Phrase, marked_starts, phrases_of
from takealign.shaping.voice import voice_of


def voice(quarters, pitches=None, **marks):
    """At 120 quarters a minute."""
    positions, pitches = np.cumsum(quarters) - quarters, pitches or 60 + np.arange(len(quarters))
    return voice_of(
        [Note(0, *row, **marks) for row in zip(positions, quarters, pitches, strict=True)],
        lambda at: at / 2,
    )


def near(*values):
    return pytest.approx(values, abs=0.01)


FIVE = voice([1] * 5)


@pytest.mark.parametrize(
    ("level", "closes", "ms", "db"),
    [
        (4, 0, [50, 20.66, 4.08, 2.78, 100], [-1, -0.41, -0.08, -0.06, -2]),
        (5, 0, [50, 12.5, 0, 25, 100], [-1, -0.25, 0, -0.5, -2]),
        (5, 1, [50, 12.5, 0, 32.5, 130], [-1, -0.25, 0, -0.65, -2.6]),
        (6, 1, [50, 12.5, 0, 25, 20], [-1, -0.25, 0, -0.5, -2]),
        (7, 0, [50, 12.5, 0, 25, 20], [-1, -0.25, 0, -0.5, -2]),
    ],
)
def test_phrase_arch(level, closes, ms, db):
    effect = rules.phrase_arch(FIVE, 1, [Phrase(0, 4, closes)], level)
    assert (effect.ms, effect.db) == (near(*ms), near(*db))


@pytest.mark.parametrize(("level", "factor"), [(4, 1), (5, 1.5), (6, 2)])
def test_phrase_ritardando(level, factor):
    seven = voice([1] * 7)
    effect = rules.phrase_ritardando(seven, 1, phrases_of(seven, {}, level))
    depth = factor * np.array([0, 0, 0.2**3.5, 0.4**3.5, 0.6**3.5, 0.8**3.5, 1])
    assert (effect.ms, effect.db) == (near(*100 * depth), near(*-2 * depth))


def test_final_ritardando():
    ms = rules.final_ritardando(FIVE, 1).ms
    # 1.3 s widens to three notes, which then last 1.5 * (1 - 1/16) / (1 - 1/64) times as long.
    assert ms[0] == 0 and ms[1:4].sum() == pytest.approx(1500 * 3 / 7)
    assert ms[1] == pytest.approx(2285.71 * (1 - (43 / 64) ** (2 / 3)) - 500, abs=0.1)
    assert 500 + ms[4] == pytest.approx(1.25 * (500 + ms[3]))


def test_punctuation():
    effect = rules.punctuation(voice([0.4, 0.4, 0.8, 0.4, 0.4]), 1)
    assert (effect.gap_ms, effect.ms) == (near(0, 0, 40, 0, 0), near(0, 0, 18, 0, 0))


def test_high_loud():
    assert rules.high_loud(voice([1] * 3, [48, 60, 72]), 2).db == near(-6, 0, 6)


def test_melodic_charge():
    in_c = [Chord(0, 0, "major")]
    effect = rules.melodic_charge(voice([1.5] * 3, [60, 61, 67]), 1, in_c)
    assert (effect.db, effect.ms) == (near(0, 1.3, 0.2), near(0, 32.5, 5))
    assert rules.melodic_charge(voice([0.5] * 3, [60, 61, 60]), 1, in_c).db == near(
        0.975, 1.3, 0.715
    )


def test_harmonic_charge():
    effect = rules.harmonic_charge(
        voice([1] * 4), 1, [Chord(0, 0, "major"), Chord(2, 2, "major")], 0
    )
    assert effect.db == near(0, 1.5, 3, 3)
    assert effect.ms == near(0, 6.70, 13.32 + 4 + 16, 13.32 + 4)


def test_duration_contrast():
    effect = rules.duration_contrast(voice([0.4, 0.6, 0.8, 1.2]), 1)
    assert (effect.ms, effect.db) == (near(-16.5, -13.5, -10.5, 0), near(-0.825, -0.675, -0.525, 0))
    assert not rules.duration_contrast(voice([0.8, 0.4, 2]), 1).ms.any()


def test_inegales():
    assert rules.inegales(voice([0.5, 0.5, 1]), 1, np.array([1, 1.5, 2])).ms == near(55, -55, 0)


def test_double_duration():
    assert rules.double_duration(voice([1, 0.5, 1]), 1).ms == near(-30, 30, 0)


def test_repetition_articulation():
    assert rules.repetition_articulation(voice([1] * 3, [60, 60, 62]), 2).gap_ms == near(70, 0, 0)


def test_score_legato():
    slurred = voice([0.5, 1, 1, 1], [60, 62, 64, 64], slurred=True)
    assert rules.score_legato(slurred, 1).gap_ms[:3] == near(-36.11, -58.59, 0)
    assert rules.score_legato(slurred, 2).gap_ms[1] == pytest.approx(-64.115)


def test_score_staccato():
    dotted = voice([1], staccato=True)
    assert [rules.score_staccato(dotted, k).gap_ms[0] for k in (0.5, 1, 3)] == near(
        217.97, 332.5, 354.11
    )


def test_overall_articulation():
    assert rules.overall_articulation(voice([1, 0.18, 1]), 1).gap_ms == near(125, 0, 0)


def test_phrases_chords_and_key_come_from_the_score():
    def bars(*names):
        return ["".join(note(name, 2) for name in bar.split()) for bar in names]

    parts = {
        "A": bars("C5 B4", "C5 r", "D5 B4", "C5 C5"),
        "B": bars("E4 G#4", "E4 r", "F4 G#4", "E4 E4"),
        "C": bars("A2 E3", "A2 r", "A2 E3", "A2 A2"),
    }
    score = unfold(parse_score(musicxml(parts).encode()))
    assert [(c.position, c.root, c.quality) for c in chords(score)][:4] == [
        (0, 9, "minor"),
        (2, 4, "major"),
        (4, 9, "minor"),
        (8, 2, "minor"),
    ]
    assert key_note(score) == 9
    assert marked_starts(voice_of(score.notes_of([0]), score.seconds))[5].tolist() == [8]


@pytest.mark.parametrize("name", RULES)
def test_a_rule_acts_or_says_why_not_and_keeps_the_length(name):
    score = unfold(
        parse_score(
            musicxml(
                {
                    "A": 4
                    * [
                        note("C4")
                        + note("C4", 0.5)
                        + note("G4", 1.5)
                        + note("A4", 0.5)
                        + note("B4", 0.5)
                    ]
                }
            ).encode()
        )
    )
    plain, made = (
        Rulebook(score, None).combine(score.seconds, weights) for weights in ({}, {name: 1})
    )
    acted = (
        not np.allclose(made.times_s, plain.times_s)
        or any(made.levels_db[0])
        or any(made.gaps_s[0])
    )
    assert acted != ("charge" in name or "score" in name)
    assert acted or "so it does nothing" in made.notices[0]
    assert (made.times_s[-1] == pytest.approx(plain.times_s[-1])) == (name != "final-ritardando")
    assert np.mean(made.levels_db[0]) == pytest.approx(0, abs=1e-9)


def test_moods_blend():
    happy, tender, between = (weights_of({}, mood) for mood in ("Happy", "tender", (0, 1)))
    assert between[1] == pytest.approx((happy[1] + tender[1]) / 2) and happy[1] > 1 > tender[1]
    assert "high-loud" not in weights_of({"High_Loud": 0}, "happy")[0]
