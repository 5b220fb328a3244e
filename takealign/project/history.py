"""Steps, with undo and redo.

A step holds the comp on its far side as a change from the comp on its near side, so that a week of
steps stays small.
"""

from collections.abc import Sequence
from typing import TypeVar

from msgspec.structs import replace

from takealign.model.decisions import Answer, Decision, Gain, Level, Pin, Reject
from takealign.model.note_places import replaces
from takealign.model.project import CompChange, KeptComp, Project, Splice, Step

_Item = TypeVar("_Item")


def numbered(project: Project, decisions: Sequence[Decision]) -> list[Decision]:
    """Give the next free numbers to those decisions that have none."""
    done = []
    for decision in decisions:
        if not decision.number:
            project.last_number += 1
        done.append(replace(decision, number=decision.number or project.last_number))
    return done


def superseded(project: Project, decisions: Sequence[Decision]) -> list[int]:
    """List the earlier decisions that these make void.

    A hint for a take replaces the last, and brings its rejected passes back. A microphone has
    one level, a clip one gain, and a note one amount of each kind.
    """
    mixed = {one.microphone for one in decisions if isinstance(one, Level)}
    hinted = {one.recording for one in decisions if isinstance(one, Pin) and one.pass_s is None}
    answers = [one for one in decisions if isinstance(one, Answer)]
    gains = [one for one in decisions if isinstance(one, Gain)]
    void: list[Decision] = [
        *(old for old in project.decided(Gain) if any(new.covers(old) for new in gains)),
        *(old for old in project.decided(Reject) if old.recording in hinted),
        *(old for old in project.decided(Pin) if old.recording in hinted and old.pass_s is None),
        *(old for old in project.decided(Level) if old.microphone in mixed),
        *(old for old in project.decided(Answer) if any(replaces(new, old) for new in answers)),
    ]
    return [old.number for old in void]


def amend(project: Project, put: Sequence[Decision], drop: Sequence[int] = ()) -> list[Decision]:
    """Add, replace and drop decisions by their numbers, and return those that gave way."""
    numbers = {*drop, *(one.number for one in put)}
    gone = [one for one in project.decisions if one.number in numbers]
    staying = [one for one in project.decisions if one.number not in numbers]
    project.decisions = sorted([*staying, *put], key=lambda one: one.number)
    return gone


def take_step(
    project: Project,
    words: str,
    put: Sequence[Decision],
    drop: Sequence[int] = (),
    auto: bool | None = None,
) -> None:
    """Carry out one action of the user's, so that it can be undone. `put` must be numbered."""
    step = Step(words=words, drop=list(drop), restore=list(put), auto=auto)
    project.undo.append(_cross(project, step))
    project.redo = []


def extend_step(project: Project, put: Sequence[Decision]) -> None:
    """Add numbered decisions to the step that was last taken."""
    last, gone = project.undo[-1], amend(project, put)
    restore = [*last.restore, *(one for one in gone if one.number not in last.drop)]
    drop = list(dict.fromkeys([*last.drop, *(one.number for one in put)]))
    project.undo[-1] = replace(last, drop=drop, restore=restore)


def undo(project: Project) -> Step:
    """Take back the last step, and return it."""
    return _travel(project, project.undo, project.redo)


def redo(project: Project) -> Step:
    """Take again the step that was last undone, and return it."""
    return _travel(project, project.redo, project.undo)


def keep_comp(project: Project, comp: KeptComp) -> None:
    """Replace the project's comp, leaving the comps that undo and redo lead to as they are."""
    for steps in (project.undo, project.redo):
        if project.comp and steps and steps[-1].comp:
            beyond = _changed(project.comp, steps[-1].comp)
            steps[-1] = replace(steps[-1], comp=_change(comp, beyond))
    project.comp = comp


def _travel(project: Project, ahead: list[Step], behind: list[Step]) -> Step:
    step = ahead.pop()
    behind.append(_cross(project, step))
    return step


def _cross(project: Project, step: Step) -> Step:
    """Apply a step, and return the one that leads back."""
    before, auto_before = project.comp, project.auto
    gone = amend(project, step.restore, step.drop)
    if step.auto is not None:
        project.auto = step.auto
    if before and step.comp:
        project.comp = _changed(before, step.comp)
    return Step(
        words=step.words,
        drop=[one.number for one in step.restore],
        restore=gone,
        auto=None if step.auto is None else auto_before,
        comp=_change(project.comp, before) if project.comp and before else None,
    )


def _change(old: KeptComp, new: KeptComp) -> CompChange:
    return CompChange(
        _splice(old.clips, new.clips),
        _splice(old.obeyed, new.obeyed),
        _splice(old.shelved, new.shelved),
    )


def _changed(comp: KeptComp, change: CompChange) -> KeptComp:
    return KeptComp(
        clips=_spliced(comp.clips, change.clips),
        obeyed=_spliced(comp.obeyed, change.obeyed),
        shelved=_spliced(comp.shelved, change.shelved),
    )


def _splice(old: list[_Item], new: list[_Item]) -> Splice[_Item]:
    shorter, start, tail = min(len(old), len(new)), 0, 0
    while start < shorter and old[start] == new[start]:
        start += 1
    while start + tail < shorter and old[-1 - tail] == new[-1 - tail]:
        tail += 1
    return Splice(start, len(old) - tail, new[start : len(new) - tail])


def _spliced(items: list[_Item], splice: Splice[_Item]) -> list[_Item]:
    return [*items[: splice.start], *splice.items, *items[splice.stop :]]
