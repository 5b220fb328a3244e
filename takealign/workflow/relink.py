"""Finding a session's audio again after a move, and gathering it into the output folder."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.discover import stored_path
from takealign.audio.read import UnreadableError, read_header
from takealign.model.formats import PathLike
from takealign.model.session import Session, Source
from takealign.project import documents
from takealign.project.documents import EDIT, SESSION, SHAPE
from takealign.project.folder import COLLECTED, PRIVATE, OutFolder, relative
from takealign.util import atomic
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign_adapters.bundle import member_names

_Source = TypeVar("_Source", bound=Source)


class _Home(msgspec.Struct, kw_only=True):
    """Where the folder was when its relative paths were written."""

    format: str = "takealign.home"
    version: int = 1
    folder: str


def save_session(folder: OutFolder, session: Session) -> None:
    documents.save(folder, SESSION, session)
    home = _Home(folder=folder.root.as_posix())
    atomic.write_bytes(folder.root / PRIVATE / "home.json", msgspec.json.encode(home))


def load_session(folder: OutFolder) -> Session:
    """The folder's session, with every path leading to its file from where the folder is now."""
    session = documents.load(folder.root / SESSION, Session, documents.remake("prepare"))
    homes = [folder.root]
    with suppress(TakealignError):
        homes.append(Path(documents.load(folder.root / PRIVATE / "home.json", _Home, "").folder))
    needed = [*session.reference.parts, *(take for take in session.takes if take.passes)]
    lengths = {
        file.path: file.samples for source in needed for m in source.microphones for file in m.files
    }
    lost = []

    def find(stored: str) -> str:
        for path in (stored_path(home, stored) for home in homes):
            with suppress(UnreadableError):
                if (
                    read_header(path).samples == lengths[stored]
                    if stored in lengths
                    else path.exists()
                ):
                    return relative(path, folder.root)
        if stored in lengths:
            lost.append(stored_path(folder.root, stored))
        return stored

    moved = _with_paths(session, {stored: find(stored) for stored in _files(session)})
    if lost:
        more = f" (and {len(lost) - 1} more)" if len(lost) > 1 else ""
        raise TakealignError(
            f"{lost[0]}{more}: is missing, or is not the recording that was analysed. Put the "
            "audio back, or run `takealign prepare` again with its new place."
        )
    if moved != session or homes[-1] != folder.root:
        save_session(folder, moved)
    return moved


def collect(session: Session, folder: OutFolder, workers: Workers) -> Session:
    """Copy every source that lies outside the folder into it, and point the session there."""
    root, cache = folder.root, Cache(folder.root)
    sources = {stored: stored_path(root, stored) for stored in _files(session)}
    outside = [
        path for path in sources.values() if path.is_file() and not path.is_relative_to(root)
    ]
    targets = {}
    for path, name in member_names(outside, COLLECTED).items():
        target = root / name
        if target.exists() and cache.content(target) != cache.content(path):  # Not ours to replace.
            target = target.with_stem(f"{target.stem}-{cache.content(path)[:10]}")
        targets[path] = target
    missing = [path for path, target in targets.items() if not target.exists()]
    atomic.require_space(root, sum(path.stat().st_size for path in missing))

    def copy(path: Path) -> None:
        with atomic.draft_of(targets[path]) as draft:
            shutil.copyfile(path, draft)
            atomic.publish(draft, targets[path])

    workers.map("Collecting audio", copy, missing)
    return _with_paths(
        session,
        {stored: relative(targets.get(path, path), root) for stored, path in sources.items()},
    )


def _files(session: Session) -> list[str]:
    sources = [*session.reference.parts, *session.takes]
    named = [[*s.files, *(file.path for m in s.microphones for file in m.files)] for s in sources]
    return list(
        dict.fromkeys([*session.reference.files, *(stored for files in named for stored in files)])
    )


def _with_paths(session: Session, new: Mapping[str, str]) -> Session:
    def moved(source: _Source) -> _Source:
        microphones = [
            replace(m, files=[replace(f, path=new[f.path]) for f in m.files])
            for m in source.microphones
        ]
        return replace(source, files=[new[file] for file in source.files], microphones=microphones)

    reference = session.reference
    return replace(
        session,
        reference=replace(
            reference,
            files=[new[f] for f in reference.files],
            parts=[moved(p) for p in reference.parts],
        ),
        takes=[moved(take) for take in session.takes],
    )


def prepared(out: PathLike) -> Path:
    """`out`, if `prepare` has written there."""
    root = Path(out).resolve()
    if not (root / SESSION).is_file():
        raise TakealignError(
            f"{out}: holds no {SESSION}. Give the folder that `takealign prepare` wrote."
        )
    return root


def with_results(out: PathLike) -> Path:
    """`out`, if `prepare`, `edit` or `shape` has written there."""
    root = Path(out).resolve()
    return root if (root / EDIT).is_file() or (root / SHAPE).is_file() else prepared(out)
