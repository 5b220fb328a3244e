"""Rounds with the artist: versions, listening copies, comments and the list of changes."""

import shutil
from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from scipy.signal import correlate

import takealign
from conftest import SAMPLE
from music import RATE
from pages import browser, drag, enter, playing, point, press, saved, serve, visit
from studio import Studio, recording
from takealign import TakealignError
from takealign.commands.version import rounds
from takealign.render.mp3 import write_mp3

__all__ = ["browser", "serve", "visit"]  # Fixtures.
HEAD_S, TAIL_S = 2, 3


def decoded(path):
    """Give an MP3's samples, rate and tags, as FFmpeg reads them."""
    with av.open(str(path)) as container:
        frames = [frame.to_ndarray().T for frame in container.decode(audio=0)]
        return np.concatenate(frames), container.streams.audio[0].rate, dict(container.metadata)


def heard_at_s(studio, beat):
    """Give the time at which a listening copy of the present comp plays a beat."""
    for one, s in zip(studio.heard(), studio.read("comp.json")["segments"], strict=True):
        at_s = recording(one.recording)[0].time_of(beat)
        if one.start <= at_s * RATE < one.end:
            return HEAD_S + s["timeline_start_s"] + at_s - one.start / RATE
    raise AssertionError(beat)


def comment(studio, version, text):
    (path := studio.out.parent / "letter.txt").write_text(text)
    takealign.version(studio.out, version, comments=path)
    return rounds(studio.out)[1]


@pytest.fixture(scope="module")
def _first_edit(tmp_path_factory):
    studio = Studio(tmp_path_factory.mktemp("rounds"))
    studio.prepare()
    studio.use(8, 36, "take a")
    takealign.version(studio.out, "First edit")
    return studio.out.parent


@pytest.fixture
def studio(_first_edit, tmp_path):
    """A day whose comp has one range, and is kept as "First edit"."""
    studio = Studio(tmp_path)
    shutil.copytree(_first_edit, tmp_path, dirs_exist_ok=True)
    return studio


def test_the_listening_copy_is_the_mix_with_room_around_it(studio):
    audio, rate, tags = decoded(studio.out / "versions/First edit/day - First edit.mp3")
    assert (tags["title"], tags["album"], audio.shape[1]) == ("day", "First edit", 2)
    takealign.export(studio.out, to=["stereo"])
    mix, mix_rate = soundfile.read(studio.out / "comp-stereo.wav")
    assert len(audio) / rate == pytest.approx(HEAD_S + len(mix) / mix_rate + TAIL_S, abs=0.03)
    assert not audio[: round(1.9 * rate)].any() and not audio[-round(2.9 * rate) :].any()
    times_s = np.arange(len(mix)) / mix_rate
    copy = np.interp(times_s + HEAD_S, np.arange(len(audio)) / rate, audio[:, 0])
    assert np.std(copy - mix[:, 0]) < 0.05 * np.std(mix[:, 0])


@pytest.mark.parametrize(("rate", "written"), [(88_200, 44_100), (96_000, 48_000), (48_000,) * 2])
def test_an_mp3_keeps_its_sides_and_its_time(tmp_path, rate, written):
    tone = np.sin(2 * np.pi * 440 * np.arange(rate) / rate) * (np.arange(rate) > rate / 2) / 2
    blocks = np.array_split(np.c_[tone, 0 * tone], 7)
    write_mp3(blocks, rate, tmp_path / "a.mp3", {"title": "Dvořák; =1"})
    audio, own, tags = decoded(tmp_path / "a.mp3")
    assert (own, tags["title"]) == (written, "Dvořák; =1")
    assert np.argmax(np.abs(audio[:, 0]) > 0.1) / own == pytest.approx(0.5, abs=0.002)
    assert np.abs(audio[:, 1]).max() < 0.01


