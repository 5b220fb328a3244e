import http.client
import json
import os
import shutil
from urllib.parse import urlsplit

import lxml.html
import numpy as np
import pytest
import soundfile

import takealign
from conftest import SAMPLE
from pages import browser, enter, playing, point, press, saved, serve, visit
from readers import read_aaf, read_rpp
from test_unlike_takes import doubtful

__all__ = ["browser", "serve", "visit"]  # Fixtures.
HOSTILE = "<img src=x onerror=alert(1)>" if os.name != "nt" else "&lt;img&gt;"


def exported(page, out, name):
    page.click("#export")
    saved(page)
    return read_rpp(out / f"{name}.rpp"), read_aaf(out / f"{name}.aaf")


@pytest.fixture
def repeating(tmp_path, out):
    """A reference that plays the same thing twice, so that its one take is ambiguous."""
    (day := tmp_path / "repeating").mkdir()
    audio, rate = soundfile.read(SAMPLE / "Run-through_Flute.flac")
    soundfile.write(day / "reference.wav", np.tile(audio[: 20 * rate], 2), rate)
    soundfile.write(
        day / f"{HOSTILE}.wav",
        soundfile.read(SAMPLE / "Take 1_Flute.flac", start=14 * rate)[0],
        rate,
    )
    shutil.copy(SAMPLE / "Take 2_Flute.flac", day / "talk.flac")
    (found,) = takealign.prepare(day, out, to="otio").takes[0].passes
    assert found.ambiguous
    return day, found


def test_takes_are_heard_moved_discarded_and_brought_back(repeating, out, visit):
    (day, found), page = repeating, visit(out)
    page.locator("button.tab", has_text="Needs attention").click()
    page.locator(".list .row", has_text="Ambiguous").click()  # A flaw may be listed first by now.
    assert page.inner_text(".details h2") == f"{HOSTILE} pass 1" and not page.query_selector("img")
    page.mouse.click(*point(page, found.ref_start_s + 2, f"{HOSTILE} pass 1"))
    press(page, "Space")
    at_s = playing(page, f"{HOSTILE} pass 1")
    press(page, "r")
    assert found.ref_start_s + 1.8 < at_s <= playing(page, "Reference") < at_s + 3
    press(page, "ArrowDown")
    playing(page, HOSTILE)
    press(page, "Space")

    page.get_by_text("Move to").first.click()
    moved_s = found.alternatives[0].ref_start_s
    for clips in exported(page, out, "session"):
        assert [clip.start / 44_100 for clip in clips if "pass 1" in clip.name] == pytest.approx(
            [moved_s], abs=0.4
        )
    (again,) = takealign.prepare(day, out, to="otio").takes[0].passes
    assert again.verdict == "confident" and again.ref_start_s == pytest.approx(moved_s, abs=0.3)

    press(page, "Delete")
    assert not any(
        "pass" in clip.name for clips in exported(page, out, "session") for clip in clips
    )
    page.get_by_role("button", name="Takes", exact=True).click()
    page.locator(".row", has_text=HOSTILE).click()
    enter(page, "#hint", "0:21")
    saved(page)  # A hint that works is not reported as failed.
    assert page.inner_text(".details h2") == f"{HOSTILE} pass 1"
    press(page, "Control+z")
    saved(page)
    assert "rejected by you" in page.inner_text(".list")
    page.locator(".row", has_text="talk").click()
    enter(page, "#hint", "0:21")
    page.locator("#status.error", has_text="does not fit there").wait_for()


