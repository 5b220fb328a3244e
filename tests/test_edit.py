import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, hilbert, sosfiltfilt

import takealign
from conftest import SAMPLE
from readers import read_aaf, read_otio, read_rpp, semitones_of, stretch_markers
from scores import BEAT_S, RATE, in_order, musicxml, record, time_of, trio_bars
from takealign.editing.pieces import map_of, pieces_of
from takealign.model.edit import Proposal
from takealign.model.labels import Label, LabelledTrack
from takealign.timeline.notes import edited_clips
from takealign_adapters.arrangement import Clip, Media

pytestmark = pytest.mark.usefixtures("shared_analysis")
EIGHT = in_order(range(1, 9))
LATE, FLAT = "Clarinet/timing/b3.3", "Bassoon/pitch/b2.1"


def changed(notes, part, beat, late_s=0, cents=0):
    late = late_s / BEAT_S
    return [
        replace(n, beat=n.beat + late, beats=n.beats - late, pitch=n.pitch + cents / 100)
        if n.part == part and beat in (n.beat, None)
        else n
        for n in notes
    ]


FAULTY = changed(changed(EIGHT, "Clarinet", 10, late_s=0.08), "Bassoon", 4, cents=-35)


@pytest.fixture
def run(tmp_path, out):
    """Records the notes if they are given, and edits them."""
    (score := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(8)))

    def edit(notes=None, **options):
        if notes:
            record(
                tmp_path / "in", notes, bleed=options.pop("bleed", 0.01), wet=0.03, subtype="PCM_16"
            )
        return takealign.edit(score, tmp_path / "in", out, **{"to": "wav", **options})

    return edit


def partial(path, pitch):
    """The analytic signal of one note's fundamental."""
    audio, hz = soundfile.read(path)[0], 440 * 2 ** ((pitch - 69) / 12)
    return hilbert(
        sosfiltfilt(butter(2, [hz / 1.07, hz * 1.07], "band", fs=RATE, output="sos"), audio)
    )


def cents_off(path, pitch, from_s, to_s):
    phase = np.unwrap(np.angle(partial(path, pitch)[round(from_s * RATE) : round(to_s * RATE)]))
    hz = np.polyfit(np.arange(len(phase)) / RATE, phase, 1)[0] / 2 / np.pi
    return 1200 * np.log2(hz / 440) - 100 * (pitch - 69)


def rises_s(path, pitch, near_s):
    level = np.abs(partial(path, pitch))[
        round((near_s - 0.1) * RATE) : round((near_s + 0.3) * RATE)
    ]
    return near_s - 0.1 + np.argmax(level > 0.6 * level.max()) / RATE


def applied(made):
    return {p.id for p in made.proposals if p.accepted}


@pytest.mark.parametrize("method", ["auto", "splice", "resample", "psola"])
def test_faults_are_fixed_and_the_rest_keeps_every_bit(run, tmp_path, out, method):
    made = run(FAULTY, method=method, to="wav,rpp,aaf,otio,dawproject")
    assert applied(made) == {LATE, FLAT}
    assert cents_off(out / "render/Bassoon.wav", 48, time_of(4.3), time_of(5.7)) == pytest.approx(
        0, abs=2
    )
    before_s, after_s = (
        rises_s(path, 69, time_of(10))
        for path in (tmp_path / "in/Clarinet.wav", out / "render/Clarinet.wav")
    )
    assert before_s - after_s == pytest.approx(0.08, abs=0.015)
    assert after_s == pytest.approx(
        np.interp(before_s, *np.transpose(made.tracks[1].map)), abs=0.005
    )
    for name, touched in (("Flute", (0, 0)), ("Clarinet", (7.9, 11)), ("Bassoon", (3.9, 6))):
        source, render = (
            soundfile.read(p / f"{name}.wav", dtype="int16")[0]
            for p in (tmp_path / "in", out / "render")
        )
        differs_s = np.flatnonzero(source != render) / RATE
        assert np.all((time_of(touched[0]) < differs_s) & (differs_s < time_of(touched[1])))
        # A click would be a far sharper corner than any in the playing.
        assert np.abs(np.diff(render / 1.0, 3)).max() < 1.5 * np.abs(np.diff(source / 1.0, 3)).max()
    assert soundfile.info(out / "render/Flute.wav").subtype == "PCM_16"
    items = read_rpp(out / "edit.rpp")
    assert {item.path.parent.name for item in items} == {"in"}
    retuned = [item for item in items if semitones_of(item)]
    assert {round(semitones_of(item), 1) for item in retuned} <= {0.3, 0.4} and retuned
    tape = method in ("splice", "resample")
    assert method == "auto" or all(bool(stretch_markers(item)) != tape for item in retuned)
    flute = [clip for clip in read_aaf(out / "edit.aaf") if "Flute" in clip.track]
    assert [clip.path.parent.name for clip in flute] == ["in"]


