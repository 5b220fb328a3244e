"""What the user has settled stays as it was, whatever happens around it."""

import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import takealign
from music import PIECE, RATE, Tape, shifted
from studio import Studio, beat_of, differences, recording
from takealign.model.decisions import Moment
from takealign.model.project import KeptClip, KeptComp, Project
from takealign.project import history

pytestmark = pytest.mark.usefixtures("shared_analysis")


@pytest.fixture
def studio(tmp_path):
    made = Studio(tmp_path)
    made.prepare()
    return made


def listed(studio, *rows, **options):
    lines = [f"{studio.ref_s(first)},{studio.ref_s(last)},{take}" for first, last, take in rows]
    (path := studio.out.with_name("list.csv")).write_text("\n".join(["from,to,take", *lines]))
    return takealign.comp(studio.out, edits=path, **{"to": "rpp,wav", **options})


def sound(studio):
    takealign.export(studio.out)
    return soundfile.read(studio.out / "comp.wav", dtype="int16")[0]


def waiting(studio):
    return {one.number: one.waiting for one in takealign.decisions(studio.out) if one.waiting}


def changed_within(old, new, first, last):
    found = differences(old, new)
    return bool(found) and all(first <= low and high <= last for _, low, high in found)


def test_a_late_take_leaves_the_list_and_the_patches(studio, caplog):
    listed(studio, (36, 44, "take b"), auto=True)
    before, audio = studio.heard(), sound(studio)
    studio.put("e", "take e.wav")
    caplog.clear()
    studio.prepare()
    assert takealign.comp(studio.out).edits[0].take == "take b"
    assert np.array_equal(sound(studio), audio) and not caplog.messages
    studio.use(84, 90, "take e")
    assert changed_within(before, studio.heard(), 76, 96)


def test_renamed_moved_retagged_and_converted_takes_are_the_same_takes(studio):
    listed(studio, (36, 44, "take b"), auto=True)
    takealign.decide(studio.out, approve=[1])
    audio = sound(studio)
    studio.move("b", "best/take b2.wav")
    assert np.array_equal(sound(studio), audio)  # Found without prepare.
    studio.move("a", "take b.wav")
    studio.put("c", "take c.flac")
    studio.move("first", "take 0.wav")
    with studio.files["first"][0].open("ab") as file:
        file.write(b"regn\4\0\0\0DAW!")
    session = studio.prepare()
    assert session.reference.name == "take 0"
    assert studio.read("comp.json")["cuts"][0]["reason"].startswith("avoids noise in take 0 at")
    assert np.array_equal(sound(studio), audio) and not waiting(studio)
    # The list still says "take b", and still means the audio that it meant.
    assert (
        takealign.comp(studio.out, edits=studio.out.with_name("list.csv"), auto=True).edits[0].take
        == "take b2"
    )


@pytest.mark.parametrize("first", [-60_001, 5003, 9 * RATE])
def test_a_trimmed_or_padded_reference_keeps_every_sample(studio, first):
    listed(studio, (36, 44, "take b"), auto=True)
    audio = sound(studio)
    studio.put("first", first=first)
    studio.prepare()
    after = sound(studio)
    assert len(after) == len(audio) - first
    assert np.array_equal(after[max(-first, 0) :], audio[max(first, 0) :])


def test_a_range_that_is_trimmed_off_the_reference_waits_and_returns(studio):
    listed(studio, (6, 12, "take a"), (60, 70, "take c"))
    before = studio.heard()
    studio.put("first", first=12 * RATE)
    studio.prepare()
    assert studio.heard()[1:] == before[3:] and list(waiting(studio)) == [1]
    studio.put("first")
    studio.prepare()
    assert studio.heard() == before and not waiting(studio)


def test_another_reference_keeps_the_patches_to_the_sample(studio, caplog):
    listed(studio, (36, 44, "take b"), auto=True)
    takealign.decide(studio.out, fades_ms={1: 70})
    before = studio.heard()
    studio.take_away("first")
    studio.put("second", "reference.wav")
    studio.prepare()
    after = studio.heard()
    assert [h for h in before if h.recording != "first"] == [
        h for h in after if h.recording != "second"
    ]
    for left, entered in pairwise(after):
        assert beat_of(left.recording, left.end) == pytest.approx(
            beat_of(entered.recording, entered.start), abs=0.06
        )
    assert "now plays reference in place of the earlier reference" in caplog.text
    assert studio.read("comp.json")["cuts"][0]["locked"] and not waiting(studio)


