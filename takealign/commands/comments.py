"""The artist's comments on a version, as places in the music."""

import logging
from pathlib import Path

from takealign.model.bars import bar_label, bar_words
from takealign.model.decisions import Comment
from takealign.model.places import Places
from takealign.model.project import Version
from takealign.model.session import Session
from takealign.model.versions import CopyMap, copy_maps, copy_time, heard_at
from takealign.tables.comments import Said, read_comments
from takealign.util.errors import TakealignError

_SHOWN_S = 1.0  # A player shows 2:31 for a whole second.
_log = logging.getLogger(__name__)


def comments_in(path: Path, version: Version, session: Session, places: Places) -> list[Comment]:
    """Read a file of comments, and log how it was understood."""
    copies = copy_maps(version, places)
    said, table = read_comments(path, [(one.work, one.duration_s) for one in version.copies])
    found = []
    for n, one in enumerate(said):
        try:
            from_s, to_s = _in_reference(one, copies[one.work], session)
        except TakealignError as error:
            table.refuse(f'"{one.words}"', error)
            continue
        heard = (
            copy_time(version.copies[one.work], len(copies) > 1, *one.span_s)
            if one.span_s
            else heard_at(copies, from_s)
        )
        start, end = (places.place(round(at_s, 3)) for at_s in (from_s, to_s))
        found.append(
            Comment(start=start, end=end, words=one.words, version=version.name, heard=heard)
        )
        bars = bar_words(session.bars, from_s, to_s, turns=True)
        table.understood(f"comment {n + 1}", f"{heard}{f' ({bars})' * bool(bars)} {one.words}")
    table.check()
    table.say_back()
    if not found:
        raise TakealignError(
            f'{path}: holds no comment with a time. Write them as "2:31 cello flat".'
        )
    return found


def _in_reference(said: Said, copy: CopyMap, session: Session) -> tuple[float, float]:
    if not len(copy.ref_s):
        raise TakealignError(f"{copy.copy.work} is no longer in the session. Put its takes back.")
    if said.span_s:
        return copy.ref_at(said.span_s[0]), copy.ref_at(said.span_s[1] + _SHOWN_S)
    assert said.bars
    own = [bar for bar in session.bars if not copy.outside_s((bar.start_s + bar.end_s) / 2)]
    if not own:
        raise TakealignError("is given by bar, and there are no bars. Give a time, or a score.")
    first = [bar for bar in own if bar.number == said.bars[0]]
    last = [b for b in own if b.number == said.bars[1] and first and b.start_s >= first[0].start_s]
    if not last:
        asked = "-".join(dict.fromkeys(said.bars))
        raise TakealignError(f"{copy.copy.work} has no bar {asked}. Check it, or give a time.")
    if len(first) > 1:
        _log.warning(
            '"%s": bar %s is played more than once. The first time is taken.',
            said.words,
            bar_label(first[0]),
        )
    return first[0].start_s, last[0].end_s
