"""All that is wrong with one playing, and which playings are clean at a place."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from takealign.comping.keeping import Keep, kept_findings
from takealign.comping.outliers import Finding, Levels, outliers, profile
from takealign.comping.playing import Playing
from takealign.model.comp import WORTH_A_CUT, Flaw, Segment
from takealign.model.decisions import Dismiss
from takealign.model.places import Places

_CHUNK_S, _MARGIN_S = 120.0, 5.0  # Memory does not grow with the pass.
_ENOUGH_OTHERS = 3
_SAME_S = 0.15
_CLEAR_S = 0.3  # Either side of a flaw, for the cuts around it.


def rivals(playing: Playing, everyone: Sequence[Playing]) -> list[Playing]:
    """Choose the playings to compare one with.

    They are the reference and then the longest, until each moment has enough.
    """
    moments = np.arange(playing.first, playing.last, 0.5)
    count, chosen = np.zeros(len(moments)), []
    for other in sorted(everyone, key=lambda p: (not p.is_reference, p.first - p.last)):
        there = (moments > other.first + 1) & (moments < other.last - 1)
        if other is not playing and other.is_witness and (count[there] < _ENOUGH_OTHERS).any():
            count += there
            chosen.append(other)
    return chosen


def comparisons(
    playing: Playing, others: Sequence[Playing], levels: Levels, keep: Keep
) -> Iterator[tuple[float, Callable[[], list[Finding]]]]:
    """Split the search for where a playing stands apart from `others` into stretches.

    Each comes as the reference time at which it begins, and the function that searches it.
    """
    edges = np.linspace(
        playing.first, playing.last, round((playing.last - playing.first) / _CHUNK_S + 0.5) + 1
    )
    for low, high in pairwise(edges if others else []):
        near = [playing, *(o for o in others if o.first < high and o.last > low)]
        search = partial(_apart, near, levels, low, high)
        yield low, partial(kept_findings, keep, near, (low, high), search)


def flaws_of(
    playing: Playing, faulty: list[Finding], intruding: list[Finding], apart: list[Finding]
) -> list[Flaw]:
    """List a playing's flaws in order, from its faults, its noises and its `comparisons`."""
    # A fault, a stumble or a noise also sounds unlike the others. It is told once, by its name.
    found = [f for f in apart if f.kind == "stumble" or not any(_explains(g, f) for g in intruding)]
    found += intruding
    named = faulty + [f for f in found if f.kind == "stumble"]
    found = [f for f in found if f in named or not any(_explains(g, f) for g in named)]
    flaws: list[Flaw] = []
    for f in sorted(faulty + found, key=lambda f: f.start_s):
        start_s, end_s = round(float(f.start_s), 3), round(float(f.end_s), 3)
        ref_start_s, ref_end_s = playing.ref_at(np.array([start_s, end_s])).round(3).tolist()
        severity = round(float(f.severity), 2)
        if flaws and (last := flaws[-1]).kind == f.kind and start_s < last.end_s + _SAME_S:
            ends = {"end_s": max(end_s, last.end_s), "ref_end_s": max(ref_end_s, last.ref_end_s)}
            detail = last.detail if last.detail == f.detail else ""
            flaws[-1] = replace(last, **ends, detail=detail, severity=max(last.severity, severity))
        else:
            flaws.append(
                Flaw(
                    take=playing.source.name,
                    pass_number=playing.number,
                    kind=f.kind,
                    detail=f.detail,
                    severity=severity,
                    start_s=start_s,
                    end_s=end_s,
                    ref_start_s=ref_start_s,
                    ref_end_s=ref_end_s,
                )
            )
    return flaws


def _apart(near: Sequence[Playing], levels: Levels, low_s: float, high_s: float) -> list[Finding]:
    """Find where the first of some playings stands apart from the rest, between two times."""
    own, *rest = (profile(p, levels, low_s - _MARGIN_S, high_s + _MARGIN_S) for p in near)
    return [f for f in outliers(own, rest) if low_s <= near[0].ref_at(f.start_s) < high_s]


def _explains(cause: Finding, other: Finding) -> bool:
    near = cause.start_s - 0.3 < other.start_s < cause.end_s + 0.3
    return near and (cause.kind != "click" or other.end_s - other.start_s < 0.3)


def without_echoes(flaws: Sequence[Flaw]) -> list[Flaw]:
    """Drop the flaws that other playings repeat.

    A click that others make at the same moment is in the music. A difference is told once.
    """

    def twins(flaw: Flaw, among: Sequence[Flaw]) -> list[Flaw]:
        reach = _SAME_S / 2 if flaw.kind == "click" else 3 * _SAME_S
        return [
            f
            for f in among
            if f.kind == flaw.kind
            and f.name != flaw.name
            and abs(f.ref_start_s - flaw.ref_start_s) < reach
        ]

    return [
        flaw
        for n, flaw in enumerate(flaws)
        if not (flaw.kind == "click" and twins(flaw, flaws))
        and not (flaw.kind == "difference" and twins(flaw, flaws[n + 1 :]))
    ]


def without_dismissed(
    flaws: Sequence[Flaw], dismissed: Sequence[Dismiss], places: Places
) -> tuple[list[Flaw], dict[int, str]]:
    """Drop what the user has said is no flaw. Also gives why some of those decisions wait."""
    kept, waiting = list(flaws), {}
    for one in dismissed:
        name, at_s = places.name(one.recording), places.take_s(one.recording, one.at_s)
        meant = [
            f
            for f in flaws
            if f.take == name and f.start_s - _CLEAR_S <= at_s <= f.end_s + _CLEAR_S
        ]
        if not meant:
            waiting[one.number] = "nothing is flagged there now."
        kept = [flaw for flaw in kept if flaw not in meant]
    return kept, waiting


def worth_a_cut(flaws: Sequence[Flaw]) -> list[Flaw]:
    """Keep the flaws that are worse than the two cuts that it takes to avoid one."""
    return [flaw for flaw in flaws if flaw.severity >= WORTH_A_CUT]


def faults_in(playing: Playing, flaws: Sequence[Flaw]) -> list[Flaw]:
    """Return the flaws that are known to be this playing's own."""
    return [f for f in flaws if f.name == playing.name and f.kind != "difference"]


def with_coverage(
    flaws: Sequence[Flaw], everyone: Sequence[Playing], segments: Sequence[Segment]
) -> list[Flaw]:
    """Mark each flaw with whether the comp still has it, and which playings could cover it."""
    own = {playing: faults_in(playing, flaws) for playing in everyone if playing.is_spare}
    originals = {playing.name: playing.copy_of for playing in everyone}
    judged = []
    for flaw in flaws:
        low, high = flaw.ref_start_s - _CLEAR_S, flaw.ref_end_s + _CLEAR_S
        clean = [
            playing.name
            for playing, theirs in own.items()
            if playing.name != flaw.name
            and playing.first <= max(low, everyone[0].first)
            and flaw.ref_end_s <= playing.last
            and not any(f.ref_start_s < high and f.ref_end_s > low for f in theirs)
        ]
        heard = flaw.kind == "difference" or any(
            s.source_start_s < flaw.end_s and s.source_end_s > flaw.start_s
            if s.name == flaw.name
            else originals.get(s.name) == flaw.name
            and s.ref_start_s < flaw.ref_end_s
            and s.ref_end_s > flaw.ref_start_s
            for s in segments
        )
        judged.append(replace(flaw, in_comp=heard, covered_by=clean))
    return sorted(judged, key=lambda flaw: flaw.ref_start_s)