def test_a_comment_on_an_old_version_keeps_its_place(studio):
    at_s = int(heard_at_s(studio, 60))
    # The edit gets longer before that place, and then the run-through is replaced.
    studio.use(38, 54, "take b")
    takealign.version(studio.out, "Second edit")
    studio.take_away("first")
    studio.put("second", "reference.wav")
    studio.reference = "second"
    studio.prepare()
    assert abs(heard_at_s(studio, 60) - at_s) > 1.5

    (remark,) = comment(studio, "first EDIT", f"0:{at_s} cello flat")
    assert (remark.words, remark.heard, remark.version) == ("cello flat", f"0:{at_s}", "First edit")
    # It covers the second that was shown, 1.5 s before that and 0.5 s after.
    assert remark.span_s[0] + 1.4 < studio.ref_s(60) < remark.span_s[1] - 0.4
    assert remark.span_s[1] - remark.span_s[0] < 3.2
    assert remark.playing == ["reference"]
    assert [one.name for one in remark.offers] == ["take b pass 1", "take c pass 1"]

    assert f"0:{at_s} of First edit: cello flat" in (studio.out / "report.html").read_text("utf-8")
    takealign.decide(studio.out, done={remark.number: True})
    assert [one.done for one in comment(studio, "First edit", f"0:{at_s} cello flat")] == [True]
    takealign.decide(studio.out, undo=True)
    assert [one.done for one in rounds(studio.out)[1]] == [False]


def test_the_changes_are_listed_by_the_newer_copys_times(studio):
    comment(studio, "First edit", "0:40 too fast\n0:05 lovely")
    studio.use(68, 88, "take c")
    takealign.decide(studio.out, gains_db=[(studio.ref_s(20), -6.0)], done={2: True})
    _, listed = takealign.version(studio.out, "Second edit")
    assert listed == studio.out / "versions/Second edit/changes since First edit.txt"
    lines = listed.read_text("utf-8-sig").splitlines()
    gain, patch = lines[3 : lines.index("", 3)]
    c = studio.read("comp.json")["segments"][3]
    from_s, to_s = (
        int(HEAD_S + c["timeline_start_s"] + s)
        for s in (0, c["source_end_s"] - c["source_start_s"])
    )
    assert patch == f"0:{from_s}-0:{to_s}: now from take c pass 1, in place of reference"
    assert gain.endswith("dB softer")
    assert lines[-2] == "Open: 0:05 lovely" and lines[-1].startswith("Done: 0:40")


def test_going_back_is_exact_and_can_be_undone(studio):
    first = studio.heard()
    studio.use(32, 60, "take b")
    takealign.decide(studio.out, discard=["take a"], fades_ms={1: 300})
    later = studio.heard()
    takealign.version(studio.out, "First edit", go_back=True)
    assert studio.heard() == first != later
    takealign.decide(studio.out, undo=True)
    assert studio.heard() == later


def test_a_version_is_never_overwritten(studio):
    copy = studio.out / "versions/First edit/day - First edit.mp3"
    sent = copy.read_bytes()
    copy.unlink()
    assert takealign.version(studio.out, "First edit") == [copy] and copy.read_bytes() == sent
    studio.use(68, 88, "take c")
    with pytest.raises(TakealignError, match="Choose another name"):
        takealign.version(studio.out, "first edit")
    with pytest.raises(TakealignError, match='There is "First edit"'):
        takealign.version(studio.out, "Final", go_back=True)
    assert copy.read_bytes() == sent
    written, _ = takealign.version(studio.out, "../a/b: <c>")
    assert written.parent.parent == studio.out / "versions"


def test_a_bad_line_keeps_all_the_comments_out(studio):
    with pytest.raises(TakealignError, match=r"letter\.txt.*\n?.*line 2.*past the end"):
        comment(studio, "First edit", "0:10 fine\n7:10 late")
    assert rounds(studio.out) == (["First edit"], [])


