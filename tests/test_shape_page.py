"""The Shape view: what it plays, what it keeps, and a visit in a browser."""

import json
import shutil
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest
import soundfile
from scipy.signal import stft

import takealign
from pages import browser, drag, playing, press, saved, serve
from scores import RATE, in_order, musicxml, record, trio_bars
from takealign.reviewing import shape_sound
from takealign.reviewing.desk import Desk

__all__ = ["browser", "serve"]  # Fixtures.
SETTING = {"mood": [-0.5, 0.8], "rules": {"overall-articulation": 1.0}, "level_db": -2.0}


@pytest.fixture(scope="module")
def _shaped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shaped")
    (folder / "trio.musicxml").write_text(musicxml(trio_bars(4)))
    audio = record(folder / "in", in_order(range(1, 5)), bleed=0, wet=0.02)
    soundfile.write(folder / "mix.wav", audio @ [[1, 0.5], [1, 1], [0.5, 1]], RATE, "FLOAT")
    takealign.shape(
        folder / "trio.musicxml", folder / "mix.wav", folder / "out", tempo=1.1, to="rpp"
    )
    return folder


@pytest.fixture
def out(_shaped, tmp_path):
    """A stereo mix that `shape` has made 10% faster, beside its score and its tracks."""
    shutil.copytree(_shaped, tmp_path, dirs_exist_ok=True)
    return tmp_path / "out"


@pytest.fixture
def opened():
    with ExitStack() as stack:
        yield lambda out: stack.enter_context(closing(Desk(out)))


def standing(desk):
    """Wait for the analysis to end."""
    deadline = time.monotonic() + 300
    while "working" in (found := json.loads(desk.get("shape", {}).body)):
        assert time.monotonic() < deadline and not json.loads(desk.get("pulse", {}).body)["fault"]
        time.sleep(0.02)
    return found


def heard(desk, setting, start, stop):
    """Fetch the sound in small blocks, as the page does."""
    text = json.dumps(setting) if setting else ""
    blocks = [
        desk.get("shape-audio", {"setting": text, "start": at, "count": min(stop - at, 16384)}).body
        for at in range(start, stop, 16384)
    ]
    return np.frombuffer(b"".join(blocks), "<f4").reshape(-1, 2)


def spectral_error_db(audio, wanted):
    ours, theirs = (np.abs(stft(one, nperseg=2048, axis=0)[2]) for one in (audio, wanted))
    return 20 * np.log10(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))


def stored(out):
    return json.loads((out / "project.json").read_text())


def test_what_is_heard_is_what_is_then_written(out, opened):
    def files():
        return {path: path.read_bytes() for path in out.glob("[!.]*.*")}

    takealign.export(out, to="wav")
    desk, before = opened(out), files()
    assert standing(desk)["kept"]["tempo"] == 1.1
    length_s = json.loads(desk.get("shape-outline", {"setting": json.dumps(SETTING)}).body)[
        "length_s"
    ]
    end, start = round(length_s * RATE), 2 * RATE + 17
    whole, joined = (heard(desk, SETTING, at, end) for at in (0, start))
    played = soundfile.read(out.with_name("mix.wav"), dtype="float32")[0]
    assert np.array_equal(heard(desk, None, start, 3 * RATE), played[start : 3 * RATE])
    assert files() == before

    desk.post("shape-keep", json.dumps(SETTING).encode())
    written = soundfile.read(out / "render/mix.wav")[0]
    assert np.abs(whole - written).max() < 1e-6
    # Begun in the middle, it has other phases until it has joined the file's own run.
    assert spectral_error_db(joined[: 2 * RATE], written[start:][: 2 * RATE]) < -15
    assert np.abs(joined[5 * RATE :] - written[start + 5 * RATE :]).max() < 1e-6

    kept = stored(out)
    assert [one["tempo"] for one in standing(desk)["earlier"]] == [1.1]
    takealign.shape(
        out.with_name("trio.musicxml"), out.with_name("mix.wav"), out, **SETTING, tempo=1
    )
    assert stored(out) == kept


