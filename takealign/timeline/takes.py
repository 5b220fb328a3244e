"""The takes laid out beneath the reference."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from takealign.model.bars import bar_words
from takealign.model.ratings import Rated, by_pass
from takealign.model.session import CONFIDENT, Bar, Original, Reference, Session, Take
from takealign.model.wording import join_words, unplaced_words
from takealign.model.works import Work
from takealign.timeline.bars import with_bars
from takealign.timeline.microphones import Stretch, TrackMaker
from takealign.timeline.ratings import rating_markers, with_ratings
from takealign.util import maps
from takealign.util.text import clock
from takealign_adapters.arrangement import NO_FADE, Arrangement, Fade, Marker, Track, lanes_for
from takealign_adapters.to_otio import timeline_of

# Told apart by most colour-blind eyes too. A clip's name says the same in words.
COLOURS = {"confident": "#009e73", "ambiguous": "#e69f00", "unsure": "#d55e00"}
REFERENCE_COLOUR = "#0072b2"
EDGE_FADE_S = 0.01
_MOST_WITH_WAYS = 50  # With more passes, their markers would hide all others.
_FOLLOW_TOLERANCE_S = 0.008  # Closer would only add stretch markers that nobody hears.


def session_timeline(
    session: Session, out: Path, *, follow_reference: bool = False, ratings: Sequence[Rated] = ()
) -> Any:
    """Lay the reference on top, where timeline time is reference time, and each pass below it."""
    rate = session.rig.sample_rate
    maker = TrackMaker(out, rate, session.rig)
    parts = reference_stretches(session.reference, rate)
    lay = _following if follow_reference else _as_played
    said, bars = by_pass(ratings), session.bars
    parts = [with_ratings(part, said.get(part.name, []), bars, rate) for part in parts]
    laid = {
        (take.name, found.number): with_ratings(
            lay(take, index, rate, bars),
            said.get(f"{take.name} pass {found.number}", []),
            bars,
            rate,
            tint=found.verdict == "confident",  # A doubt about its place matters more.
        )
        for take in session.takes
        for index, found in enumerate(take.passes)
    }
    passes = [laid[take.name, one.number] for take in session.takes for one in take.own_passes]
    laid |= {(part.source.name, 0): part for part in parts}
    copies = [
        _beneath(laid[take.name, number], laid.get((one.take, one.pass_number)), one, rate)
        for take in session.takes
        for number, one in take.copy_of.items()
        if (take.name, number) in laid
    ]
    title = "Guide" if session.reference.kind == "guide" else "Reference"
    tracks = [
        *maker.folder(title, parts, colour=REFERENCE_COLOUR),
        *take_lanes(maker, [[one] for one in passes]),
        *take_lanes(maker, [[one] for one in copies], "Copies"),
    ]
    markers = work_markers(session.works, rate, lambda from_s, to_s: (from_s, to_s))
    markers += [
        Marker("Doubtful join", round(one.ref_s * rate), 0, COLOURS["unsure"], join_words(one))
        for one in session.reference.joins
        if one.made and one.confidence < CONFIDENT
    ]
    if len(passes) <= _MOST_WITH_WAYS:
        markers += _ways(session.takes, passes, rate, follow_reference)
    markers += _other_places(session.takes, rate)
    markers += rating_markers(
        ratings, rate, lambda one: _over(laid[one.take, one.pass_number], one, rate)
    )
    left_out = [f"{t.name} is not placed: {t.reason}" for t in session.takes if t.reason]
    notes = "\n".join([*left_out, *(line for t in session.takes for line in unplaced_words(t))])
    return timeline_of(
        with_bars(Arrangement("session", rate, tracks, markers, notes), session.bars)
    )


def reference_stretches(reference: Reference, rate: int) -> list[Stretch]:
    """Lay out what sounds on the timeline. Excerpts of takes get short fades, as any pass does."""
    laid: list[Stretch] = []
    for part, one in reference.layout:
        if reference.kind == "joined":
            start, fade = round(one.ref_start_s * rate), Fade(round(EDGE_FADE_S * rate))
            length, first = round(one.ref_end_s * rate) - start, round(one.start_s * rate)
        else:
            start, fade = laid[-1].end if laid else 0, NO_FADE
            length, first = part.samples * rate // part.sample_rate, 0
        laid.append(
            Stretch(
                part,
                part.name,
                start,
                length,
                first,
                fade,
                fade,
                gain_db=one.gain_db,
                colour=REFERENCE_COLOUR,
            )
        )
    return laid


def work_markers(
    works: Sequence[Work], rate: int, span_of: Callable[[float, float], tuple[float, float]]
) -> list[Marker]:
    """Give a region for each of several works, and mark each gap within one."""
    edges = [[round(at_s * rate) for at_s in span_of(w.start_s, w.end_s)] for w in works]
    return [
        Marker(work.name, start, end - start, REFERENCE_COLOUR)
        for work, (start, end) in zip(works, edges, strict=True)
        if len(works) > 1 and end > start
    ] + [
        Marker(
            "Gap: no take bridges this",
            round(span_of(work.start_s, from_s)[1] * rate),
            0,
            COLOURS["unsure"],
            work.name,
        )
        for work in works
        for from_s, _ in work.gaps
    ]


def take_lanes(
    maker: TrackMaker, passes: Sequence[Sequence[Stretch]], title: str = "Takes"
) -> list[Track]:
    """Put passes, muted, on as few lanes as never overlap. The pieces of one pass share a lane."""
    passes = sorted(passes, key=lambda pieces: pieces[0].start)
    lanes = lanes_for((pieces[0].start, pieces[-1].end) for pieces in passes)
    return [
        track
        for lane in sorted(set(lanes))
        for track in maker.folder(
            f"{title} {lane + 1}",
            [p for pieces, n in zip(passes, lanes, strict=True) if n == lane for p in pieces],
            muted=True,
        )
    ]


def _pass_name(take: Take, index: int, bars: Sequence[Bar]) -> str:
    found = take.passes[index]
    verdict = found.verdict
    remarks = ["circled"] if take.circled else []
    if verdict != "confident":
        remarks.append(verdict)
    if drawback := take.drawback(found):
        remarks.append(drawback)
    name = f"{take.name} pass {found.number} {bar_words(bars, found.ref_start_s, found.ref_end_s)}"
    return name.rstrip() + (f" ({', '.join(remarks)})" if remarks else "")


def _as_played(take: Take, index: int, rate: int, bars: Sequence[Bar]) -> Stretch:
    """Lay a pass unstretched, with its first note under the same note of the reference."""
    found = take.passes[index]
    offset = round((found.map[0][1] - found.map[0][0]) * rate)
    first = max(round(found.start_s * rate), -offset)  # What precedes time zero stays as handle.
    fade = Fade(round(EDGE_FADE_S * rate))
    length = round(found.end_s * rate) - first
    others = [clock(other.ref_start_s, 0) for other in found.alternatives[:2]]
    return Stretch(
        take,
        _pass_name(take, index, bars),
        first + offset,
        length,
        first,
        fade,
        fade,
        colour=COLOURS[found.verdict],
        bars=bar_words(bars, found.ref_start_s, found.ref_end_s),
        remark=f"or at {' or '.join(others)}" if found.ambiguous and others else "",
    )


def _beneath(copy: Stretch, laid: Stretch | None, original: Original, rate: int) -> Stretch:
    """Move a copy to begin in time with its original's clip, unless either is stretched."""
    if not laid or laid.warp or copy.warp:
        return copy
    start = laid.start - laid.source_start + copy.source_start + round(original.offset_s * rate)
    early = max(-start, 0)
    moved = {"start": start + early, "source_start": copy.source_start + early}
    return Stretch(**{**vars(copy), **moved, "length": copy.length - early})


