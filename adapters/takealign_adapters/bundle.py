"""Zip files that carry their audio: `.otioz`, and the container of a DAWproject."""

import re
import shutil
import unicodedata
import zipfile
from collections.abc import Mapping
from pathlib import Path

import opentimelineio as otio

from takealign_adapters.arrangement import Arrangement
from takealign_adapters.settings import ExportError
from takealign_adapters.to_otio import timeline_of


def portable(name: str) -> str:
    """Turn a name into a file name that every system can hold.

    It reads the same as a path and as a URL.
    """
    name = re.sub(
        r"""[\x00-\x1f\x7f-\x9f\u2028\u2029<>:"'`/\\|?*#%;]""",
        "_",
        unicodedata.normalize("NFC", name),
    )
    name = name.encode(errors="replace")[:150].decode(errors="ignore").strip(". ")
    return (
        "_" + name if re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)?(\..*)?", name, re.I) else name
    )


def member_names(paths: list[Path], folder: str) -> dict[Path, str]:
    """Choose a name in `folder` for each file, distinct even where case is ignored."""
    names: dict[Path, str] = {}
    used: set[str] = set()
    for path in dict.fromkeys(paths):
        stem, number = portable(path.stem), 1
        while (
            name := f"{stem}{f'-{number}' if number > 1 else ''}{path.suffix}"
        ).casefold() in used:
            number += 1
        used.add(name.casefold())
        names[path] = f"{folder}/{name}"
    return names


def write_zip(path: Path, texts: Mapping[str, str], media: Mapping[Path, str]) -> None:
    """Write a zip file of some texts and audio files.

    Members are not dated, so that one session gives one file.
    """
    if missing := [source for source in media if not source.is_file()]:
        raise ExportError(
            f"{missing[0]} is missing, and this format carries its audio. Relink it first."
        )
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in texts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
        for source, name in media.items():
            member = zipfile.ZipInfo(name)
            member.file_size = source.stat().st_size
            with source.open("rb") as audio, archive.open(member, "w") as copy:
                shutil.copyfileobj(audio, copy, 1 << 20)


def write_otioz(arrangement: Arrangement, path: Path) -> None:
    """Write an arrangement and its audio as an `.otioz` bundle.

    OTIO's own writer refuses two files of one name, and misreads `%` in a name.
    """
    names = member_names([clip.media.path for clip in arrangement.clips()], "media")
    content = otio.core.serialize_json_to_string(timeline_of(arrangement, names.__getitem__))
    write_zip(path, {"version.txt": "1.0.0", "content.otio": content}, names)