def test_a_clean_performance_and_a_steady_lag_are_left_alone(run):
    assert not run(EIGHT).proposals
    assert not applied(run(changed(EIGHT, "Bassoon", None, late_s=0.05)))
    moves_ms = [
        p.size for p in run(tight=True).proposals if p.kind == "timing" and p.track == "Bassoon"
    ]
    assert len(moves_ms) > 20 and np.median(moves_ms) == pytest.approx(-50, abs=12)


def test_decisions_survive_a_rerun_and_can_be_undone(run, out, cli):
    assert not applied(run(FAULTY, accept="none"))
    assert cli("decide", out, "--accept", LATE, "--reject", FLAT).exit_code == 0
    assert applied(run(accept="all")) == applied(run(accept="none")) == {LATE}
    assert takealign.decide(out, undo=True) == 0
    assert applied(run(accept="confident")) == {LATE, FLAT}
    assert "is not a proposal" in cli("decide", out, "--accept", "nothing").output


def test_strength_master_tuning_and_just_intonation(run):
    sizes = {p.id: p.size for p in run(FAULTY, timing_strength=0.5, pitch_strength=0.5).proposals}
    assert sizes == pytest.approx({LATE: -40, FLAT: 17.5}, abs=6)
    assert applied(run(timing="clarinet", tolerance_cents=50)) == {
        "Flute/timing/b3.3",
        "Bassoon/timing/b3.3",
    }
    usual = {"tolerance_cents": None, "pitch_strength": None}
    made = run(a4_hz=443, just=True, tight=True, timing="off", **usual)
    sizes = {p.id: p.size for p in made.proposals}
    # G major: the flute has the third, and the bassoon the root.
    assert sizes.get("Flute/pitch/b1.1", 0) == pytest.approx(11.8 - 13.7, abs=3)
    assert sizes["Bassoon/pitch/b1.1"] == pytest.approx(11.8, abs=3)
    assert sizes["Clarinet/pitch/b1.1"] == pytest.approx(11.8, abs=3)
    with pytest.raises(takealign.TakealignError, match="pitch_strength"):
        run(pitch_strength=2)


def test_the_grid_moves_every_track_even_one_with_no_part(run, tmp_path, out):
    mix = record(tmp_path / "in", EIGHT).sum(axis=1)
    soundfile.write(tmp_path / "in/room.wav", mix, RATE)
    for track in run(timing="grid").tracks:
        beats_s = np.interp(time_of(np.array([0, 8, 16, 28])), *np.transpose(track.map))
        assert beats_s - beats_s[0] == pytest.approx(0.6 * np.array([0, 8, 16, 28]), abs=0.025)
    assert rises_s(out / "render/room.wav", 83, 1 + 18 * 0.6) == pytest.approx(
        1.02 + 18 * 0.6, abs=0.03
    )


