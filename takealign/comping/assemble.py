"""Spans laid end to end: each pass keeps its own tempo, and what follows ripples."""

import math
import re
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from takealign.comping.playing import Playing
from takealign.comping.spans import Span
from takealign.model.comp import Cut, Segment
from takealign.model.decisions import KeptCut
from takealign.model.places import Places
from takealign.util import maps
from takealign.util.maps import Pairs
from takealign.util.text import clock

_FAR_S = 0.25  # A cut that went less far beyond its window is not worth a remark.
_PAUSE_S = 2.0  # Of silence between two works, and where no take covers the music.


def assemble(
    spans: Sequence[Span], places: Places, rate: int
) -> tuple[list[Segment], list[Cut], Pairs]:
    """Give the segments, the cuts between them, and the map from the reference to the comp."""
    cast = [span.playing for span in spans if span.playing]
    starts = [round(span.start_s * rate) for span in spans]
    ends = [
        max(round(span.end_s * rate), start + 1) for span, start in zip(spans, starts, strict=True)
    ]
    lengths = np.subtract(ends, starts)
    # The parts of a run-through bring their own pauses.
    paused = [not (span.cut or span.cut_as_reference) for span in spans[1:]]
    begins = np.r_[
        0, np.cumsum(lengths[:-1] + round(_PAUSE_S * rate) * np.array(paused, int))
    ].tolist()
    segments, cuts, curves = [], [], []
    for n, (span, playing, start, end) in enumerate(zip(spans, cast, starts, ends, strict=True)):
        inner = playing.take_s[(playing.take_s > start / rate) & (playing.take_s < end / rate)]
        take_s = np.r_[start / rate, inner, (end - 0.5) / rate]
        ref_s = playing.ref_at(take_s)
        curves.append([ref_s, take_s + (begins[n] - start) / rate])
        segments.append(
            Segment(
                take=playing.source.name,
                pass_number=playing.number,
                file=playing.source.files[0],
                source_start_s=start / rate,
                source_end_s=end / rate,
                timeline_start_s=begins[n] / rate,
                ref_start_s=round(float(ref_s[0]), 3),
                ref_end_s=round(float(ref_s[-1]), 3),
                gain_db=span.gain_db,
                matched_db=span.matched_db,
                edge_fades=not span.cut_as_reference,
            )
        )
        if cut := span.cut:
            left = cast[n - 1]
            # Half a fade takes at most half of each segment, and no more handle than there is.
            handles: tuple[float, ...] = start, round(left.source.duration_s * rate) - ends[n - 1]
            handles += _to_next_file(playing, start, rate), _to_next_file(left, ends[n - 1], rate)
            limits = [*lengths[n - 1 : n + 1], *(2 * max(handle, 0) for handle in handles)]
            offered_s = [places.take_s(cut.leaves.recording, at_s) for at_s in cut.offered_s]
            cuts.append(
                Cut(
                    id=cut.id,
                    segment=n,
                    timeline_s=begins[n] / rate,
                    ref_s=round(spans[n - 1].to_s, 3),
                    fade_s=int(min(round(cut.fade_s * rate), *limits)) // 2 * 2 / rate,
                    curve=cut.curve,
                    reason=_reason(cut, left, playing, places),
                    costs=cut.costs,
                    ranked_ref_s=left.ref_at(np.array(offered_s)).round(3).tolist(),
                    locked=cut.locked,
                    risk=cut.risk,
                )
            )
    ref_s, timeline_s = np.hstack(curves)
    rising = np.r_[True, ref_s[1:] > np.maximum.accumulate(ref_s)[:-1] + 1e-3]
    return segments, cuts, maps.compact(ref_s[rising], timeline_s[rising])


def _to_next_file(playing: Playing, sample: int, rate: int) -> float:
    """Count the samples to where a take goes on in another file, which no DAW can fade across."""
    source = playing.source
    edges = [
        edge * rate // source.sample_rate
        for microphone in source.microphones
        for edge in accumulate(file.samples for file in microphone.files[:-1])
    ]
    return min((abs(edge - sample) for edge in edges), default=math.inf)


def _reason(cut: KeptCut, leaves: Playing, enters: Playing, places: Places) -> str:
    """Give a cut's reason by today's names and times."""
    words = {"leaves": leaves.name, "enters": enters.name, "flaw": ""}
    if flaw := cut.flaw:
        at_s = None if places.is_reference(flaw.recording) else flaw.at_s
        words["flaw"] = places.pass_name(flaw.recording, at_s)
        if (ref_s := places.ref_s([flaw])) is not None:
            words["flaw"] += f" at {clock(ref_s)}"
    reason = re.sub(r"\{(leaves|enters|flaw)\}", lambda match: words[match[1]], cut.reason)
    if cut.further_s >= _FAR_S and not cut.locked:
        reason += f"; moved {cut.further_s:.1f} s further than usual, for a safer join"
    return reason
