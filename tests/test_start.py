import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock
from urllib.parse import urlsplit

import filelock
import pytest

import takealign
from conftest import SAMPLE
from pages import browser, choose, prepared_from_the_page, serve, settled
from takealign import cli as command_line
from takealign.reviewing.start import recent
from takealign.reviewing.start.plan import Draft, steps_for
from takealign.reviewing.start.project import Remembered
from takealign.reviewing.start.routes import Start
from takealign.tables.config import parse_config
from takealign.tables.config_edit import with_changes
from takealign.util.atomic import PARTIAL

__all__ = ["browser", "serve"]  # Fixtures.

HOSTILE = "<img src=x onerror=alert(1)>" if os.name != "nt" else "&lt;img&gt;"


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("TAKEALIGN_STATE", str(tmp_path / "state"))
    return tmp_path / "state"


@pytest.fixture
def post():
    with closing(Start()) as start:
        yield lambda name, body: json.loads(start.post(name, json.dumps(body).encode()).body)


def ask(address, path, body=None, **headers):
    """Give the status and the text of an answer, or where it leads."""
    url = urlsplit(address)
    with closing(http.client.HTTPConnection(url.hostname, url.port, timeout=60)) as connection:
        connection.request(
            "GET" if body is None else "POST",
            path if path.startswith("/") else url.path + path,
            None if body is None else json.dumps(body),
            {k: v for k, v in ({"Origin": f"http://{url.netloc}"} | headers).items() if v},
        )
        answer = connection.getresponse()
        return answer.status, answer.getheader("location") or answer.read().decode()


def until(condition):
    deadline_s = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def held(out):
    """Take a folder's lock, so that a job there waits for as long as the test likes."""
    (out / ".takealign").mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(out / ".takealign/lock")


def test_a_day_is_corrected_and_prepared_in_the_browser(browser, serve, day, out, cli):
    (day / f"{HOSTILE}.wav").write_text("not audio")
    (day / "reference.wav").rename(day / "all.wav")
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.goto(address := serve())
    choose(page, "#begin", day)
    assert HOSTILE in page.inner_text(".found") and not page.query_selector("img")
    assert "day edit" in page.inner_text("aside")
    for name, action in ((HOSTILE, "Leave out"), ("all", "Run-through")):
        page.get_by_label(name, exact=True).check()
        page.get_by_role("button", name=action).click()
        settled(page)
    assert page.locator(".take").count() == 4
    said = cli("prepare", day, "--dry-run")
    assert said.exit_code == 0 and "Reference: all, as you asked." in said.output

    choose(page, "#out", out)
    with held(out):
        page.click("#run")
        page.get_by_text("Waiting for it to finish").wait_for()
        page.reload()
        page.click("#cancel")
        page.wait_for_selector("[data-status=cancelled]")
    assert not (out / "project.json").exists()

    page.goto(address)
    prepared_from_the_page(page, day, out)
    session = json.loads((out / "session.json").read_text())
    assert [len(take["passes"]) for take in session["takes"]] == [1, 1, 0]
    assert session["reference"]["chosen_by"] == "user"
    desk = page.url.partition("#")[0]
    page.goto(desk + "start")
    settled(page)
    assert page.inner_text("#run") == "Prepare again" and str(out) in page.inner_text("aside")
    page.close()
    assert not faults

    # A second project has an address of its own, and so has the one that `review` is given.
    passing = shutil.ignore_patterns(f"{PARTIAL}*")  # The server is still filling the cache.
    other = Path(shutil.copytree(out, out.with_name("other"), ignore=passing))
    second = json.loads(ask(address, "start/open", str(other))[1]).removeprefix("../")
    assert address + second != desk
    assert ask(address, second + "decide", {"discard": ["take1"]})[0] == 200
    until(lambda: takealign.decisions(other))
    assert not takealign.decisions(out)
    named = serve(out)
    assert ask(named, "")[0] == ask(named, "state")[0] == 200
    assert ask(named, "start")[1].endswith("out")
    assert [one.out for one in recent.recent_projects()] == [str(out), str(other)]