def test_a_former_reference_plays_on_while_it_is_there(studio):
    listed(studio, (36, 44, "take b"))
    audio = sound(studio)
    studio.put("second", "again.wav")
    studio.prepare(reference=studio.day / "again.wav")
    assert np.array_equal(sound(studio), audio)
    studio.move("second", "renamed.wav")
    assert studio.prepare().reference.name == "renamed"
    takealign.comp(studio.out, edits=studio.out.with_name("list.csv"))
    assert studio.cast() == ["second", "b", "second"]


def test_movements_can_be_added_and_reordered(tmp_path, out):
    day = tmp_path / "day"
    parts = [Tape(n).pause().play(40 * n, 40 * n + 40).write(day / f"m{n}.wav") for n in range(3)]
    Tape(4).pause().play(44, 76).write(day / "t.wav")

    def played(order):
        chosen = [parts[n] for n in order]
        takealign.prepare([*chosen, day / "t.wav"], out, reference=chosen, to="otio")
        if len(order) == 1:
            takealign.decide(out, use=[(8, 12, "t")])
        segments = takealign.comp(out, to="otio").segments
        return [(s.take, s.source_start_s, s.source_end_s, s.gain_db) for s in segments]

    middle = played([1])
    whole = [[(path.stem, 0, soundfile.info(path).duration, 0)] for path in parts]
    assert len(middle) == 3
    for order in ([1, 2], [0, 1, 2], [2, 0, 1], [2, 1], [1, 0, 2]):
        assert played(order) == [s for n in order for s in (middle if n == 1 else whole[n])]


def test_a_range_borrowed_from_a_repeat_is_kept(tmp_path, out):
    piece = [*shifted(PIECE, 0, 64, 0), *shifted(PIECE, 16, 48, 64), *shifted(PIECE, 96, 112, 96)]
    reference = Tape(5).pause().play(0, 112, notes=piece)
    reference.write(tmp_path / "day/reference.wav")
    Tape(6).pause().play(4, 44, 1.04, notes=piece).write(tmp_path / "day/t.wav")
    takealign.prepare(tmp_path / "day", out, to="otio")
    takealign.decide(out, use=[(*reference.time_of([72, 84]).tolist(), "t")])
    before = takealign.comp(out, to="otio").segments
    Tape(7).pause().play(60, 112, notes=piece).write(tmp_path / "day/u.wav")
    takealign.prepare(tmp_path / "day", out)
    takealign.decide(out, use=[(*reference.time_of([10, 20]).tolist(), "t")], fades_ms={2: 50})
    after = takealign.comp(out).segments
    assert [s.take for s in after] == ["reference", "t", "reference", "t", "reference"]
    assert (after[3].source_start_s, after[3].source_end_s) == (
        before[1].source_start_s,
        before[1].source_end_s,
    )
    assert after[3].ref_start_s == pytest.approx(before[1].ref_start_s, abs=0.05)


def test_a_take_that_is_trimmed_into_its_clip_plays_what_is_left(studio):
    studio.use(40, 64, "take b")
    before = studio.heard()
    tape, audio = recording("b")
    studio.put("b", less=len(audio) - round(tape.time_of(56) * RATE))
    studio.prepare()
    assert studio.cast() == ["first", "b", "first"] and changed_within(
        before, studio.heard(), 49, 72
    )
    studio.put("b")
    studio.prepare()
    assert studio.heard() == before


def test_a_take_that_is_gone_waits_blocks_nothing_and_comes_back(studio, caplog):
    listed(studio, (76, 84, "take c"), auto=True)
    studio.use(38, 44, "take b")
    takealign.decide(studio.out, cuts={3: "next"}, fades_ms={3: 90})
    before = studio.heard()
    studio.take_away("b")
    studio.take_away("c")
    studio.prepare()
    assert studio.heard()[:2] == before[:2] and set(studio.cast()) == {"first", "a"}
    assert "take b is not among the takes now" in caplog.text and set(waiting(studio)) == {1, 2, 3}
    takealign.decide(studio.out, undo=True)
    takealign.decide(studio.out, redo=True)
    studio.put("b", "found/b.wav")
    studio.put("c", "found/c.wav")
    studio.prepare()
    assert studio.heard() == before and not waiting(studio)

    studio.take_away("b")
    studio.prepare()
    takealign.decide(studio.out, remove=[2, 3])
    assert not waiting(studio)


def test_passes_keep_their_numbers_and_their_audio(tmp_path, cli):
    studio = Studio(tmp_path, "ad")
    studio.prepare()
    listed(studio, (20, 30, "take d pass 2"))
    before = studio.heard()
    takealign.decide(studio.out, discard=["take d pass 1", "take a"])
    assert studio.heard() == before
    studio.put("d", first=17 * RATE)  # Without its first pass.
    soundfile.write(studio.day / "talk.wav", recording("a")[1][: 2 * RATE], RATE)
    output = cli("prepare", studio.day, "-o", studio.out).output
    a, d, talk = studio.prepare().takes
    assert [found.number for found in d.passes] == [2, 3] and studio.heard() == before
    assert (a.status, a.reason, talk.status) == ("discarded", "rejected by you", "discarded")
    rows = {line.split("  ")[0]: line.strip() for line in output.splitlines()}
    assert rows["take a"].endswith("rejected by you") and rows["talk"].endswith("not the piece")
    assert "take d pass 3" in (studio.out / "session.rpp").read_text()


