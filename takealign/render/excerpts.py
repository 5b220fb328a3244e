"""Which part of a file is copied: what is played, and handles around it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from takealign.model.session import Session
from takealign.util.paths import stored_path

Span = tuple[float, float]  # Seconds into a file.
Played = Mapping[Path, Sequence[Span]]
HANDLE_S = 10  # At least. Edges lie on multiples of it, so a small change needs no new copy.


def played_in(session: Session, out: Path) -> Played:
    """List what the reference and the passes play of each file.

    The session, the comp and its note edits then all share one copy of a pass.
    """
    sources = [(part, [(one.start_s, one.end_s)]) for part, one in session.reference.layout]
    sources += [(t, [(one.start_s, one.end_s) for one in t.all_passes]) for t in session.takes]
    played: dict[Path, list[Span]] = {}
    for source, spans in sources:
        for microphone in source.microphones:
            at_s = 0.0
            for file in microphone.files:
                own = played.setdefault(stored_path(out, file.path), [])
                own += [(a - at_s, b - at_s) for a, b in spans]
                at_s += file.samples / source.sample_rate
    return played


def excerpt_around(clip: Span, others: Iterable[Span]) -> Span:
    """Choose what to copy for a clip. It is one of the excerpts of `others`, if any holds it."""
    runs: list[Span] = []
    for from_s, to_s in sorted(map(_with_handles, others)):
        if runs and from_s <= runs[-1][1]:
            from_s, to_s = runs[-1][0], max(runs.pop()[1], to_s)
        runs.append((from_s, to_s))
    holding = (run for run in runs if run[0] <= clip[0] and clip[1] <= run[1])
    from_s, to_s = next(holding, _with_handles(clip))
    return max(from_s, 0), to_s


def _with_handles(span: Span) -> Span:
    return (
        (math.floor(span[0] / HANDLE_S) - 1) * HANDLE_S,
        (math.ceil(span[1] / HANDLE_S) + 1) * HANDLE_S,
    )
