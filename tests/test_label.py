import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import takealign
from conftest import SAMPLE
from ensemble import Note, tone
from readers import parse_rpp, read_rpp
from scores import RATE, in_order, mark, musicxml, record, repeat, time_of, trio_bars
from takealign.labelling.pitch import measure
from takealign.tables.beats import read_beat_list

EIGHT = in_order(range(1, 9))


@pytest.fixture
def score(tmp_path):
    (path := tmp_path / "trio.musicxml").write_text(musicxml(trio_bars(8)))
    return path


@pytest.fixture
def tracks(tmp_path):
    record(tmp_path / "tracks", EIGHT)
    return tmp_path / "tracks"


def errors_s(track, notes=EIGHT):
    true_s = time_of([n.beat for n in notes if n.part == track.part])
    return np.abs([label.onset_s for label in track.notes] - true_s)


def test_onsets_pitches_and_parts_at_baroque_pitch_under_bleed(tmp_path, score, out, cli):
    mix = record(tmp_path / "in", EIGHT, cents=-101, bleed=0.18, names=["b", "c", "a"]).sum(axis=1)
    rng = np.random.default_rng(0)
    soundfile.write(tmp_path / "in/room.wav", np.column_stack([mix, mix]), RATE)
    soundfile.write(
        tmp_path / "in/drums.wav",
        rng.normal(0, 0.1, len(mix)) * np.resize(0.999 ** np.arange(20_000), len(mix)),
        RATE,
    )
    (tmp_path / "in/broken.wav").write_bytes(b"nothing")
    result = cli("label", score, tmp_path / "in", "-o", out)
    assert result.exit_code == 3 and "broken.wav" in result.output
    labels = takealign.label(score, tmp_path / "in", out)
    assert [t.part for t in labels.tracks] == ["Bassoon", "Flute", "Clarinet", None, None]
    assert labels.a4_hz == pytest.approx(415, abs=0.5)
    for track in labels.tracks[:3]:
        assert np.mean(errors_s(track) < 0.025) > 0.95
        assert [n.pitch - n.written for n in track.notes] == pytest.approx(
            [-1.01] * len(track.notes), abs=0.06
        )
        assert not track.extra and track.notes[0].coincident
    assert labels.tracks[0].bleed_db["b"] == pytest.approx(-15, abs=3)
    assert [bar.start_s for bar in labels.bars] == pytest.approx(
        time_of(4 * np.arange(8)), abs=0.025
    )
    stored = json.loads((out / "labels.json").read_text())
    assert stored["tracks"][1]["file"] == "../in/b.wav"
    clicks, rate = soundfile.read(out / "labels/b clicks.wav")
    assert np.flatnonzero(clicks[:, 1])[0] / rate == pytest.approx(
        labels.tracks[1].notes[0].onset_s, abs=0.001
    )


def test_slips_are_reported_and_move_no_neighbour(tmp_path, score, out):
    played = [
        replace(n, pitch=n.pitch + 2) if (n.part, n.beat) == ("Clarinet", 10) else n for n in EIGHT
    ]
    played = [replace(n, beats=1) if (n.part, n.beat) == ("Bassoon", 12) else n for n in played]
    played = [n for n in played if (n.part, n.beat) != ("Flute", 18)] + [Note("Bassoon", 13, 1, 45)]
    record(tmp_path / "in", played)
    bassoon, clarinet, flute = takealign.label(score, tmp_path / "in", out).tracks
    slips = [
        (n.bar, n.slip(0))
        for t in (bassoon, clarinet, flute)
        for n in (*t.notes, *t.extra)
        if n.status != "played"
    ]
    assert slips == [("4", "A2 is not in the score"), ("3", "B4 for A4"), ("5", "B5 is missing")]
    for note in (n for t in (bassoon, clarinet, flute) for n in t.notes if n.status != "missing"):
        assert note.onset_s == pytest.approx(time_of(note.position), abs=0.03)