def test_a_second_take_of_one_name_is_another_take(studio):
    takealign.decide(studio.out, discard=["take b"])
    studio.put("e", "evening/take b.wav")
    states = {take.name: take.state for take in studio.prepare().takes}
    assert (states["day/take b"], states["evening/take b"]) == ("rejected by you", "placed")


def test_a_rejected_pass_gives_way_only_where_it_played(studio):
    studio.put("e", "take e.wav")
    studio.prepare()
    patch = takealign.comp(studio.out, auto=True, to="rpp,wav").segments[1]
    before = studio.heard()
    takealign.decide(studio.out, discard=[patch.name])
    assert before[1].recording not in studio.cast()
    assert not any(
        flaw["in_comp"] for flaw in studio.read("comp.json")["flaws"] if not flaw["pass_number"]
    )
    assert (studio.heard()[0], studio.heard()[-1]) == (before[0], before[-1])
    takealign.decide(studio.out, remove=[1])
    assert studio.heard() == before


def test_a_locked_cut_holds_against_neighbours_and_a_new_auto(studio):
    takealign.comp(studio.out, auto=True, to="rpp,wav")
    takealign.decide(studio.out, cuts={2: studio.ref_s(30)}, fades_ms={2: 120}, approve=[1])
    patch, after = studio.heard()[1:3]
    assert beat_of("a", patch.end) == pytest.approx(30, abs=0.5) and after.fade == 0.12 * RATE
    studio.use(34, 44, "take b")
    studio.use(30.6, 32.6, "reference")
    studio.put("e", "take e.wav")
    studio.prepare()
    takealign.comp(studio.out, auto=True)
    assert studio.heard()[1] == patch and replace(studio.heard()[2], end=after.end) == after
    # A range that begins just before it takes over at the locked place.
    studio.use(28, 36, "take e")
    assert studio.heard()[1] == patch and (studio.cast()[2], studio.heard()[2].fade) == (
        "e",
        after.fade,
    )
    studio.use(10, 40, "take e")
    assert len(waiting(studio)) == 2


def test_a_lock_holds_its_place_when_another_pass_of_its_take_comes_in(tmp_path):
    studio = Studio(tmp_path, "d")
    studio.prepare()
    studio.use(20, 30, "take d pass 2")
    takealign.decide(studio.out, approve=[1])
    before = studio.heard()
    studio.use(20, 30, "take d pass 1")
    left, patch, _ = studio.heard()
    assert left == before[0] and patch.end < before[1].start
    assert beat_of("d", patch.start) == pytest.approx(beat_of("first", left.end), abs=0.06)


def test_an_undo_after_another_reference_keeps_to_its_own_stretch(studio):
    takealign.comp(studio.out, auto=True, to="rpp,wav")
    studio.use(4, 13, "take a")  # Longer than a cut's reach, so that its loss must be heard.
    studio.take_away("first")
    studio.put("second", "reference.wav")
    studio.prepare()
    studio.put("e", "take e.wav")
    studio.prepare()
    before = studio.heard()
    takealign.decide(studio.out, undo=True)
    assert len(studio.heard()) > 2 and changed_within(before, studio.heard(), 0, 17)


def test_a_patch_comes_back_around_what_was_chosen_while_it_was_gone(tmp_path):
    studio = Studio(tmp_path, "e")
    studio.put("b", "take b.wav")
    studio.prepare()
    studio.use(10, 86, "take e")
    before = studio.heard()
    studio.take_away("e")
    studio.prepare()
    studio.use(44, 52, "take b")
    studio.put("e", "take e.wav")
    studio.prepare()
    assert studio.cast() == ["first", "e", "b", "e", "first"]
    assert changed_within(before, studio.heard(), 36, 60)


def test_a_cut_is_moved_only_as_far_as_it_can_go(studio, caplog):
    studio.use(32, 38, "take a")
    takealign.decide(studio.out, cuts={2: studio.ref_s(60)})
    assert 41 < beat_of("a", studio.heard()[1].end) < 44 and "The cut cannot go to" in caplog.text


def test_a_changed_mind_leaves_no_sliver_of_the_first_choice(studio):
    studio.use(33, 39, "take a")
    studio.use(33, 39, "take b")
    assert studio.cast() == ["first", "b", "first"]
    assert takealign.decisions(studio.out)[0].words.endswith("overruled by a later choice")
    takealign.decide(studio.out, remove=[2])
    assert studio.cast() == ["first", "a", "first"]


