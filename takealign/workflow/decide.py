"""`takealign decide`: the user's choices, saved, and the results brought up to date with them."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import msgspec

from takealign.audio.cache import Cache
from takealign.model import decision_log as decided
from takealign.model.bars import locate
from takealign.model.comp import Cut, Edit
from takealign.model.decision_log import Decision, Seconds
from takealign.model.edit import Proposal
from takealign.model.formats import PathLike, checked
from takealign.model.session import Session, Source, Take
from takealign.project import documents
from takealign.project.decided import load_decisions, save_decisions
from takealign.project.folder import OutFolder, open_folder
from takealign.report.results import Results
from takealign.tables.edit_list import checked as checked_range
from takealign.tables.edit_list import named_pass
from takealign.util.errors import TakealignError
from takealign.util.parallel import Progress, Workers
from takealign.util.text import folded, parse_time
from takealign.workflow import relink
from takealign.workflow.placing import redecided
from takealign.workflow.results import load_results, write_report

Place = Seconds | str  # In the reference: a time, a bar or a rehearsal mark.


class Choices(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The keywords of `decide`."""

    place: dict[str, Place] = {}
    discard: list[str] = []
    use: list[tuple[Place, Place, str]] = []
    cuts: dict[int, Place] = {}
    fades_ms: dict[int, float] = {}
    accept: list[str] = []
    reject: list[str] = []
    onsets: list[tuple[str, int, Seconds | None]] = []
    undo: bool = False


