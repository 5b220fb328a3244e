"""The kept comp brought into line with the session and the decisions, and no further.

Only four things make a stretch be cut anew: a range is added or taken away, audio is lost, lost
audio comes back, or the user asks for the whole comp anew.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from takealign.audio.features import Recording
from takealign.comping.earlier import Earlier
from takealign.comping.gains import with_gains
from takealign.comping.joins import Joiner
from takealign.comping.locks import Locker
from takealign.comping.playing import Playing
from takealign.comping.ranges import Borrow, Chooser, Range, obstacle, overlaid
from takealign.comping.recut import Recutter, reach_s
from takealign.comping.runs import in_run, runs_of
from takealign.comping.spans import Finder, Span, clip_of
from takealign.comping.usable import Usable, usable
from takealign.model.comp import Edit
from takealign.model.decisions import Gain, KeptCut, Lock, Use
from takealign.model.places import edit_of
from takealign.model.project import KeptClip, KeptComp, Occasion, Shelved
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers

_TOUCH_S = 0.1


@dataclass(frozen=True)
class Revised:
    """A comp as it was revised, and what there is to say about that."""

    spans: list[Span]
    kept: KeptComp
    locks: list[Lock]  # With nothing pending, if they apply.
    added: list[Range]  # The parts of the ranges that it was now cut to.
    waiting: dict[int, str]
    notices: list[str]


class Reviser:
    """Revises the comp of one session, once."""

    def __init__(
        self,
        joiner: Joiner,
        offers: Mapping[Playing, Usable],
        reference: Recording,
        borrow: Borrow,
        workers: Workers,
    ) -> None:
        self._joiner, self._places, self._reference = joiner, joiner.places, reference
        self._offers, everyone = dict(offers), list(offers)
        self._finder = Finder(joiner.places, everyone, borrow)
        self._chooser = Chooser(self._offers, joiner.flaws, borrow, joiner.grades)
        self._recutter = Recutter(joiner, self._offers, workers)
        self._based = any(playing.is_reference for playing in everyone)
        self._waiting: dict[int, str] = {}

    def revise(
        self,
        kept: KeptComp,
        uses: Sequence[Use],
        locks: Sequence[Lock],
        gains: Sequence[Gain],
        auto: bool,
        why: Occasion,
    ) -> Revised:
        """Give the comp that obeys `uses`, `locks` and `gains`, and differs least from `kept`."""
        if why.afresh_from:
            kept = KeptComp(obeyed=kept.obeyed)
        spans, lost = self._finder.spans(kept.clips)
        self._offer(spans)
        shelved = [*kept.shelved, *(self._shelved(kept, n) for n in lost)]
        back = self._returned(shelved)
        had = {use.number for use in kept.obeyed}
        obeyed, ranges = self._ranges(uses, had, spans, why)
        added = [one for one in overlaid(ranges) if one.edit.decision not in had]
        dropped = [use for use in kept.obeyed if use.number not in {one.number for one in uses}]
        shelf_cuts = [cut for one in shelved for cut in (one.clip.cut, one.cut_out) if cut]
        returning = [span for span in back.values() if span]
        # The oldest is laid last, since the later ones only stood in for it.
        wanted = [
            span
            for n, span in reversed(back.items())
            if span
            and (not shelved[n].asked or self._serves(span.recording, span, obeyed))
            and not _overruled(shelved[n], span, spans, locks)
        ]

        def recut(range_s: tuple[float, float], firm: bool, wanted: Sequence[Span] = ()) -> None:
            nonlocal spans
            earlier = self._earlier(spans, locks, shelf_cuts, range_s if firm else None)
            visible = overlaid([*map(_as_range, wanted), *ranges])
            spans = self._recut(spans, range_s, visible, auto, earlier, returning)

        if why.anew or not spans:
            approved = list(self._approved(spans, kept.obeyed, locks)) if auto else []
            approved += [] if why.anew else map(_as_range, wanted)
            earlier = self._earlier(spans, locks, shelf_cuts, None)
            whole = (0, self._places.duration_s)
            visible = overlaid([*approved, *ranges])
            spans = self._recut([], whole, visible, auto, earlier, [*spans, *returning])
            shelved = [] if why.anew else [s for n, s in enumerate(shelved) if not back.get(n)]
        else:
            spans = self._with_ends(spans)
            for span in wanted:
                recut((span.from_s, span.to_s), True, wanted)
            stand_ins = (
                self._stand_ins(why.undone, uses) if any(not s.playing for s in spans) else []
            )
            if stand_ins and why.undone:
                shelf_cuts += [clip.cut for clip in why.undone.clips if clip.cut]
                returning += stand_ins
            while hole := next((span for span in spans if not span.playing), None):
                recut((hole.from_s, hole.to_s), True, stand_ins)
            for use in dropped:
                for range_s in list(self._served(use, spans)):
                    recut(range_s, True)
            for range_s in _merged([(one.edit.from_s, one.edit.to_s) for one in added]):
                recut(range_s, False)
            restored_s = [(span.from_s, span.to_s) for span in wanted]
            shelved = [
                one
                for n, one in enumerate(shelved)
                if n >= len(kept.shelved)
                or not (back.get(n) or self._touches(one.clip, restored_s))
            ]
        locker = Locker(self._joiner, self._offers)
        spans, settled = locker.apply(spans, locks)
        spans, idle = with_gains(spans, gains, self._places)
        clips = [clip_of(span, self._places) for span in spans]
        kept = KeptComp(clips=clips, obeyed=obeyed, shelved=shelved)
        return Revised(
            spans, kept, settled, added, self._waiting | locker.waiting | idle, locker.notices
        )

    def _recut(
        self,
        spans: Sequence[Span],
        range_s: tuple[float, float],
        ranges: Sequence[Range],
        auto: bool,
        earlier: Sequence[Earlier],
        former: Sequence[Span],
    ) -> list[Span]:
        """Cut a range anew. With no run-through, that is done in each run that it touches."""
        if self._based:
            return self._recutter.recut(spans, range_s, ranges, auto, earlier, former)
        made: list[Span] = []
        for run in runs_of(self._offers, self._reference):
            own, ends_s = in_run(spans, run), (run.from_s, run.to_s)
            holes = [(one.from_s, one.to_s) for one in own if not one.playing]
            within_s = max(range_s[0], run.from_s), min(range_s[1], run.to_s)
            if range_s in holes or within_s[1] - within_s[0] > _TOUCH_S:
                recutter = replace(self._recutter, offers=run.offers, run_s=ends_s)
                due_s = range_s if range_s in holes else within_s
                own = recutter.recut(own, due_s, ranges, auto, earlier, former)
            made += own
        return made

    def _offer(self, spans: Sequence[Span]) -> None:
        """Let a clip that no pass accounts for be cut into, like a pass."""
        for span in spans:
            if span.playing and span.playing not in self._offers:
                own = usable(span.playing, self._reference)
                low_s, high_s = min(own.low_s, span.from_s), max(own.high_s, span.to_s)
                self._offers[span.playing] = Usable(
                    low_s, high_s, min(own.opens_s, low_s), max(own.closes_s, high_s)
                )

    def _ranges(
        self, uses: Sequence[Use], had: Collection[int], spans: Sequence[Span], why: Occasion
    ) -> tuple[list[Use], list[Range]]:
        """Match the ranges with passes, the list's first. Those that cannot be obeyed wait."""
        obeyed, ranges, new_rows, problems = [], [], [], []
        for use in sorted(uses, key=lambda use: not use.row):
            edit, problem = edit_of(use, self._places), obstacle(use, self._places)
            chosen = problem or (self._chosen(edit, use, had, spans) if edit else "")
            if edit and use.row and why.new and why.anew:
                new_rows.append(edit)
            if isinstance(chosen, Range):
                if chosen.playing not in self._offers:
                    self._offers[chosen.playing] = usable(chosen.playing, self._reference)
                obeyed.append(use)
                ranges.append(chosen)
            elif use.number in why.new:
                problems.append(f"{use.row or 'your choice'}: {chosen}")
            elif not problem and use.number in had and any(self._served(use, spans)):
                obeyed.append(use)  # Its audio is there and still plays, though it is not placed.
            else:
                self._waiting[use.number] = chosen
        if problems := [*self._chooser.overlaps(new_rows), *problems]:
            raise TakealignError("\n".join(why.listed_in + line for line in problems[:20]))
        return obeyed, ranges

    def _chosen(
        self, edit: Edit, use: Use, had: Collection[int], spans: Sequence[Span]
    ) -> Range | str:
        """Choose a range's pass. Where that was left to us, the one that plays it already stays."""
        if use.number in had and edit.pass_number is None:
            own = [span for span in spans if span.recording == use.recording]
            span = max(own, key=lambda s: s.shares_s(edit.from_s, edit.to_s), default=None)
            if span and span.playing and span.shares_s(edit.from_s, edit.to_s) > _TOUCH_S:
                return Range(edit, span.playing)
        return self._chooser.choose(edit)

    def _served(self, use: Use, spans: Sequence[Span]) -> Iterator[tuple[float, float]]:
        """Give the stretches in which the comp plays a range, out to their cuts."""
        edit = edit_of(use, self._places)
        for n, span in enumerate(spans):
            if (
                edit
                and span.recording == use.recording
                and span.shares_s(edit.from_s, edit.to_s) > 0
            ):
                cuts = [span.cut, spans[n + 1].cut if n + 1 < len(spans) else None]
                moved = [bool(cut and cut.locked) and not span.cut_as_reference for cut in cuts]
                yield (
                    span.from_s
                    if moved[0] or edit.from_s - span.from_s < reach_s(cuts[0])
                    else edit.from_s,
                    span.to_s
                    if moved[1] or span.to_s - edit.to_s < reach_s(cuts[1])
                    else edit.to_s,
                )

    def _serves(self, recording: str, span: Span, uses: Sequence[Use]) -> bool:
        edits = [edit_of(use, self._places) for use in uses if use.recording == recording]
        return any(edit and span.shares_s(edit.from_s, edit.to_s) > 0 for edit in edits)

    def _shelved(self, kept: KeptComp, n: int) -> Shelved:
        clip, cut_out = kept.clips[n], kept.clips[n + 1].cut if n + 1 < len(kept.clips) else None
        from_s, to_s = self._places.ref_s(clip.start), self._places.ref_s(clip.end)
        if from_s is None or to_s is None:
            asked = any(use.recording == clip.recording for use in kept.obeyed)
        else:
            asked = self._serves(clip.recording, Span(None, from_s, to_s), kept.obeyed)
        return Shelved(clip, cut_out, asked and bool(clip.pass_number))

    def _returned(self, shelved: Sequence[Shelved]) -> dict[int, Span | None]:
        """Find the shelved clips that are there again. A reference must be the reference again."""
        back = {
            n: self._finder.whole(one.clip)
            for n, one in enumerate(shelved)
            if one.clip.pass_number or self._places.is_reference(one.clip.recording)
        }
        self._offer([span for span in back.values() if span])
        return back

    def _touches(self, clip: KeptClip, ranges_s: Sequence[tuple[float, float]]) -> bool:
        from_s, to_s = self._places.ref_s(clip.start), self._places.ref_s(clip.end)
        if from_s is None or to_s is None:
            return False
        return any(min(to_s, high_s) - max(from_s, low_s) > _TOUCH_S for low_s, high_s in ranges_s)

    def _stand_ins(self, undone: KeptComp | None, uses: Sequence[Use]) -> list[Span]:
        """Give what played before an undo, to fill the holes of the comp that it leads back to.

        What was there only for a range that is now undone is left out.
        """
        if not undone:
            return []
        spans = [span for span in self._finder.spans(undone.clips)[0] if span.playing]
        self._offer(spans)
        numbers = {use.number for use in uses}
        for use in (use for use in undone.obeyed if use.number not in numbers):
            if edit := edit_of(use, self._places):
                exits = [*(span.cut for span in spans[1:]), None]
                spans = [
                    part
                    for span, cut_out in zip(spans, exits, strict=False)
                    for part in _beside(span, cut_out, use.recording, edit)
                ]
        return spans

    def _approved(
        self, spans: Sequence[Span], uses: Sequence[Use], locks: Sequence[Lock]
    ) -> Iterator[Range]:
        """Ask again for both sides of each locked cut that `auto` had made."""
        locked = {lock.cut.id for lock in locks}
        for n, after in enumerate(spans):
            if after.cut and after.cut.id in locked and n:
                sides = spans[n - 1], after
                if all(s.playing and not self._serves(s.recording, s, uses) for s in sides):
                    for span in sides:
                        if span.cut_as_reference:
                            near_s = after.from_s - 1, after.from_s + 1
                            span = replace(
                                span,
                                from_s=max(span.from_s, near_s[0]),
                                to_s=min(span.to_s, near_s[1]),
                            )
                        yield _as_range(span)

    def _with_ends(self, spans: Sequence[Span]) -> list[Span]:
        """Add a hole at either end, where the timeline has grown beyond the comp."""
        if not self._based:
            return [s for run in runs_of(self._offers, self._reference) for s in in_run(spans, run)]
        first, last, end_s = spans[0], spans[-1], self._places.duration_s

        def lacks(span: Span, from_s: float, to_s: float) -> bool:
            if not span.playing or to_s - from_s < 1e-3:
                return False
            playing_s = self._reference.playing_between(max(from_s, 0), to_s)
            return span.playing.is_reference or playing_s > 1 + 0.1 * (to_s - from_s)

        head = [Span(None, 0, first.from_s)] if lacks(first, 0, first.from_s) else []
        tail = [Span(None, last.to_s, end_s)] if lacks(last, last.to_s, end_s) else []
        return [*head, *spans, *tail]

    def _earlier(
        self,
        spans: Sequence[Span],
        locks: Sequence[Lock],
        shelf_cuts: Sequence[KeptCut],
        firm_s: tuple[float, float] | None,
    ) -> list[Earlier]:
        """List the cuts that may be made again. Those at a hole or at `firm_s` hold their sides."""
        numbers = {lock.cut.id: lock.number for lock in locks}
        found = []
        for n, span in enumerate(spans):
            if span.cut and n:
                ref_s, lock = spans[n - 1].to_s, numbers.get(span.cut.id, 0)
                at_edge = any(abs(ref_s - edge_s) < _TOUCH_S for edge_s in firm_s or ())
                at_hole = not (span.playing and spans[n - 1].playing)
                if lock or not span.cut.locked:
                    found.append(Earlier(span.cut, ref_s, at_edge or at_hole or bool(lock), lock))
        present = {one.cut.id for one in found}
        absent = [lock.cut for lock in locks if lock.cut.id not in present]
        for cut in (*absent, *shelf_cuts):
            lock = numbers.get(cut.id, 0)
            if (at_s := self._places.ref_s(cut.place)) is not None and (lock or not cut.locked):
                found.append(Earlier(cut, at_s, firm=False, lock=lock))
        return found


