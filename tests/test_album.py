"""Days with no run-through: joining takes, works, scores, a guide, and the comp of those."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import takealign
from conftest import SAMPLE
from music import PIECE, RATE, Tape, compose, run_through, shifted, write_bwf
from readers import read_rpp
from takealign import TakealignError
from takealign.joining.chains import Chain, Link, Sound

pytestmark = pytest.mark.usefixtures("shared_analysis")
QUICK = {"to": ["otio"]}
OTHER = compose(2, 80)
SECTIONS = [(0, 40), (32, 72), (32, 72), (64, 100), (92, 128)]


def record(day, sections, notes=PIECE, first=1):
    """Write a take for each (first beat, last beat), and give their tapes by name."""
    tapes = {}
    for n, (start, stop) in enumerate(sections, first):
        tapes[f"take{n}"] = Tape(n).pause().play(start, stop, 1 + n % 3 / 30, notes=notes)
        tapes[f"take{n}"].write(day / f"take{n}.wav")
    return tapes


def tuning(seconds):
    t = np.arange(seconds * RATE) / RATE
    return sum(0.04 * np.sin(2 * np.pi * hz * t) for hz in (220, 294, 440, 441, 660, 880))


def beats_played(comp, tapes):
    """The first and last beat of each unbroken run of the comp, by the truth."""
    runs, cut_into = [], {cut.segment for cut in comp.cuts}
    for n, segment in enumerate(comp.segments):
        ends_s = segment.source_start_s, segment.source_end_s
        beats, times_s = tapes[segment.take].passes[segment.pass_number - 1 or -1]
        first, last = np.interp(ends_s, times_s, beats)
        if n in cut_into:
            assert first == pytest.approx(runs[-1][1], abs=0.2)
            runs[-1][1] = last
        else:
            runs.append([first, last])
    return [(round(first), round(last)) for first, last in runs]


@pytest.fixture
def day(tmp_path):
    return tmp_path / "day"


def test_sections_of_two_works_are_joined_and_played_once_through(day, out):
    tapes = record(day, SECTIONS) | record(day, [(0, 44), (36, 80)], OTHER, first=6)
    Tape(8).talk(8).write(day / "take8.wav")
    session = takealign.prepare(day, out, to=["rpp"])
    assert session.reference.kind == "joined" and len(session.works) == 2
    assert [len(take.passes) for take in session.takes] == [1] * 7 + [0]
    at_s = {
        take.name: lambda beat, take=take: np.interp(
            tapes[take.name].time_of(beat), *np.transpose(take.passes[0].map)
        )
        for take in session.takes[:7]
    }
    for a, b, beat in [(1, 2, 36), (2, 3, 50), (3, 4, 68), (4, 5, 96), (6, 7, 40)]:
        assert at_s[f"take{a}"](beat) == pytest.approx(at_s[f"take{b}"](beat), abs=0.05)
    assert all(join.confidence >= 0.9 for join in session.reference.joins)

    comp = takealign.comp(out, auto=True, jobs=1, to=["wav", "rpp"])
    assert beats_played(comp, tapes) == [(0, 128), (0, 80)] and len(comp.cuts) == 4
    assert takealign.comp(out, auto=True, jobs=3) == comp
    album = soundfile.read(out / "comp.wav")[0]
    first, second = (soundfile.read(out / f"works/0{n} Work {n}/comp.wav")[0] for n in (1, 2))
    assert np.array_equal(album, np.r_[first, np.zeros(2 * RATE), second])
    assert all(clip.path.exists() for clip in read_rpp(out / "comp.rpp"))
    assert all('"Work 2"' in (out / f"{name}.rpp").read_text() for name in ("session", "comp"))


def test_names_in_any_order_give_the_same_work(day, out):
    tapes = record(day, [SECTIONS[n] for n in (3, 0, 4, 2, 1)])
    assert len(takealign.prepare(day, out, **QUICK).works) == 1
    assert beats_played(takealign.comp(out, auto=True, **QUICK), tapes) == [(0, 128)]


def test_a_louder_section_is_brought_to_the_level_of_its_neighbours(day, out):
    tapes = record(day, SECTIONS[:2] + SECTIONS[3:4])
    tapes["take2"].write(day / "take2.wav", change=lambda audio: 2 * audio)
    takealign.prepare(day, out, **QUICK)
    gains_db = [segment.gain_db for segment in takealign.comp(out, auto=True, **QUICK).segments]
    assert np.diff(gains_db) == pytest.approx([-6, 6], abs=2)  # Each also varies by itself.


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 30)), min_size=1), st.data())
def test_any_part_of_a_chain_is_heard_as_its_takes_frames_with_silence_around(spans, data):
    sounds = [Sound(n, np.ones((70, 2)), np.arange(70.0) + 100 * n) for n in range(len(spans))]
    chain = Chain(
        tuple(Link(s, at, at + count) for s, (at, count) in zip(sounds, spans, strict=True))
    )
    frames = [link.sound.level_db[n] for link in chain.links for n in range(link.start, link.stop)]
    start = data.draw(st.integers(-20, len(frames) + 5))
    heard = chain.heard(start, start + 50)
    inside = [n for n in range(start, start + 50) if 0 <= n < len(frames)]
    assert heard.level_db[heard.bands[:, 0] > 0].tolist() == [frames[n] for n in inside]
    assert np.flatnonzero(heard.bands[:, 0]).tolist() == [n - start for n in inside]


def test_time_stamps_tell_an_exposition_from_its_repeat(day, out):
    notes = shifted(PIECE, 0, 60, 0) + shifted(PIECE, 0, 128, 60)
    tapes = {}
    day.mkdir()
    for n, name in enumerate("fbdaegc"):
        tapes[name] = Tape(n).pause().play(25 * n, min(25 * n + 38, 188), notes=notes)
        write_bwf(day / f"{name}.wav", tapes[name].audio(), RATE, clock=f"2026-12-2110:0{n}:00")
    takealign.prepare(day, out, **QUICK)
    assert beats_played(takealign.comp(out, auto=True, **QUICK), tapes) == [(0, 188)]


def test_a_restart_and_talk_within_a_take_stay_out_of_the_timeline(day, out):
    tapes = record(day, [(32, 72), (64, 100)], first=2)
    tapes["take1"] = Tape(1).talk(3).pause().play(0, 14).pause(2.5).play(0, 40).talk(4)
    tapes["take1"].write(day / "take1.wav")
    session = takealign.prepare(day, out, **QUICK)
    assert [len(take.passes) for take in session.takes] == [2, 1, 1]
    assert session.reference.duration_s == pytest.approx(50, abs=3)


def test_tuning_before_and_after_a_section_does_not_keep_it_from_joining(day, out):
    tapes = record(day, [(64, 100)], first=3)
    tapes["take1"] = Tape(1).pause().play(0, 42).pause(1.5).add(tuning(14))
    tapes["take2"] = Tape(2).pause().add(tuning(15)).pause(2).play(30, 74)
    for name in ("take1", "take2"):
        tapes[name].write(day / f"{name}.wav")
    assert len(takealign.prepare(day, out, **QUICK).works) == 1
    assert beats_played(takealign.comp(out, auto=True, **QUICK), tapes) == [(0, 100)]


def test_a_late_take_bridges_a_gap_and_the_edit_stays(day, out):
    tapes = record(day, [(0, 40), (4, 30), (70, 100), (92, 128), (96, 128)])
    (day / "takealign.toml").write_text('[works]\nTrio = ["take1", "take3"]\n')
    (work,) = takealign.prepare(day, out, **QUICK).works
    assert work.name == "Trio" and len(work.gaps) == 1
    takealign.comp(out, auto=True, **QUICK)
    last_s = work.end_s
    takealign.decide(out, use=[(6, 10, "take2"), (last_s - 10, last_s - 6, "take5")])
    before = takealign.comp(out)
    assert beats_played(before, tapes) == [(0, 40), (70, 128)]
    assert "no take bridges the gap" in (out / "report.html").read_text()

    tapes |= record(day, [(32, 78)], first=6)
    assert not takealign.prepare(day, out).works[0].gaps
    after = takealign.comp(out)
    assert beats_played(after, tapes) == [(0, 128)] and not after.waiting
    assert {cut.id for cut in before.cuts} < {cut.id for cut in after.cuts}
    assert takealign.comp(out) == after

    (day / "take6.wav").unlink()
    takealign.prepare(day, out)
    assert beats_played(takealign.comp(out), tapes) == [(0, 40), (70, 128)]


def test_works_can_be_named_ordered_and_split_and_a_join_broken(day, out):
    record(day, SECTIONS[:2] + SECTIONS[3:]) | record(day, [(0, 44), (36, 80)], OTHER, first=5)
    config = day / "takealign.toml"
    config.write_text('[works]\n"A/B: <1>" = "take6"\nSlow = "take1"\nFast = ["take3"]\n')
    session = takealign.prepare(day, out, **QUICK)
    assert [work.name for work in session.works] == ["A/B: <1>", "Slow", "Fast"]
    third = next(take for take in session.takes if take.name == "take3")
    assert session.works[1].end_s == pytest.approx(third.passes[0].ref_start_s, abs=0.5)
    takealign.comp(out, auto=True, to=["wav"])
    lengths = [soundfile.info(path).frames for path in (out / "works").glob("*/comp.wav")]
    assert len(lengths) == 3 and sum(lengths) + 2 * RATE == soundfile.info(out / "comp.wav").frames

    config.write_text('[apart]\ntake2 = "take3"\n')
    assert len(takealign.prepare(day, out).works) == 3
    assert sorted(path.name for path in (out / "works").iterdir()) == [
        f"0{n} Work {n}" for n in (1, 2, 3)
    ]


def test_an_overlap_too_short_to_prove_is_joined_when_the_user_says_so(day, out):
    tapes = record(day, [(0, 40), (37, 80)])
    (day / "takealign.toml").write_text('[join]\ntake1 = "take2"\n')
    (join,) = takealign.prepare(day, out, **QUICK).reference.joins
    assert join.made and join.confidence > 0.99
    assert beats_played(takealign.comp(out, auto=True, **QUICK), tapes) == [(0, 80)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ('[works]\nTrio = "take9"', 'no take or file is named "take9"'),
        ('[scores]\nTrio = "a.mid"', "is not under [works]"),
        ('[works]\nTrio = "take1"\n[scores]\nTrio = "a.mid"', '"a.mid" is not there'),
        ('works = "take1"', "must be a section"),
    ],
)
def test_a_fault_in_the_works_is_refused_with_its_remedy(day, out, text, problem):
    record(day, [(0, 8), (4, 12)])
    (day / "takealign.toml").write_text(text)
    with pytest.raises(TakealignError) as refusal:
        takealign.prepare(day, out)
    assert problem in str(refusal.value) and "takealign.toml" in str(refusal.value)


@pytest.mark.parametrize("fault", ["stops early", "skips"])
def test_a_run_through_is_extended_from_the_takes(day, out, fault):
    skipping = shifted(PIECE, 0, 56, 0) + shifted(PIECE, 88, 128, 56)
    tape = Tape(9).pause().play(0, 96, notes=PIECE if fault == "stops early" else skipping)
    tape.write(day / "Run-through.wav")
    record(day, [(84, 128) if fault == "stops early" else (44, 100), (10, 30)])
    session = takealign.prepare(day, out, **QUICK)
    assert session.reference.kind == "joined" and len(session.works) == 1
    comp = takealign.comp(out, auto=True, **QUICK)
    assert comp.duration_s == pytest.approx(64, abs=2.5) and comp.segments[0].take == "Run-through"
    assert takealign.prepare(day, out, join=False).reference.kind == "run-through"


@pytest.mark.parametrize("side", ["before", "after"])
def test_tuning_beside_the_pieces_ends_does_not_extend_a_run_through(day, out, side):
    run_through().write(day / "Run-through.wav")
    record(day, [(10, 50), (40, 90)], first=2)
    if side == "before":
        tape = Tape(1).pause().add(tuning(16)).pause(2).play(0, 40)
    else:
        tape = Tape(1).pause().play(90, 128).pause(2).add(tuning(22))
    tape.write(day / "take1.wav")
    session = takealign.prepare(day, out, **QUICK)
    assert session.reference.kind == "run-through"
    assert [one.playing for one in session.takes[0].unplaced] == [True]


def test_music_beyond_a_pause_extends_a_run_through_when_the_user_says_so(day, out):
    Tape(9).pause().play(0, 96).write(day / "Run-through.wav")
    Tape(1).pause().play(70, 96).pause(3).play(96, 128).write(day / "take1.wav")
    record(day, [(10, 50)], first=2)
    assert takealign.prepare(day, out, **QUICK).reference.kind == "run-through"
    (day / "takealign.toml").write_text('[join]\n"Run-through" = "take1"')
    reference = takealign.prepare(day, out, **QUICK).reference
    assert reference.kind == "joined" and reference.duration_s > 64


def test_several_run_throughs_are_found_unaided(day, out):
    record(day, [(0, 128), (20, 50)]) | record(day, [(0, 80), (30, 60)], OTHER, first=3)
    session = takealign.prepare(day, out, **QUICK)
    assert len(session.works) == 2 and all(take.passes for take in session.takes)
    comp = takealign.comp(out, auto=True, **QUICK)
    assert [segment.take for segment in comp.segments] == ["take1", "take3"]


def test_a_guide_never_sounds_and_what_no_take_covers_is_named(day, out, caplog):
    guide = run_through().write(day / "record.wav")
    tapes = record(day, [(0, 40), (32, 72), (96, 128)])
    takealign.prepare(day, out, reference=guide, **QUICK)
    assert takealign.comp(out, auto=True, **QUICK).segments[0].take == "record"
    assert takealign.prepare(day, out, guide=guide).reference.kind == "guide"
    comp = takealign.comp(out, to=["rpp"])
    assert beats_played(comp, tapes) == [(0, 72), (96, 128)]
    assert np.allclose(comp.uncovered, [run_through().time_of([72, 96])], atol=1.5)
    assert "No take covers" in caplog.text and "record" not in (out / "comp.rpp").read_text()
    with pytest.raises(TakealignError, match="is the guide"):
        takealign.decide(out, use=[(5, 9, "record")])
    with pytest.raises(TakealignError, match="Leave out --guide or --reference"):
        takealign.prepare(day, out, guide=guide, reference=day / "take1.wav")
    assert takealign.prepare(day, out).reference.kind == "guide"


def test_a_score_orders_takes_that_never_overlap_and_lists_the_bars_that_none_plays(day, out):
    day.mkdir()
    for part in ("Flute", "Clarinet", "Bassoon"):
        shutil.copy(SAMPLE / f"Take 3_{part}.flac", day / f"Take 1_{part}.flac")
        audio, rate = soundfile.read(SAMPLE / f"Run-through_{part}.flac")
        soundfile.write(day / f"Take 2_{part}.flac", audio[: round(11.7 * rate)], rate)
    session = takealign.prepare(day, out, score=SAMPLE / "score.mid", **QUICK)
    (work,) = session.works
    assert work.unplayed == ["6-8"] and len(work.gaps) == 1
    assert all(a.end_s <= b.start_s + 1e-3 for a, b in pairwise(session.bars))
    comp = takealign.comp(out, auto=True, to=["rpp", "mid"])
    assert [segment.take for segment in comp.segments] == ["Take 2", "Take 1"]


def test_the_sample_album_has_two_works_and_bars_only_where_it_has_a_score(tmp_path, out, cli):
    day = shutil.copytree(SAMPLE.with_name("album"), tmp_path / "album")
    assert "Minuet" in cli("prepare", day, "-o", out, "--to", "otio").output
    assert [w["name"] for w in json.loads((out / "session.json").read_text())["works"]] == [
        "Morning",
        "Minuet",
    ]
    shutil.copy(SAMPLE / "score.mid", day)
    (day / "takealign.toml").write_text('[works]\nTrio = "Morning"\n[scores]\nTrio = "score.mid"')
    session = takealign.prepare(day, out)
    assert len(session.bars) == 16 and session.bars[-1].end_s <= session.works[0].end_s
    rows = (out / "takes.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [row.split(",")[18:20] for row in rows if row.startswith('"Take 6')] == [['""', '""']]
    (listed := tmp_path / "list.csv").write_text("from,to,take\nb5,b12,4\n")
    comp = takealign.comp(out, edits=listed, to=["aaf", "dawproject"])
    assert [segment.take[-1] for segment in comp.segments] == list("14356")
    takealign.edit(day / "score.mid", out, to=["otio"])
    bars = json.loads((out / "labels.json").read_text())["bars"]
    assert len(bars) == 16 and bars[0]["start_s"] < 0.5
    assert bars[-1]["end_s"] < comp.segments[3].timeline_start_s
