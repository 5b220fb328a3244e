"""What has changed from one version to another, for the artist to read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import msgspec

from takealign.model.bars import bar_words
from takealign.model.decisions import Comment, Level
from takealign.model.mix import strips
from takealign.model.places import Places
from takealign.model.project import KeptClip, Version
from takealign.model.session import Session
from takealign.model.versions import copy_maps, heard_at

_SHORT_S = 0.3  # Less than this of another take is only a join that has moved.


class Difference(msgspec.Struct, frozen=True, kw_only=True):
    """One thing that is not as it was."""

    words: str
    span_s: tuple[float, float] | None = None  # In the reference. None if it holds throughout.
    heard: str = ""  # Where the newer version's listening copy has it.
    bars: str = ""

    @property
    def line(self) -> str:
        where = f"{self.heard} ({self.bars})" if self.bars else self.heard
        return f"{where or 'Throughout'}: {self.words}"


@dataclass(frozen=True)
class _Laid:
    clip: KeptClip
    name: str
    from_s: float
    to_s: float


_Found = tuple[tuple[float, float] | None, str]


def differences(old: Version, new: Version, session: Session, places: Places) -> list[Difference]:
    """List what `new` has otherwise than `old`, in the order of the music."""
    before, after = _laid(old, places), _laid(new, places)
    found = [*_takes(before, after)]
    found += _joins_and_gains(before, after, [span_s for span_s, _ in found if span_s])
    found += _notes(old, new, places)
    mixes = (strips(session, [d for d in v.decisions if isinstance(d, Level)]) for v in (old, new))
    if next(mixes) != next(mixes):
        found.append((None, "the balance of the microphones is changed"))
    if len(before) < len(old.comp.clips) or len(after) < len(new.comp.clips):
        found.append((None, "some music is no longer in the session, and cannot be compared"))
    copies = copy_maps(new, places)
    return [
        Difference(
            words=words,
            span_s=span_s,
            heard=heard_at(copies, *span_s) if span_s else "",
            bars=bar_words(session.bars, *span_s, turns=True) if span_s else "",
        )
        for span_s, words in sorted(dict.fromkeys(found), key=lambda one: one[0] or (-1, -1))
    ]


def changes_text(
    old: Version, new: Version, comments: Sequence[Comment], session: Session, places: Places
) -> str:
    """Write the list to send back: the changes, and what became of the comments on `old`."""
    lines = [f"Changes from {old.name} to {new.name}", f"Times are those of {new.name}.", ""]
    lines += [one.line for one in differences(old, new, session, places)] or ["Nothing."]
    copies, own = copy_maps(new, places), [one for one in comments if one.version == old.name]
    lines += ["", f"Comments on {old.name}", ""] if own else []
    placed = [(places.ref_s(one.start), one) for one in own]
    for ref_s, one in sorted(placed, key=lambda pair: pair[0] or 0):
        # The comment's place is the start of the second that the player showed.
        now = "" if ref_s is None else heard_at(copies, ref_s + _SHORT_S)
        moved = f" (now {now})" if now and not f"{one.heard}-".startswith(f"{now}-") else ""
        lines.append(f"{'Done' if one.done else 'Open'}: {one.heard}{moved} {one.words}")
    return "\n".join([*lines, ""])


def _laid(version: Version, places: Places) -> list[_Laid]:
    found: list[_Laid] = []
    for clip in version.comp.clips:
        from_s, to_s = places.ref_s(clip.start), places.ref_s(clip.end)
        if from_s is not None and to_s is not None:
            middle_s = (clip.start_s + clip.end_s) / 2 if clip.pass_number else None
            name = places.pass_name(clip.recording, middle_s)
            found.append(_Laid(clip, name, found[-1].to_s if clip.cut and found else from_s, to_s))
    return found


def _takes(before: Sequence[_Laid], after: Sequence[_Laid]) -> Iterator[_Found]:
    def names(span_s: tuple[float, float]) -> tuple[str, ...]:
        at_s = sum(span_s) / 2
        return tuple(
            next((one.name for one in laid if one.from_s <= at_s < one.to_s), "nothing")
            for laid in (before, after)
        )

    edges_s = sorted({at_s for one in (*before, *after) for at_s in (one.from_s, one.to_s)})
    for (was, now), run in groupby(pairwise(edges_s), names):
        spans_s = list(run)
        if was != now and spans_s[-1][1] - spans_s[0][0] >= _SHORT_S:
            yield (spans_s[0][0], spans_s[-1][1]), f"now from {now}, in place of {was}"


def _joins_and_gains(
    before: Sequence[_Laid], after: Sequence[_Laid], told_s: Sequence[tuple[float, float]]
) -> Iterator[_Found]:
    def joins(laid: Sequence[_Laid]) -> dict[object, float]:
        cuts = ((one.clip.cut, one.from_s) for one in laid)
        return {(c.leaves, c.enters, c.fade_s, c.curve): at_s for c, at_s in cuts if c}

    old, new = joins(before), joins(after)
    changed_s = [at_s for join, at_s in new.items() if join not in old]
    gone_s = [at_s for join, at_s in old.items() if join not in new]
    gone_s = [t for t in gone_s if all(abs(t - other) > _SHORT_S for other in changed_s)]
    for times_s, words in ((changed_s, "the join is adjusted"), (gone_s, "a join is removed")):
        for at_s in times_s:
            if not any(a - _SHORT_S <= at_s <= b + _SHORT_S for a, b in told_s):
                yield (at_s, at_s), words
    for one in after:
        for was in (was for was in before if was.name == one.name):
            span_s = max(one.from_s, was.from_s), min(one.to_s, was.to_s)
            by_db = one.clip.gain_db - was.clip.gain_db
            if span_s[1] - span_s[0] >= _SHORT_S and abs(by_db) >= 0.05:
                yield span_s, f"{abs(by_db):.1f} dB {'louder' if by_db > 0 else 'softer'}"


def _notes(old: Version, new: Version, places: Places) -> Iterator[_Found]:
    before, after = ({one.id: one for one in version.notes} for version in (old, new))
    for name, one in (before | after).items():
        if name not in after or name not in before or before[name].words != one.words:
            at_s = places.ref_s(one.place) if one.place else None
            words = one.words if name in after else f"as played again, where it had {one.words}"
            yield None if at_s is None else (at_s, at_s), words
