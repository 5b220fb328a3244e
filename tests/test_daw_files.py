"""What an engineer finds in the DAW files: copies, names, timecode, markers and the table."""

import csv
import logging
import shutil
import struct
from itertools import pairwise

import aaf2
import mido
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

import takealign
from conftest import FIRST, SAMPLE
from music import RATE, Tape, run_through, write_bwf
from readers import read_aaf
from takealign.audio.read import read_header
from takealign.model.formats import parse_formats
from takealign.model.session import Bar
from takealign.render.excerpts import excerpt_around
from takealign.timeline.bars import with_bars
from takealign_adapters.aaf_tracks import strips
from takealign_adapters.arrangement import Arrangement, Clip, Media, Track
from takealign_adapters.settings import TrackSettings
from takealign_adapters.timecode import FrameRate

pytestmark = pytest.mark.usefixtures("shared_analysis")
STAMP = 36_000 * RATE
TRACKS = "".join(
    f"<TRACK><CHANNEL_INDEX>{n}</CHANNEL_INDEX><INTERLEAVE_INDEX>{n}</INTERLEAVE_INDEX>"
    f"<NAME>{name}</NAME></TRACK>"
    for n, name in enumerate(["Main L", "Main R", "Solo"], 1)
)
LATE = Tape(7).pause(45).play(20, 44).pause(40)


@pytest.fixture(scope="module")
def _stamped(tmp_path_factory):
    """A field recorder's polywavs. One take has its playing in the middle of much silence."""
    root = tmp_path_factory.mktemp("stamped")
    for n, (name, tape) in enumerate({"ref": run_through(), "T1": FIRST, "T2": LATE}.items()):
        write_bwf(
            root / f"day/{name}.wav",
            tape.audio()[:, None] * [1, 0.5, 0.25],
            RATE,
            time=STAMP + 600 * RATE * n,
            clock=f"2026-03-0210:{n}0:00",
            ixml=f"<SCENE>Adagio</SCENE><TAKE>{n}</TAKE><TRACK_LIST>{TRACKS}</TRACK_LIST>",
        )
    takealign.prepare(root / "day", root / "out", to="otio")
    return root


@pytest.fixture
def stamped(_stamped, tmp_path):
    return shutil.copytree(_stamped, tmp_path / "here") / "out"


def copies(out):
    return {
        path.name.split("-")[0] + path.name.split("-")[1][10:]: path
        for path in (out / "Audio Files").iterdir()
    }


def test_copies_pair_up_and_carry_the_originals_notes_and_their_own_id(stamped, caplog):
    with caplog.at_level(logging.INFO, "takealign"):
        takealign.export(stamped, to="Pro Tools")
    made = copies(stamped)
    assert "T2 pass 1 in" in [
        m.text for m in mido.MidiFile(stamped / "session.mid") if m.type == "marker"
    ]
    assert sorted(made) == [
        f"{take} {microphone}.wav"
        for take in ("T1", "T2", "ref")
        for microphone in ("Main.L", "Main.R", "Solo")
    ]
    assert made["T1 Main.L.wav"].name[:-5] == made["T1 Main.R.wav"].name[:-5]
    size_mb = sum(path.stat().st_size for path in made.values()) / 1e6
    assert f"session.aaf needs {size_mb:.0f} MB in Audio Files." in caplog.messages

    header = read_header(made["T2 Main.R.wav"])
    original = soundfile.read(stamped / "../day/T2.wav", dtype="int16")[0]
    assert np.array_equal(
        soundfile.read(header.path, dtype="int16")[0], original[30 * RATE : 70 * RATE, 1]
    )
    assert (header.subtype, header.slate.time_reference) == ("PCM_16", STAMP + 1230 * RATE)
    assert (header.slate.scene, header.slate.take, header.slate.names) == (
        "Adagio",
        "2",
        {0: "Main R"},
    )
    assert str(header.slate.recorded) == "2026-03-02 10:20:00"
    with aaf2.open(str(stamped / "session.aaf")) as file:
        mobs = {bytes(mob.mob_id.bytes_le).hex(): mob for mob in file.content.sourcemobs()}
        for path in made.values():
            slate = read_header(path).slate
            assert mobs[slate.unique_id].name == path.stem
            assert mobs[slate.unique_id].slots[0].segment.start == slate.time_reference
    head = (stamped / "session.aaf").read_bytes()
    assert struct.unpack_from("<HHH8xI", head, 26) == (3, 0xFFFE, 9, 0)


