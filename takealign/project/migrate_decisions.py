"""An older folder's edit list and decisions.json, as decisions that are known by their audio."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from takealign.audio.read import UnreadableError
from takealign.model import decision_log as logged
from takealign.model.comp import Comp
from takealign.model.decisions import (
    Answer,
    BarMark,
    Comment,
    Decision,
    Dismiss,
    Gain,
    KeptCut,
    Level,
    Lock,
    Moment,
    NoteInAudio,
    Onset,
    Pin,
    Rating,
    Reject,
    Use,
)
from takealign.model.edit import Kind, NoteEdit, Proposal, about_note
from takealign.model.labels import Labels
from takealign.model.layout import COMP_TRACKS
from takealign.model.note_places import NotePlaces
from takealign.model.places import Places
from takealign.model.project import KnownRecording, Project
from takealign.model.session import Session, Take
from takealign.model.wording import step_words
from takealign.project import history
from takealign.project.folder import OutFolder
from takealign.project.recordings import Register, new_id
from takealign.util.paths import stored_path

_KINDS: tuple[Kind, ...] = ("timing", "end", "pitch", "level", "bleed", "patch")
_CUT_ID = re.compile(r"(.*?)(?: pass \d+)?>(.*?)(?: pass \d+)?@(\d+)")


@dataclass(frozen=True)
class Older:
    """What an older folder holds. The sources of `session` have been given their ids."""

    project: Project
    session: Session
    comp: Comp | None
    edit: NoteEdit | None
    labels: Labels | None
    folder: OutFolder
    home: Path


def add_decisions(older: Older, log: logged.DecisionLog, cuts: Mapping[str, KeptCut]) -> None:
    """Add the edit list's rows to the project, and take every step again, for undo."""
    project, places = older.project, Places(older.session, older.project.takes)
    rows: list[Decision] = []
    for edit in older.comp.edits if older.comp else []:
        source = places.sources.get(recording := _recording(edit.take, project.takes))
        passes = source.passes if isinstance(source, Take) else []
        pass_s = next((p.middle_s for p in passes if p.number == edit.pass_number), None)
        start, end = (places.place(at_s, source) for at_s in (edit.from_s, edit.to_s))
        rows.append(Use(start=start, end=end, recording=recording, pass_s=pass_s, row=edit.origin))
    history.amend(project, history.numbered(project, rows))

    moves = [one for step in log.steps for one in step if isinstance(one, logged.LoggedLock)]
    for step in log.steps:
        put: dict[object, Decision] = {}
        for n, one in enumerate(step):
            if isinstance(one, logged.LoggedLock):
                put[one.cut] = _lock(one, moves, cuts, project, places)
            else:
                put[n] = _decision(one, older, places)
        decisions = history.numbered(project, [*put.values()])
        words = step_words(decisions, places)
        history.take_step(project, words, decisions, history.superseded(project, decisions))
        if not all(isinstance(one, Answer | Onset | Level) for one in decisions):
            project.undo[-1] = replace(project.undo[-1], afresh_from=[*places.sources])


def _recording(name: str, register: Register) -> str:
    """Give the id of a take by its name. One that is gone is put on record, in case it returns."""
    if not (found := next((key for key, known in register.items() if known.name == name), None)):
        register[found := new_id([name], register)] = KnownRecording(name=name)
    return found


def _decision(one: logged.Logged, older: Older, places: Places) -> Decision:
    if isinstance(one, logged.LoggedAnswer):
        return _answer(one, older)
    if isinstance(one, logged.LoggedOnset):
        return _onset(one, older)
    assert not isinstance(one, logged.LoggedLock)
    if isinstance(one, logged.LoggedLevel):
        return Level(microphone=one.microphone, gain_db=one.gain_db, pan=one.pan, muted=one.muted)
    if isinstance(one, logged.LoggedBar):
        return BarMark(place=places.place(one.ref_s), bar=one.bar)
    if isinstance(one, logged.LoggedComment):
        start, end = map(places.place, (one.from_s, one.to_s))
        return Comment(
            start=start,
            end=end,
            words=one.words,
            version=one.version,
            heard=one.heard,
            done=one.done,
        )
    recording = _recording(one.take, older.project.takes)
    if isinstance(one, logged.LoggedRating):
        return Rating(recording=recording, span_s=one.span_s, grade=one.grade, note=one.note)
    if isinstance(one, logged.LoggedGain):
        return Gain(recording=recording, from_s=one.from_s, to_s=one.to_s, gain_db=one.gain_db)
    if isinstance(one, logged.LoggedDismiss):
        return Dismiss(recording=recording, at_s=one.take_s)
    if isinstance(one, logged.LoggedReject):
        return Reject(recording=recording, pass_s=one.take_s)
    if isinstance(one, logged.LoggedPin):
        place = places.place(one.ref_s, besides=recording)
        return Pin(recording=recording, pass_s=one.take_s, place=place)
    start, end = (places.place(t, places.sources.get(recording)) for t in (one.from_s, one.to_s))
    return Use(start=start, end=end, recording=recording, pass_s=one.take_s)