@pytest.mark.parametrize(
    "bars",
    [
        [1, 2, 3, 4, 1, 2, 3, 4, 5, 6, 7, 8],
        [1, 2, 3, 4, 5, 6, 7, 8, 5, 6, 7, 8],
        [*range(1, 9)],
        [3, 4, 5, 6, 7, 8],
    ],
)
def test_the_audio_says_which_bars_were_played(tmp_path, score, out, bars):
    parts = trio_bars(8)
    for part in parts.values():
        part[3], part[4], part[7] = (
            part[3] + repeat("backward"),
            repeat("forward") + part[4],
            part[7] + repeat("backward"),
        )
    score.write_text(musicxml(parts))
    record(tmp_path / "in", in_order(bars))
    assert [int(bar.number) for bar in takealign.label(score, tmp_path / "in", out).bars] == bars


def test_a_mix_gets_onsets_but_no_pitch(tmp_path, score, out):
    soundfile.write(tmp_path / "mix.wav", record(tmp_path / "in", EIGHT).sum(axis=1), RATE)
    (track,) = takealign.label(score, tmp_path / "mix.wav", out).tracks
    assert track.polyphonic and len(track.notes) == len(EIGHT)
    assert all(n.pitch is None and abs(n.onset_s - time_of(n.position)) < 0.04 for n in track.notes)


def test_another_piece_is_refused(tmp_path, score, out, cli):
    record(tmp_path / "in", in_order(range(9, 17)))
    result = cli("label", score, tmp_path / "in", "-o", out)
    assert result.exit_code == 1 and "does not match" in result.output
    assert not (out / "labels.json").exists()


def test_parts_can_be_stated_and_jobs_change_nothing(tracks, score, tmp_path, cli):
    one, two = (
        takealign.label(score, tracks, tmp_path / f"o{n}", parts={"flute.WAV": "none"}, jobs=n)
        for n in (1, 2)
    )
    assert one == two and [t.part for t in one.tracks] == ["Bassoon", "Clarinet", None]
    assert (
        "Choose among Flute"
        in cli("label", score, tracks, "-o", tmp_path / "o1", "--part", "Flute=Tuba").output
    )


def test_beats_take_the_place_of_the_alignment(tracks, score, tmp_path, out):
    beats_s = np.r_[0.2, 0.6, time_of(np.arange(33))]  # With a count-in.
    clicks = np.zeros(25 * RATE)
    clicks[(beats_s[:, None] * RATE).astype(int) + np.arange(200)] = 0.5 * np.sin(
        np.arange(200) / 3
    )
    soundfile.write(tracks / "click.wav", clicks, RATE)
    labels = takealign.label(score, tracks, out, beats=tracks / "click.wav")
    assert len(labels.tracks) == 3 and all(errors_s(t).max() < 0.03 for t in labels.tracks)
    (tmp_path / "other.txt").write_text("\n".join(map(str, 0.37 * np.arange(40))))
    with pytest.raises(takealign.TakealignError, match=r"other.txt: its 40 beats do not fit"):
        takealign.label(score, tracks, out, beats=tmp_path / "other.txt")


@pytest.mark.parametrize(
    "text",
    [
        "0.5\t0.5\t1\n\\\t100\t200\n1.25\t1.25\t2\n62\t62\t3\n",
        "0,5\n1,25\n62\n",
        "Beats\n\nbeat;Time (s)\n1;0,5\n2;1,25\n3;1:02",
        "1,0.5\n2,1.25\n3,62.0\n,\n\n\n\n",
        "5.000e-01\n1.250e+00\n6.200e+01\n",
        'time,name\n"0,5",a\n"1,25",b\n62,c\n',
    ],
)
def test_beat_lists(tmp_path, text):
    (tmp_path / "beats.csv").write_text(text, encoding="utf-16")
    assert read_beat_list(tmp_path / "beats.csv").tolist() == [0.5, 1.25, 62]


