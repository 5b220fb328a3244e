"""How a day's files became takes, and the user's corrections of that in takealign.toml."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from takealign.model.microphones import with_pairs
from takealign.model.session import ChosenBy, Source
from takealign.project.discover import find_audio
from takealign.project.inventory import headline
from takealign.project.stated import matching_files
from takealign.project.survey import Survey, TooFewError, check_enough, find_config, survey
from takealign.reviewing.start.project import Remembered
from takealign.tables import config
from takealign.tables.config_edit import with_changes
from takealign.util import atomic
from takealign.util.errors import TakealignError
from takealign.util.paths import relative, stored_path
from takealign.util.text import read_text


class Corrections(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The keys of takealign.toml that the page shows. Files are named from its folder."""

    reference: list[str] = []
    ignore: list[str] = []
    align_on: list[str] = []
    pattern: list[str] = []
    groups: dict[str, list[str]] = {}
    follow: dict[str, list[str]] = {}


class Row(msgspec.Struct, frozen=True, kw_only=True):
    """A take, or a file that is not part of one."""

    name: str
    files: list[str]  # As takealign.toml would name them.
    duration_s: float = 0.0
    microphones: list[str] = []
    problem: str | None = None
    timeline: bool = False  # Whether it is the run-through or the guide.


class Grouping(msgspec.Struct, kw_only=True):
    """A day's takes. With an `error` it cannot be prepared, but may still be corrected."""

    file: str = ""  # The takealign.toml, which need not exist yet.
    corrections: Corrections | None = None  # None if that cannot be read.
    headline: str = ""
    takes: list[Row] = []
    microphones: list[str] = []
    chosen_by: ChosenBy = "fit"
    oddities: list[str] = []
    error: str | None = None
    too_few: bool = False  # Whether all that is wrong is that the takes have yet to come.


def config_path(inputs: Sequence[Path]) -> Path:
    """Give the takealign.toml of a day, or where it would go."""
    folder = inputs[0] if inputs[0].is_dir() else inputs[0].parent
    return find_config(inputs) or folder.resolve() / config.NAME


def stated_in(path: Path) -> config.Config:
    """Read a takealign.toml that may not be there."""
    return config.read_config(path) if path.exists() else config.Config(path)


def grouping_of(inputs: Sequence[Path], out: Path, options: Remembered) -> Grouping:
    """Group the files as `prepare` would with these options."""
    shown = Grouping()
    try:
        stated = stated_in(path := config_path(inputs))
        shown.file, shown.corrections = str(path), _corrections(stated)
        found = _surveyed(inputs, out, options, stated)
        shown.headline, shown.chosen_by = headline(found.readable), found.chosen_by
        shown.takes = [_row(source, found, out, path.parent) for source in found.sources]
        shown.microphones = [*{m.name: None for s in found.readable for m in s.microphones}]
        shown.oddities = [*found.oddities, *(w for s in found.sources for w in s.warnings)]
        check_enough(found)
    except (TakealignError, OSError) as error:
        shown.error, shown.too_few = str(error), isinstance(error, TooFewError)
        if shown.corrections and not shown.takes:
            shown.takes = _loose_files(inputs, out, stated)
    return shown


def correct(
    inputs: Sequence[Path], out: Path, options: Remembered, seen: Corrections, wanted: Corrections
) -> None:
    """Save corrections, unless they cannot be obeyed or the file no longer says what was `seen`."""
    path = config_path(inputs)
    text = read_text(path) if path.exists() else ""
    if _corrections(before := config.parse_config(path, text)) != seen:
        raise TakealignError(
            f"{path}: has been changed since this page read it. Look at the takes again, and "
            "repeat your correction."
        )
    changed = with_changes(path, text, msgspec.structs.asdict(wanted))
    # A file with several faults has to be mended one step at a time.
    refusal = _refusal(inputs, out, options, config.parse_config(path, changed))
    if refusal and (_adds(seen, wanted) or not _refusal(inputs, out, options, before)):
        raise TakealignError(f"That correction was not saved. {refusal}")
    if path.exists() and b"\r\n" in path.read_bytes():
        changed = changed.replace("\n", "\r\n")
    try:
        if path.exists():
            path.open("r+b").close()  # Replacing the file would not heed its own protection.
        atomic.write_bytes(path.resolve(), changed.encode())
    except (atomic.WriteError, OSError) as error:
        raise TakealignError(
            f"{path}: cannot be written, so the correction is not saved there. Unlock the card or "
            "the folder, or copy the recordings to a folder of your own."
        ) from error


def _adds(seen: Corrections, wanted: Corrections) -> bool:
    """Tell whether there is a new pattern or microphone: these are typed, and so may be wrong."""
    return not {*wanted.pattern, *wanted.align_on} <= {*seen.pattern, *seen.align_on}


def _refusal(
    inputs: Sequence[Path], out: Path, options: Remembered, stated: config.Config
) -> str | None:
    try:
        _surveyed(inputs, out, options, stated)
    except TakealignError as error:
        return str(error)
    return None


def _surveyed(
    inputs: Sequence[Path], out: Path, options: Remembered, stated: config.Config
) -> Survey:
    named = [Path(name) for name in options.timeline]
    if named:
        # If it has been renamed since, `prepare` finds it again by its audio.
        with suppress(TakealignError):
            return survey(inputs, out, named, options.align_on, options.hinted, stated=stated)
    return survey(inputs, out, [], options.align_on, options.hinted, stated=stated)


def _corrections(stated: config.Config) -> Corrections:
    return Corrections(**{key: getattr(stated, key) for key in Corrections.__struct_fields__})


def _row(source: Source, found: Survey, out: Path, home: Path) -> Row:
    problem = found.problems.get(source.name)
    return Row(
        name=source.name,
        files=[relative(stored_path(out, file), home) for file in source.files],
        duration_s=0.0 if problem else source.duration_s,
        microphones=with_pairs([microphone.name for microphone in source.microphones]),
        problem=problem,
        timeline=found.chosen_by != "fit" and source in found.reference,
    )


def _loose_files(inputs: Sequence[Path], out: Path, stated: config.Config) -> list[Row]:
    """List the files one by one, so that they can be grouped by hand."""
    home = stated.path.parent
    try:
        paths = find_audio(inputs, out)
    except TakealignError:
        return []
    ignored = {path for name in stated.ignore for path in matching_files(paths, name, home)}
    return [Row(name=p.stem, files=[relative(p, home)]) for p in paths if p not in ignored]
