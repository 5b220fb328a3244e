"""See where takealign installs with no compiler: `pip download` must find a wheel of everything.

    python -m benchmarks.measuring.wheels [a WORD of the platforms' names]

It says only that the wheels exist. Nothing is run on those platforms.
"""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
GLIBC = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29))]
PLATFORMS = {
    "Windows": ["win_amd64"],
    "Windows on Arm": ["win_arm64"],
    "macOS 14, Apple silicon": ["macosx_14_0_arm64"],
    "macOS 13, Apple silicon": ["macosx_13_0_arm64"],
    "macOS 13, Intel": ["macosx_13_0_x86_64"],
    "macOS 11, Intel": ["macosx_11_0_x86_64"],
    "Linux, glibc 2.28": [f"{tag}_x86_64" for tag in GLIBC],
    "Linux on Arm, glibc 2.28": [f"{tag}_aarch64" for tag in GLIBC],
}


def verdict(needs: list[str], python: str, tags: list[str], folder: str) -> str:
    command = [sys.executable, "-m", "pip", "download", "--only-binary", ":all:", "-d", folder]
    command += ["--python-version", python, *(f"--platform={tag}" for tag in tags), *needs]
    done = subprocess.run(command, capture_output=True, text=True)
    if not done.returncode:
        return "yes"
    lacking = re.search(r"No matching distribution found for ([\w-]+)", done.stderr)
    return f"no {lacking[1]}" if lacking else f"FAILED: {done.stderr[-200:]}"


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        for name, tags in PLATFORMS.items():
            if all(word in name for word in sys.argv[1:]):
                needs = project["project"]["dependencies"]
                print(
                    name, {one: verdict(needs, one, tags, scratch) for one in PYTHONS}, flush=True
                )
