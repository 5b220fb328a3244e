"""The user's choices, typed by name and number, as decisions that are known by their audio."""

import re
from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from takealign.model.comp import Edit
from takealign.model.decision_log import Seconds
from takealign.model.decisions import FADES_MS, Decision, Dismiss, Lock, Pin, Reject, Use
from takealign.model.edit import Proposal
from takealign.model.locate import locate
from takealign.model.places import Places
from takealign.model.project import Project
from takealign.model.session import REJECTED, Pass, Session, Source, Take, Unplaced
from takealign.results.current import Current
from takealign.tables.edit_list import checked_range, typed_range
from takealign.tables.take_names import named_pass
from takealign.util.errors import TakealignError
from takealign.util.text import clock, folded, parse_time

_ON_GUESS_S, _ON_FLAW_S = 1.5, 1.0
_Where = Seconds | str  # In the reference: a time, a bar or a rehearsal mark.


class Choices(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The keywords of `decide`, which the review page posts as JSON."""

    place: dict[str, _Where] = {}
    discard: list[str] = []
    use: list[tuple[_Where, _Where, str]] = []
    cuts: dict[int, _Where] = {}
    fades_ms: dict[int, float] = {}
    approve: list[int] = []
    not_flaws: list[tuple[str, _Where]] = []
    accept: list[str] = []
    reject: list[str] = []
    onsets: list[tuple[str, int, Seconds | None]] = []
    remove: list[int] = []
    undo: bool = False
    redo: bool = False


def decisions_of(choices: Choices, now: Current, project: Project) -> list[Decision]:
    """Read choices against the results that the user was looking at."""
    return [
        *_on_takes(choices, now),
        *_on_ranges(choices, now),
        *_on_cuts(choices, now, project),
        *_on_flaws(choices, now),
        *_on_notes(choices, now),
    ]


def use_of(edit: Edit, places: Places) -> Use:
    """Hold a range of today's reference by its audio."""
    source = next((s for s in places.sources.values() if s.name == edit.take), None)
    if edit.take == places.guide:
        raise TakealignError(
            f"{edit.take} is the guide, which never sounds in the comp. Choose a take."
        )
    if not source:
        raise TakealignError(f"{edit.take} cannot be read, so it cannot be used. Choose another.")
    if places.is_reference(source.audio):  # Whichever of its parts plays there.
        source = places.sources[places.in_reference((edit.from_s + edit.to_s) / 2).recording]
    found = _numbered_pass(source, edit.pass_number) if edit.pass_number else None
    return Use(
        start=places.place(edit.from_s, source),
        end=places.place(edit.to_s, source),
        recording=source.audio,
        pass_s=places.moment(source, found.middle_s).at_s if found else None,
    )


def _session(now: Current) -> tuple[Session, Places]:
    if not (now.session and now.places):
        raise TakealignError("This folder holds no takes. Run `takealign prepare` first.")
    return now.session, now.places


def _seconds(where: _Where, session: Session, *, end: bool = False) -> float:
    found = parse_time(where) if isinstance(where, str) else where
    if found is None and (found := locate(session.bars, str(where), end=end)) is None:
        raise TakealignError(
            f'"{where}" is not a time. Write it as 185, 3:05, or with a score b45.'
        )
    return found


def _numbered_pass(source: Source, number: int) -> Pass | None:
    passes = source.all_passes if isinstance(source, Take) else []
    if passes and number not in (numbers := [found.number for found in passes]):
        raise TakealignError(
            f"{source.name} has no pass {number}. Choose among {', '.join(map(str, numbers))}."
        )
    return next((found for found in passes if found.number == number), None)


def _pass(name: str, session: Session) -> tuple[Source, Pass | None]:
    """Find the take that a name means, and its pass, if one is named or there is only one."""
    take, number = named_pass(name, session)
    source = next(s for s in session.sources if s.name == take)
    if number:
        return source, _numbered_pass(source, number)
    return source, source.passes[0] if isinstance(source, Take) and len(
        source.passes
    ) == 1 else None


def _stretch(name: str, session: Session) -> tuple[Take, Unplaced] | None:
    """Find the playing that a name such as "Take 9 at 0:42" means, if the name is of that kind."""
    match = re.fullmatch(r"(.+?) +at +([\d:.]+) *", name, re.I)
    at_s = parse_time(match[2]) if match else None
    if not match or at_s is None or any(folded(t.name) == folded(name) for t in session.takes):
        return None
    take, _ = _pass(match[1], session)
    stretches = take.unplaced if isinstance(take, Take) else []
    for stretch in reversed(stretches):
        if isinstance(take, Take) and stretch.start_s - 1 <= at_s <= stretch.end_s:
            return take, stretch
    remedy = f"Choose a time within {' or '.join(one.times for one in stretches)}."
    raise TakealignError(
        f"{take.name} has nothing at {match[2]} that waits to be placed. "
        + (remedy if stretches else f'To move a pass, write it as "{take.name} pass 1".')
    )


def _guess_taken_up(take: Take, stretch: Unplaced, ref_s: float, places: Places) -> Pin:
    """Pin a stretch to the guess that begins at `ref_s`. Any other time is a hint for its take."""
    if ref_s > places.duration_s:
        raise TakealignError(f"{take.name} cannot be placed after the end of the reference.")
    guess = min(stretch.guesses, key=lambda one: abs(one.ref_start_s - ref_s), default=None)
    pass_s = None
    if guess and abs(guess.ref_start_s - ref_s) < _ON_GUESS_S:
        ref_s = guess.ref_start_s
        pass_s = places.moment(take, round((guess.start_s + guess.end_s) / 2, 2)).at_s
    return Pin(recording=take.audio, pass_s=pass_s, place=places.place(ref_s, besides=take.audio))


def _on_takes(choices: Choices, now: Current) -> Iterator[Decision]:
    for name, where in choices.place.items():
        session, places = _session(now)
        ref_s = _seconds(where, session)
        if named := _stretch(name, session):
            yield _guess_taken_up(*named, ref_s, places)
            continue
        take, found = _pass(name, session)
        if not isinstance(take, Take) or take.status == "unreadable" or ref_s > places.duration_s:
            raise TakealignError(
                f"{take.name} cannot be placed at {where}. "
                "Name a readable take, and a time within the reference."
            )
        pass_s = places.moment(take, found.middle_s).at_s if found else None
        yield Pin(
            recording=take.audio, pass_s=pass_s, place=places.place(ref_s, besides=take.audio)
        )
    for name in choices.discard:
        session, places = _session(now)
        take, found = _pass(name, session)
        if isinstance(take, Take) and (found in take.rejected or take.state == REJECTED):
            raise TakealignError(f"{name} is {REJECTED} already.")
        if not found:
            number = take.passes[0].number if isinstance(take, Take) and take.passes else 1
            raise TakealignError(
                f'"{name}" is not one placed pass. Write it as "{take.name} pass {number}".'
            )
        yield Reject(recording=take.audio, pass_s=places.moment(take, found.middle_s).at_s)


def _use(from_s: float, to_s: float, take: Source, number: int | None, places: Places) -> Use:
    if isinstance(take, Take) and not take.passes:
        why = REJECTED if take.rejected else "not placed"
        raise TakealignError(f"{take.name} is {why}, so it cannot be used. Choose another.")
    edit = Edit(from_s=from_s, to_s=to_s, take=take.name, pass_number=number)
    return use_of(checked_range(edit, places.duration_s), places)


def _on_ranges(choices: Choices, now: Current) -> Iterator[Use]:
    for start, end, name in choices.use:
        session, places = _session(now)
        take, found = _pass(name, session)
        if isinstance(start, str) and isinstance(end, str):
            range_s: tuple[float, float] = typed_range(start, end, take.name, session)
        else:
            range_s = _seconds(start, session), _seconds(end, session, end=True)
        yield _use(*range_s, take, found.number if found else None, places)


def _on_cuts(choices: Choices, now: Current, project: Project) -> Iterator[Lock]:
    """Lock each cut that is moved, given a fade or approved. A cut has only one lock."""
    cuts = now.comp.cuts if now.comp else []
    for number in dict.fromkeys([*choices.cuts, *choices.fades_ms, *choices.approve]):
        if not (project.comp and 0 < number <= len(cuts)):
            raise TakealignError(
                f"There is no cut {number}: the comp has {len(cuts)}. See comp.txt."
            )
        (session, places), shown = _session(now), cuts[number - 1]
        cut = project.comp.clips[shown.segment].cut
        assert cut
        earlier = next(
            (lock for lock in project.decided(Lock) if lock.cut.id == cut.id), Lock(cut=cut)
        )
        lock = replace(earlier, cut=replace(cut, locked=True), pending="")
        if (fade_ms := choices.fades_ms.get(number)) is not None:
            if not FADES_MS[0] <= fade_ms <= FADES_MS[1]:
                raise TakealignError(
                    f"A fade of {fade_ms:g} ms cannot be made. "
                    f"Choose from {FADES_MS[0]} to {FADES_MS[1]}."
                )
            lock = replace(lock, fade_s=fade_ms / 1000, pending="curve")
        if (where := choices.cuts.get(number)) == "next":
            rank = min(
                range(len(cut.offered_s)), key=lambda n: abs(cut.offered_s[n] - cut.leaves.at_s)
            )
            leaves = replace(cut.leaves, at_s=cut.offered_s[(rank + 1) % len(cut.offered_s)])
            lock = replace(lock, cut=replace(lock.cut, leaves=leaves), pending="entry")
        elif where is not None:
            leaves = places.beside(cut.leaves, _seconds(where, session) - shown.ref_s)
            lock = replace(lock, cut=replace(lock.cut, leaves=leaves), pending="point")
        yield lock


def _on_flaws(choices: Choices, now: Current) -> Iterator[Dismiss]:
    for name, where in choices.not_flaws:
        session, places = _session(now)
        (take, number), ref_s = named_pass(name, session), _seconds(where, session)
        flaws = [f for f in (now.comp.flaws if now.comp else []) if f.take == take]
        flaws = [flaw for flaw in flaws if number in (None, flaw.pass_number)]
        flaw = min(flaws, key=lambda one: abs(one.ref_start_s - ref_s), default=None)
        if not flaw or not flaw.ref_start_s - _ON_FLAW_S < ref_s < flaw.ref_end_s + _ON_FLAW_S:
            nearest = f" The nearest is at {clock(flaw.ref_start_s)}." if flaw else ""
            raise TakealignError(
                f"{take} has no flaw at {clock(ref_s)} of the reference.{nearest} "
                "`takealign comp` lists them."
            )
        moment = places.moment(_pass(name, session)[0], (flaw.start_s + flaw.end_s) / 2)
        yield Dismiss(recording=moment.recording, at_s=moment.at_s)


def _on_notes(choices: Choices, now: Current) -> Iterator[Decision]:
    if not (choices.accept or choices.reject or choices.onsets):
        return
    if not now.edited:
        raise TakealignError("This folder holds no current note edits. Run `takealign edit` first.")
    labels, notes = now.edited.performance.labels, now.edited.performance.tracks.places
    proposals = [p for p in now.edited.made.proposals if p.kind != "slip"]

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
                (from_s, to_s, take, number), (session, places) = proposal.patch, _session(now)
                yield _use(from_s, to_s, _pass(take, session)[0], number or None, places)
            else:
                yield notes.answer(proposal, labels, accepted)
    for name, number, onset_s in choices.onsets:
        track = next((t for t in labels.tracks if folded(t.name) == folded(name)), None)
        if not track or not 0 < number <= len(track.notes):
            raise TakealignError(
                f'"{name}" has no note {number}. '
                "The names and numbers are those of `takealign label`."
            )
        note = track.notes[number - 1]
        if onset_s is not None and any(
            (other.position - note.position) * (other.due_s - onset_s) < 0
            and abs(other.due_s - onset_s) > 0.5
            for other in track.notes
            if other.onset_s is not None
        ):
            raise TakealignError(
                f"{name}: note {number} would come far out of order at {onset_s:g} s. "
                "Check the time."
            )
        yield notes.onset(track.name, note, onset_s)