def test_a_list_that_is_replaced_can_be_brought_back(studio, cli):
    listed(studio, (8, 14, "take a"), (60, 70, "take b"))
    first = studio.heard()
    listed(studio, (8, 14, "take a"), (60, 70, "take c"))
    second = studio.heard()
    assert changed_within(first, second, 52, 78)
    listed(studio, (8, 14, "take a"), (60, 70, "take c"))  # This is no step.
    assert (
        cli("comp", studio.out, "--no-auto")
        .output.splitlines()[-1]
        .endswith("in place of take c pass 1.")
    )
    assert studio.cast() == ["first"]
    assert "Undone: comp with no list and no --auto." in cli("decide", studio.out, "--undo").output
    assert studio.heard() == second
    assert takealign.decide(studio.out, undo=True) == 0 and studio.heard() == first
    assert "Redone: comp with the list list.csv" in cli("decide", studio.out, "--redo").output
    assert "use take c from" in cli("decide", studio.out, "--list").output
    assert "There is no decision 9" in cli("decide", studio.out, "--remove", 9).output


def test_a_placed_pass_stays_placed_in_a_longer_reference(tmp_path, out):
    tape, audio = recording("first")
    twice = np.tile(audio[: round(tape.time_of(48) * RATE)], 2)
    (day := tmp_path / "day").mkdir()
    soundfile.write(day / "reference.wav", twice, RATE)
    soundfile.write(day / "take.wav", recording("a")[1], RATE)
    (found,) = takealign.prepare(day, out, to="otio").takes[0].passes
    takealign.decide(out, place={"take": found.alternatives[0].ref_start_s})
    soundfile.write(
        day / "reference.wav", np.r_[np.resize(audio[: RATE // 2], 26 * RATE), twice], RATE
    )
    (moved,) = takealign.prepare(day, out).takes[0].passes
    assert moved.verdict == "confident"
    assert moved.ref_start_s == pytest.approx(found.alternatives[0].ref_start_s + 26, abs=0.3)


def test_a_hint_for_a_take_that_was_renamed_or_removed_blocks_nothing(studio, caplog):
    (studio.day / "takealign.toml").write_text('[hints]\n"take b" = "0:15"\n"take c.wav" = "0:29"')
    studio.prepare()
    studio.move("b", "take z.wav")
    studio.take_away("c")
    for _ in range(2):
        assert [take.hints_s for take in studio.prepare().takes] == [[], [15]]
    assert 'a hint for "take c", which is not among the takes' in caplog.text


def test_results_are_made_again_and_a_lost_project_is_recovered(studio, monkeypatch):
    listed(studio, (36, 44, "take b"), auto=True)
    studio.use(80, 88, "take c")
    audio = sound(studio)
    (studio.out / "session.json").write_text("{")
    (studio.out / "comp.json").unlink()
    shutil.rmtree(studio.out / ".takealign/cache")
    monkeypatch.undo()  # The shared analysis too.
    assert np.array_equal(sound(studio), audio)
    (studio.out / "project.json").unlink()
    assert np.array_equal(sound(studio), audio) and len(takealign.decisions(studio.out)) == 2


def test_an_interrupted_decision_is_not_made(studio):
    def stop(*_):
        raise KeyboardInterrupt

    takealign.comp(studio.out, to="rpp,wav")
    with pytest.raises(KeyboardInterrupt):
        takealign.decide(studio.out, use=[(20, 24, "take b")], progress=stop)
    assert not takealign.decisions(studio.out) and not takealign.comp(studio.out).cuts


def comp_of(numbers):
    moment = Moment("", 0)
    ends = {"start_in_reference": moment, "end_in_reference": moment}
    return KeptComp(
        clips=[
            KeptClip(recording="", pass_number=n, start_s=0, end_s=1, gain_db=0, **ends)
            for n in numbers
        ]
    )


@given(
    st.lists(
        st.tuples(
            st.sampled_from(["step", "undo", "redo", "drift"]),
            st.lists(st.integers(0, 3), max_size=6),
        )
    )
)
def test_history_leads_to_the_comps_that_were_there(actions):
    project, behind, ahead = Project(comp=comp_of([])), [], []
    for action, numbers in actions:
        now = project.comp
        if action == "step":
            history.take_step(project, "", [])
            behind, ahead = [*behind, now], []
        if action in ("step", "drift"):
            history.keep_comp(project, comp_of(numbers))
        elif stack := behind if action == "undo" else ahead:
            getattr(history, action)(project)
            assert project.comp == stack.pop()
            (ahead if action == "undo" else behind).append(now)