def test_the_start_page_is_guarded_and_serves_no_files(serve, day):
    address = serve()
    assert ask(address, "") == (303, urlsplit(address).path + "start/")
    assert ask(address, "start/")[0] == ask(address, "start/folder", str(day))[0] == 200
    for path in ("/start/", "/start/recent", "/wrong/start/places"):
        assert ask(address, path)[0] == 403
    assert ask(address, "start/places", Host="example.org")[0] == 403
    for name in ("folder", "setup", "correct", "run", "cancel", "open", "forget"):
        for origin in (None, "http://example.org"):
            assert ask(address, f"start/{name}", str(day), Origin=origin)[0] == 403
    for path in (
        "state",
        "start/run",
        "start/../../app.py",
        f"start/{day}/take1.wav",
        "project/a/state",
    ):
        assert ask(address, path)[0] == 404
    assert ask(address, "start/run", {"inputs": [str(day)], "function": "export"})[0] == 400
    assert ask(address, "start/folder", 7)[0] == 400
    status, words = ask(address, "start/open", str(day))
    assert status == 422 and "holds no session.json" in words


def test_a_slow_request_holds_up_no_other(serve, out):
    address, lock = serve(), held(out)
    (out / "project.json").write_text("damaged")
    with ThreadPoolExecutor() as pool:
        with lock:
            slow = pool.submit(ask, address, "start/open", str(out))
            time.sleep(0.2)
            assert [ask(address, "start/job") for _ in range(3)] == [(200, "null")] * 3
            assert not slow.done()
        assert slow.result()[0] == 422 and "is damaged" in slow.result()[1]


