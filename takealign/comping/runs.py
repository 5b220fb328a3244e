"""Where the passes cover the timeline without a break, on a day with no run-through to cut into.

Each such run is a small comp of its own, with a start, an end, and a pause after it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from takealign.audio.features import FRAME_S, Recording, sounding
from takealign.comping.playing import Playing
from takealign.comping.spans import Span
from takealign.comping.usable import Usable

_ROOM_S = 0.55  # Either side of a cut, for the plan's cells and a fade.
_SAME_NOTE_S, _RING_S, _FAINT_DB, _ALIKE = 0.3, 5.0, 20.0, 0.5
_LEAST_PLAYING_S = 1.0


@dataclass(frozen=True)
class Run:
    """A stretch of the timeline, and the passes that cover it between them."""

    from_s: float
    to_s: float
    # Those that may open or close it reach to its very ends.
    offers: dict[Playing, Usable]

    def opens(self, playing: Playing) -> bool:
        return self.offers[playing].low_s <= 0

    def closes(self, playing: Playing) -> bool:
        return self.offers[playing].high_s >= self.to_s


def runs_of(offers: Mapping[Playing, Usable], reference: Recording) -> list[Run]:
    """Group passes that overlap by enough for a cut."""
    groups: list[dict[Playing, Usable]] = []
    for playing in sorted(offers, key=lambda p: (p.first, -p.last)):
        group = groups[-1] if groups else {}
        ahead = max(group, key=lambda p: p.last, default=None)
        if not ahead or (playing.first > ahead.last - 2 * _ROOM_S and playing.last > ahead.last):
            groups.append({playing: offers[playing]})
            continue
        group[playing] = offers[playing]
        ours, theirs = group[playing], group[ahead]
        if playing.last > ahead.last and ours.low_s > theirs.high_s - 2 * _ROOM_S:
            # A cut near a cold start or a stop is poor, but better than a gap.
            middle_s = (playing.first + ahead.last) / 2
            group[playing] = replace(ours, low_s=min(ours.low_s, middle_s - _ROOM_S))
            group[ahead] = replace(theirs, high_s=max(theirs.high_s, middle_s + _ROOM_S))
    return [_run(group, reference) for group in groups]


def _run(group: Mapping[Playing, Usable], reference: Recording) -> Run:
    from_s, to_s = min(p.first for p in group), max(p.last for p in group)
    offers = {}
    for playing, span in group.items():
        if _nothing_before(reference, from_s, playing.first):
            span = replace(span, low_s=0.0, opens_s=min(span.opens_s, from_s - 2))
        if _nothing_after(reference, playing.last, to_s):
            span = replace(span, high_s=to_s, closes_s=max(span.closes_s, to_s + _RING_S))
        else:
            span = replace(span, high_s=min(span.high_s, to_s - _SAME_NOTE_S))
        offers[playing] = span
    return Run(from_s, to_s, offers)


def _rows(from_s: float, to_s: float) -> slice:
    return slice(max(round(from_s / FRAME_S), 0), max(round(to_s / FRAME_S), 0))


def _nothing_before(reference: Recording, from_s: float, first_s: float) -> bool:
    """Tell whether a pass that begins at `first_s` has the first note of its run."""
    before = reference.level_db[_rows(from_s, first_s - _SAME_NOTE_S)]
    after = reference.level_db[_rows(first_s, first_s + 1)]
    return not len(before) or bool(len(after) and before.max() < after.max() - _FAINT_DB)


def _nothing_after(reference: Recording, last_s: float, to_s: float) -> bool:
    """Tell whether all that follows a pass in its run is its last chord, ringing on."""
    if not _SAME_NOTE_S < to_s - last_s < _RING_S:
        return to_s - last_s < _RING_S
    rows = _rows(last_s - _SAME_NOTE_S, to_s)
    frames, level_db = reference.frames(0, rows.start, rows.stop), reference.level_db[rows]
    if not len(frames):
        return True
    heard = (level_db > level_db.max() - _FAINT_DB) & (sounding(frames) > 0.5)
    struck = level_db > np.minimum.accumulate(level_db) + _FAINT_DB / 3
    return not (heard & (struck | (frames @ frames[0] < _ALIKE))).any()


def rung_out_s(playing: Playing, take: Recording) -> float:
    """Give the time in a take at which a pass's last chord has died away, or someone speaks."""
    last_s = float(playing.take_s[-1])
    level_db = take.level_db[_rows(last_s, playing.end_s)]
    new = np.flatnonzero(level_db > np.minimum.accumulate(level_db) + _FAINT_DB / 2)
    return last_s + max(int(new[0]) - 2, 0) * FRAME_S if len(new) else playing.end_s


def in_run(spans: Sequence[Span], run: Run) -> list[Span]:
    """Give a comp's spans within one run, with a hole wherever they leave some of it unplayed."""
    own: list[Span] = []
    lost = False
    for span in spans:
        if not span.playing:
            lost = True
        elif span.playing in run.offers:
            if own and (lost or not span.cut):
                low_s, high_s = sorted((own[-1].to_s, span.from_s))
                own.append(Span(None, low_s, high_s))
            own.append(span)
            lost = False
    if not own:
        return [Span(None, run.from_s, run.to_s)]
    first, last = own[0], own[-1]
    assert first.playing and last.playing
    opened = run.opens(first.playing) and first.from_s <= first.playing.first + _SAME_NOTE_S
    if opened or first.from_s <= run.from_s:
        own[0] = replace(first, cut=None)
    else:
        own.insert(0, Span(None, run.from_s, first.from_s))
    closed = run.closes(last.playing) and last.to_s >= last.playing.last - _SAME_NOTE_S
    return own if closed or last.to_s >= run.to_s else [*own, Span(None, last.to_s, run.to_s)]


def uncovered(spans: Sequence[Span], reference: Recording) -> Iterator[tuple[float, float]]:
    """Find where the timeline has music and the comp has none."""
    starts_s = [span.from_s for span in spans if not span.cut]
    ends_s = [a.to_s for a, b in zip(spans, [*spans[1:], None], strict=True) if not (b and b.cut)]
    for from_s, to_s in zip([0.0, *ends_s], [*starts_s, reference.duration_s], strict=True):
        playing_s = reference.playing_between(max(from_s, 0), to_s) if to_s > from_s else 0
        if playing_s > _LEAST_PLAYING_S + 0.1 * (to_s - from_s):
            yield round(max(from_s, 0), 2), round(to_s, 2)
