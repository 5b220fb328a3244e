"""`takealign decide`: the user's choices, saved, and the results brought up to date with them."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from takealign.commands.bar_choices import filled_words
from takealign.commands.choices import decisions_of
from takealign.commands.exact_ranges import at_range_ends
from takealign.commands.finish import finish
from takealign.commands.meanings import session_of
from takealign.commands.rating_choices import CHOOSE_ANEW, regraded, sheet_changes, spared_words
from takealign.model.choices import Aspect, Choices
from takealign.model.decisions import (
    Answer,
    Curve,
    Decided,
    Decision,
    Dismiss,
    Grade,
    Onset,
    Rating,
    Use,
)
from takealign.model.options import checked
from takealign.model.project import Occasion, Project
from takealign.model.wording import step_words
from takealign.project import history
from takealign.project.workspace import Workspace, open_workspace, worked_in
from takealign.results.current import Current, bring_up_to_date
from takealign.results.listing import listed
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.paths import PathLike


def decide(
    out: PathLike,
    *,
    place: Mapping[str, float | str] | None = None,
    discard: Sequence[str] = (),
    use: Sequence[tuple[float | str, float | str, str]] = (),
    cuts: Mapping[int, float | str] | None = None,
    fades_ms: Mapping[int, float] | None = None,
    approve: Sequence[int] = (),
    not_flaws: Sequence[tuple[str, float | str]] = (),
    exact: bool = False,
    nudges_ms: Mapping[int, float] | None = None,
    slips_ms: Mapping[int, float] | None = None,
    curves: Mapping[int, Curve] | None = None,
    gains_db: Sequence[tuple[float | str, float]] = (),
    levels_db: Mapping[str, float] | None = None,
    pans: Mapping[str, float] | None = None,
    muted: Mapping[str, bool] | None = None,
    amounts: Sequence[tuple[str, int, Aspect, float]] = (),
    ratings: Sequence[tuple[str, Grade | None, str, float | str | None, float | str | None]] = (),
    bars: Sequence[tuple[int, float | str]] = (),
    done: Mapping[int, bool] | None = None,
    accept: Sequence[str] = (),
    reject: Sequence[str] = (),
    onsets: Sequence[tuple[str, int, float | None]] = (),
    remove: Sequence[int] = (),
    undo: bool = False,
    redo: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> int:
    """Make the review page's decisions, as one step, and return how many steps can be undone.

    `place` gives where a pass ("Take 3 pass 2") begins, or a hint for a take. `use` holds
    (from, to, take), and with `exact` its cuts lie at those very times.

    Cuts are known by their numbers. `cuts` moves one near a place or to the "next" best, and
    `nudges_ms` by exactly so much. `slips_ms` lets the take after it enter later in its own audio.
    These, `fades_ms`, `curves` and `approve` lock the cut. `gains_db` holds (a time in the
    reference, the gain of the clip that plays it).

    `not_flaws` holds (take, time in the reference) of what was wrongly flagged. `levels_db`, `pans`
    (-1 is left) and `muted` set the mix, by microphone. `accept` and `reject` hold the ids of
    proposals, or "all". `amounts` holds (track, the note's number, "pitch", "timing" or "level",
    cents, ms or dB), and `onsets` (track, the note's number, seconds or None). `remove` holds
    numbers from `decisions`. `export` then writes the DAW files.

    `ratings` holds (take or pass, grade or None, note, from, to), with None and None for all of it.
    With neither a grade nor a note, it sets aside what the recorder noted there.
    `bars` holds (a bar's number, where it begins), for music with no score. `done` ticks the
    artist's comments off, by their numbers.

    >>> takealign.decide("out", use=[("0:30", "0:33", "Take 3")])
    1
    >>> takealign.decide("out", undo=True), takealign.decide("out", redo=True)
    (0, 1)
    """
    given = {
        "place": place,
        "discard": discard,
        "use": use,
        "cuts": cuts,
        "fades_ms": fades_ms,
        "approve": approve,
        "not_flaws": not_flaws,
        "nudges_ms": nudges_ms,
        "slips_ms": slips_ms,
        "curves": curves,
        "gains_db": gains_db,
        "levels_db": levels_db,
        "pans": pans,
        "muted": muted,
        "amounts": amounts,
        "ratings": ratings,
        "bars": bars,
        "done": done,
        "accept": accept,
        "reject": reject,
        "onsets": onsets,
        "remove": remove,
    }
    lists = {
        name: [value] if isinstance(value, str | int) else value
        for name, value in given.items()
        if value
    }
    choices = checked(
        {**lists, "exact": bool(exact), "undo": bool(undo), "redo": bool(redo)}, Choices
    )
    with open_workspace(worked_in(out), Workers(jobs, progress)) as work:
        carry_out(choices, work)
        return len(work.project.undo)


def decisions(out: PathLike) -> list[Decided]:
    """List the decisions and the edit list's rows in `out`, each with why it waits, if it does.

    >>> [(one.words, one.waiting) for one in takealign.decisions("out")]
    [('use Take 3 pass 1 from 0:30.0 to 0:33.0', None)]
    """
    with open_workspace(worked_in(out), Workers()) as work:
        now = bring_up_to_date(work, shape=False)
        finish(work, now, deliver=False, waiting=False)
        return listed(work, now)


def carry_out(choices: Choices, work: Workspace, *, hurried: bool = False) -> Current:
    """Take the step that `choices` ask for. If it cannot be carried out, nothing is saved.

    If `hurried`, the report is left for later, and so are the notes unless the step is about them.
    """
    project, done = work.project, []
    if choices.undo and choices.redo:
        raise TakealignError("Undo and redo cancel each other. Give one of them.")
    if choices.exact and not choices.use:
        raise TakealignError("--exact is for the ranges of --use. Give one, or leave it out.")
    if choices.auto:
        if choices != Choices(auto=True):
            raise TakealignError("Choosing takes is a step of its own. Decide the rest first.")
        return _choose_takes(work, hurried=hurried)
    shown, afresh_from, notes = Current(), [], not hurried or _about_notes(choices, project)
    if replace(choices, undo=False, redo=False) != Choices():
        # Flaws and clips belong to a comp, so a choice about one begins it.
        begins = bool(project.day and not project.comp and (choices.not_flaws or choices.gains_db))
        why = Occasion() if begins else None
        shown = bring_up_to_date(work, why=why, shape=False, notes=notes)
    step, heard = decisions_of(choices, shown, project), project.comp
    if choices.undo:
        if not project.undo:
            raise TakealignError(f"{work.root}: there is no decision to undo.")
        undone = history.undo(project)
        afresh_from = undone.afresh_from
        done.append(f"Undone: {undone.words}.")
    if choices.redo:
        if not project.redo:
            raise TakealignError(f"{work.root}: there is no decision to redo.")
        done.append(f"Redone: {history.redo(project).words}.")
    removed = [_by_number(project, number) for number in dict.fromkeys(choices.remove)]
    step = history.numbered(project, step)
    if step or removed:
        dropped = [*(one.number for one in removed), *history.superseded(project, step)]
        dropped += regraded(project, step)
        history.take_step(project, "", step, dropped)

    why = None
    if any(isinstance(one, Use) for one in step) or (heard and done):
        why = Occasion(
            new=[one.number for one in step],
            undone=heard if done else None,
            afresh_from=afresh_from,
        )
    needed = ["edit"] if any(isinstance(one, Answer | Onset) for one in step) else []
    now = bring_up_to_date(work, why=why, needed=needed, shape=False, notes=notes)
    if choices.exact:
        locks = [*at_range_ends(now, project, shown.comp, step, removed)]
        history.extend_step(project, history.numbered(project, locks))
        unsaved, now = now.unsaved, bring_up_to_date(work, shape=False, notes=notes)
        now.unsaved = unsaved | now.unsaved
    now.unsaved = shown.unsaved | now.unsaved
    if step or removed:
        # A cut is described by where it came to lie.
        taken = [_by_number(project, one.number) for one in step]
        parts = [step_words(taken, now.places)] if taken else []
        parts += [f"remove the decision to {step_words(removed, now.places)}"] if removed else []
        project.undo[-1] = replace(project.undo[-1], words="; ".join(parts))
        done.append(f"Decided: {project.undo[-1].words}.")
    if now.session and choices.bars:
        done += filled_words(now.session)
    done += spared_words(step, now)
    if project.auto and any(map(_steers_auto, (*step, *removed))):
        done.append(CHOOSE_ANEW)
    finish(work, now, deliver=False, done=done, waiting=not hurried, report=not hurried)
    return now


def _choose_takes(work: Workspace, *, hurried: bool) -> Current:
    """Cut the whole comp anew with `auto`, around the user's ranges, as one step."""
    project, work.waits_for_flaws = work.project, True
    # A first comp is made without, so that there is one for undo to lead back to.
    why = Occasion() if project.day and not project.comp else None
    shown = bring_up_to_date(work, why=why, shape=False, notes=False)
    before, steps = (project.comp, project.auto, project.decisions), ([*project.undo], project.redo)
    ratings = sheet_changes(work, session_of(shown)[0], stated=False)
    history.take_step(project, "choose takes", *ratings, auto=True)
    now = bring_up_to_date(work, why=Occasion(anew=True), shape=False, notes=not hurried)
    now.unsaved = shown.unsaved | now.unsaved
    done = ["Decided: choose takes."] + ["The take sheet was read again."] * any(ratings)
    if before == (project.comp, project.auto, project.decisions):
        (project.undo, project.redo), done = steps, ["The takes that are chosen stay the same."]
    finish(work, now, deliver=False, done=done, waiting=not hurried, report=not hurried)
    return now


def _steers_auto(one: Decision) -> bool:
    return isinstance(one, Dismiss) or (isinstance(one, Rating) and bool(one.grade or one.ignores))


def _about_notes(choices: Choices, project: Project) -> bool:
    """Tell whether some choices make, remove, undo or redo a decision about a note."""
    steps = [*project.undo[-1:] * choices.undo, *project.redo[-1:] * choices.redo]
    numbers = {*choices.remove, *(number for step in steps for number in step.drop)}
    touched = [one for one in project.decisions if one.number in numbers]
    touched += [one for step in steps for one in step.restore]
    return bool(choices.accept or choices.reject or choices.amounts or choices.onsets) or any(
        isinstance(one, Answer | Onset) for one in touched
    )


def _by_number(project: Project, number: int) -> Decision:
    for decision in project.decisions:
        if decision.number == number:
            return decision
    raise TakealignError(
        f"There is no decision {number}. `takealign decide OUT --list` gives their numbers."
    )
