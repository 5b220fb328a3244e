"""Passing notes, carried along with the moved notes on either side of them.

After Dannenberg, "An intelligent multi-track audio editor", 2007, section 4.2, where the music
between two notes that meet the master track is stretched evenly. Here a passing note goes only as
much of that way as makes it fit its neighbours, so one that was in time stays where it is.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from takealign.editing.pulse import Pulse
from takealign.editing.timing import STANDS_OUT, lateness
from takealign.model.edit import Proposal
from takealign.model.labels import Label, Labels
from takealign.score.table import Score
from takealign.util.arrays import Flags, Floats

_LONGEST_S = 4.0  # Between two meetings. A longer run is a solo, with a tempo of its own.
_LEAST_MS = 8.0  # A label may be this far out, and nobody hears it.


@dataclass(frozen=True)
class _Run:
    """The passing notes between two meetings. The arrays have a row for each."""

    ends: tuple[int, int]
    passing: list[int]
    sure: Flags  # Of its onset.
    played: Floats  # How near it is to each end, as two shares that add up to 1.
    written: Floats  # Likewise, in the score.
    early_ms: Floats  # Against its place between the ends as they were played.


def carrying(
    moves: Sequence[Proposal],
    labels: Labels,
    score: Score,
    pulse: Pulse,
    master: int | None,
    *,
    tight: bool,
) -> list[Proposal]:
    """Give each move of a note that meets another player the passing notes that go with it.

    With a `master`, only that track's notes count as meetings. Unless `tight`, a run must be
    further out than these players' passing notes usually are.
    """
    heard = np.isfinite(pulse.onsets_s)
    met = heard & (heard.sum(axis=0) > 1 if master is None else heard[master])
    runs = [
        [*_runs(track.notes, set(pulse.positions[own].tolist()), score, pulse)]
        for track, own in zip(labels.tracks, met, strict=True)
    ]
    uneven_ms = [ms for own in runs for run in own for ms in np.abs(run.early_ms[run.sure])]
    usual_ms = max(float(np.median(uneven_ms or [0])), 1000 * pulse.looseness_s)
    found = []
    for track, own in zip(labels.tracks, runs, strict=True):
        by_note = {p.note: p for p in moves if p.track == track.name and p.note is not None}
        found += _along(by_note, own, 0 if tight else STANDS_OUT * usual_ms)
    return found


def _along(moves: dict[int, Proposal], runs: Sequence[_Run], out_ms: float) -> list[Proposal]:
    """Give one track's moves what they carry, of the runs that are out by over `out_ms`."""
    carries: dict[int, list[tuple[int, float]]] = defaultdict(list)
    for run in runs:
        if not (sure := [moves[n].confidence for n in run.ends if n in moves]):
            continue
        ends_ms = np.array([moves[n].size if n in moves else 0.0 for n in run.ends])
        shares_ms = _shares_ms(run, ends_ms, out_ms).round(1).tolist()
        for n, pair_ms in zip(run.passing, shares_ms, strict=True):
            if abs(sum(pair_ms)) < _LEAST_MS:
                continue
            # A steady lag may be all that its own move takes out.
            if n in moves and sum(pair_ms) / moves[n].size > 1:
                moves[n] = _grown(moves[n], sum(pair_ms), min(sure))
            for end, share_ms in zip(run.ends, pair_ms, strict=True):
                carries[end] += [(n, share_ms)] * bool(share_ms)
    return [_with(move, carries[n]) for n, move in moves.items()]


def _grown(move: Proposal, size_ms: float, confidence: float) -> Proposal:
    """Make a passing note's own move as large as the one that it would be carried by."""
    reason = f"{move.reason.rpartition(': ')[0]}: {lateness(-size_ms / 1000)}"
    confidence = min(move.confidence, confidence)
    return replace(move, size=round(size_ms, 1), confidence=confidence, reason=reason)


def _with(move: Proposal, carries: list[tuple[int, float]]) -> Proposal:
    words = ", with the passing notes beside it" * bool(carries)
    return replace(move, carries=tuple(carries), reason=move.reason + words)


def _runs(
    notes: Sequence[Label], meetings: Collection[float], score: Score, pulse: Pulse
) -> Iterator[_Run]:
    """Yield the runs of one track. A chord counts as its first note."""
    firsts = {x.position: n for n, x in reversed([*enumerate(notes)]) if x.onset_s is not None}
    played = sorted(firsts.values())
    ends = [k for k, n in enumerate(played) if notes[n].position in meetings]
    for first, last in pairwise(ends):
        run = played[first : last + 1]
        if len(run) < 3 or not 0 < notes[run[-1]].due_s - notes[run[0]].due_s <= _LONGEST_S:
            continue
        onsets_s, positions = np.transpose([(notes[n].due_s, notes[n].position) for n in run])
        straight_s = onsets_s - np.interp(positions, pulse.positions, pulse.swing_s)
        written = _nearness(score.seconds(positions))
        early_ms = 1000 * (written @ straight_s[[0, -1]] - straight_s[1:-1])
        sure = np.array([not notes[n].unsure for n in run[1:-1]])
        yield _Run((run[0], run[-1]), run[1:-1], sure, _nearness(onsets_s), written, early_ms)


def _nearness(times_s: Floats) -> Floats:
    along = np.interp(times_s[1:-1], times_s[[0, -1]], [0, 1])
    return np.column_stack([1 - along, along])


def _shares_ms(run: _Run, ends_ms: Floats, out_ms: float) -> Floats:
    """Return how far each passing note goes with each end of its run, as (notes, 2)."""
    even_ms, wanted_ms = run.played @ ends_ms, run.early_ms + run.written @ ends_ms
    if not (wanted_ms * np.sign(even_ms) > out_ms)[run.sure].any():
        return np.zeros_like(run.played)
    parts = (wanted_ms * even_ms / (even_ms**2 + 1e-9)).clip(0, 1)
    # A note whose onset is unsure cannot say how far it should go, so it does as the others do.
    parts[~run.sure] = parts[run.sure].mean()
    shares_ms: Floats = run.played * ends_ms * parts[:, None]
    return shares_ms


def leaving(proposals: Iterable[Proposal], settled: Iterable[Proposal]) -> list[Proposal]:
    """Stop carrying each note whose own timing the user has decided, among `settled`."""
    held = {(p.track, p.note) for p in settled if p.kind == "timing" and p.decided}
    return [
        replace(p, carries=tuple(one for one in p.carries if (p.track, one[0]) not in held))
        if p.carries
        else p
        for p in proposals
    ]
