"""REAPER projects."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from takealign_adapters.arrangement import Clip, arrange

_SOURCE_TYPES = {".flac": "FLAC", ".mp3": "MP3", ".ogg": "VORBIS"}


def write_to_file(input_otio: Any, filepath: str) -> None:
    arrangement, folder = arrange(input_otio), Path(filepath).resolve().parent
    lines = ['<REAPER_PROJECT 0.1 "7.0" 0', f"  SAMPLERATE {arrangement.rate} 1 0"]
    for track in arrangement.tracks:
        lines += ["  <TRACK", f"    NAME {_quoted(track.name)}", f"    MUTESOLO {track.muted:d} 0 0"]
        for clip in track.clips:
            lines += [f"    {line}" for line in _item(clip, arrangement.rate, folder)]
        lines.append("  >")
    Path(filepath).write_text("\n".join([*lines, ">", ""]), encoding="utf-8")


def _item(clip: Clip, rate: int, folder: Path) -> Iterator[str]:
    yield "<ITEM"
    yield f"  POSITION {clip.start / rate:.12f}"
    yield f"  LENGTH {clip.length / rate:.12f}"
    yield "  LOOP 0"
    yield f"  FADEIN 0 {clip.fade_in / rate:.12f} 0 0 0 0 0"
    yield f"  FADEOUT 0 {clip.fade_out / rate:.12f} 0 0 0 0 0"
    yield f"  NAME {_quoted(clip.name)}"
    yield f"  SOFFS {clip.source_start / rate:.12f}"
    yield f"  <SOURCE {_SOURCE_TYPES.get(clip.media.path.suffix.lower(), 'WAVE')}"
    yield f"    FILE {_quoted(Path(os.path.relpath(clip.media.path, folder)).as_posix())}"
    yield "  >"
    yield ">"


def _quoted(text: str) -> str:
    """REAPER has no escapes: text goes between a kind of quote that it does not hold."""
    text = " ".join(text.splitlines())
    for quote in "\"'`":
        if quote not in text:
            return quote + text + quote
    return "`" + text.replace("`", "'") + "`"
