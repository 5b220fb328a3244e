"""Cuts that are set to the sample, and clips' gains."""

import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import takealign
from music import Tape
from takealign.commands.decide import carry_out
from takealign.model.choices import Choices
from takealign.model.comp import Comp
from takealign.project import documents
from takealign.project.workspace import open_workspace
from takealign.util.parallel import Workers

RATE = 44_100


@pytest.fixture(scope="module")
def _patched(_day, tmp_path_factory):
    takealign.prepare(_day, out := tmp_path_factory.mktemp("patched") / "out", to="otio")
    takealign.decide(out, use=[(8, 11, "take1")])
    return out


@pytest.fixture
def out(_patched, tmp_path):
    return shutil.copytree(_patched, tmp_path / "out")


def comp_in(out):
    return documents.load(out / "comp.json", Comp, "")


def sides(out, number=1):
    before, after = comp_in(out).segments[number - 1 : number + 1]
    return round(before.source_end_s * RATE), round(after.source_start_s * RATE)


def test_nudges_and_slips_add_up_to_the_sample(out):
    first = sides(out)

    @settings(max_examples=8)
    @given(st.lists(st.tuples(st.integers(-2000, 2000), st.integers(-2000, 2000)), max_size=3))
    def check(moves):
        for nudge, slip in moves:
            takealign.decide(out, nudges_ms={1: nudge / 44.1}, slips_ms={1: slip / 44.1})
        nudged, slipped = (sum(move[n] for move in moves) for n in (0, 1))
        assert sides(out) == (first[0] + nudged, first[1] + nudged + slipped)
        for _ in moves:
            takealign.decide(out, undo=True)
        assert sides(out) == first

    check()


def test_an_exact_cut_stays_through_a_new_fade_and_a_new_comp(out, cli):
    first = sides(out)
    assert cli("decide", out, "--slip", "1=20", "--curve", "1=linear").exit_code == 0
    takealign.decide(out, fades_ms={1: 200})
    cut = takealign.comp(out, auto=True, to="otio").cuts[0]
    assert sides(out) == (first[0], first[1] + 882)
    assert (cut.fade_s, cut.curve, cut.locked) == (0.2, "linear", True)
    takealign.decide(out, cuts={1: "next"})
    assert comp_in(out).cuts[0].curve == "linear" and sides(out)[0] != first[0]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"slips_ms": {1: 1200}}, "must stay within"),
        ({"nudges_ms": {1: 9000}}, "nothing of the clip"),
        ({"nudges_ms": {3: 1}}, "no cut 3"),
        ({"nudges_ms": {1: 1}, "cuts": {1: "next"}}, "Move it first"),
        ({"curves": {1: "wavy"}}, "wavy"),
        ({"nudges_ms": {1: float("nan")}}, "out of bounds"),
        ({"gains_db": [(9, 40)]}, "out of bounds"),
        ({"gains_db": [(900, 1)]}, "no clip at"),
        ({"exact": True}, "--use"),
    ],
)
def test_what_cannot_be_done_is_refused(out, choices, words):
    with pytest.raises(takealign.TakealignError, match=words):
        takealign.decide(out, **choices)
    assert len(takealign.decisions(out)) == 1


def test_an_exact_range_is_one_step(out):
    takealign.decide(out, use=[(18.25, 21.5, "take2")], exact=True)
    cuts = comp_in(out).cuts[2:]
    assert [cut.ref_s for cut in cuts] == pytest.approx([18.25, 21.5], abs=0.002)
    assert all(cut.locked for cut in cuts)
    takealign.decide(out, undo=True)
    assert len(takealign.decisions(out)) == 1 and len(comp_in(out).cuts) == 2
    takealign.decide(out, redo=True)
    assert comp_in(out).cuts[2:] == cuts


@pytest.mark.parametrize("range_s", [(11, 14), (9, 10), (12, 14), (6.5, 8)])
def test_an_exact_range_takes_nothing_from_the_same_take_beside_it(out, range_s):
    takealign.decide(out, use=[(*range_s, "take1")], exact=True)
    for from_s, to_s in ((8, 11), range_s):
        assert not comp_in(out).plays("reference", from_s + 0.01, to_s - 0.01)


def test_a_range_is_made_exact_and_one_end_is_moved(out):
    takealign.decide(out, use=[(8, 11, "take1")], exact=True, remove=[1])
    assert [cut.ref_s for cut in comp_in(out).cuts] == pytest.approx([8, 11], abs=0.002)
    takealign.decide(out, slips_ms={1: 7}, nudges_ms={1: 20})
    refined = sides(out)
    takealign.decide(out, use=[(8, 13, "take1")], exact=True, remove=[2])
    assert sides(out) == refined and comp_in(out).cuts[1].ref_s == pytest.approx(13, abs=0.002)


def test_a_take_from_the_start_plays_its_own_first_note(out, day):
    Tape(5).talk(2).pause().play(0, 16).write(day / "take5.wav", RATE)
    (found,) = takealign.prepare(day, out, to="otio").takes[-1].passes
    takealign.decide(out, use=[(0, 4, "take5")])
    assert not comp_in(out).plays("reference", found.ref_start_s - 0.05, 4)


def test_the_page_edits_before_flaws_are_known(day, tmp_path):
    takealign.prepare(day, out := tmp_path / "new", to="otio")
    with open_workspace(out, Workers()) as work:
        work.waits_for_flaws = False
        early = carry_out(Choices(use=[(8, 11, "take1")]), work, hurried=True).comp
    assert not early.flaws_known and "not been listened for" in (out / "comp.txt").read_text()
    later = takealign.comp(out, to="otio")
    assert later.flaws_known and later.segments == early.segments


def test_a_gain_stays_with_its_clip_until_it_is_removed(out, cli):
    def gains_db():
        return [segment.gain_db for segment in comp_in(out).segments]

    matched_db = gains_db()
    assert cli("decide", out, "--gain", "0:09=-2", "--gain", "0:30=-1").exit_code == 0
    takealign.decide(out, gains_db=[(10, -4)])
    takealign.decide(out, nudges_ms={2: 30})
    assert gains_db() == [0, -4, -1]
    takealign.decide(out, use=[(20, 23, "take2")])  # Both halves of the clip keep it.
    assert [gains_db()[n] for n in (1, 2, 4)] == [-4, -1, -1]
    takealign.decide(out, undo=True)
    (out / "project.json").unlink()
    numbers = [one.number for one in takealign.decisions(out) if " dB" in one.words]
    assert gains_db() == [0, -4, -1] and len(numbers) == 2
    takealign.decide(out, remove=numbers)
    assert gains_db() == matched_db
