"""How quickly the page answers: sound, decisions and scrolling.

    python -m benchmarks.measuring.review OUT

OUT is a prepared folder. Every decision that is made in it is undone again. All times are taken
within the page, from the key press: "shown" ends with the first frame in which the picture or the
side panel differs, "saved" when the server has answered, and "heard" at the moment for which the
sound is scheduled. The sound card's own delay comes on top.
"""

import re
import shutil
import subprocess
import sys
import time
from collections import defaultdict

import numpy as np
from playwright.sync_api import Page, sync_playwright

WATCH = """(name) => {
  const small = new OffscreenCanvas(320, 160).getContext("2d", { willReadFrequently: true });
  const look = () => {
    small.drawImage(document.querySelector("canvas"), 0, 0, 320, 160);
    const sum = small.getImageData(0, 0, 320, 160).data.reduce((a, b) => a + b);
    const mutes = [...document.querySelectorAll(".mute")].map((one) => one.ariaPressed);
    return sum + document.querySelector("aside").textContent + mutes;
  };
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const before = look();
  performance.clearMarks();
  window.timed = new Promise((done) => addEventListener(name, async ({ timeStamp }) => {
    let shown, saved;
    while (!(shown && saved) && performance.now() < timeStamp + 600000) {
      await frame();
      const now = performance.now() - timeStamp;
      if (!shown && look() !== before) shown = now;
      if (!saved && !document.body.classList.contains("busy")) saved = now;
      if (saved && now > saved + 1000) break;
    }
    await new Promise((later) => setTimeout(later, 250));
    const heard = performance.getEntriesByName("sound")[0]?.startTime - timeStamp;
    done({ shown, saved, heard });
  }, { once: true, capture: true }));
}"""

SCROLL = """async ([deltaX, deltaY, ctrlKey]) => {
  const canvas = document.querySelector("canvas"), times = [];
  const { left, width } = canvas.getBoundingClientRect();
  while (times.length < 2 || times.at(-1) - times[0] < 3000) {
    const sign = Math.floor(times.length / 45) % 2 ? -1 : 1;
    const turn = { deltaX: sign * deltaX, deltaY: sign * deltaY, ctrlKey };
    canvas.dispatchEvent(new WheelEvent("wheel", { ...turn, clientX: left + width / 2 }));
    times.push(await new Promise(requestAnimationFrame));
  }
  const gaps = times.slice(1).map((time, n) => time - times[n]).sort((a, b) => a - b);
  return [(1000 * gaps.length) / (times.at(-1) - times[0]), gaps[Math.floor(0.95 * gaps.length)]];
}"""


class Bench:
    def __init__(self, page: Page) -> None:
        self.page, self.times_ms = page, defaultdict(list)

    def timed(self, what: str, key: str, measures: str = "shown saved") -> None:
        self.page.wait_for_selector("#view:not([aria-busy=true])")
        self.page.evaluate(WATCH, "click" if key.startswith("button") else "keydown")
        if key.startswith("button"):
            self.page.locator(key).first.click()
        else:
            *held, last = key.split("+")
            for name in held:  # The time runs from the last key.
                self.page.keyboard.down(name)
                self.page.evaluate(WATCH, "keydown")
            self.page.keyboard.press(last)
            for name in held:
                self.page.keyboard.up(name)
        found = self.page.evaluate("window.timed")
        assert not self.page.query_selector("#status.error"), self.page.inner_text("#status")
        for measure in measures.split():
            self.times_ms[what, measure].append(found[measure])

    def type(self, field: str, text: object) -> None:
        self.page.fill(field, str(text))
        self.page.press(field, "Enter")
        self.page.wait_for_timeout(150)

    def choose(self, one: dict) -> None:
        middle_s = (one["map"][0][1] + one["map"][-1][1]) / 2
        self.type("#go-to", f"{middle_s:.1f}")
        self.page.locator(".list .row", has_text=re.compile(f"^{one['name']}")).last.click()
        self.type("#range-in", f"{middle_s - 2:.1f}")
        self.type("#range-out", f"{middle_s + 2:.1f}")

    def scroll(self, when: str) -> None:
        page = self.page
        for name, zooms in (("a sixteenth", 4), ("a thousandth", 6), ("single samples", 10)):
            for _ in range(zooms):
                page.keyboard.press("+")
            rate, gap_ms = page.evaluate(SCROLL, [30, 0, False])
            print(f"scrolling {name}{when}: {rate:.0f} frames/s, 95% within {gap_ms:.0f} ms")
        page.keyboard.press("f")
        rate, gap_ms = page.evaluate(SCROLL, [0, -20, True])
        print(f"zooming{when}: {rate:.0f} frames/s, 95% within {gap_ms:.0f} ms")
        page.keyboard.press("f")


