import json
import time
from urllib.error import HTTPError
from urllib.request import urlopen

import numpy as np
import pytest
import soundfile

import takealign
from pages import browser, playing, serve
from readers import read_aaf, read_rpp, semitones_of
from scores import RATE, time_of
from test_amounts import FLAT_NOTE, HELD, HELD_NOTE, LATE_NOTE, applied, faulty_trio, out
from test_edit import FLAT, LATE, cents_off

__all__ = ["browser", "faulty_trio", "out", "serve"]  # Fixtures.
NAMES = 112  # The width of the players' names, left of the lanes.


@pytest.fixture
def page(browser, serve, out):
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(serve(out))
    shows(page, f"Bassoon, bar 2, beat 1: C3 (note {FLAT_NOTE})")
    yield page
    page.close()
    assert not faults


def shows(page, text):
    page.locator(".notes-view", has_text=text).wait_for()


def comes_true(page, condition):
    """Wait for the server to have saved something."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, page.inner_text("#status")
        page.wait_for_timeout(30)
    page.wait_for_selector("body:not(.busy)")


def test_notes_are_checked_one_by_one(page, out):
    page.keyboard.press("b")
    playing(page, "Before, alone")
    page.keyboard.press("m")
    page.keyboard.press("a")
    playing(page, "After, in the mix")
    page.keyboard.press("y")
    comes_true(page, lambda: [*applied(out)] == [FLAT])
    shows(page, f"Clarinet, bar 3, beat 3: A4 (note {LATE_NOTE})")
    page.keyboard.press("n")
    comes_true(page, lambda: LATE in (out / "project.json").read_text())
    takealign.export(out, to="rpp,aaf")
    assert [clip.track for clip in read_rpp(out / "edit.rpp") if semitones_of(clip)] == ["Bassoon"]
    heard = sorted(clip.track for clip in read_aaf(out / "edit.aaf") if not clip.muted)
    assert heard == [*3 * ["Bassoon"], "Clarinet", "Flute"]

    def onset_s():
        notes = json.loads((out / "labels.json").read_text())["tracks"][1]["notes"]
        return notes[LATE_NOTE - 1]["onset_s"]

    page.locator(".notes-list .row", has_text="Clarinet, bar 3").click()
    before_s, grip = onset_s(), page.locator(".notes-onset span")
    grip.click()
    box = grip.bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 5)
    page.mouse.down()
    page.mouse.move(box["x"] + 11, box["y"] + 5, steps=3)
    page.mouse.up()
    comes_true(page, lambda: onset_s() != before_s)
    assert 0.03 < onset_s() - before_s < 0.08
    page.click("#undo")
    comes_true(page, lambda: onset_s() == before_s)
    page.click("#undo")
    shows(page, "1 applied, 1 open")
    page.get_by_text("Accept all").click()
    shows(page, "2 applied, 0 open")
    comes_true(page, lambda: set(applied(out)) == {FLAT, LATE})


def test_any_note_is_picked_and_changed(page, out):
    lanes = page.locator(".notes-lanes")
    page.keyboard.press("-")
    page.wait_for_function(
        "() => document.querySelector('.notes-stage').dataset.span.split(' ')[1] > 15"
    )
    from_s, to_s = map(float, page.get_attribute(".notes-stage", "data-span").split())
    box, share = lanes.bounding_box(), float(time_of(16.5) - from_s) / (to_s - from_s)
    lanes.click(position={"x": NAMES + share * (box["width"] - NAMES), "y": 0.15 * box["height"]})
    shows(page, f"(note {HELD_NOTE})")
    for key, text in [
        ("ArrowDown", "Clarinet, bar 5, beat 1:"),
        ("ArrowUp", "Bassoon, bar 5, beat 1:"),
        ("ArrowRight", f"(note {HELD_NOTE + 1})"),
        ("ArrowLeft", f"(note {HELD_NOTE})"),
    ]:
        page.keyboard.press(key)
        shows(page, text)
    assert not (out / "decisions.json").exists()

    pitch, level = "Bassoon/pitch/b5.1", "Bassoon/level/b5.1"
    page.fill("#note-pitch", "-20")
    page.keyboard.press("Enter")
    comes_true(page, lambda: applied(out) == {pitch: -20})
    page.keyboard.press("q")
    comes_true(page, lambda: applied(out) == {pitch: -22})
    page.fill("#note-level", "-3")
    page.get_by_role("button", name="After").click()
    playing(page, "After, alone")
    comes_true(page, lambda: applied(out) == {pitch: -22, level: -3})
    page.keyboard.press("n")
    comes_true(page, lambda: applied(out) == {pitch: -22})

    page.keyboard.press("ArrowDown")
    page.fill("#note-timing", "900")
    page.keyboard.press("Enter")
    page.locator("#status", has_text="-500 to +500 ms").wait_for()
    assert page.input_value("#note-timing") == "0" and applied(out) == {pitch: -22}


def test_a_note_is_served_before_and_after_its_change(out, serve, tmp_path):
    takealign.decide(out, amounts=[("Bassoon", HELD_NOTE, "pitch", 30)])
    address = serve(out)

    def get(path):
        with urlopen(address + path) as answer:
            return answer.read()

    def cents(when):
        sound, start = f"{when}:note:0:{HELD_NOTE - 1}:", round(time_of(16) * RATE)
        stereo = np.frombuffer(get(f"audio?sound={sound}&start={start}&count={RATE}"), "<f4")
        soundfile.write(tmp_path / "heard.wav", stereo[::2], RATE)
        return cents_off(
            tmp_path / "heard.wav", HELD.pitch, *time_of([16.2, 15.8 + HELD.beats]) - time_of(16)
        )

    assert cents("after") - cents("before") == pytest.approx(30, abs=2)
    curve = json.loads(get(f"note-curve?track=0&note={FLAT_NOTE - 1}"))
    assert np.median([c for _, c in curve if c is not None]) == pytest.approx(-35, abs=4)
    peaks = np.frombuffer(get("note-waves?level=5&tile=0"), np.int8).reshape(3, -1, 2)
    assert np.argmax(peaks[..., 1] > 10, axis=1) * 0.032 == pytest.approx(time_of(0), abs=0.07)
    stamp = json.loads(get("note-players"))["stamp"]
    assert get(f"note-players?known={stamp}") == b"null"
    assert b"<svg" in get("notes?width=800") and b"<svg" in get("note?proposal=0&width=800")
    for path, status in (("note-curve?track=9&note=0", 404), ("note-waves?level=99&tile=0", 400)):
        with pytest.raises(HTTPError) as refused:
            get(path)
        refused.value.close()
        assert refused.value.code == status
