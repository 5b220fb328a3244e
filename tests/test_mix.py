"""The stereo mix, and the user's curves, slips and gains, read back from every export."""

import csv
import json
import logging
import math
import shutil
import zipfile
from itertools import accumulate

import aaf2
import numpy as np
import opentimelineio as otio
import pytest
import soundfile
from msgspec.structs import replace

import aaf_player
import dawproject_player
import takealign
from music import RATE, Tape, compose, write_bwf
from readers import read_aaf, read_otio
from rpp_player import Project
from scores import musicxml, trio_bars
from takealign.deliveries.renew import renew
from takealign.model.mix import Strip
from takealign.project.workspace import open_workspace
from takealign.render.stereo import stereo_blocks
from takealign.results.current import bring_up_to_date
from takealign.timeline.microphones import media_of
from takealign.util.parallel import Workers
from takealign_adapters import rpp
from takealign_adapters.arrangement import Clip, Track
from takealign_adapters.settings import TrackSettings
from test_aaf_null import performance

NULL = 3e-6  # Room for rounding to 24 bits a few times, and for gain after that.
EVERYTHING = "aaf,rpp,otio,otioz,dawproject,mid,wav,stereo"
WIDTHS = {"Cello": 1, "Main.L": 1, "Main.R": 1, "Room": 2, "Talkback": 1, "Viola": 1}
# Left and right gains. The stereo microphone has a row for each of its channels.
AT_FIRST = {
    "Cello": [[1, 0.4]],
    "Main.L": [[1, 0]],
    "Main.R": [[0, 1]],
    "Room": [[1, 0], [0, 1]],
    "Talkback": [[0, 0]],
    "Viola": [[0.4, 1]],
}
HALF_DB = 20 * math.log10(0.5)
MIXES = {
    "levels": (
        {"levels_db": {"Main.L": HALF_DB, "Main.R": HALF_DB, "room": -20}, "pans": {"Viola": -1}},
        {"Main.L": [[0.5, 0]], "Main.R": [[0, 0.5]], "Room": np.eye(2) / 10, "Viola": [[1, 0]]},
    ),
    "uneven": (
        {"levels_db": {"Main.R": HALF_DB}, "pans": {"Room": 0.25}, "muted": {"Cello": True}},
        {"Main.R": [[0, 0.5]], "Room": [[0.75, 0], [0, 1]], "Cello": [[0, 0]]},
    ),
    "narrow": (
        {"pans": {"Main.L": -0.5, "Main.R": 0.5}, "muted": {"Room": True, "Talkback": False}},
        {
            "Main.L": [[1, 0.5]],
            "Main.R": [[0.5, 1]],
            "Room": np.zeros((2, 2)),
            "Talkback": [[1, 1]],
        },
    ),
    "one side": ({"muted": {"Main.L": True}}, {"Main.L": [[0, 0]]}),
}


def record(day, widths):
    """Write a run-through and a take, in which no two channels are alike."""
    day.mkdir()
    for take, tape in (("Run", Tape(1).play(0, 20)), ("Take 2", Tape(2).play(1, 20, 1.03))):
        sound = tape.audio() / 4
        delays = iter(range(0, 99, 3))
        for name, width in widths.items():
            audio = np.stack([np.roll(sound, next(delays)) for _ in range(width)], axis=1)
            soundfile.write(day / f"{take}_{name}.wav", audio, RATE, "PCM_24")


@pytest.fixture(scope="module")
def _comped(tmp_path_factory):
    root = tmp_path_factory.mktemp("mix")
    record(root / "day", WIDTHS)
    takealign.prepare(root / "day", root / "out", reference="Run", to="otio")
    takealign.decide(root / "out", use=[(3, 7, "Take 2")])
    return root


@pytest.fixture
def comped(_comped, tmp_path):
    return shutil.copytree(_comped, tmp_path / "here") / "out"


def read(path):
    return soundfile.read(path, always_2d=True)[0]


def on_speakers(microphones, changes=()):
    """Mix audio that has a channel for each microphone."""
    return microphones @ np.vstack(list((AT_FIRST | dict(changes)).values()))


def assert_null(heard, expected):
    assert np.abs(expected).max() > 1e-3 and len(heard) >= len(expected)
    padded = np.pad(expected, ((0, len(heard) - len(expected)), (0, 0)))
    assert np.abs(heard - padded).max() < NULL


