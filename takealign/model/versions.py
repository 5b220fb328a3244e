"""Between the times in a version's listening copies and those on the present timeline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from takealign.model.places import Places
from takealign.model.project import ListeningCopy, Version
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.errors import TakealignError
from takealign.util.text import clock, folded, listed

FOLDER = "versions"
NOW = "the present edit"  # The name of the edit that has no version yet.


@dataclass(frozen=True)
class CopyMap:
    """One listening copy, laid on the present timeline. It has no times if its music is gone."""

    copy: ListeningCopy
    copy_s: Floats
    ref_s: Floats

    def ref_at(self, at_s: float) -> float:
        """Give the place of a time in the copy. Its head and tail belong to its two ends."""
        return float(np.interp(at_s, self.copy_s, self.ref_s))

    def outside_s(self, ref_s: float) -> float:
        return float(max(self.ref_s[0] - ref_s, ref_s - self.ref_s[-1], 0))


def copy_maps(version: Version, places: Places) -> list[CopyMap]:
    """Lay each listening copy of a version on the present timeline."""
    found = []
    for copy in version.copies:
        pairs = [
            (k.at_s, ref_s) for k in copy.knots if (ref_s := places.ref_s(k.place)) is not None
        ]
        copy_s, ref_s = np.reshape(pairs, (-1, 2)).T
        found.append(CopyMap(copy, copy_s, maps.rising(ref_s, 1e-4)))
    return found


def heard_at(copies: Sequence[CopyMap], from_s: float, to_s: float | None = None) -> str:
    """Say where the listening copies have a time or a range of the reference, as a player does."""
    middle_s = (from_s + (to_s or from_s)) / 2
    there = [one for one in copies if len(one.ref_s)]
    if not (own := min(there, key=lambda one: one.outside_s(middle_s), default=None)):
        return ""
    ends_s = np.interp([from_s, to_s or from_s], own.ref_s, own.copy_s).tolist()
    return copy_time(own.copy, len(copies) > 1, *ends_s)


def copy_time(copy: ListeningCopy, with_work: bool, from_s: float, to_s: float) -> str:
    """Write a time or a range in a listening copy. A player shows the second that has begun."""
    times = "-".join(dict.fromkeys(clock(int(at_s), 0) for at_s in (from_s, to_s)))
    return f"{copy.work} {times}" if with_work else times


def version_named(versions: Sequence[Version], name: str) -> Version:
    """Find a version by its name, or say which there are."""
    for version in versions:
        if folded(version.name) == folded(name.strip()):
            return version
    names = listed([f'"{one.name}"' for one in versions], 12)
    remedy = f"There is {names}." if versions else "Name one first."
    raise TakealignError(f'There is no version "{name}". {remedy}')
