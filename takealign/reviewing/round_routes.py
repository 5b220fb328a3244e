"""What the page asks and does about versions and comments."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import msgspec
import numpy as np
from starlette.responses import PlainTextResponse, Response

from takealign.audio.read import Reader, read_at_rate
from takealign.model.decisions import Comment, Level
from takealign.model.project import Version
from takealign.model.versions import NOW, copy_maps, version_named
from takealign.results.differences import changes_text, differences
from takealign.results.listening import mixed
from takealign.results.versions import heard_map, version_of
from takealign.reviewing.queries import json_of, stretch_in
from takealign.reviewing.shown import Shown
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign_adapters.arrangement import amplitude
from takealign_adapters.bundle import portable


class _Action(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    go_back: bool = False
    comments: bytes | None = None  # A file's content.
    file: str = "comments.txt"


def act(body: bytes, out: Path) -> list[Path]:
    """Name a version, go back to one, or read comments on one. Gives the files written."""
    from takealign.commands.version import version  # Slow to load.

    action = msgspec.json.decode(body, type=_Action)
    if action.comments is None:
        return version(out, action.name, go_back=action.go_back)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, portable(action.file))).write_bytes(action.comments)
        try:
            return version(out, action.name, comments=path)
        except TakealignError as error:
            raise TakealignError(str(error).replace(str(path), path.name)) from error


def answer(name: str, query: Mapping[str, str], shown: Shown) -> Response | None:
    """Answer a request, if it is one of these routes'. An empty name is the present edit."""
    session, places = shown.now.session, shown.now.places
    if not (session and places and shown.now.comp):
        return None
    match name:
        case "changes":
            old, new = (_version(query[key], shown) for key in ("old", "new"))
            if "text" in query:
                comments = shown.project.decided(Comment)
                return PlainTextResponse(changes_text(old, new, comments, session, places))
            return json_of(differences(old, new, session, places))
        case "version-map":
            return json_of(_map(query["name"], shown))
        case "version-audio":
            start, count = stretch_in(query, shown.sounds.rate)
            audio = _audio(query["name"], shown, start, count) / np.sqrt(len(shown.mix))
            return Response(audio.astype("<f4").tobytes(), media_type="application/octet-stream")
    return None


def _version(name: str, shown: Shown) -> Version:
    if name:
        return version_named(shown.project.versions, name)
    return version_of(NOW, shown.project, shown.now)


def _map(name: str, shown: Shown) -> maps.Pairs:
    """Give the reference's time for each time of a version, whose copies play end to end."""
    assert shown.now.places
    if not name:
        return maps.compact(*heard_map(shown.now), 0.01)
    pairs: maps.Pairs = []
    start_s = 0.0
    for one in copy_maps(_version(name, shown), shown.now.places):
        pairs += zip((start_s + one.copy_s).tolist(), one.ref_s.tolist(), strict=True)
        start_s += one.copy.duration_s
    if not pairs:
        raise TakealignError(f"The music of {name} is no longer in the session.")
    own_s, ref_s = np.transpose(pairs)
    return list(zip(own_s.tolist(), maps.rising(ref_s, 1e-4).tolist(), strict=True))


def _audio(name: str, shown: Shown, start: int, count: int) -> Floats:
    """Give what the artist has heard, or would hear now, at the mix's own level."""
    if not name:
        mix = mixed(shown.now, shown.project.decided(Level), shown.out)
        return np.concatenate([*mix.blocks(start, start + count)])
    version, rate = _version(name, shown), shown.sounds.rate
    audio, first = np.zeros((count, 2)), 0
    for copy in version.copies:
        length = round(copy.duration_s * rate)
        if (low := max(start, first)) < (high := min(start + count, first + length)):
            if not (path := shown.out / copy.file).is_file():
                raise TakealignError(
                    f"{path}: is gone. Put it back, or go back to {name} and name it again."
                )
            with Reader([path]) as reader:
                audio[low - start : high - start] = read_at_rate(
                    reader, low - first, high - low, rate
                )
        first += length
    return audio / amplitude(version.gain_db)
