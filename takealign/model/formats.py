"""The formats that can be written."""

import os
import re
from collections.abc import Sequence
from pathlib import PurePath, PurePosixPath, PureWindowsPath

from takealign.util.errors import TakealignError
from takealign.util.paths import PathLike
from takealign_adapters.timecode import FrameRate, FrameRateName

STEREO, PLAN = "stereo", "plan"  # The listening copy, and the edit plan.
# In the order of writing: if the disk then fills with audio, the small files are already there.
SUFFIXES = ("csv", "mid", "otio", "rpp", "aaf", "dawproject", "otioz", "wav")  # Of timelines.
FORMATS = (*SUFFIXES, PLAN, STEREO)
MIXED_FORMATS = ("otio", "rpp", "aaf", "dawproject", "otioz")  # Those that hold the mix.
USUAL_FRAME_RATE: FrameRateName = "30"
DEFAULT_FORMATS = ("aaf", "rpp", "otio")
AUDIBLE_FORMATS = (*DEFAULT_FORMATS, "wav")
# What suits each DAW. The MIDI file has markers and bars, and the table is for checking by eye.
DAWS = {
    "protools": ("aaf", "mid"),
    "logic": ("aaf", "mid"),
    "nuendo": ("aaf", "mid"),
    "digitalperformer": ("aaf", "mid"),
    "reaper": ("rpp",),
    "reaclassical": ("rpp",),
    "pyramix": ("aaf", "csv"),
    "sequoia": ("aaf", "csv"),
    "samplitude": ("aaf", "csv"),
    "ardour": ("aaf",),
    "resolve": ("aaf",),
    "cubase": ("dawproject",),
    "studioone": ("dawproject",),
    "bitwig": ("dawproject",),
}
_ALSO_CALLED = {
    "midi": "mid",
    "logicpro": "logic",
    "davinciresolve": "resolve",
    "bitwigstudio": "bitwig",
}


def parse_formats(to: Sequence[str]) -> list[str]:
    """Read the formats and DAWs that the user named, and put them in the order of writing."""
    named = [
        re.sub(r"[-_. ]", "", name).lower()
        for item in ([to] if isinstance(to, str) else to)
        for name in item.split(",")
    ]
    wanted: set[str] = set()
    for name in (_ALSO_CALLED.get(name, name) for name in named or [""]):
        if name not in (*FORMATS, *DAWS):
            raise TakealignError(
                f'"{name}" is not a format or a DAW. Choose among {", ".join(FORMATS)}; or '
                f"{', '.join(DAWS)}."
            )
        wanted.update(DAWS.get(name, [name]))
    return [name for name in FORMATS if name in wanted]


def parse_start(start: str | None, frame_rate: FrameRateName | None) -> float:
    """Read the timecode at which the timeline begins, as seconds. Its frames may be left out."""
    if not start:
        return 0.0
    frames = FrameRate.named(frame_rate or USUAL_FRAME_RATE)
    text = start.strip()
    if (start_s := frames.seconds(text + ":00" * (len(re.findall("[:;]", text)) == 2))) is None:
        raise TakealignError(
            f'The start "{start}" is not a timecode at {frame_rate or USUAL_FRAME_RATE} frames a '
            "second. Write it as 01:00:00:00."
        )
    return start_s


def parse_media_root(given: PathLike | None) -> PurePath | None:
    """Read the name of a folder on another computer, which may run another system than this one."""
    if given is None:
        return None
    text = os.fspath(given)
    root = PureWindowsPath(text) if re.match(r"[a-zA-Z]:|\\\\", text) else PurePosixPath(text)
    if not root.is_absolute():
        raise TakealignError(
            f'"{text}" must be a full path, such as D:\\Sessions or /Volumes/Audio.'
        )
    return root
