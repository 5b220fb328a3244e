"""The risk of a cut, and what is done about it, against recordings with known notes."""

from dataclasses import replace

import numpy as np
import pytest

import takealign
from conftest import FIRST, SAMPLE
from music import run_through
from takealign.audio.cache import Cache
from takealign.comping import joins
from takealign.comping.cuts import ranked, risk_of
from takealign.comping.pair import Pair, Way
from takealign.comping.playing import playings
from takealign.comping.sides import Side
from test_comp import QUICK, comp_of


@pytest.fixture
def session(day, out):
    return takealign.prepare(day, out, **QUICK)


@pytest.fixture
def sides(session, out):
    """The reference and the first take."""
    return [Side(p, Cache(out).recording(p.source)) for p in playings(session)[:2]]


def way(beat, out_by_s, in_by_s):
    return Way(run_through().time_of(beat) + out_by_s, FIRST.time_of(beat) + in_by_s, 0.02)


def test_a_join_that_drops_or_doubles_a_note_is_riskier_than_a_sound_one(sides):
    for beat in (14, 18, 22, 26):
        sound, dropped, doubled = (
            risk_of(*sides, way(beat, *by_s))
            for by_s in ((-0.08, -0.08), (-0.05, 0.05), (0.05, -0.05))
        )
        assert min(dropped, doubled) > max(0.2, 5 * sound)


def test_what_a_side_has_heard_before_does_not_change_a_ranking(sides):
    fresh = ranked(*(replace(side, blocks={}) for side in sides), 9, 11, 10)
    ranked(*sides, 10.3, 14, 12)
    assert ranked(*sides, 9, 11, 10) == fresh


def test_a_note_that_the_score_has_at_a_cut_makes_it_riskier(sides):
    def risk(due_s):
        """Give the risk just before a beat, if the score has a chord some way from there."""
        notes = np.array([(cut.out_s + due_s, pitch, 0.9) for pitch in range(40, 90, 3)])
        return risk_of(*(replace(side, written=notes) for side in sides), cut)

    for beat in (14, 18, 22):
        cut = way(beat, -0.08, -0.08)
        assert risk(0) > 1.5 * risk(0.08)


def test_the_score_of_a_session_reaches_its_cuts(out, monkeypatch):
    given = []

    def rank(a, b, *window_s, **options):
        given.append(a.written)
        return ranked(a, b, *window_s, **options)

    monkeypatch.setattr("takealign.results.comp.Joiner", lambda *own: joins.Joiner(*own, rank))
    session = takealign.prepare(SAMPLE, out, score=SAMPLE / "score.mid", **QUICK)
    assert takealign.comp(out, auto=True, **QUICK).cuts
    for notes in given:
        assert all(np.abs(notes[:, 0] - bar.start_s).min() < 0.1 for bar in session.bars)


def test_a_join_that_shortens_the_beat_limps(sides):
    at_s = run_through().time_of(18)
    pair = Pair(*sides, at_s - 1, at_s + 1)
    assert pair.limp_s(way(18, -0.05, -0.05)) < 0.015
    assert pair.limp_s(way(18, -0.15, -0.05)) > 0.05


def failing(monkeypatch, low_s, high_s):
    """Make every join fail between two reference times."""

    def rank(*given, **options):
        points = [
            replace(p, risk=0.3, costs={**p.costs, "notes": 15}) if low_s < p.ref_s < high_s else p
            for p in ranked(*given, **options)
        ]
        return sorted(points, key=lambda point: point.cost)

    monkeypatch.setattr("takealign.results.comp.Joiner", lambda *given: joins.Joiner(*given, rank))


def test_a_failed_join_moves_further_out_and_goes_with_its_range(session, out, monkeypatch):
    failing(monkeypatch, 10, 15)
    takealign.comp(out, **QUICK)
    takealign.decide(out, use=[(8, 10.5, "take1")])
    comp = takealign.comp(out, **QUICK)
    assert comp.segments[1].ref_start_s < 8.3 and comp.segments[1].ref_end_s >= 15
    assert not comp.doubtful_cuts
    assert "further than usual, for a safer join" in comp.cuts[1].reason
    takealign.decide(out, undo=True)
    assert comp_of(out, "8,10.5,take1").segments[1].ref_end_s >= 15
    assert not comp_of(out, "2,3,reference").cuts


def test_a_join_that_cannot_be_saved_is_named_and_spares_the_next_range(
    session, out, monkeypatch, cli
):
    failing(monkeypatch, 10, 15)
    comp = comp_of(out, "8,10.5,take1", "14,16,reference")
    assert comp.segments[1].ref_end_s < 14.1
    assert list(comp.doubtful_cuts) == [2] and comp.cuts[1].risk == 0.3
    for text in ((out / "comp.txt").read_text(), " ".join(cli("comp", out).output.split())):
        assert "may drop or double a note: 2 (30%)" in text
    assert "cut 2 may drop or double a note (risk 30%)" in (out / "report.html").read_text()
    takealign.decide(out, approve=[2])
    assert not takealign.comp(out, **QUICK).doubtful_cuts


def test_the_patches_of_one_pass_have_one_gain(session, out):
    comp = comp_of(out, "7,8,take1", "13,14,take1")
    gains_db = [segment.gain_db for segment in comp.segments if segment.take == "take1"]
    assert len(gains_db) == 2
    assert np.allclose(gains_db, -session.takes[0].passes[0].level_db)
