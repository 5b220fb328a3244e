"""What a command has changed in the edit, in words."""

from collections.abc import Iterator, Sequence

from takealign.model.comp import Comp
from takealign.model.decisions import Decided, Moment
from takealign.model.edit import NoteEdit
from takealign.model.places import Places
from takealign.model.project import KeptClip
from takealign.util.text import clock

_SAMPLE_S = 1e-5
_SHOWN, _WAITING_SHOWN = 12, 3


def comp_changes(
    old: Sequence[KeptClip], new: Sequence[KeptClip], comp: Comp, places: Places
) -> list[str]:
    """Say where the comp now plays other audio, at another gain, or with another fade."""
    lines, told = [], []
    for clip, segment in zip(new, comp.segments, strict=True):

        def ref_s(
            at_s: float,
            clip: KeptClip = clip,
            first_s: float = segment.ref_start_s,
            last_s: float = segment.ref_end_s,
        ) -> float:
            return first_s + (last_s - first_s) * (at_s - clip.start_s) / (
                clip.end_s - clip.start_s
            )

        for start_s, end_s in _not_in(clip, old) if old or clip.pass_number else ():
            told.append((from_s := ref_s(start_s), to_s := ref_s(end_s)))
            others = [one for one in old if _shared_s(one, clip) <= 0]
            was = dict.fromkeys(
                _name(one, places) for one in others if _overlaps(one, from_s, to_s, places)
            )
            if to_s - from_s >= 0.05:
                instead = f" in place of {' and '.join(was)}" if was else ""
                lines.append(
                    (from_s, f"{clock(from_s)} to {clock(to_s)} now plays {segment.name}{instead}.")
                )
            else:
                by_ms = 1000 * (end_s - start_s)
                lines.append((from_s, f"The cut at {clock(from_s)} has moved by {by_ms:.3g} ms."))
        same = [one for one in old if _shared_s(one, clip) > 0 and one.gain_db != clip.gain_db]
        if same:
            gain = f"{clip.gain_db:+.1f} dB, where it had {same[0].gain_db:+.1f}"
            lines.append(
                (
                    segment.ref_start_s,
                    f"{segment.name} at {clock(segment.ref_start_s)} now has {gain}.",
                )
            )
    fades_s = {clip.cut.id: clip.cut.fade_s for clip in old if clip.cut}
    for number, cut in enumerate(comp.cuts, 1):
        kept = new[cut.segment].cut
        if kept and fades_s.get(kept.id, kept.fade_s) != kept.fade_s:
            lines.append((cut.ref_s, f"Cut {number} now has a fade of {1000 * cut.fade_s:.0f} ms."))
    for clip in old:
        for start_s, end_s in _not_in(clip, new):
            middle_s = places.ref_s([Moment(clip.recording, (start_s + end_s) / 2)])
            replaced = any(
                low_s - 1 < middle_s < high_s + 1
                if middle_s is not None
                else _overlaps(clip, low_s, high_s, places)
                for low_s, high_s in told
            )
            if end_s - start_s >= 0.05 and not replaced:
                lines.append(
                    (
                        middle_s or 0,
                        f"{end_s - start_s:.1f} s of {_name(clip, places)} have left the comp.",
                    )
                )
    texts = [*dict.fromkeys(text for _, text in sorted(lines))]
    more = [f"{len(texts) - _SHOWN} more changes: see comp.txt."] if len(texts) > _SHOWN else []
    return [*texts[:_SHOWN], *more]


def edit_changes(old: NoteEdit, new: NoteEdit) -> Iterator[str]:
    """Say which note edits are newly applied, are applied no longer, or have another size."""
    before, after = (
        {p.id: round(p.size) for p in one.proposals if p.accepted} for one in (old, new)
    )
    groups = {
        "now applied": [name for name in after if name not in before],
        "no longer applied": [name for name in before if name not in after],
        "with another size": [
            name for name, size in after.items() if before.get(name, size) != size
        ],
    }
    for words, names in groups.items():
        if names:
            more = f" and {len(names) - 3} more" if len(names) > 3 else ""
            yield f"Note edits {words}: {', '.join(names[:3])}{more}."


def waiting_lines(decisions: Sequence[Decided]) -> list[str]:
    """Name the decisions that do not apply at present."""
    waiting = [one for one in decisions if one.waiting]
    lines = [
        f"Decision {one.number} ({one.words}) waits: {one.waiting}"
        for one in waiting[:_WAITING_SHOWN]
    ]
    if len(waiting) > _WAITING_SHOWN:
        lines.append(
            f"{len(waiting) - _WAITING_SHOWN} more wait. "
            "`takealign decide OUT --list` shows them all."
        )
    return lines


def _name(clip: KeptClip, places: Places) -> str:
    if places.is_reference(clip.recording) or not clip.pass_number:
        return places.name(clip.recording)
    return f"{places.name(clip.recording)} pass {clip.pass_number}"


def _shared_s(a: KeptClip, b: KeptClip) -> float:
    return min(a.end_s, b.end_s) - max(a.start_s, b.start_s) if a.recording == b.recording else 0


def _not_in(clip: KeptClip, others: Sequence[KeptClip]) -> Iterator[tuple[float, float]]:
    """Give the stretches of a clip's audio that none of `others` plays."""
    at_s = clip.start_s
    for other in sorted(
        (one for one in others if _shared_s(one, clip) > 0), key=lambda one: one.start_s
    ):
        if other.start_s > at_s + _SAMPLE_S:
            yield at_s, other.start_s
        at_s = max(at_s, other.end_s)
    if clip.end_s > at_s + _SAMPLE_S:
        yield at_s, clip.end_s


def _overlaps(clip: KeptClip, from_s: float, to_s: float, places: Places) -> bool:
    """Tell whether a clip lay in a range of the present reference. One that is lost may have."""
    first_s, last_s = places.ref_s(clip.start), places.ref_s(clip.end)
    return first_s is None or last_s is None or min(last_s, to_s) - max(first_s, from_s) > 0.04
