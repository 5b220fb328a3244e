"""From what the user has chosen on the start page to the calls that carry it out."""

from pathlib import Path
from typing import Any

import msgspec
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from takealign.reviewing.start.browse import typed_path
from takealign.reviewing.start.grouping import config_path, stated_in
from takealign.reviewing.start.project import Remembered
from takealign.util.errors import TakealignError
from takealign.util.paths import stored_path


class Draft(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The user's choices. One that is unset stays as the project remembers it."""

    inputs: list[str] = []
    out: str = ""
    # Files, named as in takealign.toml. With none, that file or takealign chooses.
    timeline: list[str] | UnsetType = UNSET
    guide: bool = False
    score: str | UnsetType | None = UNSET
    edits: str | UnsetType | None = UNSET
    auto: bool | UnsetType = UNSET
    cut_again: bool = False
    fixes: bool = False
    watch: bool = False


class Step(msgspec.Struct, frozen=True):
    """One call of a public function."""

    title: str
    function: str
    keywords: dict[str, Any]


def chosen(draft: Draft, inputs: list[Path], before: Remembered) -> Remembered:
    """Lay the user's choices over what the project remembers."""
    changes: dict[str, Any] = {"fixes": draft.fixes or before.fixes}
    for name, given in (("score", draft.score), ("edits", draft.edits)):
        if given is not UNSET:
            changes[name] = str(typed_path(given)) if given else None
    if draft.auto is not UNSET:
        changes["auto"] = draft.auto
    if draft.timeline is not UNSET:
        files = [str(stored_path(config_path(inputs).parent, name)) for name in draft.timeline]
        changes |= {"timeline": files, "guide": draft.guide and bool(files)}
    return replace(before, **changes)


def steps_for(draft: Draft, inputs: list[Path], out: Path, before: Remembered) -> list[Step]:
    """List the calls to make. Each is given only the options that the user has touched."""
    if not inputs:
        raise TakealignError(f"{out}: has no recordings yet. Choose their folder.")
    now = chosen(draft, inputs, before)
    recut = draft.cut_again or (now.edits, now.auto) != (before.edits, before.auto)
    fix = now.fixes and (not before.fixes or (now.score and now.score != before.score))
    if recut and now.edits and not Path(now.edits).is_file():
        raise TakealignError(f"{now.edits}: this list is not there. Choose it again, or remove it.")
    if fix and not now.score:
        raise TakealignError("Notes can only be fixed with a score. Choose one.")

    prepare: dict[str, Any] = {"inputs": list(map(str, inputs)), "out": str(out)}
    if draft.score is not UNSET:
        prepare["score"] = now.score
    if draft.timeline is not UNSET:
        # As an option it would overrule what the user later writes in takealign.toml.
        saved = draft.timeline == stated_in(config_path(inputs)).reference
        prepare["reference"] = None if now.guide or saved else now.timeline
        prepare["guide"] = now.timeline[0] if now.guide else None
    steps = [Step("Place the takes", "prepare", prepare)]
    if recut or (fix and not before.has_comp):
        stated = {"edits": now.edits, "auto": now.auto} if recut else {}  # Either states both.
        steps.append(Step("Cut the comp", "comp", {"out": str(out), **stated}))
    if fix:
        steps.append(Step("Propose note fixes", "edit", {"score": now.score, "tracks": str(out)}))
    if draft.watch:  # It places the takes that are there, unless other steps need them first.
        watch = Step("Watch for new takes", "prepare", prepare | {"watch": True})
        return [*steps, watch] if steps[1:] else [watch]
    return steps
