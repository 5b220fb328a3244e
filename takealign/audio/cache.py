"""Results kept in the output folder under keys made of file contents and settings."""

import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import msgspec
import numpy as np
import xxhash

from takealign.audio.read import UnreadableError
from takealign.model.session import Source, encoded
from takealign.project.folder import PRIVATE
from takealign.util import atomic

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_Result = TypeVar("_Result")
_PACKAGE = Path(__file__).parent.parent
_ANALYSIS = [
    "util",
    "model",
    "tables",
    "audio",
    "align",
    "comping",
    "score",
    "labelling",
    "shaping",
]


def key_of(*parts: object) -> str:
    return xxhash.xxh3_128_hexdigest(encoded(parts))


@cache
def _code_key() -> str:
    """Changes with the analysis code, so that no update is ever served an older answer."""
    files = [path for name in _ANALYSIS for path in (_PACKAGE / name).glob("*.*")]
    return key_of([atomic.digest(path) for path in sorted(files) if path.suffix in (".py", ".npz")])


class Cache:
    """Safe to use from several threads. A damaged entry is simply made again."""

    def __init__(self, out: Path, align_on: Sequence[str] = ()) -> None:
        self._out, self._align_on = out, align_on
        self._folder = out / PRIVATE / "cache"
        self._code = _code_key()
        self._used: set[str] = set()

    def source_key(self, source: Source) -> str:
        microphones = [
            (m.name, m.channel, m.width, [self.content(self._out / file.path) for file in m.files])
            for m in source.microphones
        ]
        key = key_of(self._code, self._align_on, microphones)
        self._used.add(key)
        return key

    def recording(self, source: Source) -> "Recording":
        # Slow to load, and often not needed.
        from takealign.audio.features import Recording, analyse
        from takealign.audio.mix import mono_signal

        def analysed() -> dict[str, Any]:
            return vars(analyse(mono_signal(source, self._out, self._align_on)))

        return Recording(**self.arrays(self.source_key(source), analysed))

    def arrays(self, key: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        path = self._folder / f"{key}.npz"
        with (
            suppress(OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile),
            path.open("rb") as file,
        ):
            return dict(np.load(file))
        made = make()
        with atomic.draft_of(path) as draft:
            np.savez(draft, **made)
            draft.replace(path)  # Its checksums catch a power cut: no need to wait for the disk.
        return made

    def get(self, key: str, kind: type[_Result]) -> _Result | None:
        try:
            return msgspec.msgpack.decode((self._folder / key).read_bytes(), type=kind)
        except (OSError, ValueError, msgspec.MsgspecError):
            return None

    def put(self, key: str, result: object) -> None:
        atomic.write_bytes(self._folder / key, msgspec.msgpack.encode(result))

    def prune(self) -> None:
        """Drop the features, which are large, of sources that this run has not seen."""
        for path in self._folder.glob("*.npz"):
            if path.stem not in self._used:
                with suppress(OSError):
                    path.unlink()

    def content(self, path: Path) -> str:
        """The digest of a file, which is read again only if the system says it was touched."""
        try:
            status = path.stat()
            key = key_of(
                str(path), status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
            )
            if not (content := self.get(key, str)):
                self.put(key, content := atomic.digest(path))
        except OSError as error:
            raise UnreadableError(
                path, f"cannot be read ({error.strerror}). Check that its drive is connected."
            ) from error
        return content
