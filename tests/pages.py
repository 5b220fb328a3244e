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
