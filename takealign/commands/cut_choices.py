"""The user's choices about cuts and the clips between them, as decisions."""

from collections.abc import Iterator

from msgspec.structs import replace

from takealign.commands.meanings import seconds_of, session_of
from takealign.model.choices import Choices
from takealign.model.decisions import FADES_MS, SLIP_S, Gain, KeptCut, Lock, Moment
from takealign.model.project import KeptClip, Project
from takealign.results.current import Current
from takealign.util.errors import TakealignError
from takealign.util.text import clock

_SHORTEST_S = 0.1  # Of a clip.


def on_cuts(choices: Choices, now: Current, project: Project) -> Iterator[Lock]:
    """Lock each cut that is moved, slipped, given a fade or approved. A cut has only one lock."""
    set_exactly = [*choices.nudges_ms, *choices.slips_ms, *choices.curves]
    for number in dict.fromkeys([*choices.cuts, *choices.fades_ms, *set_exactly, *choices.approve]):
        _, lock = lock_of(number, now, project)
        if (fade_ms := choices.fades_ms.get(number)) is not None:
            if not FADES_MS[0] <= fade_ms <= FADES_MS[1]:
                raise TakealignError(
                    f"A fade of {fade_ms:g} ms cannot be made. "
                    f"Choose from {FADES_MS[0]} to {FADES_MS[1]}."
                )
            lock = replace(lock, fade_s=fade_ms / 1000, pending="curve")
        lock = replace(lock, curve=choices.curves.get(number, lock.curve))
        if number in choices.cuts:
            yield _moved(lock, number, choices, now)
        elif number in set_exactly or (lock.exact and fade_ms is not None):
            yield _set_exactly(lock, number, choices, now, project)
        else:
            yield lock


def on_gains(choices: Choices, now: Current, project: Project) -> Iterator[Gain]:
    """Set the gain of the clip that plays each place that is named."""
    for where, gain_db in choices.gains_db:
        at_s = seconds_of(where, session_of(now)[0])
        assert now.comp and project.comp
        there = [n for n, s in enumerate(now.comp.segments) if s.ref_start_s <= at_s <= s.ref_end_s]
        if not there:
            raise TakealignError(f"The comp has no clip at {clock(at_s)}. See comp.txt.")
        clip = project.comp.clips[there[-1]]
        yield Gain(
            recording=clip.recording,
            from_s=clip.start_s,
            to_s=clip.end_s,
            gain_db=gain_db,
        )


def lock_of(number: int, now: Current, project: Project) -> tuple[int, Lock]:
    """Give the clip that a cut leads into, and the lock that holds the cut as it is."""
    cuts = now.comp.cuts if now.comp else []
    if not (project.comp and 0 < number <= len(cuts)):
        raise TakealignError(f"There is no cut {number}: the comp has {len(cuts)}. See comp.txt.")
    cut = project.comp.clips[n := cuts[number - 1].segment].cut
    assert cut
    earlier = next((one for one in project.decided(Lock) if one.cut.id == cut.id), Lock(cut=cut))
    return n, replace(earlier, cut=replace(cut, locked=True), pending="")


def _moved(lock: Lock, number: int, choices: Choices, now: Current) -> Lock:
    """Send a cut to a good point near a place, or to the next of those that were ranked."""
    if number in choices.nudges_ms or number in choices.slips_ms:
        raise TakealignError(f"Cut {number} cannot be moved and nudged in one step. Move it first.")
    (session, places), cut, where = session_of(now), lock.cut, choices.cuts[number]
    assert now.comp
    if where == "next":
        rank = min(range(len(cut.offered_s)), key=lambda n: abs(cut.offered_s[n] - cut.leaves.at_s))
        leaves = replace(cut.leaves, at_s=cut.offered_s[(rank + 1) % len(cut.offered_s)])
    else:
        later_s = seconds_of(where, session) - now.comp.cuts[number - 1].ref_s
        leaves = places.beside(cut.leaves, later_s)
    return replace(
        lock,
        cut=replace(cut, leaves=leaves),
        pending="entry" if where == "next" else "point",
        exact=False,
    )


def _set_exactly(lock: Lock, number: int, choices: Choices, now: Current, project: Project) -> Lock:
    """Move a cut's two sides by whole samples, with nothing left for us to settle."""
    rate, cut = session_of(now)[0].rig.sample_rate, lock.cut
    assert project.comp and now.comp
    nudge, slip = (
        round(ms.get(number, 0) * rate / 1000) for ms in (choices.nudges_ms, choices.slips_ms)
    )
    cut = replace(
        cut,
        leaves=Moment(cut.leaves.recording, round(cut.leaves.at_s + nudge / rate, 9)),
        enters=Moment(cut.enters.recording, round(cut.enters.at_s + (nudge + slip) / rate, 9)),
        fade_s=2 * round((lock.fade_s or cut.fade_s) * rate / 2) / rate,
        curve=lock.curve or cut.curve,
    )
    n = now.comp.cuts[number - 1].segment
    if nudge or slip:
        _check_room(number, cut, project.comp.clips[n - 1 : n + 1], now)
    return replace(lock, cut=cut, pending="risk", exact=True)


def _check_room(number: int, cut: KeptCut, clips: list[KeptClip], now: Current) -> None:
    """Refuse a cut that passes its neighbours, leaves its audio, or joins other music."""
    (_, places), (before, after) = session_of(now), clips
    leave_s, enter_s = (places.take_s(m.recording, m.at_s) for m in (cut.leaves, cut.enters))
    if min(cut.leaves.at_s - before.start_s, after.end_s - cut.enters.at_s) < _SHORTEST_S:
        raise TakealignError(
            f"Cut {number} would leave nothing of the clip beside it. Move it less far."
        )
    if enter_s < 0 or leave_s > places.sources[before.recording].duration_s:
        raise TakealignError(f"Cut {number} would lie outside a take's audio. Move it less far.")
    assert now.comp
    # From where each side was, since a pass may be borrowed from another place.
    segments = now.comp.segments[now.comp.cuts[number - 1].segment - 1 :]
    leaves_s = segments[0].ref_end_s + places.between_s(before.end[1], cut.leaves)
    enters_s = segments[1].ref_start_s + places.between_s(after.start[1], cut.enters)
    if abs(leaves_s - enters_s) >= SLIP_S:
        raise TakealignError(
            f"Cut {number} would leave at {clock(leaves_s)} of the music and enter at "
            f"{clock(enters_s)}. Its two sides must stay within {SLIP_S:g} s of each other."
        )