def aaf_master(path):
    """Mix an AAF as a DAW that takes its pans would."""
    with aaf2.open(str(path)) as file:
        rights = {  # From 0 to 1.
            slot.name: float(next(iter(slot.segment.parameters)).value)
            for slot in next(file.content.toplevel()).slots
            if isinstance(slot.segment, aaf2.components.OperationGroup)
        }
    return sum(
        audio * np.minimum([2 - 2 * rights.get(name, 0.5), 2 * rights.get(name, 0.5)], 1)
        for name, audio in aaf_player.play(path).items()
    )


def otio_master(path):
    """Play an OTIO file by way of the REAPER project that the plugin makes of it."""
    rpp.write_to_file(otio.adapters.read_from_file(str(path)), str(path.with_name("other.rpp")))
    return Project(path.with_name("other.rpp")).master()


def stamps(out, pattern):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in out.glob(pattern)}


@pytest.mark.parametrize("mix", MIXES)
def test_every_daw_file_plays_the_mix(comped, mix):
    choices, changes = MIXES[mix]
    takealign.decide(comped, **choices)
    takealign.export(comped, to="rpp,dawproject,wav", rendered_fades=mix == "uneven")
    takealign.comp(comped, to=EVERYTHING)
    for name in ("session", "comp"):
        expected = on_speakers(read(comped / f"{name}.wav"), changes)
        assert_null(Project(comped / f"{name}.rpp").master(), expected)
        if mix == "uneven" or name == "session":
            heard = dawproject_player.master(comped / f"{name}.dawproject", RATE, len(expected))
            assert_null(heard, expected)
    assert_null(read(comped / "comp-stereo.wav"), expected)
    assert_null(aaf_master(comped / "comp.aaf"), expected)
    assert_null(otio_master(comped / "comp.otio"), expected)
    with zipfile.ZipFile(comped / "comp.otioz") as archive:
        bundled = json.loads(archive.read("content.otio"))["tracks"]["children"]
    linked = json.loads((comped / "comp.otio").read_bytes())["tracks"]["children"]
    assert [(t["metadata"], t["enabled"]) for t in bundled] == [
        (t["metadata"], t["enabled"]) for t in linked
    ]


def test_a_muted_microphone_keeps_its_audio_and_stays_out_of_every_lane(comped):
    takealign.decide(comped, muted={"Cello": True}, levels_db={"Main.L": -20, "Main.R": -20})
    takealign.export(comped, to="aaf,rpp,otio,dawproject")
    clips = read_aaf(comped / "session.aaf")
    assert {c.path.name for c in clips if "Cello" in c.track} == {
        "Run_Cello.wav",
        "Take 2_Cello.wav",
    }
    assert [c.muted for c in clips] == sorted(c.muted for c in clips)
    assert {c.track for c in clips if not c.muted} == {
        f"Reference {name}" for name in ("Main", "Room", "Viola")
    }
    assert all(c.muted for c in read_otio(comped / "session.otio") if "Cello" in c.track)
    channels = dawproject_player.channels_of(comped / "session.dawproject")
    assert channels["Cello"] == pytest.approx((1, -0.6, True))
    assert channels["Main"] == pytest.approx((0.1, 0, False))
    assert channels["Reference Cello"] == (1, 0, False)

    changes = {"Cello": [[0, 0]], "Main.L": [[0.1, 0]], "Main.R": [[0, 0.1]]}
    take = np.hstack([read(comped.parent / f"day/Take 2_{name}.wav") for name in WIDTHS])
    for path in comped.glob("*.aaf"):  # They are slow to write again.
        path.unlink()
    for lanes in (False, True):
        takealign.export(comped, to="rpp", lanes=lanes)
        project = Project(comped / "session.rpp")
        assert project.block["PANLAWFLAGS"] == ["2"] and project.track("Cello").muted
        if lanes:
            project.play_only_lane("Takes 1")
        else:
            project.click_mute("Reference")
            project.click_mute("Takes 1")
        item = next(one for one in project.items if one.name.startswith("Take 2"))
        first = round(item.source_s(item.start) * RATE)
        assert_null(
            project.master()[item.start + RATE :][:RATE],
            on_speakers(take[first + RATE :][:RATE], changes),
        )


@pytest.mark.parametrize("mix", ["uneven", "narrow"])
def test_fixed_lanes_play_the_mix(comped, mix):
    takealign.decide(comped, **MIXES[mix][0])
    takealign.export(comped, to="rpp,wav", lanes=True)
    expected = on_speakers(read(comped / "comp.wav"), MIXES[mix][1])
    assert_null(Project(comped / "comp.rpp").master(), expected)


