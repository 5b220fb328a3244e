"""Passing notes, carried along with the moved notes on either side of them.

After Dannenberg, "An intelligent multi-track audio editor", 2007, section 4.2, where the music
between two notes that meet the master track is stretched evenly. Here a passing note goes only as
much of that way as makes it fit its neighbours, so one that was in time stays where it is.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from takealign.editing.pulse import Pulse
from takealign.editing.timing import lateness
from takealign.model.edit import Proposal
from takealign.model.labels import Label, Labels
from takealign.score.table import Score
from takealign.util.arrays import Floats

_LONGEST_S = 4.0  # Between two meetings. A longer run is a solo, with a tempo of its own.
_LEAST_MS = 8.0  # A label may be this far out, and nobody hears it.


def carrying(
    moves: Sequence[Proposal], labels: Labels, score: Score, pulse: Pulse, master: int | None
) -> list[Proposal]:
    """Give each move of a note that meets another player the passing notes that go with it.

    With a `master`, only that track's notes count as meetings.
    """
    heard, found = np.isfinite(pulse.onsets_s), []
    for row, track in enumerate(labels.tracks):
        own = {p.note: p for p in moves if p.track == track.name and p.note is not None}
        met = heard[row] & (heard.sum(axis=0) > 1 if master is None else heard[master])
        carries: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for run in _runs(track.notes, set(pulse.positions[met].tolist())):
            ends_ms = np.array([own[n].size if n in own else 0.0 for n in (run[0], run[-1])])
            if not ends_ms.any():
                continue
            sure = [own[n].confidence for n in (run[0], run[-1]) if n in own]
            shares_ms = _shares_ms([track.notes[n] for n in run], ends_ms, score, pulse)
            for n, pair_ms in zip(run[1:-1], shares_ms.round(1).tolist(), strict=True):
                if abs(sum(pair_ms)) < _LEAST_MS:
                    continue
                # A steady lag may be all that its own move takes out.
                if n in own and sum(pair_ms) / own[n].size > 1:
                    own[n] = _grown(own[n], sum(pair_ms), min(sure))
                for end, share_ms in zip((run[0], run[-1]), pair_ms, strict=True):
                    carries[end] += [(n, share_ms)] * bool(share_ms)
        found += [_with(p, carries[n]) for n, p in own.items()]
    return found


def _grown(move: Proposal, size_ms: float, confidence: float) -> Proposal:
    """Make a passing note's own move as large as the one that it would be carried by."""
    reason = f"{move.reason.rpartition(': ')[0]}: {lateness(-size_ms / 1000)}"
    confidence = min(move.confidence, confidence)
    return replace(move, size=round(size_ms, 1), confidence=confidence, reason=reason)


def _with(move: Proposal, carries: list[tuple[int, float]]) -> Proposal:
    words = ", with the passing notes beside it" * bool(carries)
    return replace(move, carries=tuple(carries), reason=move.reason + words)


def _runs(notes: Sequence[Label], meetings: Collection[float]) -> Iterator[list[int]]:
    """Yield the notes from each meeting to the next, if any lie between. A chord counts once."""
    firsts = {x.position: n for n, x in reversed([*enumerate(notes)]) if x.onset_s is not None}
    played = sorted(firsts.values())
    ends = [k for k, n in enumerate(played) if notes[n].position in meetings]
    for first, last in pairwise(ends):
        run = played[first : last + 1]
        if len(run) > 2 and 0 < notes[run[-1]].due_s - notes[run[0]].due_s <= _LONGEST_S:
            yield run


def _shares_ms(run: Sequence[Label], ends_ms: Floats, score: Score, pulse: Pulse) -> Floats:
    """Return how far each passing note goes with each end of its run, as (notes, 2)."""
    onsets_s, positions = np.transpose([(note.due_s, note.position) for note in run])
    along = np.interp(onsets_s[1:-1], onsets_s[[0, -1]], [0, 1])
    even_ms = np.column_stack([1 - along, along]) * ends_ms
    due_s, swing_s = score.seconds(positions), np.interp(positions, pulse.positions, pulse.swing_s)
    ends_s = (onsets_s - swing_s)[[0, -1]] + ends_ms / 1000
    wanted_ms = 1000 * (np.interp(due_s, due_s[[0, -1]], ends_s) + swing_s - onsets_s)[1:-1]
    whole_ms = even_ms.sum(axis=1)
    parts = (wanted_ms * whole_ms / (whole_ms**2 + 1e-9)).clip(0, 1)
    # A note whose onset is unsure cannot say how far it should go, so it does as the others do.
    sure = np.array([not note.unsure for note in run[1:-1]])
    parts[~sure] = parts[sure].mean() if sure.any() else 0
    shares_ms: Floats = even_ms * parts[:, None]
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