def test_each_work_has_its_copy_and_its_own_times(tmp_path, out, cli):
    takealign.prepare(SAMPLE.with_name("album"), out, to=["otio"])
    takealign.comp(out, auto=True, to=["stereo"])
    files = takealign.version(out, "One")
    assert [path.name for path in files] == ["01 Morning - One.mp3", "02 Minuet - One.mp3"]
    (letter := tmp_path / "letter.txt").write_text("Minuet\n0:12 oboe\n\nTrack 1\n0:12 horn")
    assert "Minuet 0:12 of One" in cli("version", out, "One", "--comments", letter).output
    horn, oboe = rounds(out)[1]
    assert (horn.words, oboe.words) == ("horn", "oboe")

    # The sound at that time of the copy is found in the whole comp, and so in the reference.
    audio, rate, _ = decoded(files[1])
    whole, whole_rate = soundfile.read(out / "comp-stereo.wav")
    assert rate == whole_rate
    at_s = np.argmax(correlate(whole[:, 0], audio[12 * rate : 16 * rate, 0], "valid")) / rate
    ref_s, comp_s = np.transpose(takealign.comp(out).map)
    assert oboe.span_s[0] + 1.5 == pytest.approx(np.interp(at_s, comp_s, ref_s), abs=0.1)


def test_a_round_in_the_browser(visit, tmp_path):
    studio = Studio(tmp_path)
    studio.prepare()
    page = visit(studio.out)
    drag(page, *(point(page, studio.ref_s(beat), "take a pass 1") for beat in (6, 38)))
    press(page, "s", "c")
    page.click("#auto")
    saved(page)
    assert "a" in studio.cast()
    assert any("rated best" in one["why"] for one in studio.read("comp.json")["segments"])

    def keep(name):
        enter(page, "#version-name", name)
        page.get_by_label(f"Go back to {name}").wait_for()
        saved(page)

    page.get_by_role("button", name="Rounds").click()
    keep("First edit")
    at_s = int(heard_at_s(studio, 84))

    # The letter comes only after the next version has moved that place.
    studio.use(40, 58, "take b")
    takealign.decide(studio.out, slips_ms={1: -800})
    page.locator("#changes", has_text="take b").wait_for()
    keep("Second edit")
    assert abs(heard_at_s(studio, 84) - at_s - 0.5) > 0.5
    page.select_option("#against", "First edit")
    page.fill("#pasted", f"Dear all,\n0:{at_s} <b>cello</b> flat")
    page.get_by_role("button", name="Read them").click()
    page.locator("#comments", has_text="<b>cello</b> flat").wait_for()
    saved(page)

    press(page, "j")
    assert playing(page, "First edit") == pytest.approx(studio.ref_s(84) - 3, abs=2)
    press(page, "t")
    playing(page, "Reference")
    press(page, "u", "d")
    saved(page)
    (remark,) = rounds(studio.out)[1]
    assert remark.done and remark.playing == ["reference"]
    assert remark.span_s[0] + 1.4 < studio.ref_s(84) < remark.span_s[1] - 0.4

    page.get_by_label("Compare Second edit as A").click()
    changes = page.locator("#changes", has_not_text="take b")  # No longer those since the first.
    change = changes.locator(".row", has_text="now from reference, in place of take c pass 1")
    # Read in one go, since the list is fetched again whenever the project has changed.
    line = page.wait_for_function(
        """() => { const text = document.querySelector("#changes").textContent;
          return !text.includes("take b") && text.match(/0:(\\d+)-0:(\\d+) now from ref/); }"""
    )
    from_s, to_s = map(int, line.json_value()[1:])
    assert from_s < heard_at_s(studio, 84) < to_s + 1
    change.click()
    was_s = playing(page, "Second edit")
    press(page, "b")
    assert playing(page, "The present edit") >= was_s

    page.get_by_label("Compare First edit as A").click()
    with page.expect_download() as download:
        page.get_by_text("Save as text").click()
    text = Path(download.value.path()).read_text("utf-8")
    assert "now from take b pass 1" in text and f"Done: 0:{at_s} " in text
