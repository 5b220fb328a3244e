"""The cost of a command, as the operating system counts it. Needs Linux or macOS."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    wall_s: float
    peak_gb: float

    def __str__(self) -> str:
        return f"{self.cpu_s:7.1f} CPU s {self.wall_s:7.1f} wall s {self.peak_gb:6.2f} GB"


def run(*command: object) -> Cost:
    began = time.perf_counter()
    child = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{command} ended with status {child.returncode}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - began, peak_bytes / 1e9)


def takealign(*arguments: object) -> Cost:
    return run(sys.executable, "-m", "takealign", *arguments)