def test_clips_say_what_they_are_and_spare_ones_are_muted_and_last(stamped):
    takealign.export(stamped, to="aaf")
    heard = read_aaf(stamped / "session.aaf")
    assert [(c.track, c.name, c.more["silent"]) for c in heard[:5]] == [
        ("Reference Main", "ref Main.L", False),
        ("Reference Main", "ref Main.R", False),
        ("Reference Solo", "ref Solo", False),
        ("Takes 1 Main", "T1 pass 1 Main.L", True),
        ("Takes 1 Main", "T1 pass 1 Main.R", True),
    ]
    takealign.export(stamped, mute_clips=False)
    assert {(c.muted, c.more["silent"]) for c in read_aaf(stamped / "session.aaf")[3:]} == {
        (True, False)
    }


def test_the_comp_needs_no_further_copies_and_a_renamed_take_loses_none(stamped):
    takealign.export(stamped, to="aaf")
    before = set(copies(stamped).values())
    takealign.decide(stamped, use=[(14, 19, "T2")])
    takealign.export(stamped)
    assert set(copies(stamped).values()) == before
    earlier = shutil.copy(min(before), stamped / "Audio Files/T1.2-0123456789.wav")
    (stamped / "../day/T2.wav").rename(stamped / "../day/Coda.wav")
    takealign.prepare(stamped / "../day", stamped)
    made = copies(stamped)
    assert set(made.values()) > {*before, earlier}
    assert made["Coda Solo.wav"].samefile(made["T2 Solo.wav"])


