"""From a folder to session files, and those files read back."""

import json
import re
import shutil
import zipfile

import numpy as np
import opentimelineio as otio
import pytest
import soundfile
import soxr

import takealign
from conftest import FIRST, SAMPLE, SECOND
from music import RATE, run_through, write_bwf
from readers import parse_rpp, read_aaf, read_otio, read_rpp, stretch_markers

READERS = {"otio": read_otio, "rpp": read_rpp, "aaf": read_aaf}


def test_session_json_keeps_its_contract(day, out, cli):
    assert cli("prepare", day, "-o", out).exit_code == 0
    session = json.loads((out / "session.json").read_text())
    assert (session["format"], session["version"]) == ("takealign.session", 1)
    assert [(take["files"], take["status"], bool(take["reason"])) for take in session["takes"]] == [
        (["../day/take1.wav"], "placed", False),
        (["../day/take2.wav"], "placed", False),
        (["../day/take3.wav"], "discarded", True),
    ]
    (found,) = session["takes"][0]["passes"]
    assert np.interp(FIRST.time_of(20), *np.transpose(found["map"])) == pytest.approx(
        run_through().time_of(20), abs=0.02
    )
    assert (found["confidence"] > 0.9, found["alternatives"]) == (True, [])
    assert "take3 is not placed" in (out / "session.rpp").read_text()


@pytest.mark.parametrize("suffix", READERS)
def test_each_file_reads_back_to_the_sample(day, out, suffix):
    before = {path: path.read_bytes() for path in day.iterdir()}
    session = takealign.prepare(day, out, to=[suffix])
    top, *clips = READERS[suffix](out / f"session.{suffix}")
    assert (top.name, top.muted, top.timing) == (
        "reference",
        False,
        (0, soundfile.info(day / "reference.wav").frames, 0, 0, 0),
    )
    assert [(c.name, c.track, c.muted, c.path) for c in clips] == [
        ("take1 pass 1", "Takes 1", True, day / "take1.wav"),
        ("take2 pass 1", "Takes 2", True, day / "take2.wav"),
    ]
    for clip, take, tape in zip(clips, session.takes, (FIRST, SECOND), strict=False):
        (found,) = take.passes
        first, offset = (
            round(found.start_s * 44_100),
            round((found.map[0][1] - found.map[0][0]) * 44_100),
        )
        assert clip.timing == (first + offset, round(found.end_s * 44_100) - first, first, 441, 441)
        beats, times = tape.passes[0]
        assert times[0] + offset / 44_100 == pytest.approx(
            run_through().time_of(beats[0]), abs=0.05
        )
        assert 0 < times[0] - found.start_s < 0.3 and 0 < found.end_s - times[-1] < 1.5
    assert {path: path.read_bytes() for path in day.iterdir()} == before


def test_the_sample_session(out, cli):
    result = cli("prepare", SAMPLE, "-o", out)
    assert (result.exit_code, "Takes: 3 placed, 1 discarded" in result.output) == (0, True)
    assert sum(path.stat().st_size for path in SAMPLE.iterdir()) < 8_000_000
    takes = json.loads((out / "session.json").read_text())["takes"]
    bar_s = 4 * 60 / 108
    assert [
        [round((p["map"][0][1] - 1) / bar_s) + 1 for p in take["passes"]] for take in takes
    ] == [[1, 1], [], [9], [5]]
    together = {}
    for clip in read_rpp(out / "session.rpp"):
        together.setdefault(clip.more["item"]["GROUP"][0], []).append((clip.name, clip.timing))
    assert [(len(clips), len(set(clips))) for clips in together.values()] == [(3, 1)] * 5


def test_a_split_take_plays_on_without_a_seam(day, out):
    audio = soxr.resample(FIRST.audio(), RATE, 44_100)
    (day / "take1.wav").unlink()
    write_bwf(day / "T01.wav", audio[:300_001], 44_100, time=100)
    write_bwf(day / "T01-0001.wav", audio[300_001:], 44_100, time=300_101)
    takealign.prepare(day, out, to=["rpp"])
    a, b = (clip for clip in read_rpp(out / "session.rpp") if clip.name == "T01 pass 1")
    assert (a.source_start + a.length, b.source_start, b.start, a.fade_out, b.fade_in) == (
        300_001,
        0,
        a.start + a.length,
        0,
        0,
    )