def _following(take: Take, index: int, rate: int, bars: Sequence[Bar]) -> Stretch:
    """Stretch a pass to the reference's time from first note to last."""
    plain, found = _as_played(take, index, rate, bars), take.passes[index]
    take_s, ref_s = np.transpose(found.map)
    points = maps.compact(take_s, ref_s, _FOLLOW_TOLERANCE_S)
    warp = tuple((y * rate - plain.start, x * rate) for x, y in points)
    length = round(warp[-1][0] + (found.end_s - points[-1][0]) * rate)
    return Stretch(**{**vars(plain), "length": length, "warp": warp})


def _over(clip: Stretch, one: Rated, rate: int) -> tuple[float, float]:
    """Find a rating over its own clip, which drifts from the reference unless it is stretched."""
    if clip.warp:
        return one.from_s, one.to_s
    offset_s = (clip.start - clip.source_start) / rate
    return one.start_s + offset_s, one.end_s + offset_s


def _other_places(takes: Sequence[Take], rate: int) -> Iterator[Marker]:
    for take in takes:
        for found in take.own_passes:
            for other in found.alternatives[:3] if found.ambiguous else []:
                name = f"{take.name} pass {found.number} may belong here"
                comment = f"now at {clock(found.ref_start_s)}"
                yield Marker(
                    name, round(other.ref_start_s * rate), 0, COLOURS["ambiguous"], comment
                )


def _ways(
    takes: Sequence[Take], shown: Sequence[Stretch], rate: int, following: bool
) -> Iterator[Marker]:
    """Mark each pass's ways in and out, over its own clip, which may drift from the reference."""
    passes = [(take, found.number, found) for take in takes for found in take.own_passes]
    for (take, number, found), stretch in zip(passes, shown, strict=True):
        for word, take_s in (("in", found.way_in_s), ("out", found.way_out_s)):
            if take_s is not None:
                ref_s = float(maps.through(take_s, *np.transpose(found.map)))
                at = (
                    ref_s * rate
                    if following
                    else take_s * rate + stretch.start - stretch.source_start
                )
                yield Marker(f"{take.name} pass {number} {word}", max(round(at), 0))