def test_only_what_holds_the_mix_is_renewed_and_it_can_be_taken_back(comped, caplog):
    takealign.export(comped, to="rpp,mid,wav")
    takealign.comp(comped, to=EVERYTHING)
    files = takealign.export(comped)
    assert_null(read(comped / "comp-stereo.wav"), on_speakers(read(comped / "comp.wav")))
    assert b"fader" not in (comped / "comp.otio").read_bytes()
    assert not any(track.muted for track in Project(comped / "comp.rpp").tracks if track.in_mixer)
    first, audio = {path: path.read_bytes() for path in files}, stamps(comped, "Audio Files/*")

    takealign.decide(comped, **MIXES["uneven"][0])
    with caplog.at_level(logging.INFO, "takealign"):
        assert takealign.export(comped) == files
    same = {path.name for path in files if path.read_bytes() == first[path]}
    assert same == {f"{name}.{suffix}" for name in ("session", "comp") for suffix in ("wav", "mid")}
    assert stamps(comped, "Audio Files/*") == audio
    assert caplog.text.count("set them there") == 1
    assert "Main.R 100% right, the two tracks of Room fully left and right and Viola" in caplog.text

    levels = [one.number for one in takealign.decisions(comped)[1:]]
    for way_back in ({"undo": True}, {"remove": levels}):
        takealign.decide(comped, **way_back)
        takealign.export(comped)
        assert [path.name for path in files if path.read_bytes() != first[path]] == []
        if "undo" in way_back:
            takealign.decide(comped, redo=True)


def test_a_microphone_has_one_decision_which_outlives_the_project_file(comped):
    takealign.decide(comped, levels_db={"Cello": HALF_DB})
    takealign.decide(comped, pans={"cello": 1})
    takealign.export(comped, to="rpp,wav,stereo")
    expected = on_speakers(read(comped / "comp.wav"), {"Cello": [[0, 0.5]]})
    words = [one.words for one in takealign.decisions(comped)]
    assert len(words) == 2
    (comped / "project.json").unlink()
    assert comped / "comp-stereo.wav" in takealign.export(comped)
    assert [one.words for one in takealign.decisions(comped)] == words
    assert_null(read(comped / "comp-stereo.wav"), expected)
    assert_null(Project(comped / "comp.rpp").master(), expected)


def test_the_decision_about_a_microphone_that_is_gone_waits(comped):
    day = comped.parent / "day"
    takealign.decide(comped, levels_db={"Viola": HALF_DB})
    for path in day.glob("*Viola*"):
        path.rename(day.parent / path.name)
    takealign.prepare(day, comped, to="rpp,stereo")
    assert takealign.decisions(comped)[-1].waiting == "no take has that microphone now."
    assert_null(Project(comped / "comp.rpp").master(), read(comped / "comp-stereo.wav"))
    for path in day.parent.glob("*Viola*"):
        path.rename(day / path.name)
    takealign.prepare(day, comped)
    assert takealign.decisions(comped)[-1].waiting is None
    assert Project(comped / "comp.rpp").track("Viola").gain == pytest.approx(0.5)


def test_odd_names_are_mixed_and_wrong_values_refused(tmp_path, out, cli):
    names = ["A=1 & 'b' 100%", "Flöte;#`"]
    record(tmp_path / "day", dict.fromkeys(names, 1))
    result = cli("prepare", tmp_path / "day", "-o", out, "--reference", "Run", "--to", "stereo,rpp")
    assert "comp-stereo.wav is made from a comp, and there is none yet" in result.output
    for flag, value, words in (
        ("--level", "Tuba=1", 'no microphone "Tuba"'),
        ("--level", f"{names[0]}=13", "12"),
        ("--pan", f"{names[0]}=nan", "pan"),
        ("--pan", "left", "Write it as"),
    ):
        result = cli("decide", out, flag, value)
        assert result.exit_code and words in result.output
    assert takealign.decisions(out) == []
    result = cli("decide", out, "--level", f"{names[0]}=-20,0", "--pan", "FLO\u0308TE;#`=1")
    assert result.exit_code == 0
    takealign.comp(out, to="aaf,rpp,dawproject,wav")
    expected = read(out / "comp.wav") @ [[0.1, 0.04], [0, 1]]
    assert_null(read(out / "comp-stereo.wav"), expected)
    assert_null(Project(out / "comp.rpp").master(), expected)
    assert_null(aaf_master(out / "comp.aaf"), expected)
    assert_null(dawproject_player.master(out / "comp.dawproject", RATE, len(expected)), expected)