def test_corrected_labels_are_kept(tracks, score, out):
    before = takealign.label(score, tracks, out).tracks[2].notes
    path = out / "labels/Flute.txt"
    lines = [line.split("\t") for line in path.read_text().splitlines()]
    lines[4][0] = str(moved_s := round(before[4].onset_s + 0.04, 4))
    del lines[9]
    path.write_text(edited := "\n".join(map("\t".join, lines)))
    takealign.label(score, tracks, out, corrected=path)
    after = takealign.label(score, tracks, out).tracks[2].notes
    assert (after[4].onset_s, after[9].onset_s) == (moved_s, None)
    assert [n for n, note in enumerate(after) if note.corrected] == [4, 9]
    assert path.read_text() == edited


@pytest.mark.parametrize("pitch", [28.3, 45.1, 69.0, 92.77])
def test_pitch_and_level_of_a_known_tone(pitch):
    signal = 0.1 * tone("Clarinet", pitch, 0.5, 12_000, np.random.default_rng(0))
    sound = measure(signal, 0, 1, round(pitch))
    assert sound.pitch == pytest.approx(pitch, abs=0.015)
    assert sound.level_db == pytest.approx(-23.3, abs=0.7) and sound.end_s == pytest.approx(
        0.53, abs=0.02
    )


def test_bars_in_a_session(tmp_path, score, out, cli):
    day, parts = shutil.copytree(SAMPLE, tmp_path / "day"), trio_bars()
    parts["Flute"][8] = mark("A") + parts["Flute"][8]
    score.write_text(musicxml(parts))
    (day / "takealign.toml").write_text('[hints]\n"Take 3" = "letter A"\n"Take 4" = "b5"')
    assert "--score" in cli("prepare", day, "-o", out).output
    assert "9-16" in cli("prepare", day, "-o", out, "--score", score).output
    assert "Take 4 pass 1 bars 5-12" in {clip.name for clip in read_rpp(out / "session.rpp")}
    assert (out / "takes.csv").read_text().splitlines()[-1].endswith('"5","12"' + ',""' * 7)

    (tmp_path / "edits.csv").write_text("from,to,take\nb6,b6.3,4\nA,b11,4")
    edits = takealign.comp(out, edits=tmp_path / "edits.csv").edits
    bars = json.loads((out / "session.json").read_text())["bars"]
    assert [(e.from_s, e.to_s) for e in edits] == [
        (bars[5]["start_s"], bars[5]["beats_s"][2]),
        (bars[8]["start_s"], bars[10]["end_s"]),
    ]
    for name in ("session", "comp"):
        project = parse_rpp(out / f"{name}.rpp")
        markers = {line[3]: float(line[2]) for line in project.lines if line[0] == "MARKER"}
        points = [line[1:] for line in project.all("TEMPOENVEX")[0].lines if line[0] == "PT"]
        # Counting the beats at their tempo, as a DAW's ruler does, arrives at the marker.
        ends_s = np.cumsum([240 * (p[3] & 0xFFFF) / (p[3] >> 16) / p[1] for p in points])
        assert project["PROJOFFS"][1] == -1
        assert ends_s[[0, 8, 15]] == pytest.approx(
            [markers[m] for m in ("Bar 1", "[A] Bar 9", "Bar 16")], abs=1e-4
        )


def test_an_excerpt_is_labelled_where_it_lies(tmp_path, score, out):
    score.write_text(musicxml(trio_bars()))
    record(tmp_path / "in", in_order(range(10, 14)))
    labels = takealign.label(score, tmp_path / "in", out)
    assert [int(bar.number) for bar in labels.bars] == [10, 11, 12, 13]
    for note in (n for track in labels.tracks for n in track.notes):
        assert note.status == ("played" if 10 <= int(note.bar) <= 13 else "unrecorded")


def test_two_takes_of_one_part_are_refused(out):
    takes = [SAMPLE / f"{name}_Flute.flac" for name in ("Run-through", "Take 4")]
    with pytest.raises(takealign.TakealignError, match="different takes"):
        takealign.label(SAMPLE / "score.mid", takes, out)
