"""How well a recording would serve as the reference for a take, by the index alone."""

from takealign.align.index import Index
from takealign.audio.features import Recording

_MATCHED = 0.5  # Mean likeness over a few seconds that talk and other music seldom reach.


def index_of(recording: Recording) -> Index:
    """Build the coarse index of a recording, to try it as the reference."""
    return Index(recording.frames())


def share_found(take: Recording, index: Index) -> float:
    """Return the share of the take's length that lies somewhere in the index's recording."""
    return float((index.leads(take, 0, len(take.bands)).score.max(axis=1) > _MATCHED).mean())