def measure(page: Page, began: float) -> None:
    bench = Bench(page)
    page.wait_for_selector("#timeline[data-span-s]")
    print(f"usable {time.perf_counter() - began:.1f} s after the command")
    page.wait_for_selector("#view:not([aria-busy=true])", timeout=600_000)
    print(f"all waveforms after {time.perf_counter() - began:.1f} s")
    state = page.evaluate("fetch('desk').then((answer) => answer.json())")
    passes, cuts = state["day"]["passes"], len(state["clips"] or [0]) - 1
    print(f"{len(passes)} passes, {cuts} cuts, {len(state['mix'])} microphones")
    good = [one for one in passes if one["verdict"] == "confident" and not one["drawback"]]
    chosen = [good[n] for n in np.linspace(0, len(good) - 1, 7).astype(int)[1:]]
    if "Listening" in page.inner_text("#saving"):
        bench.scroll(", while flaws are listened for")
    for n, one in enumerate(chosen):
        bench.choose(one)
        bench.timed("use a range" if n else "use the first range", "u")
    bench.scroll("")
    for one in chosen[:3]:
        bench.choose(one)
        bench.timed("play", "Space", "heard")
        for _ in range(3):
            bench.timed("switch takes", "ArrowDown", "heard")
        page.keyboard.press("Space")
    page.keyboard.press("2")
    for _ in range(4):
        page.keyboard.press("k")
        page.wait_for_timeout(1000)
        for key in ("ArrowRight", "ArrowRight", "ArrowLeft"):
            bench.timed("nudge", key, "heard shown saved")
        for key in (".", "[", "ArrowUp", "c"):
            bench.timed("slip, fade or curve", key, "heard shown saved")
        bench.timed("next-best place", "n")
        bench.timed("undo", "Control+z")
        page.keyboard.press("k")
        bench.timed("approve", "a")
        page.locator(".list .row").last.click()
    page.keyboard.press("1")
    page.keyboard.press("x")
    for _ in range(2):
        bench.timed("mute", "button.mute")
    for one in chosen[:2]:
        bench.choose(one)
        bench.timed("discard a pass", "Delete")
        bench.timed("undo a discard", "Control+z")
    for (what, measured), times_ms in bench.times_ms.items():
        median, most = np.median(times_ms), max(times_ms)
        print(
            f"{what:22}{measured:6} median {median:6.0f} ms, most {most:6.0f}, of {len(times_ms)}"
        )
    while page.evaluate("fetch('desk').then((answer) => answer.json())")["stamp"] != state["stamp"]:
        if page.is_disabled("#undo"):
            break
        page.keyboard.press("Control+z")
        page.wait_for_selector("body:not(.busy)", timeout=600_000)


if __name__ == "__main__":
    command = [sys.executable, "-u", "-m", "takealign", "review", sys.argv[1], "--no-browser"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        began = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                page.goto(re.search(r"http\S+", server.stdout.readline())[0])
                measure(page, began)
            finally:
                server.terminate()
