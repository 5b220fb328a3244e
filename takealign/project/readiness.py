"""Whether the files that are closed make whole takes, and a whole day."""

from collections import Counter
from collections.abc import Collection, Sequence
from math import inf
from pathlib import Path

from takealign.model.project import Day
from takealign.model.session import Source
from takealign.project.arrivals import Sight
from takealign.project.survey import Survey
from takealign.util.paths import absolute, state_of, stored_path

# For how long a placed file may be away before the session goes on without it. A new take shows
# that the drive is there.
GONE_S, _GONE_BESIDE_NEW_S = 60.0, 5.0
# For how long more microphones are waited for: since any file came, and since the take's own did.
MICROPHONES_S, _LONGEST_S = 30.0, 300.0


def lengths_in(day: Day | None, root: Path) -> dict[Path, int]:
    """Give the samples in each file of a day that could be read."""
    microphones = [m for source in (day.sources if day else []) for m in source.microphones]
    return {stored_path(root, file.path): file.samples for m in microphones for file in m.files}


class Readiness:
    """Keeps a watch from acting on part of a take, or on a drive that is away."""

    def __init__(self, inputs: Sequence[Path], root: Path, known: Collection[Path]) -> None:
        self._inputs, self._root = [absolute(path) for path in inputs], root
        self._closed_s: dict[Path, float] = {}
        self._absent_s: float | None = None
        self.placed(known)

    def placed(self, known: Collection[Path]) -> None:
        """Note which files the session has now."""
        self._known = {*known}
        self._within = {top: {p for p in known if p.is_relative_to(top)} for top in self._inputs}

    def hold(self, sight: Sight, now_s: float) -> str | None:
        """Say why nothing should be done now, or "" if that is not worth telling. None to go on."""
        self._closed_s = {path: self._closed_s.get(path, now_s) for path in sight.closed}
        seen = [*sight.closed, *sight.writing]
        for top, known in self._within.items():
            # Where a drive has dropped out, an empty folder may be left in its place.
            lost = known and not any(path.is_relative_to(top) for path in seen)
            if (not state_of(top)) if sight.fault else lost:
                self._absent_s = None
                return (
                    f"{top}: is out of reach. Check its drive. Your takes and decisions are kept."
                )
        if sight.fault or all(known <= sight.closed.keys() for known in self._within.values()):
            self._absent_s = None
            return sight.fault or None
        self._absent_s = now_s if self._absent_s is None else self._absent_s
        new = any(
            at_s > self._absent_s and path not in self._known
            for path, at_s in self._closed_s.items()
        )
        return "" if now_s - self._absent_s < (_GONE_BESIDE_NEW_S if new else GONE_S) else None

    def short_of_microphones(self, found: Survey, now_s: float) -> dict[str, list[Path]]:
        """Give the files of each new take that has fewer than is usual, while more may come."""
        files = {s.name: [stored_path(self._root, f) for f in s.files] for s in found.readable}
        placed = [s for s in found.readable if self._known.intersection(files[s.name])]
        counts = Counter(map(_tracks, placed or found.readable))
        usual = max(counts, key=lambda count: (counts[count], count))
        rigs, latest_s = [_rig(s) for s in placed], max(self._closed_s.values(), default=now_s)
        return {
            source.name: files[source.name]
            for source in found.readable
            if _tracks(source) < usual
            and _rig(source) not in rigs
            and now_s - latest_s < MICROPHONES_S
            and any(now_s - self._closed_s.get(p, -inf) < _LONGEST_S for p in files[source.name])
        }


def _tracks(source: Source) -> int:
    return len({microphone.files[0].path for microphone in source.microphones})


def _rig(source: Source) -> list[str]:
    return [microphone.name for microphone in source.microphones]