def test_tracks_are_heard_as_their_mix_is_written(out, opened, monkeypatch):
    setting = {**SETTING, "tempo": 2.0, "part_levels_db": {"Flute": -6.0}}
    takealign.shape(out.with_name("trio.musicxml"), out.with_name("in"), out, **setting, to="wav")
    written = soundfile.read(out / "render/mix after.wav", always_2d=True)[0][: 3 * RATE] / np.sqrt(
        3
    )
    standing(desk := opened(out))
    mixed_first = heard(desk, setting, 0, 3 * RATE)
    monkeypatch.setattr(shape_sound, "_STRETCHED_APART", 3)
    assert np.abs(heard(desk, setting, 0, 3 * RATE) - written).max() < 1e-6
    # The players' common partials now add up in other phases.
    assert spectral_error_db(mixed_first, written) < -10
    assert mixed_first.std() == pytest.approx(written.std(), rel=0.06)


def test_a_comp_with_a_score_is_offered(out, opened, tmp_path):
    day, score, out = tmp_path / "day", out.with_name("trio.musicxml"), tmp_path / "session"
    day.mkdir()
    shutil.copy(tmp_path / "mix.wav", day / "Run-through.wav")
    soundfile.write(day / "Take 1.wav", soundfile.read(tmp_path / "mix.wav")[0][2 * RATE :], RATE)
    takealign.prepare(day, out, to="otio")
    desk = opened(out)
    assert "needs one score" in standing(desk)["needs"]
    takealign.prepare(day, out, score=score)
    desk.get("state", {})
    assert "none yet" in standing(desk)["needs"]
    takealign.comp(out, auto=True, to="otio")
    desk.get("state", {})
    found = standing(desk)
    assert found["facts"]["of_comp"] and found["kept"] is None
    assert "shape" not in stored(out)["performances"]
    sound = heard(desk, {"level_db": -6}, 3 * RATE, 4 * RATE)
    desk.post("shape-keep", b'{"level_db": -6}')
    (render,) = out.glob("render/*.wav")
    assert np.abs(sound - soundfile.read(render)[0][3 * RATE : 4 * RATE]).max() < 1e-6
    assert standing(desk)["key"] == found["key"]


def test_a_mood_is_tried_and_kept_in_the_browser(browser, serve, out):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(serve(out))
    page.locator(".slider", has_text="it needs staccato marks").wait_for(timeout=300_000)
    assert page.evaluate("document.documentElement.scrollWidth") == 1280
    page.locator("#place").fill("2")
    press(page, "Space")
    playing(page, "Shaped")

    x, y, size, _ = page.locator("#plane").bounding_box().values()
    drag(page, (x + size / 2, y + size / 2), (x + size + 30, y + size + 30))
    assert page.input_value("#phrase-arch-5") == "1.2"  # As the tender corner has it.
    page.fill("#phrase-arch-5", "3")
    page.fill("#high-loud", "-1")
    page.get_by_label("Reset Higher is louder").click()
    press(page, "ArrowUp", "b")
    assert playing(page, "As played") >= 2
    assert [page.input_value(name) for name in ("#phrase-arch-5", "#high-loud")] == ["3", "0.5"]
    assert stored(out)["shape_options"]["mood"] is None

    press(page, "Space", "k")
    page.get_by_text("This setting is kept").wait_for(timeout=300_000)
    saved(page)
    kept = stored(out)["shape_options"]
    assert (kept["mood"], kept["rules"], kept["tempo"]) == ([-0.9, 1], {"phrase-arch-5": 3}, 1.1)
    page.select_option("#earlier", label="Kept: Tempo 110%")
    assert page.input_value("#phrase-arch-5") == "0"
    page.close()
    assert not faults
