"""The gains that the user has set, put on the comp's clips."""

from collections.abc import Sequence
from dataclasses import replace

from takealign.comping.spans import Span
from takealign.model.decisions import Gain
from takealign.model.places import Places


def with_gains(
    spans: Sequence[Span], gains: Sequence[Gain], places: Places
) -> tuple[list[Span], dict[int, str]]:
    """Give each span the latest gain that is meant for it, and say which gains must wait.

    A span whose gain was taken away has ours again.
    """
    done, used = [], set[int]()
    for span in spans:
        own = [gain for gain in gains if _is_meant(span, gain, places)]
        used |= {gain.number for gain in own}
        ours_db = span.gain_db if span.matched_db is None else span.matched_db
        gain_db, matched_db = (own[-1].gain_db, ours_db) if own else (ours_db, None)
        done.append(replace(span, gain_db=gain_db, matched_db=matched_db))
    waiting = {
        gain.number: f"the comp has no such clip of {places.name(gain.recording)} now."
        for gain in gains
        if gain.number not in used
    }
    return done, waiting


def _is_meant(span: Span, gain: Gain, places: Places) -> bool:
    """Tell whether a gain is for a span. One that has it keeps it, however its cuts are moved."""
    if not span.playing or span.recording != gain.recording:
        return False
    ends_s = (places.moment(span.playing.source, t).at_s for t in (span.start_s, span.end_s))
    has_it = span.matched_db is not None and span.gain_db == gain.gain_db
    return gain.share_of(*ends_s) > (0 if has_it else 0.5)
