"""The project's decisions by today's names and times: for the user, and for decisions.json."""

from collections.abc import Collection

from takealign.model import decision_log as logged
from takealign.model.decisions import (
    Answer,
    BarMark,
    Comment,
    Decided,
    Decision,
    Dismiss,
    Gain,
    Level,
    Lock,
    Onset,
    Pin,
    Place,
    Rating,
    Reject,
    Use,
)
from takealign.model.mix import strips
from takealign.model.places import edit_of
from takealign.model.ratings import range_of, rated_name
from takealign.model.wording import decision_words
from takealign.project.workspace import Workspace
from takealign.results.current import Current
from takealign.util.text import folded


def listed(work: Workspace, now: Current) -> list[Decided]:
    """List every decision and every row of the edit list, each with why it waits, if it does."""
    waiting: dict[int, str] = {}
    for result in (now.session, now.comp, now.edited.made if now.edited else None):
        waiting |= result.waiting if result else {}
    corrected = {number for one in now.performances.values() for number in one.corrections}
    microphones = {folded(one.name) for one in strips(now.session, [])} if now.session else set()
    found, graded = [], {one.decision for one in now.ratings if one.grade}
    for one in work.project.decisions:
        words = decision_words(one, now.places)
        if isinstance(one, Onset) and one.number not in corrected:
            waiting[one.number] = "the audio of that note is not being labelled now."
        elif isinstance(one, Answer) and not now.edited:
            waiting[one.number] = "there are no note edits now."
        elif not isinstance(one, Onset | Answer) and not now.session:
            waiting[one.number] = "there are no takes now."
        elif isinstance(one, Level) and folded(one.microphone) not in microphones:
            waiting[one.number] = "no take has that microphone now."
        elif isinstance(one, Rating) and now.places and one.recording not in now.places.sources:
            waiting[one.number] = f"{now.places.name(one.recording)} is not among the takes now."
        elif (
            isinstance(one, Rating) and now.places and one.span_s and not range_of(one, now.places)
        ):
            waiting[one.number] = "that stretch of the take is not placed now."
        elif isinstance(one, Rating) and one.grade and _is_overruled(one, now, graded):
            words += ", overruled by another rating"
        elif isinstance(one, Comment) and now.places and now.places.ref_s(one.start) is None:
            waiting[one.number] = "its place is not in the present reference."
        elif isinstance(one, Use) and one.number not in waiting and not _is_played(one, now):
            words += ", overruled by a later choice"
        found.append(Decided(number=one.number, words=words, waiting=waiting.get(one.number)))
    return found


def _is_overruled(rating: Rating, now: Current, graded: Collection[int]) -> bool:
    """Tell whether a grade holds nowhere, though its pass is on offer. Those in `graded` do."""
    if rating.number in graded or not now.places:
        return False
    name = rated_name(rating, now.places)
    return any(one.grade and name in (one.take, one.name) for one in now.ratings)


def _is_played(use: Use, now: Current) -> bool:
    edit = edit_of(use, now.places) if now.places else None
    return not (edit and now.comp) or now.comp.plays(edit.take, edit.from_s, edit.to_s)


def decision_log(work: Workspace, now: Current) -> logged.DecisionLog:
    """Give the decisions in the form of decisions.json. No table's rows are among them."""
    by_number = {
        one.number: one
        for one in work.project.decisions
        if not (isinstance(one, Use | Rating) and one.row)
    }
    steps = [
        [_logged(by_number[number], work, now) for number in step.drop if number in by_number]
        for step in work.project.undo
    ]
    return logged.DecisionLog(steps=steps)


def _logged(one: Decision, work: Workspace, now: Current) -> logged.Logged:
    if isinstance(one, Answer):
        return logged.LoggedAnswer(proposal=one.proposal, accepted=one.accepted, size=one.size)
    if isinstance(one, Level):
        return logged.LoggedLevel(
            microphone=one.microphone, gain_db=one.gain_db, pan=one.pan, muted=one.muted
        )
    if isinstance(one, Onset):
        return _logged_onset(one, work, now)
    places = now.places

    def ref_s(place: Place) -> float:
        found_s = places.ref_s(place) if places else None
        return max(place[0].at_s if found_s is None else found_s, 0)

    if isinstance(one, Lock):
        return logged.LoggedLock(cut=one.cut.id, ref_s=ref_s(one.cut.place), fade_s=one.fade_s)
    if isinstance(one, BarMark):
        return logged.LoggedBar(bar=one.bar, ref_s=ref_s(one.place))
    if isinstance(one, Comment):
        return logged.LoggedComment(
            from_s=ref_s(one.start),
            to_s=ref_s(one.end),
            words=one.words,
            version=one.version,
            heard=one.heard,
            done=one.done,
        )
    known = work.project.takes[one.recording]
    if isinstance(one, Rating):
        ends_s = [max(at_s + known.offset_s, 0) for at_s in one.span_s or ()]
        span_s = (ends_s[0], ends_s[1]) if ends_s else None
        return logged.LoggedRating(take=known.name, span_s=span_s, grade=one.grade, note=one.note)
    if isinstance(one, Gain):
        from_s, to_s = (max(at_s + known.offset_s, 0) for at_s in (one.from_s, one.to_s))
        return logged.LoggedGain(take=known.name, from_s=from_s, to_s=to_s, gain_db=one.gain_db)
    if isinstance(one, Dismiss):
        return logged.LoggedDismiss(take=known.name, take_s=max(one.at_s + known.offset_s, 0))
    take_s = None if one.pass_s is None else max(one.pass_s + known.offset_s, 0)
    if isinstance(one, Reject):
        return logged.LoggedReject(take=known.name, take_s=take_s or 0)
    if isinstance(one, Pin):
        return logged.LoggedPin(take=known.name, take_s=take_s, ref_s=ref_s(one.place))
    return logged.LoggedUse(
        from_s=ref_s(one.start), to_s=ref_s(one.end), take=known.name, take_s=take_s
    )


def _logged_onset(one: Onset, work: Workspace, now: Current) -> logged.LoggedOnset:
    track, audio, onset_s = one.track, "", max(one.note.moment.at_s, 0) if one.played else None
    for performance in reversed(now.performances.values()):
        if correction := performance.corrections.get(one.number):
            for source in performance.sources:
                if source.name == correction.track:
                    track, onset_s = source.name, correction.onset_s
                    audio = work.folder.cache.content(performance.tracks.path_of(source))
    return logged.LoggedOnset(
        track=track,
        audio=audio,
        position=one.note.position,
        written=one.note.written,
        onset_s=onset_s,
    )
