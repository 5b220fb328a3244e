"""A move is spread over the passing notes between two that meet another player."""

import numpy as np
import pytest

from takealign.editing.amounts import Voice, own_change, with_changes
from takealign.editing.pieces import map_of, pieces_of
from takealign.editing.propose import propose, settled
from takealign.model.labels import Label, LabelledTrack, Labels
from takealign.model.options import EditOptions
from takealign.model.session import Bar
from takealign.score.table import Score
from takealign.score.written import Note

BEATS = 24
DRAGS_MS = {41: 25, 42: 50, 43: 75, 44: 100, 45: 75, 46: 50, 47: 25}  # Note 44 is on a beat.


def part(name, step, late_ms, unsure=()):
    """A note every `step` beats, at a beat a second."""
    notes = []
    for n, position in enumerate(np.arange(0, BEATS + step / 2, step).tolist()):
        at_s = 1 + position + late_ms.get(n, 0) / 1000
        where = {"bar": str(int(position // 4) + 1), "beat": position % 4 + 1, "position": position}
        times = {"onset_s": at_s, "due_s": at_s, "end_s": at_s + 0.8 * step}
        notes.append(Label(**where, **times, status="played", confidence=0.6 if n in unsure else 1))
    return LabelledTrack(name=name, file="", notes=notes)


def proposed(late_ms, master=0, unsure=(), **options):
    """The running part of a trio, and its moves. The others play on the beats, in time."""
    tracks = [part("Bass", 1, {}), part("Tenor", 1, {}), part("Run", 0.25, late_ms, unsure)]
    bars = [
        Bar(number=str(n + 1), position=4 * n, quarters=4, metre=(4, 4))
        for n in range(BEATS // 4 + 1)
    ]
    score = Score([], [Note(0, 0, 1, 60)], bars, {0: 60}, None)
    labels = Labels(score="", a4_hz=440, bars=bars, tracks=tracks)
    return tracks[2], propose(labels, score, EditOptions(**options), master, None, [30] * 3)[0]


def left_ms(track, proposals):
    """How late each note is after the edit, if it is by a millisecond."""
    accepted = [p for p in proposals if p.accepted and p.track == track.name]
    edited = np.transpose(map_of(pieces_of(track, accepted, [], 30, "auto")))
    late_ms = [1000 * (np.interp(x.due_s, *edited) - 1 - x.position) for x in track.notes]
    return {n: round(ms) for n, ms in enumerate(late_ms) if round(ms)}


@pytest.mark.parametrize("master", [0, None])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_run_that_drags_or_rushes_is_evened_out_by_one_move(master, sign):
    track, found = proposed({n: sign * ms for n, ms in DRAGS_MS.items()}, master)
    (move,) = [p for p in found if p.confident]
    assert (move.note, move.size) == (44, -100 * sign) and "passing notes" in move.reason
    assert dict(move.carries) == {n: -sign * ms for n, ms in DRAGS_MS.items() if n != 44}
    assert not left_ms(track, settled(found, "confident", {}))
    assert len(left_ms(track, settled(found, "confident", {move.id: False}))) == len(DRAGS_MS)


def test_passing_notes_that_are_in_time_stay():
    track, found = proposed({44: 90})
    assert [(p.note, p.carries) for p in found] == [(44, ())]
    assert not left_ms(track, settled(found, "confident", {}))
    track, found = proposed({43: -30, 44: 90, 45: 30})
    assert left_ms(track, settled(found, "confident", {})) == {43: -30}


def test_among_uneven_players_only_tight_carries_a_run():
    uneven = {n: 20 * (-1) ** (n // 4) for n in range(4 * BEATS) if n % 4} | DRAGS_MS
    for tight in (False, True):
        (move,) = [p for p in proposed(uneven, tight=tight)[1] if p.note == 44]
        assert bool(move.carries) == tight


def test_a_run_goes_with_both_its_ends_and_keeps_its_own_rhythm():
    track, found = proposed({n: 80 + 20 * (n == 42) for n in range(40, 45)})
    ends = {p.id: p.note in (40, 44) for p in found if p.note in (40, 44)}
    assert left_ms(track, settled(found, "none", ends)) == {42: 20}


def test_an_unsure_note_goes_only_where_sure_ones_do():
    track, found = proposed(DRAGS_MS, unsure={42, 45, 46, 47})
    assert left_ms(track, settled(found, "confident", {})) == {45: 75, 46: 50, 47: 25}


def test_a_steady_lag_and_a_drag_are_both_taken_out():
    late_ms = {n: 30 + DRAGS_MS.get(n, 0) for n in range(4 * BEATS + 1)}
    track, found = proposed(late_ms, tight=True)
    assert max(map(abs, left_ms(track, settled(found, "all", {})).values()), default=0) <= 2


def test_the_users_amounts_overrule_it():
    track, found = proposed(DRAGS_MS)

    def with_amounts(amounts):
        changes = [own_change(track, n, "timing", ms, {}) for n, ms in amounts.items()]
        return with_changes(settled(found, "confident", {}), changes)

    assert left_ms(track, with_amounts({42: 0, 46: -10})) == {42: 50, 46: 40}
    assert left_ms(track, with_amounts({44: -20})) == {n: 0.8 * ms for n, ms in DRAGS_MS.items()}
    assert left_ms(track, with_amounts({44: -120})) == {44: -20}
    assert left_ms(track, with_amounts({44: 0})) == DRAGS_MS
    voice = Voice(track, 30)
    # Its neighbours are 225 ms away, and are carried by -75 and -25 ms.
    assert "from -243 to +143 ms" in voice.crowding(46, voice.moves_ms(with_amounts({46: 150})), [])
