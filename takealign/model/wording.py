"""Decisions in the user's words, by today's names and times."""

from collections.abc import Callable, Iterator, Sequence

from takealign.model.bars import bar_words
from takealign.model.comp import BadStretch, SilentChannel
from takealign.model.decisions import (
    Answer,
    BarMark,
    Comment,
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
from takealign.model.pitches import note_name
from takealign.model.places import Places
from takealign.model.ratings import rating_words, where_words
from takealign.model.session import CONFIDENT, Bar, Guess, Session, Take, Unplaced
from takealign.model.works import Join
from takealign.util.text import clock, listed

MOSTLY_MISSING = (
    "Most of the playing has no place in the reference, so every pass is less sure: it may only "
    "resemble its place. Check that the reference holds the whole piece, or name another."
)
_SHOWN = 3


def decision_words(decision: Decision, places: Places | None) -> str:
    """Say what one decision is. Only those about notes can do without `places`."""
    if isinstance(decision, Comment):
        said = f'the comment "{decision.words}" at {decision.heard} of {decision.version}'
        return f"tick off {said}" if decision.done else f"attend to {said}"
    if isinstance(decision, Level):
        side = "left" if decision.pan < 0 else "right"
        pan = f"{abs(decision.pan):.0%} {side}" if decision.pan else "centre"
        how = "muted" if decision.muted else f"at {decision.gain_db:+z.1f} dB, {pan}"
        return f"mix {decision.microphone} {how}"
    if isinstance(decision, Answer) and decision.size is not None and decision.accepted:
        unit = {"pitch": "cents", "timing": "ms", "end": "ms"}.get(decision.about, "dB")
        return f"change {decision.proposal} by {decision.size:+g} {unit}"
    if isinstance(decision, Answer) and decision.size == 0:
        return f"leave {decision.proposal} as played"
    if isinstance(decision, Answer):
        return f"{'accept' if decision.accepted else 'reject'} {decision.proposal}"
    if isinstance(decision, Onset):
        note = f"{note_name(decision.note.written)} of {decision.track}"
        at = f"{clock(decision.note.moment.at_s, 2)} in its recording"
        return (
            f"the {note} begins at {at}"
            if decision.played
            else f"the {note} near {at} is not played"
        )
    return _about_takes(decision, places) if places else "a decision about takes"


def step_words(decisions: Sequence[Decision], places: Places | None) -> str:
    """Say what one step is, by its first few decisions."""
    words = "; ".join(decision_words(one, places) for one in decisions[:_SHOWN])
    return f"{words}; and {len(decisions) - _SHOWN} more" if len(decisions) > _SHOWN else words


def _about_takes(
    decision: Use | Lock | Gain | Pin | Reject | Dismiss | Rating | BarMark, places: Places
) -> str:
    def time(place: Place) -> str:
        # Where its reference is gone, the time that it had there still tells the user which it is.
        ref_s = places.ref_s(place)
        return clock(place[0].at_s if ref_s is None else ref_s)

    if isinstance(decision, Lock):
        cut = decision.cut
        joins = f"{places.name(cut.leaves.recording)} to {places.name(cut.enters.recording)}"
        fade = f"a fade of {1000 * cut.fade_s:.0f} ms"
        curve = f" ({decision.curve})" if decision.curve else ""
        return f"lock the cut from {joins} at {time(cut.place)}, with {fade}{curve}"
    if isinstance(decision, BarMark):
        return f"begin bar {decision.bar} at {time(decision.place)}"
    if isinstance(decision, Rating):
        return rating_words(decision, places)
    if isinstance(decision, Gain):
        from_s = max(places.take_s(decision.recording, decision.from_s), 0)
        clip = f"the clip of {places.name(decision.recording)} from {clock(from_s)} of its own time"
        return f"play {clip} at {decision.gain_db:+z.1f} dB"
    if isinstance(decision, Dismiss):
        at_s = places.take_s(decision.recording, decision.at_s)
        return f"{places.name(decision.recording)} has no flaw at {clock(at_s)} of its own time"
    name = places.pass_name(decision.recording, decision.pass_s)
    if isinstance(decision, Reject):
        return f"reject {name}"
    if isinstance(decision, Pin):
        return f"place {name} {'near' if decision.pass_s is None else 'at'} {time(decision.place)}"
    words = f"use {name} from {time(decision.start)} to {time(decision.end)}"
    return f"{words} (edit list, {decision.row})" if decision.row else words


def stretch_name(take: Take, stretch: Unplaced) -> str:
    """Name playing that is not placed, as `decide --place` takes it."""
    return f"{take.name} at {clock(stretch.start_s, 0)}"


def guess_remark(stretch: Unplaced, guess: Guess) -> str:
    """Give a guess's chance, and where in the take it begins if the stretch begins earlier."""
    late = guess.start_s > stretch.start_s + 2
    return f"{guess.chance}, from {clock(guess.start_s, 0)} of the take" if late else guess.chance


def guess_words(stretch: Unplaced, place: Callable[[float], str] = clock) -> str:
    """List where a stretch may begin, but for hopeless runners-up. `place` writes such a time."""
    shown = [*stretch.guesses[:1], *(one for one in stretch.guesses[1:] if one.confidence >= 0.01)]
    return ", ".join(f"{place(one.ref_start_s)} ({guess_remark(stretch, one)})" for one in shown)


def unplaced_words(take: Take, place: Callable[[float], str] = clock) -> Iterator[str]:
    """Say when a take has playing that is not placed, and where that may lie."""
    for stretch in (one for one in take.unplaced if one.playing):
        words = f"{take.name} has playing from {stretch.times} that is not placed."
        yield (
            f"{words} It may lie at {guess_words(stretch, place)}." if stretch.guesses else words
        )


def silence_words(silent: Sequence[SilentChannel]) -> Iterator[str]:
    """Say where the comp lacks a microphone, in one sentence for each take that is the cause."""
    for take in dict.fromkeys(one.take for one in silent):
        own = [one for one in silent if one.take == take]
        names = dict.fromkeys(one.microphone for one in own)
        spans = dict.fromkeys(f"from {clock(s.ref_start_s)} to {clock(s.ref_end_s)}" for s in own)
        yield (
            f"The comp is silent on {listed(names, 8)} {listed(spans)}, where it plays {take}, "
            f"which lacks {'them' if len(names) > 1 else 'that microphone'}."
        )


def bad_words(one: BadStretch, bars: Sequence[Bar]) -> str:
    """Say that the comp plays a stretch that is rated bad, and what could replace it."""
    where = where_words(bars, one.ref_start_s, one.ref_end_s)
    note = f' ("{one.note}")' if one.note else ""
    cure = f"{listed(one.covered_by, 3)} could replace it" if one.covered_by else ""
    return (
        f"The comp plays {one.take} {where}, which is rated bad{note}. "
        f"{cure or 'No other take covers it'}."
    )


def join_words(join: Join) -> str:
    """Say that a join is in doubt, and how to settle it."""
    pair = f'"{join.leaves}" = "{join.enters}"'
    overlap = f"an overlap of {join.overlap_s:.0f} s ({join.confidence:.0%} sure)"
    if join.made:
        return (
            f"At {clock(join.ref_s, 0)}, {join.enters} is joined to {join.leaves} by {overlap}. "
            f"Listen to it. If it is wrong, write {pair} under [apart] in takealign.toml."
        )
    return (
        f"At {clock(join.ref_s, 0)}, {join.enters} may go on from {join.leaves} by {overlap}, but "
        f"is not joined. If it does, write {pair} under [join] in takealign.toml."
    )


def doubtful_joins(session: Session) -> list[str]:
    """Describe each join that the user should check."""
    joins = session.reference.joins
    return [join_words(one) for one in joins if one.confidence < CONFIDENT or not one.made]


def missing_words(uncovered: Sequence[tuple[float, float]], session: Session) -> Iterator[str]:
    """Say what no take covers: some stretches of the reference, and the works' gaps and bars."""
    for from_s, to_s in uncovered:
        bars = bar_words(session.bars, from_s, to_s)
        where = f"{clock(from_s, 0)} to {clock(to_s, 0)}" + f" ({bars})" * bool(bars)
        yield f"No take covers {where}, so the comp has a pause there."
    for work in session.works:
        for from_s, _ in work.gaps:
            yield f"{work.name}: no take bridges the gap at {clock(from_s, 0)}."
        if work.unplayed:
            yield f"{work.name}: no take plays bars {', '.join(work.unplayed)}."


def dead_words(session: Session) -> Iterator[str]:
    """Say which microphones give no sound, in the reference and in each pass that is no copy."""
    silences = {session.reference.name: session.reference.silences} | {
        f"{take.name} pass {found.number}": found.silences
        for take in session.takes
        for found in take.own_passes
    }
    for name, own in silences.items():
        for one in own:
            yield (
                f"{name}: {one.microphone} gives no sound from about {clock(one.from_s, 0)} to "
                f"{clock(one.to_s, 0)} of the reference."
            )
