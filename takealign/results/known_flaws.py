"""The flaws that have been found so far, for whoever cannot wait for the rest."""

from collections.abc import Sequence

import msgspec

from takealign.audio.cache import Cache
from takealign.comping.playing import playings
from takealign.model.comp import Flaw
from takealign.model.session import Session
from takealign.util.digests import fingerprint

_KEY = "flaws-last-found"


class _Found(msgspec.Struct, frozen=True):
    session: str
    playings: dict[str, str]  # A digest of each one's audio and place, by its name.
    flaws: list[Flaw]


def note_flaws(session: Session, flaws: Sequence[Flaw], cache: Cache) -> None:
    """Keep all of a session's flaws, in place of those of the last one."""
    cache.put(_KEY, _Found(session.made_from, _digests(session), [*flaws]))


def is_listened_to(session: Session, cache: Cache) -> bool:
    """Tell whether this session's flaws were the last to be found."""
    return bool((found := cache.get(_KEY, _Found)) and found.session == session.made_from)


def flaws_so_far(session: Session, cache: Cache) -> tuple[list[Flaw], list[str]]:
    """Give the flaws of the playings that are as they were, and the names of the others."""
    found = cache.get(_KEY, _Found) or _Found("", {}, [])
    now = _digests(session)
    heard = {name for name, digest in now.items() if found.playings.get(name) == digest}
    return [f for f in found.flaws if f.name in heard], [name for name in now if name not in heard]


def _digests(session: Session) -> dict[str, str]:
    return {
        one.name: fingerprint([one.source.audio, one.take_s.tobytes(), one.ref_s.tobytes()])
        for one in playings(session)
        if not one.copy_of
    }
