"""Parts of a playing's analysis, kept so that one changed take costs only its own stretch."""

from collections.abc import Callable, Sequence

import msgspec

from takealign.comping.outliers import Finding
from takealign.comping.playing import Playing
from takealign.util.digests import encoded

# Gives what was made before from these playings and these further facts, or else makes it.
Keep = Callable[[Sequence[Playing], object, Callable[[], bytes]], bytes]


def kept_findings(
    keep: Keep, playings: Sequence[Playing], facts: object, find: Callable[[], Sequence[Finding]]
) -> list[Finding]:
    """Give the findings that were kept, or else find them."""
    return msgspec.json.decode(keep(playings, facts, lambda: encoded(find())), type=list[Finding])
