"""How soon a change in the Shape view is heard.

    python -m benchmarks.measuring.shape_page DATA/scored [MINUTES]

It shapes a chorale's stereo mix, its four tracks, and that mix and score played over and over for
MINUTES (30). Times are taken within the page while the music plays, from the gesture to the moment
for which the new sound is scheduled. For a drag they run from its last move to the sound of its
last point. The sound card's own delay comes on top. A gap is a block that came too late.
"""

import logging
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import mido
import numpy as np
import soundfile
from playwright.sync_api import Page, sync_playwright

import takealign
from takealign.score.read import read_score
from takealign.score.table import unfold

PANS = {
    "violin": (0.5, 0.1),
    "clarinet": (0.4, 0.2),
    "saxophone": (0.2, 0.4),
    "bassoon": (0.1, 0.5),
}
WATCH = """() => {
  for (const name of ["keydown", "pointerdown", "pointermove"])
    addEventListener(name, ({ timeStamp }) => { window.gesture = timeStamp; }, true);
}"""
HEARD = "performance.getEntriesByName('sound').at(-1)?.startTime - window.gesture"


def repeated(case: Path, minutes: float, stem: Path) -> list[Path]:
    """Write a chorale's stereo mix and its score, again and again until they last so long."""
    read = [soundfile.read(case / f"tracks/{part}.flac") for part in PANS]
    audio, rate = np.column_stack([one for one, _ in read]) @ [*PANS.values()], read[0][1]
    turns = max(round(60 * minutes * rate / len(audio)), 1)
    with soundfile.SoundFile(stem.with_suffix(".wav"), "w", rate, 2, "PCM_24") as file:
        for _ in range(turns):
            file.write(audio)
    midi = mido.MidiFile(case / "score.mid")
    ticks = round(unfold(read_score(case / "score.mid")).quarters * midi.ticks_per_beat)
    for track in midi.tracks:
        once = [message for message in track if message.type != "end_of_track"]
        rest = mido.MetaMessage("text", time=ticks - sum(message.time for message in once))
        track[:] = [*once, rest] * turns
    midi.save(stem.with_suffix(".mid"))
    return [stem.with_suffix(".mid"), stem.with_suffix(".wav")]


def measure(page: Page) -> None:
    times_ms, random = defaultdict(list), np.random.default_rng(0)
    box = page.locator("#plane").bounding_box()

    def somewhere() -> np.ndarray:
        return [box["x"], box["y"]] + box["width"] * random.uniform(0.2, 0.8, 2)

    def drag() -> None:
        start, end = somewhere(), somewhere()
        page.mouse.move(*start)
        page.mouse.down()
        for point in np.linspace(start, end, 20):
            page.mouse.move(*point)
            page.wait_for_timeout(30)
        page.mouse.up()

    gestures = [
        ("click on the plane", lambda: page.mouse.click(*somewhere())),
        ("arrow key", lambda: page.keyboard.press("ArrowUp")),
        ("compare", lambda: page.keyboard.press("b")),
        ("compare, and back", lambda: page.keyboard.press("b")),
        ("a rule's weight", lambda: page.press("#harmonic-charge", "PageUp")),
        ("end of a drag", drag),
    ]
    page.evaluate(WATCH)
    length_s = float(page.get_attribute("#place", "max"))
    for place_s in np.linspace(1, length_s - 21, 4):
        page.fill("#place", str(round(place_s)))
        page.evaluate("document.activeElement.blur()")
        for what, gesture in [("play", lambda: page.keyboard.press("Space")), *gestures]:
            gesture()
            page.wait_for_function(f"() => {HEARD} > 0")
            page.wait_for_timeout(1500)
            assert not page.query_selector("#status.error"), page.inner_text("#status")
            times_ms[what].append(page.evaluate(HEARD))
        page.keyboard.press("Space")
    for what, found in times_ms.items():
        print(f"  {what:20} median {np.median(found):4.0f} ms, most {max(found):4.0f}")
    print("  gaps:", page.evaluate("performance.getEntriesByName('gap').length"))


def served(page: Page, out: Path) -> None:
    command = [sys.executable, "-u", "-m", "takealign", "review", out, "--no-browser"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page.goto(re.search(r"http\S+", server.stdout.readline())[0], timeout=600_000)
            page.wait_for_selector("#plane", timeout=1_800_000)
            print(f"  usable {time.perf_counter() - began:.1f} s after the command")
            page.wait_for_timeout(1000)
            measure(page)
        finally:
            page.goto("about:blank")
            server.terminate()


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    case, minutes = Path(sys.argv[1], "chorale-01"), float([*sys.argv, 30][2])
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        pieces = {
            "a chorale's mix": repeated(case, 0, Path(scratch, "short")),
            "its four tracks": [case / "score.mid", case / "tracks"],
            f"{minutes:g} minutes of the mix": repeated(case, minutes, Path(scratch, "long")),
        }
        for n, (name, (score, tracks)) in enumerate(pieces.items()):
            print(name, flush=True)
            takealign.shape(score, tracks, out := Path(scratch, str(n)), to="rpp")
            served(page, out)