def test_a_mix_of_nothing_is_silent_and_says_so(comped, caplog):
    takealign.decide(comped, muted=dict.fromkeys(WIDTHS, True))
    takealign.export(comped, to="rpp,wav,stereo")
    heard = read(comped / "comp-stereo.wav")
    assert heard.shape == (len(read(comped / "comp.wav")), 2) and not heard.any()
    assert "every microphone is muted" in caplog.text


def test_an_album_is_lowered_as_one_and_its_works_are_pruned(tmp_path, out, caplog):
    for n, (notes, peak) in enumerate([(compose(1, 80), 0.9), (compose(2, 80), 0.2)], 1):
        sound = Tape(n).pause().play(0, 40, notes=notes).audio()
        (tmp_path / "day").mkdir(exist_ok=True)
        audio = sound * peak / np.abs(sound).max()
        soundfile.write(tmp_path / f"day/{n}.wav", audio, RATE, "PCM_24")
    Tape(3).pause().play(8, 32, notes=notes).write(tmp_path / "day/3.wav")
    session = takealign.prepare(tmp_path / "day", out, reference=["1", "2"], to="otio")
    takealign.decide(out, levels_db={session.rig.microphones[0].name: -HALF_DB})
    takealign.comp(out, to="wav,stereo")
    assert "comp-stereo.wav is 5.3 dB below your mix" in caplog.text  # 1.8 is 5.11 dB over.
    folders = [out, *out.glob("works/*")]
    assert len(folders) == 3
    for folder in folders:
        expected = read(folder / "comp.wav") * [2, 2] * 10 ** (-5.3 / 20)
        heard = read(folder / "comp-stereo.wav")
        assert len(heard) == len(expected)
        assert_null(heard, expected)
    (out / "comp-stereo.wav").unlink()
    takealign.export(out, to="wav")
    assert [path.name for path in out.glob("works/*/*")] == ["comp.wav"] * 2


def test_note_edits_and_a_shape_of_the_comp_have_the_mix(tmp_path, out):
    (day := tmp_path / "day").mkdir()
    for take, audio in (("Run", performance(1, 1.0)), ("Take 2", performance(2, 0.94))):
        for name, channel in (("Bassoon", 2), ("Clarinet; B", 1)):
            soundfile.write(day / f"{take}_{name}.wav", audio[:, channel], 22_050, "PCM_24")
    (score := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(3)))
    takealign.prepare(day, out, reference="Run", to="otio")
    takealign.comp(out, to="wav")
    takealign.decide(out, levels_db={"Clarinet; B": HALF_DB}, pans={"Bassoon": -1})
    gains = [[1, 0], [0.2, 0.5]]
    takealign.edit(score, out, accept="all", to="aaf,wav,stereo")
    expected = np.hstack([read(path) for path in sorted(out.glob("render/[BC]*.wav"))]) @ gains
    assert_null(read(out / "comp-stereo.wav"), expected)
    assert np.abs(expected - read(out / "comp.wav") @ gains).max() > 0.01
    assert_null(aaf_master(out / "edit.aaf"), expected)
    takealign.shape(score, out, tempo=0.9, to="rpp")
    mixer = [(t.gain, t.pan) for t in Project(out / "shape.rpp").tracks]
    assert mixer == [(1, -1), (pytest.approx(0.5), 0.6)]


