"""How soon a take is on the page, when a session is fed to a watch file by file.

    python -m benchmarks.measuring.watch SESSION [TAKES]

The reference is there first. Each take is then written in about a second, with its sizes last, as a
recorder leaves them. "On the page" runs from its closing until the Coverage view in a browser lists
it, and must be within 10 s. The desk can only be opened once the first take is placed, so for that
one it ends with session.json. The next take begins when the flaws of this one are on the page too.
CPU time is the watch's own, and needs Linux. In the end session.json must be that of one plain run.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import soundfile
from playwright.sync_api import Page, sync_playwright

from benchmarks.measuring import cost as measure

LIMIT_S, PATIENCE_S = 10, 600
TITLES = "on the page", "CPU s", "with flaws", "CPU s"


def record(source: Path, target: Path) -> None:
    whole = source.read_bytes()
    audio = whole.index(b"data") + 8
    with target.open("wb", buffering=0) as file:
        file.write(whole[:4] + bytes(4) + whole[8 : audio - 4] + bytes(4))
        for piece in np.array_split(np.frombuffer(whole, np.uint8)[audio:], 10):
            file.write(piece.data)
            time.sleep(0.1)
        file.seek(0)
        file.write(whole[:audio])


def cpu_s(process: subprocess.Popen) -> float:
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def wait_until(condition) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise SystemExit("The watch has not got that far in ten minutes.")
        time.sleep(0.05)


def started(stack: ExitStack, *arguments: object, **pipes) -> subprocess.Popen:
    command = [sys.executable, "-u", "-m", "takealign", *map(str, arguments)]
    process = stack.enter_context(subprocess.Popen(command, text=True, **pipes))
    stack.callback(process.send_signal, signal.SIGINT)
    return process


def coverage_view(stack: ExitStack, out: Path) -> Page:
    server = started(stack, "review", out, "--no-browser", stdout=subprocess.PIPE)
    playwright = stack.enter_context(sync_playwright())
    page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
    page.set_default_timeout(1000 * PATIENCE_S)
    page.goto(re.search(r"http\S+", server.stdout.readline())[0])
    page.click("#tabs button:has-text('Coverage')")
    page.wait_for_selector("#compared .row")
    return page


def feed(session: Path, count: int | None, day: Path, out: Path) -> list[list[float]]:
    rows, page, log = [], None, day.with_name("log")
    with ExitStack() as stack:
        told = {"stdout": subprocess.DEVNULL, "stderr": stack.enter_context(log.open("w"))}
        watch = started(stack, "prepare", day, "-o", out, "--to", "otio", "--watch", **told)
        record(session / "reference.wav", day / "reference.wav")
        wait_until(lambda: "Waiting for a take" in log.read_text())
        print(f"{'':12}{'length s':>12}" + "".join(f"{title:>12}" for title in TITLES))
        for take in sorted((session / "takes").glob("*.wav"))[:count]:
            record(take, day / "takes" / take.name)
            began = np.array([time.perf_counter(), cpu_s(watch)])
            if page:
                page.wait_for_selector(f"#compared b:has-text('{take.stem}')", state="attached")
            else:
                wait_until((out / "session.json").exists)
            row = [*([time.perf_counter(), cpu_s(watch)] - began)]
            page = page or coverage_view(stack, out)
            page.wait_for_selector("#unheard", state="detached")
            rows.append([*row, *([time.perf_counter(), cpu_s(watch)] - began)])
            figures = [soundfile.info(take).duration, *rows[-1]]
            print(f"{take.stem:12}" + "".join(f"{one:12.1f}" for one in figures), flush=True)
    if watch.returncode:
        raise SystemExit(f"The watch ended with status {watch.returncode}.\n{log.read_text()}")
    return rows


def main(session: Path, count: int | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["TAKEALIGN_STATE"] = f"{scratch}/state"
        day, out, plain = (Path(scratch, name) for name in ("day", "out", "plain"))
        (day / "takes").mkdir(parents=True)
        measure.run(sys.executable, "-m", "takealign.util.precompile")
        rows = np.array(feed(session, count, day, out))
        for name, figures in (("median", np.median(rows, axis=0)), ("most", rows.max(axis=0))):
            print(f"{name:24}" + "".join(f"{one:12.1f}" for one in figures))
        print("One plain run:", measure.takealign("prepare", day, "-o", plain, "--to", "otio"))
        ours, theirs = (json.loads((one / "session.json").read_text()) for one in (out, plain))
    late = int((rows[:, 0] > LIMIT_S).sum())
    print(f"Later than {LIMIT_S} s: {late} of {len(rows)}.", end=" ")
    print(f"session.json is {'the same' if ours == theirs else 'DIFFERENT'}.")
    sys.exit(bool(late) or ours != theirs)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else None)
