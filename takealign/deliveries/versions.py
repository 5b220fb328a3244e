"""A version's files: a listening copy of each work, and what has changed."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from takealign.model.decisions import Comment
from takealign.model.project import Version
from takealign.model.versions import NOW
from takealign.project.workspace import Workspace
from takealign.render.mp3 import BITS_A_SECOND, write_mp3
from takealign.results.current import Current
from takealign.results.differences import changes_text
from takealign.results.listening import Listening
from takealign.results.versions import HEAD_S, TAIL_S, folder_of, heard_works
from takealign.util import atomic
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.paths import relative
from takealign_adapters.bundle import portable

_EDGE_S = 0.05  # The fade into and out of the room's own sound.


def write_copies(work: Workspace, now: Current, mix: Listening, version: Version) -> list[str]:
    """Write the listening copies of a version, which is the present edit. Gives their files."""
    spans_s = [span_s for _, span_s in heard_works(now)]
    size_bytes = sum(copy.duration_s for copy in version.copies) * BITS_A_SECOND / 8
    atomic.require_space(work.root, round(size_bytes))

    def write(n: int) -> str:
        copy, (start, end) = version.copies[n], (round(t * mix.rate) for t in spans_s[n])
        tags = {"title": copy.work, "album": version.name, "track": str(n + 1)}
        encode = partial(write_mp3, _with_room(mix, start, end), mix.rate, tags=tags)
        if not (path := work.folder.deliver(copy.file, encode)):
            raise TakealignError(f"{copy.file}: cannot be written. Close it, and try again.")
        return relative(path, work.root)

    return work.workers.map("Writing listening copies", write, range(len(version.copies)))


def write_changes(work: Workspace, now: Current, old: Version, new: Version) -> list[Path]:
    """Write the list of changes into the newer version's folder."""
    assert now.session and now.places
    text = changes_text(old, new, work.project.decided(Comment), now.session, now.places)
    name = portable(f"changes since {old.name}") + ".txt"
    name = name if new.name == NOW else f"{folder_of(new.name)}/{name}"
    path = work.folder.deliver(name, lambda draft: draft.write_text(text, encoding="utf-8-sig"))
    return [path] if path else []


def _with_room(mix: Listening, start: int, end: int) -> Iterator[Floats]:
    yield np.zeros((round(HEAD_S * mix.rate), 2))
    at = start
    for block in mix.blocks(start, end):
        samples = np.arange(at, at := at + len(block))
        inside = np.minimum(samples - start, end - samples) / (_EDGE_S * mix.rate)
        yield block * inside.clip(0, 1)[:, None]
    yield np.zeros((round(TAIL_S * mix.rate), 2))