def test_any_tracks_are_mixed_with_silence_around_them(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", np.full(4, 0.5), RATE)
    clips = [Clip("", media_of(path), 0, 4, 0)]
    tracks = [Track("", clips, settings=TrackSettings(microphone=name)) for name in ("a", "b")]
    heard = np.vstack([*stereo_blocks(tracks, [Strip(name="A", width=1, pan=0.5)], RATE, -1, 6)])
    assert heard.tolist() == [[0, 0], *[[0.75, 1]] * 4, [0, 0], [0, 0]]


def test_a_long_fade_stops_short_of_where_the_recorder_began_a_new_file(tmp_path, out):
    Tape(1).play(0, 20).write(tmp_path / "day/Run.wav", subtype="PCM_24")
    audio, split = Tape(2).play(0, 20).audio(), round(3.8 * RATE)
    write_bwf(tmp_path / "day/T05.wav", audio[:split], RATE, time=100)
    write_bwf(tmp_path / "day/T05-0001.wav", audio[split:], RATE, time=100 + split)
    takealign.prepare(tmp_path / "day", out, reference="Run", to="otio")
    takealign.decide(out, use=[(3.3, 8, "T05")])
    takealign.decide(out, fades_ms={1: 2000})
    comp = takealign.comp(out, to="rpp,wav")
    room_s = abs(3.8 - comp.segments[1].source_start_s)
    assert room_s < 1 and comp.cuts[0].fade_s == pytest.approx(2 * room_s, abs=1e-3)
    assert_null(Project(out / "comp.rpp").master(), read(out / "comp.wav") * [1, 1])


def recut(comp, fades_s, curves, gains_db, slip):
    """Give a comp of three segments other cuts, with the second slipped by some samples."""
    segments = [replace(s, gain_db=db) for s, db in zip(comp.segments, gains_db, strict=True)]
    one = segments[1]
    segments[1] = replace(
        one,
        source_start_s=one.source_start_s + slip / RATE,
        source_end_s=one.source_end_s + slip / RATE,
    )
    cuts = [
        replace(cut, fade_s=fade_s, curve=curve)
        for cut, fade_s, curve in zip(comp.cuts, fades_s, curves, strict=True)
    ]
    return replace(comp, segments=segments, cuts=cuts)


def deliver(out, rendered_fades, *changes):
    with open_workspace(out, Workers()) as work:
        work.project.formats["comp"] = ["aaf", "rpp", "otio", "dawproject", "wav"]
        work.project.delivery = replace(work.project.delivery, rendered_fades=rendered_fades)
        now = bring_up_to_date(work)
        now.comp = recut(now.comp, *changes)
        renew(work, now)
    return now.comp


def by_hand(comp, day, fades):
    """Play a comp from the takes' files, with a channel for each microphone."""
    edges = [[round(t * RATE) for t in (s.source_start_s, s.source_end_s)] for s in comp.segments]
    starts = [0, *accumulate(end - start for start, end in edges)]
    audio, halves = np.zeros((starts[-1], sum(WIDTHS.values()))), [0, *(n // 2 for n in fades), 0]
    for n, (segment, (start, end)) in enumerate(zip(comp.segments, edges, strict=True)):
        take = np.hstack([read(day / f"{segment.take}_{name}.wav") for name in WIDTHS])
        sound = take[start - halves[n] : end + halves[n + 1]] * 10 ** (segment.gain_db / 20)
        for cut, view in ((n - 1, sound), (n, sound[::-1])):
            if 0 <= cut < len(fades):
                x = (np.arange(fades[cut])[:, None] + 0.5) / fades[cut]
                view[: len(x)] *= x if comp.cuts[cut].curve == "linear" else np.sin(x * np.pi / 2)
        audio[starts[n] - halves[n] :][: len(sound)] += sound
    return audio


@pytest.mark.parametrize(
    ("fades_s", "curves", "gains_db", "slip", "rendered_fades"),
    [
        ((0.001, 2), ("equal-power", "linear"), (12, -3, -60), 1, False),
        ((2, 0.001), ("equal-power", "linear"), (-60, 12, 1.5), -37, True),
        ((309 / RATE, 0.5), ("linear", "linear"), (0, 2, 0), 400, False),
    ],
)
def test_curves_slips_and_gains_reach_every_export(
    comped, fades_s, curves, gains_db, slip, rendered_fades, caplog
):
    takealign.decide(comped, muted={"Talkback": True})
    comp = deliver(comped, rendered_fades, fades_s, curves, gains_db, slip)
    fades = [round(fade_s * RATE) // 2 * 2 for fade_s in fades_s]
    microphones = by_hand(comp, comped.parent / "day", fades)
    assert_null(read(comped / "comp.wav"), microphones)
    expected = on_speakers(microphones)
    assert_null(Project(comped / "comp.rpp").master(), expected)
    assert_null(aaf_master(comped / "comp.aaf"), expected)
    assert_null(otio_master(comped / "comp.otio"), expected)
    assert ("A DAWproject holds no curves" in caplog.text) != rendered_fades
    if rendered_fades or "equal-power" not in curves:
        heard = dawproject_player.master(comped / "comp.dawproject", RATE, len(expected))
        assert_null(heard, expected)
    with (comped / "comp.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["microphone"] == "Cello"]
    assert [float(row["gain_db"]) for row in rows] == list(gains_db)
    for edge, own in (("in", rows[1:]), ("out", rows[:-1])):
        stated = [(int(row[f"fade_{edge}_samples"]), row[f"fade_{edge}_curve"]) for row in own]
        assert stated == list(zip(fades, curves, strict=True))
    entry = round(comp.segments[1].source_start_s * RATE)
    assert int(rows[1]["source_start_sample"]) == entry - fades[0] // 2