def test_the_start_and_frame_rate_reach_the_aaf_the_table_and_the_list(stamped, tmp_path):
    takealign.export(stamped, to="pyramix", start="10:00:00", frame_rate=25)
    (listed := tmp_path / "list.csv").write_text("from,to,take\n10:00:14:00,10:00:19:10,T2\n")
    comp = takealign.comp(stamped, edits=listed, to="aaf")
    assert (comp.edits[0].from_s, comp.edits[0].to_s) == pytest.approx((14, 19.4))
    with aaf2.open(str(stamped / "comp.aaf")) as file:
        slot = next(s for s in next(file.content.toplevel()).slots if s.name == "Timecode")
        assert (slot.segment.start, slot.segment.fps, slot.edit_rate) == (900_000, 25, 25)
    with (stamped / "comp.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["microphone"] == "Solo"]
    assert [row["file"] for row in rows] == [segment.file for segment in comp.segments]
    row, segment, fade = rows[1], comp.segments[1], round(comp.cuts[0].fade_s * RATE)
    assert (int(row["fade_in_samples"]), float(row["gain_db"])) == (fade, segment.gain_db)
    assert int(row["start_sample"]) == round(segment.timeline_start_s * RATE) - fade // 2
    assert int(row["source_start_sample"]) == round(segment.source_start_s * RATE) - fade // 2
    seconds, frame = divmod(int(row["start_sample"]) * 25 // RATE, 25)
    assert row["start_timecode"] == f"10:00:{seconds:02}:{frame:02}"
    assert (row["source_start_timecode"][:6], row["first_channel"]) == ("10:20:", "3")
    with pytest.raises(takealign.TakealignError, match="not a timecode at 25 frames"):
        takealign.export(stamped, start="01:00:00:27")


@pytest.mark.parametrize(
    ("name", "seconds", "timecode"),
    [
        ("25", 3600.04, "01:00:00:01"),
        ("23.976", 3603.6, "01:00:00:00"),
        ("29.97df", 60.06, "00:01:00;02"),
        ("29.97df", 3599.9964, "01:00:00;00"),
    ],
)
def test_timecodes_that_are_known(name, seconds, timecode):
    assert FrameRate.named(name).timecode(seconds) == timecode
    assert FrameRate.named(name).seconds(timecode) == pytest.approx(seconds)


@given(st.sampled_from(["23.976", "25", "29.97", "29.97df", "60"]), st.integers(0, 2_000_000))
def test_every_frame_has_one_timecode(name, frame):
    rate = FrameRate.named(name)
    seconds = float(frame / rate.per_s)
    assert rate.seconds(rate.timecode(seconds)) == pytest.approx(seconds, abs=1e-9)


def test_a_daws_name_stands_for_its_formats():
    assert parse_formats(["REAPER,studio one"]) == ["rpp", "dawproject"]
    assert parse_formats("sequoia") == ["csv", "aaf"]
    with pytest.raises(takealign.TakealignError, match=r"not a format or a DAW.* pyramix"):
        parse_formats("garageband")


SPANS = st.tuples(st.floats(0, 900), st.floats(0.1, 99)).map(lambda s: (s[0], s[0] + s[1]))


@given(SPANS, st.lists(SPANS, max_size=5))
def test_an_excerpt_holds_its_clip_and_passes_that_share_one_agree(clip, passes):
    from_s, to_s = excerpt_around(clip, passes)
    assert from_s <= clip[0] and clip[1] <= to_s
    excerpts = sorted({excerpt_around(one, passes) for one in passes})
    assert all(a[1] < b[0] for a, b in pairwise(excerpts))
    for one in passes:
        from_s, to_s = excerpt_around(one, passes)
        assert from_s <= max(one[0] - 10, 0) and one[1] + 9.999 <= to_s


def test_a_side_that_one_take_lacks_stays_on_a_mono_track(tmp_path):
    def side(name, pan, spans):
        media = Media(tmp_path / f"{name}.wav", 48_000, 10**6, 1)
        clips = [Clip("", media, start, length, 0) for start, length in spans]
        return Track(name, clips, settings=TrackSettings(pan=pan, pair="Main"))

    sides = side("Main.L", -1, [(0, 9000), (20_000, 500)]), side("Main.R", 1, [(0, 8997)])
    assert [
        (strip.name, [[(c.start, c.length) for c in one.clips] for one in strip.sides])
        for strip in strips(sides, 48_000)
    ] == [("Main", [[(0, 8997)], [(0, 8997)]]), ("Main.L", [[(20_000, 500)]])]


def test_a_long_piece_has_markers_at_round_bars_marks_and_jumps():
    numbers = [*range(1, 124), *range(1, 300)]
    bars = [
        Bar(
            number=str(number),
            position=4.0 * n,
            quarters=4,
            metre=(4, 4),
            start_s=n,
            end_s=n + 1,
            mark="K" * (n == 76),
        )
        for n, number in enumerate(numbers)
    ]
    made = with_bars(Arrangement("", 48_000, []), bars)
    names = [marker.name for marker in made.markers]
    assert names[:3] == ["Bar 1", "Bar 5", "Bar 10"] and len(names) < 100
    assert names.count("Bar 1") == 2 and "[K] Bar 77" in names
    assert len(made.measures) == len(bars)


def test_note_edits_are_counted_by_bar_and_named_in_their_clips(out):
    made = takealign.edit(
        SAMPLE / "score.mid", sorted(SAMPLE.glob("Run*")), out, accept="all", tight=True, to="aaf"
    )
    with aaf2.open(str(out / "edit.aaf")) as file:
        events = list(next(file.content.toplevel()).slots)[-1].segment.components
        names = [event["CommentMarkerUser"].value for event in events]
    counted = sum(int(name.split()[2]) for name in names if name.startswith("Bar") and ":" in name)
    assert len(names) < 20
    assert counted == sum(p.accepted and p.note is not None for p in made.proposals) > 100
    rendered = [clip for clip in read_aaf(out / "edit.aaf") if "edited" in clip.path.name]
    assert rendered and all(" bar" in clip.name and clip.gain < 1.9 for clip in rendered)
    assert any("cents" in clip.name for clip in rendered)
    assert any("slip in bar 11" in clip.name for clip in read_aaf(out / "edit.aaf"))
