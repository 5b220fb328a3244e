"""The files, takes and works that a user means by the names in takealign.toml or an option."""

import fnmatch
from collections.abc import Sequence
from pathlib import Path

from takealign.model.project import Album
from takealign.model.session import Source
from takealign.tables import config
from takealign.util.errors import TakealignError
from takealign.util.paths import relative, stored_name, stored_path
from takealign.util.text import folded


def matching_files(paths: Sequence[Path], pattern: str, home: Path) -> list[Path]:
    """Find the files that a user means by a name, a path from `home`, a folder or a wildcard."""
    wanted = folded(pattern.replace("\\", "/")).removeprefix("./").rstrip("/")
    exact = [
        path for path in paths if wanted in (folded(relative(path, home)), folded(path.as_posix()))
    ]
    glob = wanted.replace("[", "[[]")  # Brackets are common in names, and rarely meant as sets.

    def spellings(path: Path) -> list[str]:
        near = Path(relative(path, home))
        folders = [p.as_posix() for p in near.parents[:-1]]
        return [
            near.as_posix(),
            near.with_suffix("").as_posix(),
            path.name,
            path.stem,
            *folders,
            path.parent.as_posix(),
        ]

    return exact or [
        p for p in paths if any(fnmatch.fnmatchcase(folded(s), glob) for s in spellings(p))
    ]


def _all_named(sources: Sequence[Source], name: str, home: Path, out: Path) -> list[Source]:
    found = [source for source in sources if folded(source.name) == folded(name)]
    if not found:
        owners = {stored_path(out, file): source for source in sources for file in source.files}
        found = list(
            {owners[p].name: owners[p] for p in matching_files(list(owners), name, home)}.values()
        )
    return found


def named_source(
    sources: Sequence[Source], name: str, home: Path, out: Path, where: object
) -> Source:
    found = _all_named(sources, name, home, out)
    if not found:
        raise TakealignError(
            f'{where}: no take or file is named "{name}". Run with --dry-run to see the names.'
        )
    if len(found) > 1:
        options = " or ".join(f'"{source.name}"' for source in found[:4])
        raise TakealignError(f'{where}: "{name}" could be {options}. Write the one that you mean.')
    return found[0]


def album_of(stated: config.Config, sources: Sequence[Source], out: Path) -> Album:
    """Put the takes' own names, and the scores' paths, into what takealign.toml says of works."""
    home = stated.path.parent

    def take(name: str) -> str:
        return named_source(sources, name, home, out, stated.path).name

    def takes(pattern: str) -> list[str]:
        found = _all_named(sources, pattern, home, out)
        return [source.name for source in found] or [take(pattern)]

    works = {name: [t for one in own for t in takes(one)] for name, own in stated.works.items()}
    scores = {}
    for written, files in stated.scores.items():
        name = next((name for name in works if folded(name) == folded(written)), None)
        if name is None:
            raise TakealignError(
                f'{stated.path}: "{written}" has a score, but is not under [works]. Add it there '
                f'with one of its takes, as in "{written}" = "{sources[0].name}".'
            )
        if len(files) != 1:
            raise TakealignError(f'{stated.path}: "{written}" must have one score. Name one file.')
        if not (path := home / files[0].replace("\\", "/")).is_file():
            raise TakealignError(
                f'{stated.path}: the score "{files[0]}" is not there. Check the name.'
            )
        scores[name] = stored_name(path, out)
    joined, apart = (
        [(take(first), take(second)) for first, others in table.items() for second in others]
        for table in (stated.join, stated.apart)
    )
    return Album(works=works, scores=scores, joined=joined, apart=apart)