def test_balance_bleed_and_ends(run, tmp_path, out):
    short = [replace(n, beats=2.5) if (n.part, n.beat) == ("Flute", 28) else n for n in FAULTY]
    made = run(short, bleed=0.1, balance={"flute": 4}, lower_bleed_db=20, match_ends=True)
    assert [track.gain_db for track in made.tracks] == pytest.approx([-4, -4, 0], abs=0.7)
    found = {p.id: p for p in made.proposals}
    assert "comb" in found[LATE].warning and found["Flute/end/b8.1"].size == pytest.approx(
        290, abs=60
    )
    source, render = (
        soundfile.read(p / "Flute.wav", stop=RATE // 2)[0]
        for p in (tmp_path / "in", out / "render")
    )
    assert render.std() < 0.3 * source.std()


def test_a_note_that_sticks_out(run, tmp_path):
    record(tmp_path / "in", EIGHT, bleed=0, wet=0)
    audio, _ = soundfile.read(tmp_path / "in/Flute.wav")
    audio[round(time_of(18) * RATE) : round(time_of(19) * RATE)] *= 4
    soundfile.write(tmp_path / "in/Flute.wav", audio, RATE)
    assert {p.id: p.size for p in run().proposals} == pytest.approx(
        {"Flute/level/b5.3": -10.5}, abs=2
    )


@given(
    st.lists(
        st.tuples(
            st.floats(0.05, 1),
            st.floats(0.2, 1),
            st.sampled_from([0, 0, -80, 30, 100]),
            st.sampled_from([0, 40, -25]),
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(["auto", "splice", "psola"]),
)
def test_pieces_always_make_a_sound_timeline(rows, method):
    notes, accepted, at_s = [], [], 0.2
    for n, (gap_s, share, move_ms, cents) in enumerate(rows):
        notes.append(
            Label(
                onset_s=at_s,
                due_s=at_s,
                end_s=at_s + share * gap_s,
                pitch=60,
                status="played",
                confidence=1,
                bar="1",
                beat=1,
                position=n,
            )
        )
        accepted += [
            Proposal(id="", kind=k, track="a", note=n, size=size, confidence=1, reason="")
            for k, size in (("timing", move_ms), ("pitch", cents))
        ]
        at_s += gap_s
    pieces = pieces_of(
        LabelledTrack(name="a", file="a", notes=notes), accepted, [], at_s + 0.5, method
    )
    assert np.all(np.diff(map_of(pieces), axis=0) > 0)
    media = Media(SAMPLE, RATE, round((at_s + 0.5) * RATE), 1)
    clips = edited_clips([Clip("a", media, 0, media.samples, 0)], pieces, RATE)
    for a, b in pairwise(clips):
        assert a.end - b.start == a.fade_out.length == b.fade_in.length > 0
    assert all(
        c.fade_in.length + c.fade_out.length <= c.length and c.source_at(0) > -1 for c in clips
    )


def test_from_takes_and_score_to_a_note_edited_comp(out, cli):
    takealign.prepare(SAMPLE, out, score=SAMPLE / "score.mid", to="otio")
    assert "takealign comp" in cli("edit", SAMPLE / "score.mid", out).output
    takealign.comp(out, to="otio")
    assert "Bb4 for B4; Take" in cli("edit", SAMPLE / "score.mid", out, "--to", "otio").output
    takealign.decide(out, accept="Clarinet/patch/b11.3")
    assert len(json.loads((out / "comp.json").read_text())["cuts"]) == 2

    takealign.edit(SAMPLE / "score.mid", out, accept="none", to="wav")
    for name in ("Flute", "Bassoon"):
        assert np.array_equal(
            *(
                soundfile.read(out / f"{folder}/{name}.wav")[0]
                for folder in ("Comp Tracks", "render")
            )
        )
    made = takealign.edit(SAMPLE / "score.mid", out, accept="all", tight=True, to="rpp,otio,aaf")
    assert len(applied(made)) > 30 and not any(p.kind == "slip" for p in made.proposals)
    for clips in (read_rpp(out / "edit.rpp"), read_otio(out / "edit.otio")):
        assert {clip.path.parent for clip in clips} == {SAMPLE.resolve()}
        assert len({clip.path for clip in clips}) == 6
    assert {clip.track for clip in read_aaf(out / "edit.aaf") if not clip.muted} == {
        "Flute",
        "Clarinet",
        "Bassoon",
    }


def test_a_track_can_be_named_by_its_part(tmp_path, out):
    (score := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    record(tmp_path / "in", EIGHT, names=["b", "c", "a"])
    made = takealign.edit(score, tmp_path / "in", out, balance={"Flute": -20}, to="otio")
    assert min(made.tracks, key=lambda track: track.gain_db).name == "b"


def test_passing_notes_are_heard_to_go_with_the_note_between_them(run, tmp_path, out):
    notes, late = EIGHT, [(8.5, 72, 0.045), (9, 74, 0.09), (9.5, 76, 0.045)]
    for beat, _, late_s in late:
        notes = changed(notes, "Flute", beat, late_s)
    made = run(notes, timing="Bassoon")
    assert applied(made) == {"Flute/timing/b3.2"}
    begun_s = [time_of(beat) + late_s for beat, _, late_s in late]
    moved_s = np.interp(begun_s, *np.transpose(made.tracks[2].map))
    assert moved_s == pytest.approx(time_of([8.5, 9, 9.5]), abs=0.015)
    for beat, pitch, late_s in late[1:]:  # The first is too near in pitch to the note before it.
        before_s, after_s = (
            rises_s(folder / "Flute.wav", pitch, time_of(beat))
            for folder in (tmp_path / "in", out / "render")
        )
        assert before_s - after_s == pytest.approx(late_s, abs=0.015)
