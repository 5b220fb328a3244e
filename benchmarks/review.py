"""How soon the review page is usable, and how soon a switch of takes sounds.

    review.py OUT [PICTURES]

A switch is timed from the key to the moment for which its sound is scheduled. PICTURES is a folder
for a screenshot of each view and of the report, in light and in dark.
"""

import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Page, sync_playwright


def switches_ms(page: Page) -> list[float]:
    for n in np.linspace(0, page.locator("[data-pass]").count() - 1, 5).astype(int):
        page.locator(f"[data-pass='{n}'] rect").click(force=True)
        for key in ("Space", *4 * ["ArrowDown"], "Space"):
            page.keyboard.press(key)
            page.wait_for_timeout(350)
    return page.evaluate("performance.getEntriesByName('sound').map((entry) => entry.duration)")


def pictures(page: Page, out: Path, folder: Path) -> None:
    for key, scheme in zip("123", ["light", "dark", "light"], strict=True):
        page.emulate_media(color_scheme=scheme)
        page.keyboard.press(key)
        page.wait_for_timeout(1500)
        page.screenshot(path=folder / f"{out.name}-{key}.png")
    page.goto((out / "report.html").resolve().as_uri())
    page.screenshot(path=folder / f"{out.name}-report.png", full_page=True)


if __name__ == "__main__":
    command = [sys.executable, "-u", "-m", "takealign", "review", sys.argv[1], "--no-browser"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, began = browser.new_page(viewport={"width": 1366, "height": 768}), time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                page.goto(re.search(r"http\S+", server.stdout.readline())[0])
                page.wait_for_selector(".map svg")
                print(f"usable {time.perf_counter() - began:.2f} s after the command")
                if page.locator("[data-pass]").count():
                    first, *later = switches_ms(page)
                    print(
                        f"first sound {first:.0f} ms; later, median {np.median(later):.0f} ms, "
                        f"most {max(later):.0f}"
                    )
                if len(sys.argv) > 2:
                    pictures(page, Path(sys.argv[1]), Path(sys.argv[2]))
            finally:
                server.terminate()