def test_following_the_reference(day, out, cli):
    takealign.prepare(day, out, to=["otio"])
    assert cli("export", out, "--to", "rpp", "--follow-reference", "--lanes").exit_code == 0
    clip = read_rpp(out / "session.rpp")[2]
    item_s, source_s = np.transpose(stretch_markers(clip))
    beats, times = SECOND.passes[0]
    assert (
        np.abs(
            clip.start / 44_100 + np.interp(times, source_s, item_s) - run_through().time_of(beats)
        )[:-1].max()
        < 0.04
    )
    assert item_s[[0, -1]] * 44_100 == pytest.approx([0, clip.length])
    assert parse_rpp(out / "session.rpp").all("TRACK")[0]["LANENAME"] == [
        "Reference",
        "Takes 1",
        "Takes 2",
    ]


def linked(out):
    return {
        clip.path for suffix, read in READERS.items() for clip in read(out / f"session.{suffix}")
    }


@pytest.mark.parametrize("with_sources", [False, True])
def test_export_finds_the_audio_after_a_move(day, out, tmp_path, with_sources):
    takealign.prepare(day, out)
    (new := tmp_path / "new" / "place").mkdir(parents=True)
    out, day = out.rename(new / "out"), day.rename(new / "day") if with_sources else day
    assert [path.name for path in takealign.export(out)] == [
        "session.otio",
        "session.rpp",
        "session.aaf",
    ]
    assert linked(out) == {day / name for name in ("reference.wav", "take1.wav", "take2.wav")}


def test_a_collected_folder_travels_alone(day, out, tmp_path, cli):
    (day / "pm").mkdir()
    (day / "take2.wav").rename(day / "pm" / "take1.wav")
    takealign.prepare(day, out)
    assert cli("export", out, "--collect").exit_code == 0
    shutil.rmtree(day)
    out = out.rename(tmp_path / "far")
    takealign.export(out)
    assert len(linked(out)) == 3
    assert all(path.is_file() and path.is_relative_to(out) for path in linked(out))


@pytest.mark.parametrize(
    ("root", "url"),
    [
        ("D:\\Day 1", "file:///d%3a/Day%201/"),
        ("/Volumes/Audio", "file:///Volumes/Audio/"),
        ("\\\\nas\\audio", "file://nas/audio/"),
    ],
)
def test_links_for_another_computer(day, out, root, url):
    takealign.prepare(day, out, collect=True, media_root=root)
    assert read_aaf(out / "session.aaf")[0].more["url"] == f"{url}Collected%20Media/reference.wav"
    assert (
        f'"{url.replace("d%3a", "D:")}Collected%20Media/reference.wav"'
        in (out / "session.otio").read_text()
    )


def test_otioz_opens_in_otio(day, out, tmp_path):
    takealign.prepare(day, out, to=["otioz"])
    timeline = otio.adapters.read_from_file(str(out / "session.otioz"))
    with zipfile.ZipFile(out / "session.otioz") as archive:
        carried = [archive.read(clip.media_reference.target_url) for clip in timeline.find_clips()]
    assert carried == [
        (day / name).read_bytes() for name in ("reference.wav", "take1.wav", "take2.wav")
    ]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda day, out: (day / "take1.wav").unlink(), r"take1\.wav: is missing"),
        (
            lambda day, out: shutil.copy(day / "take2.wav", day / "take1.wav"),
            "not the recording that was analysed",
        ),
        (lambda day, out: (out / "project.json").write_text("{"), r"project\.json: is damaged"),
        (
            lambda day, out: (out / "session.json").write_text(
                '{"format": "takealign.session", "version": 99}'
            ),
            "newer takealign",
        ),
        (lambda day, out: shutil.rmtree(out), r"holds no session\.json"),
    ],
)
def test_export_says_what_is_wrong(day, out, cli, spoil, words):
    takealign.prepare(day, out, to=["otio"])
    spoil(day, out)
    result = cli("export", out)
    assert result.exit_code == 1
    assert re.search(words, result.output)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("{day}", 2, "Say where to write"),
        ("{day} -o {out} --to ptx", 2, '"ptx" is not a format'),
        ("{day} -o {out} --jobs 0", 2, "--jobs"),
        ("{day} -o {out} --media-root here", 2, "must be a full path"),
        ("{day}/nothing -o {out}", 1, "there is no such file or folder"),
        ("{day}/take1.wav -o {out}", 1, "there is no take to place"),
        ("{day} -o {day}/take1.wav", 1, "cannot be written"),
        ("{day} -o {out} --reference nothing.wav", 1, 'no take or file is named "nothing.wav"'),
        ("{day} -o {out} --dry-run", 0, "Reference: reference, chosen by its name"),
    ],
)
def test_exit_status(day, out, cli, arguments, status, words):
    result = cli("prepare", *(word.format(day=day, out=out) for word in arguments.split()))
    assert (result.exit_code, words in result.output, out.exists()) == (status, True, False), (
        result.output
    )