def decide(
    out: PathLike,
    *,
    place: Mapping[str, float | str] | None = None,
    discard: Sequence[str] = (),
    use: Sequence[tuple[float | str, float | str, str]] = (),
    cuts: Mapping[int, float | str] | None = None,
    fades_ms: Mapping[int, float] | None = None,
    accept: Sequence[str] = (),
    reject: Sequence[str] = (),
    onsets: Sequence[tuple[str, int, float | None]] = (),
    undo: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> int:
    """Make the review page's decisions, as one step, and return how many steps are on record.

    `place` gives where a pass ("Take 3 pass 2") begins, or a hint for a take. `use` holds
    (from, to, take). `cuts` moves a cut, by its number, to a place or to the "next" best.
    `accept` and `reject` hold the ids of proposals, or "all". `onsets` holds (track, the note's
    number, seconds or None). `undo` takes back the last step. `export` then writes the DAW files.
    """
    given = {
        name: value
        for name, value in locals().items()
        if name in Choices.__struct_fields__ and value
    }
    given |= {name: [value] for name, value in given.items() if isinstance(value, str)}
    with open_folder(relink.with_results(out)) as folder:
        return apply(checked(given, Choices), folder, Workers(jobs, progress))


def apply(choices: Choices, folder: OutFolder, workers: Workers) -> int:
    if (folder.root / documents.SESSION).exists():
        relink.load_session(folder)
    results, before = load_results(folder.root), load_decisions(folder.root)
    if choices.undo and not before.steps:
        raise TakealignError(f"{folder.root}: there is no decision to undo.")
    step = [
        *_on_takes(choices, results),
        *_on_comp(choices, results),
        *_on_notes(choices, results, folder.root),
    ]
    after = decided.Decisions(steps=before.steps[: len(before.steps) - choices.undo]).after(step)
    changed = step + (before.steps[-1] if choices.undo else [])
    save_decisions(folder, after)
    try:
        _update(results, changed, folder, workers)
    except TakealignError:
        save_decisions(folder, before)  # A decision that cannot be carried out is not kept.
        _update(results, changed, folder, workers)
        raise
    write_report(folder, workers)
    return len(after.steps)


def _update(
    results: Results, changed: Sequence[Decision], folder: OutFolder, workers: Workers
) -> None:
    """Only what those decisions bear on. Results of an earlier stage lead to those of the next."""
    from takealign.workflow.comper import Comper
    from takealign.workflow.editor import Editor

    kinds, decisions = {type(one) for one in changed}, load_decisions(folder.root)
    recut = False
    if results.session:
        session, comp = (
            redecided(relink.load_session(folder), decisions, folder.root, workers),
            results.comp,
        )
        relink.save_session(folder, session)
        if recut := bool(
            kinds & {decided.Use, decided.Cut}
            or (comp and kinds & {decided.Place, decided.Discard})
        ):
            made = Comper(session, folder.root, workers).comp(
                comp.edits if comp else [], bool(comp and comp.auto), "", decisions
            )
            documents.save(folder, documents.COMP, made)
    if results.edit and (
        kinds & {decided.Verdict, decided.Onset} or (recut and not results.edit.inputs.tracks)
    ):
        Editor(results.edit.inputs, results.edit.options, folder, workers)


def _session(results: Results) -> Session:
    if not results.session:
        raise TakealignError("This folder holds no takes. Run `takealign prepare` first.")
    return results.session


def _seconds(place: Place, session: Session, *, end: bool = False) -> float:
    found = place if not isinstance(place, str) else parse_time(place)
    if found is None and (found := locate(session.bars, str(place), end=end)) is None:
        raise TakealignError(
            f'"{place}" is not a time. Write it as 185, 3:05, or with a score b45.'
        )
    return found


def _pass(name: str, session: Session) -> tuple[Source, float | None]:
    """The take, and a moment within the pass, if one is named or there is only one."""
    take, number = named_pass(name, session)
    source = next(s for s in (*session.reference.parts, *session.takes) if s.name == take)
    passes = source.passes if isinstance(source, Take) else []
    if number and passes and not 0 < number <= len(passes):
        raise TakealignError(f"{take} has no pass {number}. Choose from 1 to {len(passes)}.")
    found = passes[(number or 1) - 1] if passes and (number or len(passes) == 1) else None
    return source, round((found.map[0][0] + found.map[-1][0]) / 2, 2) if found else None


def _on_takes(choices: Choices, results: Results) -> Iterator[Decision]:
    for name, place in choices.place.items():
        session = _session(results)
        (take, take_s), ref_s = _pass(name, session), _seconds(place, session)
        if (
            not isinstance(take, Take)
            or take.status == "unreadable"
            or ref_s > session.reference.duration_s
        ):
            raise TakealignError(
                f"{take.name} cannot be placed at {place}. Name a readable take, and a time "
                f"within the reference."
            )
        yield decided.Place(take=take.name, take_s=take_s, ref_s=ref_s)
    for name in choices.discard:
        take, take_s = _pass(name, _session(results))
        if take_s is None:
            raise TakealignError(
                f'"{name}" is not one placed pass. Write it as "{take.name} pass 1".'
            )
        yield decided.Discard(take=take.name, take_s=take_s)


def _use(from_s: float, to_s: float, name: str, session: Session) -> decided.Use:
    take, take_s = _pass(name, session)
    if isinstance(take, Take) and not take.passes:
        raise TakealignError(f"{take.name} is not placed, so it cannot be used. Choose another.")
    checked_range(Edit(from_s=from_s, to_s=to_s, take=take.name), session.reference.duration_s)
    return decided.Use(from_s=from_s, to_s=to_s, take=take.name, take_s=take_s)


def _on_comp(choices: Choices, results: Results) -> Iterator[Decision]:
    def cut(number: int) -> Cut:
        cuts = results.comp.cuts if results.comp else []
        if not 0 < number <= len(cuts):
            raise TakealignError(
                f"There is no cut {number}: the comp has {len(cuts)}. See comp.txt."
            )
        return cuts[number - 1]

    for start, end, name in choices.use:
        session = _session(results)
        yield _use(_seconds(start, session), _seconds(end, session, end=True), name, session)
    for number, place in choices.cuts.items():
        ranked_s, now_s = cut(number).ranked_ref_s, cut(number).ref_s
        rank = min(range(len(ranked_s)), key=lambda n: abs(ranked_s[n] - now_s))
        ref_s = (
            ranked_s[(rank + 1) % len(ranked_s)]
            if place == "next"
            else _seconds(place, _session(results))
        )
        yield decided.Cut(cut=cut(number).id, ref_s=ref_s)
    for number, fade_ms in choices.fades_ms.items():
        if not 1 <= fade_ms <= 2000:
            raise TakealignError(f"A fade of {fade_ms:g} ms cannot be made. Choose from 1 to 2000.")
        yield decided.Cut(cut=cut(number).id, fade_s=fade_ms / 1000)


def _on_notes(choices: Choices, results: Results, out: Path) -> Iterator[Decision]:
    if not (choices.accept or choices.reject or choices.onsets):
        return
    if not (results.edit and results.labels):
        raise TakealignError(f"{out}: holds no current note edits. Run `takealign edit` first.")
    proposals = [p for p in results.edit.proposals if p.kind != "slip"]

    def meant(name: str) -> list[Proposal]:
        if name == "all":
            return [p for p in proposals if not p.decided and not p.patch]
        if not (found := [p for p in proposals if folded(p.id) == folded(name)]):
            raise TakealignError(
                f'"{name}" is not a proposal that can be applied. Their ids are in report.html.'
            )
        return found

    for accepted, names in ((True, choices.accept), (False, choices.reject)):
        for proposal in (proposal for name in names for proposal in meant(name)):
            if proposal.patch and accepted:
                from_s, to_s, take, number = proposal.patch
                yield _use(from_s, to_s, take + f" pass {number}" * bool(number), _session(results))
            else:
                yield decided.Verdict(proposal=proposal.id, accepted=accepted)
    for name, number, onset_s in choices.onsets:
        track = next((t for t in results.labels.tracks if folded(t.name) == folded(name)), None)
        if not track or not 0 < number <= len(track.notes):
            raise TakealignError(
                f'"{name}" has no note {number}. The names and numbers are those of `takealign '
                f"label`."
            )
        note = track.notes[number - 1]
        others = [(n.position, n.due_s) for n in track.notes if n.onset_s is not None]
        if onset_s is not None and any(
            (p - note.position) * (at_s - onset_s) < 0 and abs(at_s - onset_s) > 0.5
            for p, at_s in others
        ):
            raise TakealignError(
                f"{name}: note {number} would come far out of order at {onset_s:g} s. Check the "
                f"time."
            )
        audio = Cache(out).content(out / track.file)
        yield decided.Onset(
            track=track.name,
            audio=audio,
            position=note.position,
            written=note.written or 0,
            onset_s=onset_s,
        )