def test_only_the_page_itself_is_answered(repeating, out, serve):
    address = urlsplit(serve(out))

    def ask(path, body=None, **headers):
        connection = http.client.HTTPConnection(address.hostname, address.port, timeout=60)
        connection.request("POST" if body else "GET", path, body, headers)
        answer = connection.getresponse()
        return answer.status, answer.read()

    home, discard = address.path, json.dumps({"discard": [HOSTILE]})
    status, samples = ask(home + "audio?sound=reference&start=88200&count=100")
    source = soundfile.read(repeating[0] / "reference.wav", 100, 88_200, dtype="float32")[0]
    assert status == 200 and np.array_equal(np.frombuffer(samples, "<f4")[::2], source)
    assert {ask(path)[0] for path in ("/", "/state", "/wrong/state")} == {403}
    assert ask(home + "state", Host=f"example.org:{address.port}")[0] == 403
    assert (
        ask(home + "decide", discard)[0]
        == ask(home + "decide", discard, Origin="http://example.org")[0]
        == 403
    )
    for path in (
        "session.json",
        "../session.json",
        "%2e%2e/app.py",
        "audio?sound=take:9&start=0&count=1",
        "audio?sound=reference.wav&start=0&count=1",
    ):
        assert ask(home + path)[0] == 404
    assert ask(home + "audio?sound=reference&start=0&count=1e9")[0] == 400
    assert not (out / "decisions.json").exists()

    day = json.loads(ask(home + "desk")[1])["day"]
    recording, whole = (
        day["reference"][0]["source"],
        soundfile.read(repeating[0] / "reference.wav")[0],
    )

    def floats(path):
        status, data = ask(f"{home}{path}&source={recording}")
        assert status == 200
        return np.frombuffer(data, "<f4")

    assert np.array_equal(floats("channels?start=88200&count=100"), source)
    samples, fine, coarse = (
        floats(f"wave?step={step}&index={index}").reshape(-1, 2)
        for step, index in ((1, 100), (64, 1), (1024, 0))
    )
    scale = samples[:, 1].max() / whole[102_400:103_424].max()
    assert samples[:, 0] == pytest.approx(scale * whole[102_400:103_424], abs=1e-5)
    assert fine[:, 0] == pytest.approx(
        scale * whole[65_536:131_072].reshape(-1, 64).min(1), abs=1e-5
    )
    assert coarse[:, 1] == pytest.approx(scale * whole[: 1024**2].reshape(-1, 1024).max(1), abs=0.2)
    assert ask(home + "wave?source=reference.wav&step=1&index=0")[0] == 404
    assert ask(f"{home}spectrum?source={recording}&step=1000000&index=0")[0] == 400

    origin = f"http://{address.netloc}"
    late = json.dumps({"choices": {"discard": [HOSTILE]}, "seen": "an earlier state"})
    assert ask(home + "step", late, Origin=origin)[0] == 409
    status, state = ask(home + "decide", discard, Origin=origin)
    assert status == 200 and json.loads(state)["takes"][0]["state"] == "rejected by you"
    assert json.loads(state)["steps"] == json.loads(ask(home + "state")[1])["steps"] == 1
    assert ask(home + "map?from=0&to=40&width=900")[1].startswith(b"<svg")


def test_the_report_stands_alone_and_keeps_names_as_text(repeating, out):
    page = lxml.html.parse(out / "report.html").getroot()
    assert not page.xpath("//script | //img | //link | //*[@onerror]")
    assert all(link.startswith("data:image/png") for link in page.xpath("//@href | //@src"))
    assert page.xpath("//h2")[0].text == "Needs attention"
    assert page.xpath("//li")[0].text_content().startswith(f"Ambiguous{HOSTILE} pass 1 is at")
    assert (
        "talk" in page.xpath("//section[starts-with(h2, 'Takes that are not')]")[0].text_content()
    )


def test_decisions_from_the_command_line(out, tmp_path, cli):
    takealign.prepare(SAMPLE, out, score=SAMPLE / "score.mid", to="otio")
    (tmp_path / "list.csv").write_text("from,to,take\nb6,b11,4")
    takealign.comp(out, edits=tmp_path / "list.csv", to="otio")

    def takes():
        return [
            segment["take"] for segment in json.loads((out / "comp.json").read_text())["segments"]
        ]

    assert cli("decide", out, "--use", "b11,b14,Take 3").exit_code == 0
    assert takes() == ["Run-through", "Take 4", "Take 3", "Run-through"]
    refused = cli("decide", out, "--use", "b1,b3,Take 3")
    assert refused.exit_code == 1 and "does not cover" in refused.output
    assert cli("decide", out, "--undo").exit_code == 0
    assert takes() == ["Run-through", "Take 4", "Run-through"]
    assert "no decision to undo" in cli("decide", out, "--undo").output


def test_a_guess_is_heard_and_taken_up(day, out, visit):
    doubtful().write(day / "take4.wav")
    guess = takealign.prepare(day, out, to="otio").takes[-1].unplaced[0].guesses[0]
    page = visit(out)
    page.get_by_role("button", name="Needs attention").click()
    page.locator(".row", has_text="Not placed take4").click()
    page.get_by_text("Hear the take").first.click()
    assert guess.start_s - 0.1 <= playing(page, "take4") < guess.end_s
    page.get_by_text("Hear the reference").first.click()
    assert guess.ref_start_s - 2.1 <= playing(page, "Reference") < guess.ref_end_s
    page.get_by_text("It is here").first.click()
    saved(page)
    assert page.inner_text(".details h2") == "take4 pass 1"
