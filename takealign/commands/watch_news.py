"""What a watch says: each thing once, when it is new."""

import logging

from takealign.deliveries.cover_list import cover_line, take_line
from takealign.model.session import Session
from takealign.results.cover import Cover
from takealign.util.text import listed

_log = logging.getLogger("takealign.watch")


class News:
    """Remembers what has been said."""

    def __init__(self) -> None:
        self._said: set[str] = set()
        self._takes: dict[str, object] = {}
        self._timeline, self._cover = "", ""

    def once(self, words: str, level: int = logging.INFO) -> None:
        """Say something, unless it has been said."""
        if words not in self._said:
            self._said.add(words)
            _log.log(level, "%s", words)

    def of_takes(self, session: Session, cover: Cover) -> None:
        """Tell of the takes that have come, changed or gone, and of what lacks cover now."""
        reference = session.reference
        timeline = "the takes, joined" if reference.kind == "joined" else reference.name
        if timeline != self._timeline:
            _log.info("Reference: %s.", timeline)
        takes = {t.name: (t.audio, t.samples, t.files, t.status) for t in session.takes}
        if gone := self._takes.keys() - {source.name for source in session.sources}:
            _log.warning(
                "No longer in the folder: %s. Your decisions are kept.", listed(sorted(gone))
            )
        new = {t.name: t for t in session.takes if takes[t.name] != self._takes.get(t.name)}
        for name in reversed(dict.fromkeys(one.take for one in cover.takes if one.take in new)):
            for one in (one for one in cover.takes if one.take == name):
                odd = one.apart or new[name].status == "unreadable"
                _log.log(logging.WARNING if odd else logging.INFO, "%s", take_line(one))
        for words in (*session.oddities, *(w for s in session.sources for w in s.warnings)):
            self.once(words, logging.WARNING)
        self._takes, self._timeline = {**takes}, timeline
        self.of_cover(cover)

    def of_cover(self, cover: Cover) -> None:
        """Tell what lacks cover, if that has changed."""
        if (line := cover_line(cover)) != self._cover:
            self._cover = line
            _log.info("  %s", line)
