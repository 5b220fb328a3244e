"""A browser and a server for the tests of the pages, and the way through the start page."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

JOB_MS = 300_000  # The first run after a change also compiles the hot loops.


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if not path:
        pytest.skip(
            "there is no Chromium on the PATH, so the review page is not tested in a browser"
        )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """Gives a function that serves a folder, or with none the start page, and gives the address."""
    monkeypatch.setenv("TAKEALIGN_STATE", str(tmp_path / "state"))
    with ExitStack() as stack:

        def start(out=None):
            command = [sys.executable, "-u", "-m", "takealign", "review", "--no-browser"]
            server = stack.enter_context(
                subprocess.Popen(
                    [*command, out] if out else command, stdout=subprocess.PIPE, text=True
                )
            )
            stack.callback(server.terminate)
            return re.search(r"http\S+", server.stdout.readline())[0]

        yield start


def settled(page):
    """Wait until the start page has closed its dialog and has its answer."""
    page.wait_for_selector("dialog", state="detached")
    page.wait_for_selector("#screen:not([inert]) .sheet")


def choose(page, opener, path):
    """Press a button of the start page, and type a path into the dialog that it opens."""
    page.click(opener)
    page.fill("#path", str(path))
    if page.query_selector("#choose"):
        page.click("#choose")
    else:
        page.press("#path", "Enter")
    settled(page)


def prepared_from_the_page(page, folder, out, score=None, auto=False, fixes=False):
    """Take a page that shows the first screen through to the desk of the new project."""
    choose(page, "#begin", folder)
    choose(page, "#out", out)
    if score:
        choose(page, "#score", score)
    page.set_checked("#auto", auto)
    if fixes:
        page.check("#fixes")
    page.click("#run")
    ended = page.wait_for_selector("[data-status]:not([data-status=running])", timeout=JOB_MS)
    assert ended.get_attribute("data-status") == "done", ended.inner_text()
    page.click("#open")
    page.wait_for_url(re.compile(r"/project/\w+/"), timeout=JOB_MS)


@pytest.fixture
def visit(browser, serve):
    """Gives a function that opens a folder's desk. The page must have no fault."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: faults.append(dialog))
    page.on(
        "request",
        lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(r.url),
    )

    def open_page(out=None):
        page.goto(serve(out))
        page.wait_for_selector("#timeline[data-span-s]" if out else "#begin")
        return page

    yield open_page
    page.close()
    assert not faults


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def enter(page, field, text):
    page.fill(field, text)
    page.press(field, "Enter")


def saved(page):
    """Wait until the desk has had every step answered, and none was refused."""
    page.wait_for_selector("body:not(.busy)", timeout=JOB_MS)
    assert not page.query_selector("#status.error"), page.inner_text("#status")


def playing(page, label):
    """Wait until something plays, and give the time that it has reached."""
    page.locator("#playing", has_text=label).wait_for()
    minutes, seconds = page.inner_text("#playing").split()[-1].split(":")
    return 60 * int(minutes) + float(seconds)


def point(page, at_s, row):
    """Give the screen's point for a time in a row of the timeline, or in the lane of a pass."""
    return page.evaluate(
        """async ([atS, row]) => {
          await new Promise(requestAnimationFrame);
          const { axis, rows, lanesOf } = await import("./timeline/layout.js");
          const { view } = await import("./timeline/view.js");
          const { day } = await import("./store.js");
          const { left, top, width } = document.querySelector("#timeline").getBoundingClientRect();
          const lane = lanesOf(day()).findIndex((own) => own.some((pass) => pass.name === row));
          const y = rows()[row]?.top ?? rows().lanesTop + lane * view.lane;
          return [left + axis(width).x(atS), top + y + 7];
        }""",
        [at_s, row],
    )


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()
