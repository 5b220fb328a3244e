"""Cuts, flaws and the choice of takes, against recordings with known answers."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import takealign
from conftest import FIRST, SAMPLE, SECOND
from ensemble import cough
from music import PIECE, RATE, Tape, run_through, shifted
from readers import read_aaf, read_otio, read_rpp

pytestmark = pytest.mark.usefixtures("shared_analysis")
QUICK = {"to": ["otio"]}


def comp_of(out, *rows, **options):
    (listed := out.parent / "edits.csv").write_text("\n".join(["from,to,take", *rows]))
    return takealign.comp(out, edits=listed, **{**QUICK, **options})


def names(comp):
    return [segment.take for segment in comp.segments]


@pytest.fixture
def prepared(day, out):
    takealign.prepare(day, out, **QUICK)
    return out


def test_cuts_join_the_same_moment_just_before_a_note(prepared):
    comp = comp_of(prepared, "7,11,take1", "19,24,take2.wav")
    assert names(comp) == ["reference", "take1", "reference", "take2", "reference"]
    tapes = {"reference": run_through(), "take1": FIRST, "take2": SECOND}
    for cut in comp.cuts:
        a, b = comp.segments[cut.segment - 1 : cut.segment + 1]
        left = np.interp(a.source_end_s, *tapes[a.take].passes[0][::-1])
        entered = np.interp(b.source_start_s, *tapes[b.take].passes[0][::-1])
        assert abs(left - entered) < 0.05  # Beats: 25 ms.
        assert 0 < -left % 0.5 < 0.25  # The longest lead, and half a fade.
        assert 0.01 <= cut.fade_s <= 0.04
        assert b.timeline_start_s == pytest.approx(a.timeline_end_s, abs=1e-9)
        assert {"attack", "certainty", "spectrum", "level", "tempo", "tuning"} <= set(cut.costs)
    assert comp.segments[1].ref_start_s < 7.3 and comp.segments[1].ref_end_s > 10.7


def test_every_format_holds_the_comp_with_spare_passes_in_step(prepared):
    comp = comp_of(prepared, "7,11,take1", to=["otio", "rpp", "aaf", "wav"])
    rate, fades = 44_100, [0, *(round(cut.fade_s * 44_100) for cut in comp.cuts), 0]
    expected = [
        (
            round(s.timeline_start_s * rate) - early // 2,
            round((s.source_end_s - s.source_start_s) * rate) + (early + late) // 2,
            round(s.source_start_s * rate) - early // 2,
            early,
            late,
        )
        for s, early, late in zip(comp.segments, fades, fades[1:], strict=False)
    ]
    for read, suffix in ((read_rpp, "rpp"), (read_aaf, "aaf"), (read_otio, "otio")):
        clips = read(prepared / f"comp.{suffix}")
        assert [c.timing for c in clips if c.track == "Comp"] == expected
        spare = [c for c in clips if c.name.startswith("take2")][-1]
        beat = np.interp(spare.source_start / rate, *SECOND.passes[0][::-1])
        assert spare.muted
        assert spare.start / rate == pytest.approx(
            comp.timeline_at(run_through().time_of(beat)), abs=0.06
        )
    assert soundfile.info(prepared / "comp.wav").duration == pytest.approx(comp.duration_s)
    assert (prepared / "comp.rpp").read_text().count('"Cut ') == 2
    assert "row 2 asks for take1 pass 1" in (prepared / "comp.txt").read_text()


@pytest.mark.parametrize("rows", [["10,20,copy"], ["0,9,copy", "50,end,copy"]])
def test_a_delayed_quieter_copy_nulls(tmp_path, out, rows):
    day = tmp_path / "day"
    original, _ = soundfile.read(run_through().write(day / "reference.wav", 44_100, "PCM_24"))
    delayed = np.r_[np.zeros(54_321), original] * 10 ** (-3 / 20)
    soundfile.write(day / "copy.wav", delayed, 44_100, "PCM_24")
    takealign.prepare(day, out, **QUICK)
    assert "copy" in names(comp_of(out, *rows, to=["wav"]))
    made, _ = soundfile.read(out / "comp.wav")
    assert len(made) > len(original) - 44_100
    assert np.std(made - original[: len(made)]) < 1e-4 * np.std(original)


def test_neighbouring_ranges_cut_straight_from_take_to_take(prepared):
    assert names(comp_of(prepared, "8,14,1", "14,20,T2")) == [
        "reference",
        "take1",
        "take2",
        "reference",
    ]


def test_no_cut_lies_in_the_first_or_last_moments_of_a_pass(prepared):
    first, last = run_through().time_of([8, 32])
    used = comp_of(prepared, f"{first:.2f},{last - 0.3:.2f},take1").segments[1]
    assert used.ref_start_s > first + 0.9 and used.ref_end_s < last - 0.6


def test_prepare_marks_the_ways_in_and_out(day, out):
    found = takealign.prepare(day, out, to=["rpp"]).takes[0].passes[0]
    assert 0.9 < found.way_in_s - FIRST.time_of(8) < 3.1
    assert 0.6 < FIRST.time_of(32) - found.way_out_s < 3.5
    assert '"take1 pass 1 in"' in (out / "session.rpp").read_text()


def test_rows_that_cannot_be_obeyed_name_the_takes_that_could(prepared, cli):
    (listed := prepared.parent / "e.csv").write_text(
        "from,to,take\n20,25,take1\n7,11,take1\n10,12,take1"
    )
    result = cli("comp", prepared, "--edits", listed)
    assert result.exit_code == 1
    assert "row 2: take1 does not cover 0:20.0 to 0:25.0" in result.output
    assert "These cover it: take2 pass 1" in result.output
    assert "row 4: overlaps row 3" in result.output
    assert not (prepared / "comp.json").exists()


def test_a_range_borrows_from_a_repeat(tmp_path, out, caplog):
    piece = [*shifted(PIECE, 0, 64, 0), *shifted(PIECE, 16, 48, 64), *shifted(PIECE, 96, 112, 96)]
    reference = Tape(5).pause().play(0, 112, notes=piece)
    take = Tape(6).pause().play(4, 44, 1.04, notes=piece)
    reference.write(tmp_path / "day/reference.wav"), take.write(tmp_path / "day/t.wav")
    takealign.prepare(tmp_path / "day", out, **QUICK)
    used = comp_of(out, "{:.1f},{:.1f},t".format(*reference.time_of([72, 84]))).segments[1]
    beat = np.interp(used.ref_start_s, *reference.passes[0][::-1])
    assert used.source_start_s == pytest.approx(take.time_of(beat - 48), abs=0.03)
    assert "borrowed from" in caplog.text


def spoiled(kind, at_s):
    def change(audio):
        at = round(at_s * RATE)
        if kind == "noise":
            sound = cough(RATE, np.random.default_rng(0))
            audio[at : at + len(sound)] += sound
        elif kind == "click":
            audio[at] += 0.8
        elif kind == "dropout":
            audio[at : at + 400] = 0
        elif kind == "clipping":
            audio[at : at + 3000] = audio[at : at + 3000].clip(-0.06, 0.06)
        return audio

    return change


def three_playings(folder, kind, takes=2):
    slip = {"wrong note": lambda n: [replace(n, pitch=n.pitch + 1)], "missing note": lambda n: []}
    victim = next(n for n in PIECE if n.part == "Clarinet" and n.beat >= 24 and n.beats == 2)
    notes = [m for n in PIECE for m in (slip[kind](n) if n is victim and kind in slip else [n])]
    tape = Tape(7).pause().play(0, 56, notes=notes)
    at_s = tape.time_of(victim.beat + 0.2)
    tape.write(folder / "reference.wav", change=spoiled(kind, at_s))
    for n in range(takes):
        Tape(8 + n).pause().play(8, 48, 1 + 0.03 * n).write(folder / f"take{n}.wav")
    return at_s


@pytest.mark.parametrize(
    "kind", ["noise", "click", "dropout", "clipping", "wrong note", "missing note"]
)
def test_auto_finds_a_flaw_and_cuts_around_it(tmp_path, out, kind):
    at_s = three_playings(tmp_path / "day", kind)
    takealign.prepare(tmp_path / "day", out, **QUICK)
    comp = takealign.comp(out, auto=True, **QUICK)
    assert {(f.take, f.kind, f.in_comp) for f in comp.flaws} == {("reference", kind, False)}
    assert comp.flaws[0].start_s - 0.3 < at_s < comp.flaws[-1].end_s + 0.3
    assert len(comp.cuts) == 2 and kind in comp.cuts[0].reason
    assert comp.segments[1].ref_start_s < at_s - 0.1 < at_s + 0.3 < comp.segments[1].ref_end_s


def test_a_clean_reference_gets_no_cuts(tmp_path, out):
    three_playings(tmp_path / "day", "")
    takealign.prepare(tmp_path / "day", out, **QUICK)
    comp = takealign.comp(out, auto=True, to=["wav"])
    assert not comp.cuts and not comp.flaws
    assert (
        soundfile.read(out / "comp.wav")[0] == soundfile.read(tmp_path / "day/reference.wav")[0]
    ).all()


def test_two_playings_only_differ(tmp_path, out):
    three_playings(tmp_path / "day", "wrong note", takes=1)
    takealign.prepare(tmp_path / "day", out, **QUICK)
    comp = takealign.comp(out, auto=True, **QUICK)
    assert [f.kind for f in comp.flaws] == ["difference"] and not comp.cuts


def test_a_stumble_is_flagged(tmp_path, out):
    three_playings(tmp_path / "day", "")
    tape = Tape(20).pause().play(8, 28).pause(0.7).play(28, 48)
    tape.write(tmp_path / "day/take9.wav")
    takealign.prepare(tmp_path / "day", out, **QUICK)
    found = [f for f in takealign.comp(out, **QUICK).flaws if f.kind == "stumble"]
    assert [f.take for f in found] == ["take9"]
    assert found[0].start_s - 0.3 < tape.time_of(28) < found[0].end_s


def test_a_flaw_that_no_take_covers_is_listed(day, out, cli):
    run_through().write(day / "reference.wav", change=spoiled("noise", 50))
    takealign.prepare(day, out, **QUICK)
    listed = cli("comp", out, "--auto", "--to", "otio").output.split("Flaws that no take covers")
    assert "0:49.9" in listed[1] or "0:50.0" in listed[1]


def test_the_sample_loses_its_cough_and_wrong_note_but_obeys_the_list(tmp_path):
    out = tmp_path / "a/out"
    takealign.prepare(shutil.copytree(SAMPLE, tmp_path / "a/trio"), out, **QUICK)
    comp = takealign.comp(out, auto=True, jobs=1, to=["rpp"])
    assert [(f.kind, f.in_comp) for f in comp.flaws] == [("noise", False), ("wrong note", False)]
    assert takealign.comp(out, auto=True, jobs=4, to=["rpp"]) == comp
    clips = read_rpp(out / "comp.rpp")
    assert (
        len(
            {tuple(c.timing for c in clips if c.track == f"Comp {m}") for m in ("Flute", "Bassoon")}
        )
        == 1
    )
    kept = comp_of(out, "11,15,Run-through", auto=True)
    assert [f.in_comp for f in kept.flaws] == [True, False]

    out = shutil.move(out, tmp_path / "moved")
    assert out / "comp.rpp" in takealign.export(out, to=["rpp"])
    assert all(clip.path.exists() for clip in read_rpp(out / "comp.rpp"))
    assert all(
        (out / s["file"]).exists() for s in json.loads((out / "comp.json").read_text())["segments"]
    )


def test_a_reference_in_two_movements_is_joined_end_to_end(tmp_path, out):
    day = tmp_path / "day"
    parts = [Tape(n).pause().play(40 * n, 40 * n + 40).write(day / f"m{n}.wav") for n in (0, 1)]
    Tape(4).pause().play(44, 76).write(day / "t.wav")
    takealign.prepare(day, out, reference=parts, **QUICK)
    comp = comp_of(out, "30,34,t")
    assert names(comp) == ["m0", "m1", "t", "m1"] and len(comp.cuts) == 2
    assert comp.segments[1].timeline_start_s == soundfile.info(parts[0]).duration


def test_what_the_user_calls_no_flaw_is_not_listed_or_avoided(out, cli):
    takealign.prepare(SAMPLE, out, **QUICK)
    cough, slip = takealign.comp(out, auto=True, **QUICK).flaws
    assert 0.5 <= cough.severity <= 1 and 0.5 <= slip.severity <= 1
    assert "The nearest is at 0:12" in cli("decide", out, "--not-a-flaw", "ref=0:05").output
    assert cli("decide", out, "--not-a-flaw", "Run-through=0:13").exit_code == 0
    comp = takealign.comp(out, auto=True)
    assert [flaw.kind for flaw in comp.flaws] == ["wrong note"]
    assert [s.take for s in comp.segments if s.ref_start_s < 13 < s.ref_end_s] == ["Run-through"]
    takealign.decide(out, remove=[takealign.decisions(out)[0].number])
    assert [flaw.kind for flaw in takealign.comp(out).flaws] == ["noise", "wrong note"]
