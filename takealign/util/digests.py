"""Digests of files, of records, and of takealign's own code."""

from functools import cache
from pathlib import Path

import msgspec
import xxhash

import takealign_adapters

_PACKAGES = [Path(__file__).parent.parent, Path(takealign_adapters.__file__).parent]
_ONLY_SHOW = ("cli", "reviewing")  # Nothing that they do is stored.


def encoded(facts: object) -> bytes:
    """Encode as JSON. numpy's numbers count as plain ones."""
    return msgspec.json.encode(facts, enc_hook=lambda number: number.item())


def fingerprint(facts: object) -> str:
    """Give a short digest of anything that can be encoded."""
    return xxhash.xxh3_64_hexdigest(encoded(facts))


def key_of(*parts: object) -> str:
    """Give a long digest of several things, to look a result up by."""
    return xxhash.xxh3_128_hexdigest(encoded(parts))


def file_digest(path: Path) -> str:
    """Give a digest of every byte of a file."""
    total, block = xxhash.xxh3_128(), memoryview(bytearray(1 << 18))
    with path.open("rb", buffering=0) as file:
        while count := file.readinto(block):
            total.update(block[:count])
    return total.hexdigest()


@cache
def code_key() -> str:
    """Give a digest of all the code that makes results, so that an update gets no old answer."""
    files = [
        path
        for package in _PACKAGES
        for path in sorted(package.rglob("*.*"))
        if path.suffix in (".py", ".npz", ".css")
        and path.relative_to(package).parts[0] not in _ONLY_SHOW
    ]
    return key_of([xxhash.xxh3_64_hexdigest(path.read_bytes()) for path in files])