def _lock(
    one: logged.LoggedLock,
    moves: list[logged.LoggedLock],
    cuts: Mapping[str, KeptCut],
    project: Project,
    places: Places,
) -> Lock:
    """Give the lock as it stood after `one`. Only its last state is in the comp, to the sample."""
    own = [move for move in moves if move.cut == one.cut]
    so_far = own[: next(n for n, move in enumerate(own) if move is one) + 1]
    ref_s = next((move.ref_s for move in reversed(so_far) if move.ref_s is not None), None)
    fade_s = next((move.fade_s for move in reversed(so_far) if move.fade_s), None)
    number = next((lock.number for lock in project.decided(Lock) if lock.cut.id == one.cut), 0)
    cut = cuts.get(one.cut) or _cut_by_id(one.cut, ref_s, project, places)
    if one.cut in cuts and len(so_far) == len(own):
        return Lock(number=number, cut=replace(cut, locked=True), fade_s=fade_s)
    if ref_s is None:
        leaves = replace(cut.leaves, at_s=(cut.offered_s or [cut.leaves.at_s])[0])
    else:
        leaves = places.beside(cut.leaves, ref_s - (places.ref_s(cut.place) or 0))
    return Lock(
        number=number, cut=replace(cut, leaves=leaves, locked=True), fade_s=fade_s, pending="point"
    )


def _cut_by_id(name: str, ref_s: float | None, project: Project, places: Places) -> KeptCut:
    """Sketch a cut that the comp no longer has, from the takes and the time in its id."""
    match = _CUT_ID.fullmatch(name)
    at_s = ref_s or (float(match[3]) if match else 0)
    sides = []
    for take in match.groups()[:2] if match else ("", ""):
        recording = _recording(take, project.takes)
        place = places.place(at_s, places.sources.get(recording))
        sides.append(next((m for m in place if m.recording == recording), Moment(recording, 0)))
    return KeptCut(
        id=name,
        leaves=sides[0],
        enters=sides[1],
        in_reference=places.in_reference(at_s),
        fade_s=0.02,
        curve="equal-power",
    )


def _digest(older: Older, stored: str) -> str | None:
    for base in (older.folder.root, older.home):
        with suppress(UnreadableError):
            return older.folder.cache.content(stored_path(base, stored))
    return None


def _track(name: str, digest: str | None, channel: int, register: Register) -> str:
    """Give the id of a track by its file's digest, or by its name if the file is out of reach."""
    if not digest:
        return _recording(name, register)
    digests = [f"{digest[:16]}:{channel}"]
    if not (
        found := next((key for key, known in register.items() if known.digests == digests), None)
    ):
        register[found := new_id(digests, register)] = KnownRecording(name=name, digests=digests)
    return found


def _note_places(older: Older) -> NotePlaces | None:
    """Tell which audio labels.json is of. None if it is of a comp that is no longer there."""
    if not (labels := older.labels):
        return None
    names = [track.name for track in labels.tracks]
    if not labels.tracks[0].file.startswith(f"{COMP_TRACKS}/"):
        recordings = {
            t.name: (_track(t.name, _digest(older, t.file), t.channel, older.project.tracks), 0.0)
            for t in labels.tracks
        }
        return NotePlaces(recordings, names)
    if not older.comp or (older.edit and older.edit.comp not in (None, older.comp.fingerprint)):
        return None
    takes = {s.take: (_recording(s.take, older.project.takes), 0.0) for s in older.comp.segments}
    return NotePlaces(takes, names, older.comp.segments)


def _answer(one: logged.LoggedAnswer, older: Older) -> Answer:
    """Find the note that an id names, whether or not something is proposed for it at present."""
    labels, places = older.labels, _note_places(older)
    if labels and places:
        bars = labels.bars_by_position()
        proposals: list[Proposal] = [*older.edit.proposals] if older.edit else []
        proposals += [
            about_note(kind, track, n, bars, "", 0)
            for track in labels.tracks
            for kind in _KINDS
            if one.proposal.startswith(f"{track.name}/{kind}/")
            for n in range(len(track.notes))
        ]
        for proposal in proposals:
            if proposal.id == one.proposal and proposal.track in ("", *places.names):
                answer = places.answer(proposal, labels, one.accepted)
                if one.size is not None:
                    return replace(answer, size=one.size)
                if older.edit and proposal.kind == "pitch" and proposal.accepted:
                    return replace(answer, heard=(proposal.size, older.edit.options.tuning_key))
                return answer
    # An amount's unit is told by its kind.
    kinds = [kind for kind in _KINDS if one.size is not None and f"/{kind}/" in one.proposal]
    about = kinds[-1] if kinds else one.proposal
    return Answer(
        proposal=one.proposal, about=about, note=None, accepted=one.accepted, size=one.size
    )


def _onset(one: logged.LoggedOnset, older: Older) -> Onset:
    places, played = _note_places(older), one.onset_s is not None
    track = (
        next((t for t in older.labels.tracks if t.name == one.track), None)
        if older.labels
        else None
    )
    if track and places and places.segments and _digest(older, track.file) in (None, one.audio):
        for note in track.notes:
            if (note.position, note.written) == (one.position, one.written):
                return places.onset(track.name, note, one.onset_s)
    recording = _track(one.track, one.audio, track.channel if track else 0, older.project.tracks)
    moment = Moment(recording, one.onset_s or 0)
    found = NoteInAudio(moment=moment, microphone="", position=one.position, written=one.written)
    return Onset(track=one.track, note=found, played=played)
