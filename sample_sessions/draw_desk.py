"""Take the README's picture, docs/desk.png, of the sample session. It needs Chromium."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import takealign

if __name__ == "__main__":
    trio = Path(__file__).with_name("trio")
    with tempfile.TemporaryDirectory() as out, sync_playwright() as playwright:
        takealign.prepare(trio, out, score=trio / "score.mid", to=["otio"])
        takealign.decide(out, use=[("b12", "b14", "Take 3")])
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 640})
        command = [sys.executable, "-u", "-m", "takealign", "review", out, "--no-browser"]
        apart = os.environ | {"TAKEALIGN_STATE": out}  # From the user's recent projects.
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=apart) as server:
            try:
                page.goto(re.search(r"http\S+", server.stdout.readline())[0])
                page.wait_for_selector("#timeline[data-span-s]")
                for key in "xjf":
                    page.keyboard.press(key)
                page.wait_for_timeout(2500)
                page.screenshot(path=trio.parents[1] / "docs/desk.png")
            finally:
                server.terminate()
