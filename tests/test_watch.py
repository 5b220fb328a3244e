"""Watching a recorder's folder: when a file is finished, and what a watch then does."""

import io
import json
import logging
import shutil
import time

import numpy as np
import pytest
import soundfile

import takealign
from encoders import encode
from music import Tape, compose
from pages import JOB_MS, browser, choose, serve, visit
from takealign import TakealignError
from takealign.audio.endings import ending_of
from takealign.commands.day_request import DayRequest
from takealign.commands.remember import Delivery
from takealign.commands.watch import Watch
from takealign.project.arrivals import Arrivals
from takealign.project.readiness import Readiness
from takealign.project.survey import survey
from takealign.project.watch_state import sole_watch, watch_state
from takealign.results import placing, timeline
from takealign.util.parallel import Workers

__all__ = ["browser", "serve", "visit"]  # Fixtures.
RATE = 16_000
NOISE = np.random.default_rng(1).normal(0, 0.1, (60 * RATE, 1))


def wav(seconds, audio=NOISE):
    file = io.BytesIO()
    soundfile.write(file, audio[: round(seconds * RATE)], RATE, "PCM_16", format="WAV")
    return file.getvalue()


def sizes_last(whole):
    return whole[:4] + bytes(4) + whole[8:40] + bytes(4) + whole[44:]


class Folder:
    """A recorder's folder, looked at twice in each second of a clock that the test moves."""

    def __init__(self, path):
        self.path, self.now_s = path, 0.0
        path.mkdir()
        self.arrivals = Arrivals([path], path.with_name("out"), {})

    def write(self, name, data):
        (self.path / name).write_bytes(data)

    def wait(self, seconds):
        """Give the files that counted as closed at any time meanwhile."""
        closed = set()
        for _ in range(round(2 * seconds)):
            self.now_s += 0.5
            self.sight = self.arrivals.look(self.now_s)
            closed |= {path.name for path in self.sight.closed}
        return closed


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "card")


