"""The editing desk, in a browser."""

import base64
import json
import re
import shutil

import numpy as np
import pytest
import soundfile

import takealign
from conftest import SAMPLE
from pages import (
    browser,
    drag,
    enter,
    playing,
    point,
    prepared_from_the_page,
    press,
    saved,
    serve,
    visit,
)
from readers import read_aaf, read_rpp
from takealign.util.text import parse_time

__all__ = ["browser", "serve", "visit"]  # Fixtures.
RATE = 44_100
HEARD = """async () => {
  const { store } = await import("./store.js");
  const { read, end } = (await import("./sound/programmes.js")).comp(store.state);
  const reader = new FileReader();
  reader.readAsDataURL(new Blob(await read(0, end)));
  await new Promise((done) => (reader.onload = done));
  return reader.result.split(",")[1];
}"""
CLIPS = """async () => (await import("./store.js")).store.state.clips.map(
  (clip) => [clip.name, clip.from, clip.to, clip.gain_db, clip.cut?.fade, clip.cut?.curve])"""


def cuts_on_screen(page):
    """Read each cut off the crossfade editor: its two sides, its fade and the gain after it."""
    found = []
    for line in page.locator(".list .row").all():
        line.click()
        sides_s = map(parse_time, re.findall(r"\d+:\d+\.\d+", page.inner_text("#sides")))
        fields = (float(page.input_value(name)) for name in ("#fade", "#gain-in"))
        found.append((*sides_s, *fields))
    return found


def test_a_whole_job_is_done_in_the_browser(visit, out, tmp_path):
    day, page = shutil.copytree(SAMPLE, tmp_path / "day"), visit()
    prepared_from_the_page(page, day, out, score=day / "score.mid")

    page.get_by_text("Needs attention (2)").wait_for(timeout=120_000)
    press(page, "j")
    assert page.inner_text(".details h2") == "noise in Run-through"
    press(page, "t", "t")
    assert 10 < playing(page, "Take 4 pass 1") < 14.5
    press(page, "p", "j", "n", "Space", "f")  # Patch the cough, and let the wrong note be.
    saved(page)
    assert page.inner_text(".list") == "Nothing."

    enter(page, "#go-to", "14")
    page.locator("button.tab", has_text="Here").click()
    page.locator(".list", has_text="Take 3 pass 1").wait_for()
    assert "Take 1" not in page.inner_text(".list")
    drag(page, point(page, 27, "Take 3 pass 1"), point(page, 30, "Take 3 pass 1"))
    drag(page, point(page, 30, "time"), point(page, 32, "time"))  # By its handle.
    assert parse_time(page.input_value("#range-out")) == pytest.approx(32, abs=0.1)
    enter(page, "#range-in", "27.25")
    page.wait_for_selector("#range-in[value='0:27.250']")
    press(page, "e", "u")
    saved(page)

    page.mouse.dblclick(*point(page, 27.25, "comp"))
    assert "At 0:27.3" in page.inner_text(".details") and "2 of 4" in page.inner_text("#remaining")
    press(page, "ArrowRight", ".", "b", "[", "c", "s")
    enter(page, "#fade", "120")
    enter(page, "#gain-in", "-3.5")
    for key, label in (("q", "Run-through alone"), ("Shift+W", "Take 3 pass 1 playing through")):
        press(page, key)
        playing(page, label)
    press(page, "k", "n")
    saved(page)
    box = page.locator("#crossfade").bounding_box()
    press(page, "+", "-")  # Zooming puts the cut in the middle.
    middle = box["x"] + box["width"] / 2, box["y"] + 100
    before_s = cuts_on_screen(page)[1][0]
    page.locator(".list .row").nth(1).click()
    drag(page, middle, (middle[0] + box["width"] / 10, middle[1]))
    press(page, "a", "a")
    assert page.inner_text("#remaining") == "Every cut is approved"

    press(page, "x")
    page.get_by_label("Level of Flute").fill("-6")
    page.get_by_label("Pan of Flute").fill("1")
    page.get_by_label("Mute Bassoon").click()
    press(page, "q")
    page.wait_for_selector(
        "[aria-label='Meter of Flute']:not([value^='0.0']):not([value='0'])[value]"
    )
    saved(page)
    shown, heard = cuts_on_screen(page), base64.b64decode(page.evaluate(HEARD))
    assert shown[1][0] - before_s == pytest.approx(0.15, abs=0.003)
    assert shown[2][0] == pytest.approx(27.25 + 0.010 + 0.001, abs=1e-4)
    assert shown[2][2:] == (120, -3.5)

    for formats in ("aaf,rpp,otio", "wav", "stereo"):
        page.select_option("#formats", formats)
        page.click("#export")
    saved(page)
    for clips in (read_rpp(out / "comp.rpp"), read_aaf(out / "comp.aaf")):
        own = [clip for clip in clips if clip.track == "Comp Clarinet"]
        assert [clip.name[:6] for clip in own] == ["Run-th", "Take 4", "Run-th", "Take 3", "Run-th"]
        for before, after, (leaves_s, enters_s, fade_ms, gain_db) in zip(
            own, own[1:], shown, strict=False
        ):
            half = after.fade_in / 2
            assert before.source_start + before.length - half == pytest.approx(
                leaves_s * RATE, abs=3
            )
            assert after.source_start + half == pytest.approx(enters_s * RATE, abs=3)
            assert 1000 * after.fade_in / RATE == pytest.approx(fade_ms, abs=0.06)
            assert 20 * np.log10(after.gain) == pytest.approx(gain_db, abs=0.06)
    _, clarinet, flute = heard = np.frombuffer(heard, "<f4").reshape(3, -1)
    assert np.abs(soundfile.read(out / "comp.wav")[0].T - heard).max() < 1e-4
    mixed = soundfile.read(out / "comp-stereo.wav")[0].T
    assert np.abs(mixed - [clarinet, clarinet + 10 ** (-6 / 20) * flute]).max() < 1e-4