def _as_range(span: Span) -> Range:
    """Ask for a span as it was."""
    assert span.playing
    take = span.playing.source.name
    return Range(
        Edit(from_s=span.from_s, to_s=span.to_s, take=take, origin="the edit so far"), span.playing
    )


def _overruled(one: Shelved, span: Span, spans: Sequence[Span], locks: Sequence[Lock]) -> bool:
    """Tell whether the user has since locked a cut where a shelved clip would come back."""
    own = {cut.id for cut in (one.clip.cut, one.cut_out) if cut}
    locked = {lock.cut.id for lock in locks} - own
    return not span.cut_as_reference and any(
        other.cut and other.cut.id in locked and span.from_s < other.from_s < span.to_s
        for other in spans
    )


def _beside(span: Span, cut_out: KeptCut | None, recording: str, edit: Edit) -> list[Span]:
    """Give the parts of a span that reach well beyond a range for its recording."""
    if span.recording != recording or span.shares_s(edit.from_s, edit.to_s) <= 0:
        return [span]
    parts = replace(span, to_s=edit.from_s), replace(span, from_s=edit.to_s)
    cuts = span.cut, cut_out
    return [p for p, cut in zip(parts, cuts, strict=True) if p.to_s - p.from_s > reach_s(cut)]


def _merged(ranges_s: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Join ranges that touch, so that the cut between them is made only once."""
    merged: list[tuple[float, float]] = []
    for from_s, to_s in sorted(ranges_s):
        if merged and from_s < merged[-1][1] + 1:
            from_s = merged.pop()[0]
        merged.append((from_s, to_s))
    return merged
