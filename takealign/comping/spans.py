"""The comp while it is worked on, and its way from and to the form that the project keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from takealign.comping.playing import Playing
from takealign.comping.ranges import Borrow
from takealign.model.decisions import KeptCut
from takealign.model.places import Places
from takealign.model.project import KeptClip
from takealign.util import maps

_AGREED_S = 1.0  # A pass whose map is further than this from a clip's place was moved since.
_SHORTEST_S = 0.1
_SAMPLE_S = 1e-3


@dataclass(frozen=True)
class Span:
    """A stretch of the comp. Without a `playing` it is a hole, where audio was lost."""

    playing: Playing | None
    from_s: float  # In the reference.
    to_s: float
    start_s: float = 0.0  # In the playing's take.
    end_s: float = 0.0
    gain_db: float = 0.0
    cut: KeptCut | None = None  # Into it.
    cut_as_reference: bool = False
    matched_db: float | None = None  # The gain that we gave it, if the user has set another.

    @property
    def recording(self) -> str:
        return self.playing.source.audio if self.playing else ""

    def shares_s(self, from_s: float, to_s: float) -> float:
        """Measure how much of a range of the reference lies within it. Negative if apart."""
        return min(self.to_s, to_s) - max(self.from_s, from_s)

    def between(self, start_s: float, end_s: float) -> "Span":
        """Give it other ends, which are times in its take."""
        assert self.playing
        from_s, to_s = self.playing.ref_at(np.array([start_s, end_s])).tolist()
        return replace(self, from_s=from_s, to_s=to_s, start_s=start_s, end_s=end_s)


def span_of(playing: Playing, start_s: float, end_s: float, cut: KeptCut | None = None) -> Span:
    """Make a span of a playing between two times in its take."""
    return Span(playing, 0, 0, cut=cut, cut_as_reference=playing.is_reference).between(
        start_s, end_s
    )


def clip_of(span: Span, places: Places) -> KeptClip:
    """Put a span into the form that the project keeps."""
    assert span.playing
    source = span.playing.source
    return KeptClip(
        recording=source.audio,
        pass_number=0 if span.cut_as_reference else span.playing.number or 1,
        start_s=places.moment(source, span.start_s).at_s,
        end_s=places.moment(source, span.end_s).at_s,
        gain_db=span.gain_db,
        matched_db=span.matched_db,
        start_in_reference=places.in_reference(round(span.from_s, 4)),
        end_in_reference=places.in_reference(round(span.to_s, 4)),
        cut=span.cut,
    )


@dataclass(frozen=True)
class Finder:
    """Finds kept clips in the present session."""

    places: Places
    everyone: Sequence[Playing]
    borrow: Borrow

    def spans(self, clips: Sequence[KeptClip]) -> tuple[list[Span], list[int]]:
        """Find a whole comp, and list the clips that are not wholly there. They leave holes."""
        edges_s = self._edges_s(clips)
        if edges_s is None:
            return [], list(range(len(clips)))
        runs: list[list[Span]] = []
        lost = []
        for n, clip in enumerate(clips):
            found = self._pieces(clip, *edges_s[n])
            if len(found) > 1 or not found[0].playing:
                lost.append(n)
            if not clip.cut:  # A movement begins, and the movements may have a new order.
                runs.append([])
            runs[-1] += found
        runs.sort(key=lambda run: run[0].from_s)
        return self._within_timeline([span for run in runs for span in run]), lost

    def whole(self, clip: KeptClip) -> Span | None:
        """Find one clip, if all of it is there."""
        from_s, to_s = self.places.ref_s(clip.start), self.places.ref_s(clip.end)
        if from_s is None or to_s is None:
            return None
        first, *others = self._pieces(clip, from_s, to_s)
        return first if first.playing and not others else None

    def _edges_s(self, clips: Sequence[KeptClip]) -> list[tuple[float, float]] | None:
        """Give each clip's ends on the timeline. One not found follows its neighbours."""
        found: list[float | None] = []
        for n, clip in enumerate(clips):
            before = clips[n - 1].end if n and clip.cut else []
            after = clips[n + 1].start if n + 1 < len(clips) and clips[n + 1].cut else []
            found += [self.places.ref_s(clip.start + before), self.places.ref_s(clip.end + after)]
        if not (known := [n for n, ref_s in enumerate(found) if ref_s is not None]):
            return None
        played_s = np.cumsum([length for c in clips for length in (0, c.end_s - c.start_s)])
        guessed_s = maps.through(played_s, played_s[known], np.array([found[n] for n in known]))
        edges_s = [float(guessed_s[n]) if at_s is None else at_s for n, at_s in enumerate(found)]
        return list(zip(edges_s[::2], edges_s[1::2], strict=True))

    def _pieces(self, clip: KeptClip, from_s: float, to_s: float) -> list[Span]:
        """Give what is left of a clip, between holes for what is not."""
        places, hole = self.places, Span(None, from_s, to_s, cut=clip.cut)
        source = places.sources.get(clip.recording)
        if (
            not source
            or places.is_rejected(clip.recording, (clip.start_s + clip.end_s) / 2)
            or hole.shares_s(0, places.duration_s) < _SHORTEST_S / 2
        ):
            return [hole]
        start_s, end_s = (places.take_s(clip.recording, t) for t in (clip.start_s, clip.end_s))
        first_s, last_s = max(start_s, 0), min(end_s, source.duration_s)
        early, late = first_s > start_s + _SAMPLE_S, last_s < end_s - _SAMPLE_S
        if (early or late) and last_s - first_s < _SHORTEST_S:
            return [hole]
        playing = self._playing(clip, (start_s, end_s), (from_s, to_s))
        span = replace(
            span_of(playing, first_s, last_s if late else end_s, None if early else clip.cut),
            gain_db=clip.gain_db,
            matched_db=clip.matched_db,
            cut_as_reference=not clip.pass_number,
        )
        before = [replace(hole, to_s=span.from_s)] if early else []
        after = [Span(None, span.to_s, to_s)] if late else []
        return [*before, span, *after]

    def _playing(
        self, clip: KeptClip, take_s: tuple[float, float], ref_s: tuple[float, float]
    ) -> Playing:
        """Find the pass that a clip is of. If none lies there now, the clip stands for itself."""
        own = [playing for playing in self.everyone if playing.source.audio == clip.recording]
        own.sort(key=lambda p: max(p.take_s[0], take_s[0]) - min(p.take_s[-1], take_s[1]))
        if own:
            playing = own[0]
            apart_s = np.abs(playing.ref_at(np.array(take_s)) - ref_s).max()
            if playing.is_reference or apart_s < _AGREED_S:
                return playing
            moved = self.borrow([playing], max(ref_s[0], 0), min(ref_s[1], self.places.duration_s))
            if moved and np.abs(moved[0].ref_at(np.array(take_s)) - ref_s).max() < _AGREED_S:
                return moved[0]
        # Several passes may lie within the clip, as in a former reference with a restart.
        points = [(take_s[0], ref_s[0])]
        for x, y in sorted(pair for p in own for pair in zip(p.take_s, p.ref_s, strict=True)):
            if points[-1][0] < x < take_s[1] and points[-1][1] < y < ref_s[1]:
                points.append((x, y))
        points.append((take_s[1], max(ref_s[1], points[-1][1] + _SAMPLE_S)))
        source = self.places.sources[clip.recording]
        number = own[0].number if own else clip.pass_number or 1
        x_s, y_s = np.transpose(points)
        return Playing(source, number, x_s, y_s, *take_s, trusted=False)

    def _within_timeline(self, spans: Sequence[Span]) -> list[Span]:
        """Make each hole reach from one neighbour to the other, or to the timeline's end."""
        kept: list[Span] = []
        hole = None
        for span in spans:
            if not span.playing:
                hole = hole or span
                continue
            from_s = kept[-1].to_s if kept else 0.0
            # A movement may have come between.
            apart = not span.cut and span.from_s > from_s + _AGREED_S
            if kept and (hole or apart):
                low_s, high_s = sorted((from_s, span.from_s))
                kept.append(Span(None, low_s, high_s, cut=hole.cut if hole else None))
            elif hole and span.from_s > _SHORTEST_S:
                kept.append(Span(None, 0, span.from_s))
            kept.append(span if kept else replace(span, cut=None))
            hole = None
        if hole and kept and kept[-1].to_s < self.places.duration_s - _SHORTEST_S:
            kept.append(Span(None, kept[-1].to_s, self.places.duration_s, cut=hole.cut))
        return kept


def marked(cut: KeptCut, ref_s: float, places: Places) -> KeptCut:
    """Note in a cut where it lies in the present reference."""
    return msgspec.structs.replace(cut, in_reference=places.in_reference(round(ref_s, 4)))