@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_one_job_runs_at_a_time_and_ends_with_the_server(day, out, stop):
    command = [sys.executable, "-u", "-m", "takealign", "review", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with held(out), subprocess.Popen(command, text=True, **pipes) as server:
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            draft = {"inputs": [str(day)], "out": str(out)}
            assert ask(address, "start/run", draft)[0] == 200
            assert "is still being prepared" in ask(address, "start/run", draft)[1]
            assert "is being prepared" in ask(address, "start/open", str(out))[1]
        finally:
            getattr(server, stop)()
        # The job shares the server's stderr, which therefore ends only when both have gone.
        assert server.communicate(timeout=30)[1] == ""


def test_only_folders_and_usable_files_are_listed(post, tmp_path, monkeypatch):
    folder = tmp_path / "card"
    for name in ("b/x", ".trash/x", "edit/project.json", "10.wav", "9.FLAC", "._9.FLAC", "a.pdf"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("private")
    for name in ("list.xlsx", "~$list.xlsx", "score.mxl"):
        (folder / name).write_text("private")
    found = post("folder", f' "{folder / "10.wav"}" ')
    assert [(entry["name"], entry["kind"]) for entry in found["entries"]] == [
        ("b", "folder"),
        ("edit", "project"),
        ("9.FLAC", "audio"),
        ("10.wav", "audio"),
        ("list.xlsx", "list"),
        ("score.mxl", "score"),
    ]
    with pytest.raises(takealign.TakealignError, match="gone: there is no such folder"):
        post("folder", str(folder / "gone"))
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", Mock(side_effect=PermissionError(13, "Permission denied")))
        with pytest.raises(takealign.TakealignError, match=r"card: .*denied\). Allow access"):
            post("folder", str(folder))


def test_corrections_keep_what_the_user_wrote():
    text = (
        '# Day one\nIgnore = [\n  "old/",  # Tuesday\n]\nalign_on = "Main"\n\n# By Anna\n[hints]\n'
        '"Take 1" = "near 4:10"\n\n[groups]\ntake_7.wav = ["a", "b"]  # Sure\nB = "c"'
    )
    path, groups = Path("takealign.toml"), {"take_7.wav": ["a", "b"], 'Ü "2"': ["c\\d"]}
    changed = with_changes(path, text, {"ignore": ["old/", "x"], "groups": groups})
    assert all(line in changed for line in text.split("\n"))
    said = parse_config(path, changed)
    assert (said.ignore, said.groups, said.hints) == (["old/", "x"], groups, {"Take 1": [250]})
    there = with_changes(path, changed, {"pattern": ["{take}"]})
    assert with_changes(path, there, {"pattern": []}) == changed
    inline = with_changes(path, 'groups = { A = "a" }', {"groups": {"A": ["a"], "B": ["b"]}})
    assert parse_config(path, inline).groups == {"A": ["a"], "B": ["b"]}


def test_a_correction_that_cannot_hold_is_refused(post, day, monkeypatch):
    (file := day / "takealign.toml").write_bytes(text := b'# Mine\r\nignore = "take3.wav"\r\n')
    setup = post("setup", {"inputs": [str(day)]})
    seen = setup["grouping"]["corrections"]

    def correct(seen=seen, **wanted):
        post("correct", {"draft": setup["draft"], "seen": seen, "wanted": seen | wanted})

    with pytest.raises(takealign.TakealignError, match=r"not saved.*fits no file"):
        correct(pattern=["{take}-{mic}"])
    with pytest.raises(takealign.TakealignError, match="changed since"):
        correct(seen | {"ignore": []}, ignore=["take1.wav"])
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", Mock(side_effect=OSError(30, "Read-only file system")))
        with pytest.raises(takealign.TakealignError, match="copy the recordings"):
            correct(ignore=[])
    assert file.read_bytes() == text
    correct(follow={"Both": ["take1.wav", "take2.wav"]})
    assert file.read_bytes().startswith(text)
    takes = post("setup", setup["draft"])["grouping"]["takes"]
    assert {take["name"]: len(take["files"]) for take in takes} == {"reference": 1, "Both": 2}


def test_files_can_be_regrouped_when_the_day_cannot_be_read(post, day):
    (day / "takealign.toml").write_text('ignore = "take3*"\n[groups]\nA = "gone.wav"')
    grouping = post("setup", {"inputs": [str(day)]})["grouping"]
    assert 'no file matches "gone.wav"' in grouping["error"]
    assert [take["name"] for take in grouping["takes"]] == ["reference", "take1", "take2"]


def test_the_usual_output_folder_is_never_one_of_the_users(post, day):
    (mine := day.with_name("day edit")).mkdir()
    (mine / "notes.txt").touch()
    assert post("setup", {"inputs": [str(day)]})["draft"]["out"] == f"{mine} 2"
    setup = post("setup", {"inputs": [str(day)], "out": str(mine / "notes.txt/out")})
    assert "Choose another output folder" in setup["warning"]


def test_only_what_was_touched_is_stated(tmp_path, out):
    (edits := tmp_path / "list.csv").touch()
    before = Remembered(exists=True, edits=str(edits), score="s.mid", has_comp=True)

    def calls(**touched):
        steps = steps_for(Draft(**touched), [SAMPLE], out, before)
        return {
            step.function: {k: v for k, v in step.keywords.items() if k not in ("inputs", "out")}
            for step in steps
        }

    assert calls() == calls(auto=False) == {"prepare": {}}
    assert calls(auto=True)["comp"] == {"edits": str(edits), "auto": True}
    assert calls(edits=None)["comp"] == {"edits": None, "auto": False}
    assert calls(cut_again=True)["comp"] == {"edits": str(edits), "auto": False}
    assert calls(fixes=True) == {"prepare": {}, "edit": {"score": "s.mid", "tracks": str(out)}}
    assert calls(timeline=[])["prepare"] == {"reference": None, "guide": None}
    guided = calls(timeline=["a.wav"], guide=True)["prepare"]
    assert guided == {"reference": None, "guide": str(SAMPLE.resolve() / "a.wav")}
    with pytest.raises(takealign.TakealignError, match="only be fixed with a score"):
        calls(fixes=True, score=None)


def test_the_list_of_recent_projects_does_no_harm(post, state, tmp_path):
    state.write_text("a file where the folder should be")
    recent.remember(tmp_path)
    assert recent.recent_projects() == []
    state.unlink()
    state.mkdir()
    (state / "recent.json").write_bytes(b"\xff[{")
    for name in ("a", "b", "c", "a"):
        recent.remember(tmp_path / name)
    (tmp_path / "a").mkdir()
    (tmp_path / "a/project.json").touch()
    left = post("forget", str(tmp_path / "c"))
    assert [(Path(one["out"]).name, one["gone"]) for one in left] == [("a", False), ("b", True)]


@pytest.mark.parametrize(("stdin", "stdout"), [(True, True), (True, False), (False, True)])
def test_no_arguments_open_the_page_only_at_a_terminal(monkeypatch, capsys, stdin, stdout):
    served = []
    monkeypatch.setattr(takealign, "review", lambda out, **_: served.append(out))
    monkeypatch.setattr(sys, "argv", ["takealign"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: stdin)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: stdout)
    with pytest.raises(SystemExit) as ended:
        command_line.main()
    helped = "Usage: takealign" in "".join(capsys.readouterr())
    expected = (0, [None], False) if stdin and stdout else (2, [], True)
    assert (ended.value.code, served, helped) == expected