def test_nothing_is_edited_by_surprise_and_no_key_is_lost(day, out, visit):
    takealign.prepare(day, out, to="otio")
    takealign.decide(out, use=[(8, 11, "take1")])
    cut_s = json.loads((out / "comp.json").read_text())["cuts"][0]["ref_s"]
    page, project = visit(out), (out / "project.json").read_bytes()
    for row, from_s in (("time", 3), ("comp", cut_s), ("reference", 20), ("take2 pass 1", 14)):
        drag(page, point(page, from_s, row), point(page, from_s + 9, row))
        press(page, "Escape", "z")
    press(page, "?")
    assert "Use the selected take" in page.inner_text("#help") and page.is_visible(".legend")
    press(page, "Escape")
    saved(page)
    assert (out / "project.json").read_bytes() == project

    held = []  # The server seems busy for as long as its requests are held.
    page.route("**/step", lambda route: held.append(route))
    drag(page, point(page, 18, "take2 pass 1"), point(page, 22, "take2 pass 1"))
    press(page, "u", "2")
    assert page.locator(".list .row").count() == 4
    press(page, "ArrowRight", "ArrowRight", "ArrowRight", "Control+z", "Control+z")
    press(page, "Control+Shift+z")
    page.wait_for_timeout(100)
    assert len(held) == 1
    page.unroute("**/step")
    saved(page)
    page.locator("#status", has_text="Redone").wait_for()
    third = json.loads((out / "comp.json").read_text())["cuts"][2]
    assert third["ref_s"] - third["ranked_ref_s"][0] == pytest.approx(0.02, abs=0.002)

    # What is shown and heard before the answer is what the server then makes of it.
    page.route("**/step", lambda route: held.append(route))
    press(page, "ArrowLeft", "]", ",", "ArrowUp", "c", "b", "b", ".")
    enter(page, "#gain-out", "2")
    previewed = page.evaluate(CLIPS)
    page.unroute("**/step")
    saved(page)
    assert page.evaluate(CLIPS) == previewed

    # A refused step takes its undo with it, and the page follows the command line.
    count = len(takealign.decisions(out))
    page.route("**/step", lambda route: held.append(route))
    press(page, "1")
    drag(page, point(page, 14, "take1 pass 1"), point(page, 40, "take1 pass 1"))
    press(page, "u", "Control+z")
    page.wait_for_timeout(100)
    page.unroute("**/step")
    page.locator("#status.error", has_text="does not cover").wait_for()
    page.wait_for_selector("body:not(.busy)")
    assert len(takealign.decisions(out)) == count
    assert page.inner_text("#saving") == "1 not saved"
    page.route("**/step", lambda route: held.append(route))
    press(page, "2", "ArrowRight")
    takealign.decide(out, levels_db={"Mono": -1})
    page.unroute("**/step")
    saved(page)
    press(page, "4")
    page.get_by_label("Remove decision 1").wait_for()
    takealign.decide(out, remove=[1])
    page.get_by_label("Remove decision 1").wait_for(state="detached")
