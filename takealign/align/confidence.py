"""Two questions about a candidate: is it the piece at all, and is this the place?

The weights are rounded from logistic fits to excerpts of 2 to 10 s, talk and other music, over
nine instruments (docs/how-it-works.md).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.align.candidates import Candidate
from takealign.align.extent import CoarsePath
from takealign.align.refine import FinePath
from takealign.audio.features import FRAME_S
from takealign.util.arrays import moving_mean

_WIDEST_TEMPO = 1.5  # A few notes fit many places if they may be stretched at will.
_RIVAL_COVER = 0.6
_RIVAL_APART_S = 0.75
_LEAD_PER_LOG_ODDS = 0.033
# Two playings of the same notes rarely differ by this much for two seconds; other notes do.
_DECISIVE, _DECISIVE_S, _DECISIVE_WEIGHT = 0.2, 2.0, 8.0
_NEGLIGIBLE_ODDS = 1e-3
_UNSEEN_DECAY = 2.5
_HINT_NEAR_S, _HINT_TRUST = 20.0, 2.5


@dataclass(frozen=True)
class Rival:
    """Another reading of the same stretch of the take."""

    candidate: Candidate
    odds: float  # Against the chosen reading.


def is_piece(candidate: Candidate, fine: FinePath, hints_s: Sequence[float]) -> float:
    """Return the probability that the match is no accident.

    Pitches alone will match any chord in the same key. Attacks that fall together do not.
    """
    power = np.sqrt((fine.take_attack**2).sum() * (fine.ref_attack**2).sum())
    attacks = fine.begun.sum() / (power + 1e-9)
    pitches = candidate.gain.mean() / FRAME_S
    amount = math.log(max(candidate.evidence, 1e-3))
    log_odds = -13 + 18.5 * attacks + 18 * pitches + 1.5 * amount - 1.5 * candidate.off_pitch
    log_odds -= 25 * max(abs(math.log(max(fine.tempo, 0.01))) - math.log(_WIDEST_TEMPO), 0)
    log_odds += _HINT_TRUST * (_hint_distance_s(candidate.path, hints_s) < _HINT_NEAR_S)
    return 1 / (1 + math.exp(-log_odds))


def rivals(chosen: Candidate, candidates: list[Candidate], hints_s: Sequence[float]) -> list[Rival]:
    """Find the other places that deserve a mention, best first."""
    start, stop = chosen.path.start, chosen.path.stop
    parts = [candidate.within(start, stop) for candidate in candidates]
    found: list[Rival] = []
    for part in sorted(parts, key=lambda c: -c.evidence):
        if len(part.gain) < _RIVAL_COVER * len(chosen.gain):
            continue
        if any(
            _same_place(part.path, other)
            for other in [chosen.path, *(r.candidate.path for r in found)]
        ):
            continue
        lead = (chosen.gain - part.gain_over(start, stop)) / FRAME_S
        local = moving_mean(lead, round(_DECISIVE_S / FRAME_S / 2))
        decisive_s = (local - local.clip(-_DECISIVE, _DECISIVE)).sum() * FRAME_S
        log_odds = -lead.mean() / _LEAD_PER_LOG_ODDS - _DECISIVE_WEIGHT * decisive_s
        hinted = _hint_log_odds(part.path, chosen.path, hints_s)
        found.append(Rival(part, math.exp(min(log_odds, 0) + hinted)))
    return sorted((r for r in found if r.odds > _NEGLIGIBLE_ODDS), key=lambda r: -r.odds)


def favoured(chosen: Candidate, candidates: list[Candidate], hints_s: Sequence[float]) -> Candidate:
    """Return `chosen`, or its best rival if a hint tips the odds toward that."""
    others = rivals(chosen, candidates, hints_s) if hints_s else []
    return others[0].candidate if others and others[0].odds > 1 else chosen


def pinned(
    chosen: Candidate, candidates: list[Candidate], pins: Sequence[tuple[float, float]]
) -> Candidate | None:
    """Find the reading of this pass that begins where the last pin on it says, if any does."""
    for take_s, ref_s in reversed(pins):
        if chosen.path.start <= take_s / FRAME_S <= chosen.path.stop:
            readings = [chosen, *(rival.candidate for rival in rivals(chosen, candidates, []))]
            starts_s = [
                (r.path.position[0] - r.path.start + chosen.path.start) * FRAME_S for r in readings
            ]
            apart_s = np.abs(np.array(starts_s) - ref_s)
            return readings[int(apart_s.argmin())] if apart_s.min() < _HINT_NEAR_S else None
    return None


def _hint_log_odds(rival: CoarsePath, chosen: CoarsePath, hints_s: Sequence[float]) -> float:
    theirs, ours = _hint_distance_s(rival, hints_s), _hint_distance_s(chosen, hints_s)
    if min(theirs, ours) > 3 * _HINT_NEAR_S:  # It was meant for another pass of this take.
        return 0.0
    return 3 * math.log((3 + ours) / (3 + theirs))  # Heavy tails: people remember roughly.


def _hint_distance_s(path: CoarsePath, hints_s: Sequence[float]) -> float:
    """Return how far the nearest hint lies from a path, in seconds.

    A hint may mean any moment of the pass, but most often means its start.
    """
    start, end = (float(position) * FRAME_S for position in path.position[[0, -1]])
    return min(
        (max(start - at, at - end, 0) + 0.2 * min(abs(at - start), _HINT_NEAR_S) for at in hints_s),
        default=math.inf,
    )


def is_place(chosen: Candidate, others: list[Rival]) -> float:
    """Return the probability that no rival is right.

    A few notes may also belong somewhere unnoticed.
    """
    return 1 / (1 + sum(r.odds for r in others) + math.exp(-_UNSEEN_DECAY * chosen.evidence))


def _same_place(a: CoarsePath, b: CoarsePath) -> bool:
    apart = a.within(b.start, b.stop).position - b.within(a.start, a.stop).position
    return bool(np.median(np.abs(apart)) < _RIVAL_APART_S / FRAME_S)
