"""Results kept in the output folder under keys made of file contents and settings."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakValueDictionary

import msgspec

from takealign.audio.read import UnreadableError
from takealign.model.layout import PRIVATE
from takealign.model.session import Source
from takealign.util import atomic
from takealign.util.array_file import read_arrays, write_arrays
from takealign.util.digests import code_key, file_digest, key_of
from takealign.util.turns import Turns

if TYPE_CHECKING:
    from takealign.audio.features import Recording

_Result = TypeVar("_Result")
_VERSION = "version"
_SEEN: dict[tuple[Path, str], tuple[object, str]] = {}  # Digests, which the page asks for often.
_TURNS = Turns()  # At each entry.


class Cache:
    """The analysis that an output folder keeps. Threads may share it.

    A damaged entry is simply made again.
    """

    def __init__(self, out: Path, align_on: Sequence[str] = ()) -> None:
        self._out, self._align_on = out, align_on
        self._folder = out / PRIVATE / "cache"
        self._used: set[str] = set()
        self._held: WeakValueDictionary[str, Recording] = WeakValueDictionary()

    def listening_to(self, align_on: Sequence[str]) -> "Cache":
        """Give the same cache, for a mix of only these microphones."""
        other = Cache(self._out, align_on)
        other._used, other._held = self._used, self._held
        return other

    def drop_if_older(self) -> None:
        """Empty the cache, if another version of the code filled it."""
        if self.get(_VERSION, str) != code_key():
            for path in self._folder.glob("*"):
                with suppress(OSError):
                    path.unlink()
            self.put(_VERSION, code_key())

    def source_key(self, source: Source) -> str:
        """Give the key of all that is worked out from a source's audio."""
        microphones = [
            (m.name, m.channel, m.width, [self.content(self._out / file.path) for file in m.files])
            for m in source.microphones
        ]
        key = key_of(code_key(), self._align_on, microphones)
        self._used.add(key)
        return key

    def recording(self, source: Source) -> "Recording":
        """Give a source's analysis signal and features. Callers share them, and only read."""
        # Slow to load, and often not needed.
        from takealign.audio.features import Recording, analyse
        from takealign.audio.mix import mono_signal

        def analysed() -> dict[str, Any]:
            return vars(analyse(mono_signal(source, self._out, self._align_on)))

        if (recording := self._held.get(key := self.source_key(source))) is None:
            recording = self._held[key] = Recording(**self.arrays(key, analysed))
        return recording

    def arrays(self, key: str, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """Load large arrays, or make and keep them. `key` must begin with their source's."""
        path = self._folder / f"{key}.arrays"
        with _TURNS.at(path):  # A second thread waits for the first one's answer.
            if (kept := read_arrays(path)) is not None:
                return kept
            made = make()
            with atomic.draft_of(path) as draft:
                write_arrays(draft, made)
                draft.replace(path)  # A checksum catches a power cut: no need to sync.
            return made

    def get(self, key: str, kind: type[_Result]) -> _Result | None:
        """Look a small result up."""
        try:
            return msgspec.msgpack.decode((self._folder / key).read_bytes(), type=kind)
        except (OSError, ValueError, msgspec.MsgspecError):
            return None

    def put(self, key: str, result: object) -> None:
        """Keep a small result."""
        atomic.write_bytes(self._folder / key, msgspec.msgpack.encode(result))

    def prune(self, sources: Sequence[Source]) -> None:
        """Drop the features, which are large, of all but `sources` and what this run has seen."""
        for source in sources:
            with suppress(UnreadableError):
                self.source_key(source)
        for path in self._folder.glob("*.arrays"):
            if path.stem.partition("-")[0] not in self._used:
                with suppress(OSError):
                    path.unlink()

    def content(self, path: Path) -> str:
        """Give the digest of a file, which is read again only if the system says it was touched."""
        try:
            status = path.stat()
            state = status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
            if (seen := _SEEN.get(name := (self._folder, str(path)))) and seen[0] == state:
                return seen[1]
            if not (content := self.get(key := key_of(str(path), *state), str)):
                self.put(key, content := file_digest(path))
            _SEEN[name] = state, content
        except OSError as error:
            raise UnreadableError(
                path, f"cannot be read ({error.strerror}). Check that its drive is connected."
            ) from error
        return content
