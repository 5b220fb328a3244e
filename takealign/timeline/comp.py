"""The comp on top, and what it does not use beneath it."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from takealign.comping.playing import Playing, playings
from takealign.model.bars import bar_words
from takealign.model.comp import Comp, Segment
from takealign.model.ratings import Rated, by_pass
from takealign.model.session import Bar, Session
from takealign.timeline.bars import with_bars
from takealign.timeline.microphones import Stretch, TrackMaker
from takealign.timeline.ratings import rating_markers, with_ratings
from takealign.timeline.takes import (
    COLOURS,
    EDGE_FADE_S,
    REFERENCE_COLOUR,
    take_lanes,
    work_markers,
)
from takealign.util.text import clock, listed
from takealign_adapters.arrangement import NO_FADE, Arrangement, Fade, Marker, Track
from takealign_adapters.to_otio import timeline_of


def comp_timeline(session: Session, comp: Comp, out: Path, ratings: Sequence[Rated] = ()) -> Any:
    """Lay the comp on top, and the passes that it does not use beneath it, muted and in step."""
    rate = session.rig.sample_rate
    maker = TrackMaker(out, rate, session.rig)
    said, bars = by_pass(ratings), session.bars
    spare = {
        p: [
            with_ratings(s, said.get(p.name, []), bars, rate) for s in _in_step(p, comp, rate, bars)
        ]
        for p in playings(session)
    }
    tracks = [
        *comp_tracks(session, comp, maker, ratings),
        *maker.folder(
            "Reference", [s for p in spare if p.is_reference for s in spare[p]], muted=True
        ),
        *take_lanes(
            maker, [pieces for p, pieces in spare.items() if pieces and not p.is_reference]
        ),
    ]
    markers = [
        Marker(f"Cut {n}", round(cut.timeline_s * rate), comment=cut.reason)
        for n, cut in enumerate(comp.cuts, 1)
    ] + [
        Marker(
            flaw.words,
            max(round(comp.timeline_at(flaw.ref_start_s) * rate), 0),
            0,
            COLOURS["unsure"],
            flaw.name,
        )
        for flaw in comp.flaws
        if flaw.in_comp
    ]
    markers += [
        Marker(
            f"No {one.microphone}",
            max(round(comp.timeline_at(one.ref_start_s) * rate), 0),
            0,
            COLOURS["unsure"],
            one.take,
        )
        for one in comp.silent
    ]
    markers += rating_markers(
        [piece for one in ratings for piece in _heard(one, comp)],
        rate,
        lambda one: (comp.timeline_at(one.from_s), comp.timeline_at(one.to_s)),
    )
    markers += work_markers(session.works, rate, comp.span_of)
    markers += [
        Marker(
            "No take covers this", round(comp.span_of(0, from_s)[1] * rate), 0, COLOURS["unsure"]
        )
        for from_s, _ in comp.uncovered
    ]
    return timeline_of(
        with_bars(Arrangement("comp", rate, tracks, markers), session.bars, comp.map)
    )


def comp_tracks(
    session: Session, comp: Comp, maker: TrackMaker, ratings: Sequence[Rated] = ()
) -> list[Track]:
    """Give the comp as a track for each microphone."""
    rate = session.rig.sample_rate
    sources = {source.name: source for source in session.sources}
    # An even length, since the two clips overlap by half of it on either side of the cut.
    fades = {cut.segment: Fade(round(cut.fade_s * rate) // 2 * 2, cut.curve) for cut in comp.cuts}
    stretches = []
    for n, segment in enumerate(comp.segments):
        fade_in, fade_out = fades.get(n, NO_FADE), fades.get(n + 1, NO_FADE)
        early, late = fade_in.length // 2, fade_out.length // 2
        start, end = _samples(segment, rate)
        if segment.edge_fades:  # A take that opens or closes the comp is cut out of its room tone.
            edge = Fade(min(round(EDGE_FADE_S * rate), (end - start) // 2))
            fade_in, fade_out = fades.get(n, edge), fades.get(n + 1, edge)
        bars = bar_words(session.bars, segment.ref_start_s, segment.ref_end_s)
        stretches.append(
            Stretch(
                sources[segment.take],
                f"{segment.name} {bars}".rstrip(),
                start - early,
                early + end - start + late,
                round(segment.source_start_s * rate) - early,
                fade_in,
                fade_out,
                gain_db=segment.gain_db,
                colour=COLOURS["confident"] if segment.pass_number else REFERENCE_COLOUR,
                bars=bars,
                remark=_remark(segment, comp),
            )
        )
    said = by_pass(ratings)
    return maker.folder(
        "Comp",
        [
            with_ratings(stretch, said.get(segment.name, []), session.bars, rate)
            for stretch, segment in zip(stretches, comp.segments, strict=True)
        ],
    )


def _heard(one: Rated, comp: Comp) -> Iterator[Rated]:
    """Give the pieces of a rating that the comp plays."""
    for from_s, to_s in filter(None, map(one.heard_in, comp.segments)):
        yield replace(one, from_s=from_s, to_s=to_s)


def _remark(segment: Segment, comp: Comp) -> str:
    """Say what is wrong in a segment, by the time in the comp."""
    words = [
        f"{flaw.kind} at {clock(comp.timeline_at(flaw.ref_start_s), 0)}"
        for flaw in comp.flaws
        if flaw.name == segment.name
        and flaw.kind != "difference"
        and segment.source_start_s < flaw.end_s
        and flaw.start_s < segment.source_end_s
    ]
    return listed(words, 3)


def _samples(segment: Segment, rate: int) -> tuple[int, int]:
    return round(segment.timeline_start_s * rate), round(segment.timeline_end_s * rate)


def _in_step(playing: Playing, comp: Comp, rate: int, bars: Sequence[Bar]) -> Iterator[Stretch]:
    """Lay a piece under each segment that it could replace, in time with the comp at its start."""
    for segment in comp.segments:
        from_s = max(segment.ref_start_s, playing.first)
        to_s = min(segment.ref_end_s, float(playing.ref_at(playing.end_s)))
        if segment.name == playing.name or to_s - from_s < 0.1:
            continue
        low, high = _samples(segment, rate)
        offset = round((comp.timeline_at(from_s) - float(playing.at(from_s))) * rate)
        start = max(round(playing.start_s * rate) + offset, low)
        end = min(round(playing.end_s * rate) + offset, high)
        fade = Fade(round(EDGE_FADE_S * rate))
        if end - start > 2 * fade.length:
            yield Stretch(
                playing.source,
                playing.name,
                start,
                end - start,
                start - offset,
                fade,
                fade,
                bars=bar_words(bars, from_s, to_s),
            )