@pytest.mark.parametrize(
    "suffix", ["wav", "rf64", "w64", "aiff", "caf", "flac", "ogg", "mp3", "m4a"]
)
def test_no_beginning_of_a_file_passes_for_all_of_it(tmp_path, suffix):
    path, audio = tmp_path / f"take.{suffix}", NOISE[: 4 * RATE]
    if suffix in ("mp3", "m4a"):
        encode(path, audio, RATE, *{"mp3": ("libmp3lame", "mp3"), "m4a": ("aac", "ipod")}[suffix])
    else:
        soundfile.write(path, audio, RATE)
    whole = path.read_bytes()
    assert ending_of(path) == "whole"
    for length in (0, 10, 30, len(whole) // 3, len(whole) - 600, len(whole) - 2):
        path.write_bytes(whole[:length])
        assert ending_of(path) == "open" or (suffix == "mp3" and length < 64), length
    path.write_bytes(whole[: len(whole) // 3].ljust(len(whole), b"\0"))  # A copy that made room.
    assert ending_of(path) != "whole"


def test_a_stream_that_states_no_length_is_not_called_whole(tmp_path):
    audio = NOISE[:RATE]
    assert (
        ending_of(encode(tmp_path / "a.mp3", audio, RATE, "libmp3lame", "mp3", piped=True))
        == "unknown"
    )
    assert ending_of(encode(tmp_path / "a.flac", audio, RATE, "flac", "flac", piped=True)) == "open"


def test_a_file_whose_sizes_come_last_waits_for_them_and_a_crashed_one_for_a_minute(folder):
    folder.write("Take 1.wav", sizes_last(wav(20)))
    assert not folder.wait(40)
    folder.write("Take 1.wav", wav(20))
    folder.write("Take 2.wav", sizes_last(wav(30)))
    assert folder.wait(2) == folder.wait(57) == {"Take 1.wav"}
    assert folder.wait(2) == {"Take 1.wav", "Take 2.wav"}


@pytest.mark.parametrize("flush_s", [1, 3, 6])
def test_a_header_that_is_kept_true_is_judged_by_how_often_the_file_grows(folder, flush_s):
    for n in range(1, 5):
        folder.write("Take 1.wav", wav(n * flush_s))
        assert not folder.wait(flush_s)
    assert folder.wait(flush_s + 2)


def test_room_that_is_being_filled_is_seen_though_the_drive_reports_no_change(folder, monkeypatch):
    whole = wav(60)
    monkeypatch.setattr("takealign.project.arrivals.state_of", lambda _: (len(whole), 0, 0, 0))
    for filled in range(100_000, len(whole), 200_000):
        folder.write("Take 1.wav", whole[:filled].ljust(len(whole), b"\0"))
        assert not folder.wait(10)
    folder.write("Take 1.wav", whole)
    assert not folder.wait(1) and folder.wait(2)


def test_microphones_wait_for_each_other_but_not_for_a_backup_or_the_next_take(folder):
    names = ["Take 1_Main.wav", "Take 1_Spot.wav", "oddly named.wav", "dead_Take 1.wav"]
    for seconds in range(12, 40):
        for name in names if seconds < 20 else ():
            folder.write(name, sizes_last(wav(seconds)))
        if 20 <= seconds < 24:
            name = names[seconds - 20]
            folder.write(name, wav(20, 0 * NOISE if name.startswith("dead") else NOISE))
        for name in ["backup.wav", *["Take 2_Main.wav"] * (seconds > 21)]:
            folder.write(name, sizes_last(wav(seconds)))
        closed = folder.wait(1)
        assert closed in ([set()] if seconds < 24 else [set(), {*names}])
        assert closed or seconds < 27


def test_a_take_that_is_copied_one_microphone_at_a_time_is_held_but_not_for_ever(folder, out):
    readiness = Readiness([folder.path], out, [])

    def short(seconds):
        folder.wait(seconds)
        assert readiness.hold(folder.sight, folder.now_s) is None
        found = survey([folder.path], out, [], [], only=folder.sight.closed)
        return [*readiness.short_of_microphones(found, folder.now_s)]

    def copy(take, *microphones):
        for n, name in enumerate(microphones):
            folder.write(f"Take {take}_{name}.wav", wav(20 + take, NOISE[n:]))

    copy(1, "Flute", "Oboe")
    assert not short(3)
    readiness.placed(folder.sight.closed)
    copy(2, "Flute")
    assert short(3) and short(20)
    copy(2, "Flute", "Oboe")
    assert not short(3)
    copy(3, "Flute")
    assert short(3) and not short(31)


def test_there_is_one_watch_at_most_and_a_killed_one_is_seen_to_be_gone(out):
    with sole_watch(out):
        assert watch_state(out).doing == "Starting"
        left = (out / ".takealign/watch.json").read_bytes()
        with pytest.raises(TakealignError, match="another takealign is watching"), sole_watch(out):
            pass
    (out / ".takealign/watch.json").write_bytes(left)
    assert watch_state(out) is None


def test_a_mistyped_folder_ends_the_watch_at_once(tmp_path, out, cli, monkeypatch):
    monkeypatch.setattr("takealign.commands.watch.lower_priority", lambda: None)
    result = cli("prepare", tmp_path / "nowhere", "-o", out, "--watch")
    assert result.exit_code == 1 and "no such file or folder" in result.output and not out.exists()


def test_a_day_that_is_watched_through_its_mishaps_ends_as_one_plain_run(
    day, out, tmp_path, caplog, monkeypatch
):
    caplog.set_level(logging.INFO, "takealign")
    (card := tmp_path / "card").mkdir()
    clock, analysed, analyse = [0.0], [], placing.Placer._analyse
    monkeypatch.setattr(
        placing.Placer, "_analyse", lambda *a: analysed.append(a[1].name) or analyse(*a)
    )
    request = DayRequest([card], out, delivery=Delivery(["otio"]))

    def wait(seconds):
        for _ in range(seconds):
            clock[0] += 1
            watch.step()
        stored = out / "session.json"
        takes = json.loads(stored.read_text())["takes"] if stored.exists() else []
        return {take["name"]: take["status"] for take in takes}

    watch = Watch(request, Workers(), lambda: clock[0])
    assert not wait(3)
    shutil.copy(day / "reference.wav", card)
    assert not wait(4) and "reference is here. Waiting for a take" in caplog.text
    shutil.copy(day / "take1.wav", card)
    (card / "take2.wav").write_bytes((day / "take2.wav").read_bytes()[:500_000])
    assert wait(5) == {"take1": "placed"} and (out / "session.otio").exists()
    assert "take1: 0:05 to 0:17, tempo +" in caplog.text

    takealign.decide(out, ratings=[("take1", "bad", "", None, None)])  # The folder is free.
    card.rename(tmp_path / "away")
    assert wait(70) == {"take1": "placed"}
    card.mkdir()  # What is left where a drive was mounted.
    assert wait(70) == {"take1": "placed"} and caplog.text.count("is out of reach") == 1
    card.rmdir()
    (tmp_path / "away").rename(card)

    (card / "broken.wav").write_bytes(b"This was never audio." * 9)
    shutil.copy(day / "take2.wav", card)
    shutil.copy(day / "take3.wav", card)
    both = {"take1": "placed", "take2": "placed", "broken": "unreadable"}
    assert wait(12) == both | {"take3": "discarded"}
    (card / "take3.wav").unlink()
    assert "take3" in wait(30) and wait(35) == both
    assert "No longer in the folder: take3." in caplog.text
    assert sorted(analysed) == ["take1", "take2", "take3"]

    deadline = time.monotonic() + JOB_MS / 1000
    while "Not yet" in (listed := (out / "coverage.txt").read_text("utf-8-sig")):
        assert time.monotonic() < deadline
        time.sleep(0.1)
        wait(1)
    assert "reference (take1 pass 1: rated bad)" in listed
    watch.close()
    takealign.prepare(card, tmp_path / "plain", to=["otio"])
    assert (out / "session.json").read_bytes() == (tmp_path / "plain/session.json").read_bytes()


def test_stray_playing_beside_a_run_through_does_not_have_the_whole_day_joined(
    day, out, monkeypatch
):
    (day / "reference.wav").rename(day / "take0.wav")
    for n in (4, 5):
        Tape(n).pause().play(0, 16, notes=compose(n, 16)).write(day / f"take{n}.wav")
    monkeypatch.setattr(timeline, "stretches_in", lambda *_: pytest.fail("All were joined."))
    session = takealign.prepare(day, out, to=["otio"])
    assert session.reference.name == "take0"
    assert [take.state for take in session.takes][-2:] == ["not placed"] * 2


def test_the_page_watches_an_empty_folder_and_shows_each_take_without_a_reload(
    day, out, tmp_path, visit
):
    (card := tmp_path / "card").mkdir()
    page = visit()
    page.set_default_timeout(JOB_MS)
    choose(page, "#begin", card)
    choose(page, "#out", out)
    assert page.is_disabled("#run")
    page.click("#watch")
    page.wait_for_selector("text=Waiting for the first take")
    for name in ("reference.wav", "take1.wav"):
        shutil.copy(day / name, card)
    page.click("#open:enabled")
    page.click("#tabs button:has-text('Coverage')")
    page.wait_for_selector("#compared :text('take1')")
    assert page.locator("#one-clean .row b").last.inner_text().startswith("0:16 to")

    shutil.copy(day / "take2.wav", card / "<b>take2.wav")
    page.wait_for_selector("#compared .row:first-child :text('<b>take2')")
    page.click("#watch[aria-pressed=true]")
    page.wait_for_selector("#watch[aria-pressed=false]:enabled")
    assert watch_state(out) is None and "take2" in (out / "session.otio").read_text()
    page.click("#watch")
    page.wait_for_selector("#watch[aria-pressed=true]:enabled")
    page.locator("#one-clean .row").last.click()
    page.wait_for_selector("#timeline[data-span-s]")
    view = "import('./timeline/view.js').then(({view}) => view.cursorS)"
    assert page.evaluate(view) == pytest.approx(28, abs=2.1)  # Where take2 ends.
