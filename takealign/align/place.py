"""The placing of one take, which runs every stage of the alignment in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from takealign.align import confidence, edges, measures
from takealign.align.candidates import Candidate, Explorer, choose
from takealign.align.extent import CoarsePath
from takealign.align.particles import search
from takealign.align.reference import IndexedReference
from takealign.align.refine import FinePath, refine
from takealign.align.regions import interest_regions
from takealign.align.restarts import unbroken
from takealign.align.tuning import tuning_cents
from takealign.audio.features import FRAME_S, Recording
from takealign.model.options import SearchOptions
from takealign.model.session import CONFIDENT, Alternative, Pass, Placement
from takealign.util import maps
from takealign.util.maps import Pairs

_LIKELY = 0.7  # A stray clip in the session costs more than a listed take to check by ear.
_SHORT_S, _BEYOND_DOUBT = 3.0, 0.98  # So few notes are placed only beyond doubt.
_LEAD_IN_S = 0.05
_OVERRULED = 0.002  # The odds of another place, once the user has chosen.


@dataclass(frozen=True)
class _Verified:
    path: CoarsePath  # From the first note on.
    fine: FinePath
    cents: float
    rivals: list[confidence.Rival]
    is_piece: float
    is_place: float

    @property
    def brief(self) -> bool:
        short = len(self.path.position) * FRAME_S < _SHORT_S
        return short and self.is_piece * self.is_place < _BEYOND_DOUBT


def place_take(
    take: Recording,
    reference: IndexedReference,
    settings: SearchOptions,
    hints_s: Sequence[float] = (),
    pins: Pairs | None = None,
) -> Placement:
    """Find every pass of the piece in `take`. The result depends on nothing but the arguments.

    `hints_s` are times in the reference near which the user believes that it lies.
    `pins` are (a moment of a pass, where the user has chosen that it begins).
    """
    if take.playing_s < 1:
        return Placement([], "nothing is played: it holds silence, room tone or a steady tone")
    rng = np.random.default_rng(settings.seed)
    trace = search(take, reference.frames, reference.index, settings.particles, rng)
    regions = interest_regions(trace)
    if not regions:
        return Placement([], "no stretch of it follows the reference")

    explorer = Explorer(take, reference, max(settings.particles // 2, 1), settings.smoother, rng)
    candidates = explorer.candidates(
        [anchor for region in regions for anchor in region.anchors], []
    )
    for candidate in choose(candidates):
        candidates = explorer.candidates(explorer.lookalikes(candidate, hints_s), candidates)
    verified: list[_Verified] = []
    for candidate in unbroken(explorer, choose(candidates)):
        free_from = verified[-1].path.stop if verified else 0
        settled = confidence.favoured(candidate, candidates, hints_s)
        pinned = confidence.pinned(candidate, candidates, pins or [])
        checked = _verify(take, reference, pinned or settled, candidates, hints_s, free_from)
        if pinned:
            others = [replace(rival, odds=min(rival.odds, _OVERRULED)) for rival in checked.rivals]
            checked = replace(checked, rivals=others, is_piece=1, is_place=1)
        if checked.is_piece >= _LIKELY:
            verified.append(checked)

    kept = [v for v in verified if not v.brief]
    if verified and not kept:
        return Placement([], "only a few notes of it match the reference, too few to be sure")
    if not kept:
        return Placement(
            [], "it resembles the reference only in passing, as talk and other music do"
        )
    starts = [0, *(v.path.stop for v in kept[:-1])]
    stops = [*(v.path.start for v in kept[1:]), len(take.bands)]
    return Placement(
        [
            _describe(take, reference, v, range(a, b))
            for v, a, b in zip(kept, starts, stops, strict=True)
        ],
        None,
    )


def _verify(
    take: Recording,
    reference: IndexedReference,
    candidate: Candidate,
    candidates: list[Candidate],
    hints_s: Sequence[float],
    free_from: int,
) -> _Verified:
    path = edges.with_first_notes(take, reference.frames, candidate.path)
    path = path.within(free_from, path.stop)
    cents = tuning_cents(take.signal, reference.recording.signal, path)
    fine = refine(take, reference, path, cents / 100)
    rivals = confidence.rivals(candidate, candidates, hints_s)
    is_piece = confidence.is_piece(candidate, fine, hints_s)
    is_place = confidence.is_place(candidate, rivals)
    return _Verified(path, fine, cents, rivals, is_piece, is_place)


def _describe(take: Recording, reference: IndexedReference, found: _Verified, room: range) -> Pass:
    take_s, ref_s = found.fine.take_s, found.fine.ref_s
    start_s, end_s = edges.audible_span(take, reference.frames, found.path, room)
    certainty = found.is_piece * found.is_place
    alternatives = []
    for rival in found.rivals:
        known_s = np.arange(rival.candidate.path.start, rival.candidate.path.stop) * FRAME_S
        ahead_s = np.interp(
            take_s[[0, -1]], known_s, rival.candidate.path.position * FRAME_S - known_s
        )
        first, last = (
            (take_s[[0, -1]] + ahead_s).clip(0, reference.recording.duration_s).round(2).tolist()
        )
        alternatives.append(
            Alternative(
                ref_start_s=first, ref_end_s=last, confidence=round(certainty * rival.odds, 3)
            )
        )
    return Pass(
        start_s=round(max(start_s - _LEAD_IN_S, 0), 3),
        end_s=round(max(end_s, float(take_s[-1])), 3),
        confidence=min(round(certainty, 3), 0.999),
        ambiguous=sum(rival.odds for rival in found.rivals) > 1 / CONFIDENT - 1,
        alternatives=alternatives,
        tempo=round(found.fine.tempo, 3),
        level_db=round(measures.level_db(take, reference, found.path), 1),
        tuning_cents=found.cents,
        tempo_curve=measures.tempo_curve(take_s, ref_s),
        map=maps.compact(take_s, ref_s),
    )
