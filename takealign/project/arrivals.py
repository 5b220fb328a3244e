"""Telling which files a recorder or a copy has finished with, by looking at them again and again.

Nothing is locked, and a file is only opened, briefly and to read, once it has stopped changing.
Times are our own: a recorder's or a file server's clock may be hours out.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from takealign.audio.endings import Ending, ending_of, filled_bytes
from takealign.audio.read import UnreadableError, read_header
from takealign.grouping.usual import split_name, without_part
from takealign.project.discover import find_audio
from takealign.project.relink import has_length
from takealign.util.errors import TakealignError
from takealign.util.paths import state_of

State = tuple[int, ...]  # As `state_of` gives it: the size comes first.

# For how long a file must stay as it is. One that is never closed is taken for a crash in the end.
QUIET_S: dict[Ending, float] = {"whole": 1.5, "unknown": 6.0, "blank": 15.0, "open": 60.0}
_LONGEST_FLUSH_S = 30.0  # A longer rest is a recorder on pause, and says nothing of its habits.
_FIRST_FLUSH_S = 6.0
_TOGETHER_S, _CLOSING_S = 2.0, 3.0  # Within these, the files of one take begin and stop.
_SPLIT_BYTES = 1e9  # A recorder goes on in a new file at 1, 2 or 4 GB.
_HEADER_BYTES = 1 << 16


@dataclass(frozen=True)
class Sight:
    """What one look has found."""

    closed: dict[Path, State] = field(default_factory=dict)
    writing: list[Path] = field(default_factory=list)  # Or waiting for the rest of their take.
    fault: str = ""  # Why the folders cannot be seen, if they cannot.


@dataclass(eq=False)
class _File:
    """What has been seen of one file."""

    take: str  # Going by its name alone.
    state: State
    first_s: float
    changed_s: float
    rested_s: float = 0.0  # For how long it has been seen as it is.
    ending: Ending | None = None  # None until it has been read in this state.
    filled: int | None = None
    grew: bool = False
    flush_s: float = 0.0  # The longest rest in which it passed for finished, and then went on.
    was_open: bool = False  # Whether it was seen with audio in it, unfinished or on the move.
    closed: bool = False


class Arrivals:
    """Follows the audio files of some folders. `known` has the lengths of those already placed."""

    def __init__(self, inputs: Sequence[Path], out: Path, known: Mapping[Path, int]) -> None:
        self._inputs, self._out, self._known = inputs, out, known
        self._files: dict[Path, _File] = {}
        self._flush_s = 0.0  # Of a file that went on after it had been taken for finished.

    def look(self, now_s: float) -> Sight:
        """Look at every file once."""
        try:
            paths = find_audio(self._inputs, self._out)
        except (TakealignError, OSError) as error:
            paths, fault = [], str(error)
        else:
            fault = ""
        # A file that is out of sight may be growing, so its rest begins anew when it is back.
        files = {
            path: self._seen(path, state, now_s) for path in paths if (state := state_of(path))
        }
        self._files = files
        held, rested = list[_File](), list[_File]()
        for one in (one for one in files.values() if not one.closed):
            (rested if self._has_rested(one) else held).append(one)
        for other in held:  # It grows meanwhile, so that a take's files are let go together.
            held += (same := [one for one in rested if _goes_with(one, other)])
            rested = [one for one in rested if one not in same]
        for one in rested:
            one.closed = True
        return Sight(
            {path: one.state for path, one in files.items() if one.closed},
            [path for path, one in files.items() if not one.closed],
            fault,
        )

    def _seen(self, path: Path, state: State, now_s: float) -> _File:
        if not (one := self._files.get(path)):
            take = split_name(path.with_stem(without_part(path.stem))).take
            return _File(take.casefold(), state, now_s, now_s)
        if state == one.state:
            if not one.ending:
                self._read(path, one)
            if one.closed or not self._is_being_filled(path, one):
                one.rested_s = now_s - one.changed_s
                return one
        # Its length alone tells more audio from a note that is added to the header.
        longer = state[0] > one.state[0] + _HEADER_BYTES * one.closed
        if longer and one.ending in ("whole", "unknown") and one.rested_s < _LONGEST_FLUSH_S:
            one.flush_s = max(one.flush_s, one.rested_s)
            self._flush_s = max(self._flush_s, one.rested_s * one.closed)
        one.was_open |= one.ending in (None, "open") and one.state[0] > _HEADER_BYTES
        one.state, one.changed_s, one.rested_s = state, now_s, 0.0
        one.ending, one.filled, one.grew, one.closed = None, None, True, False
        return one

    def _read(self, path: Path, one: _File) -> None:
        one.ending = ending_of(path)
        if one.ending != "whole" and path in self._known and not one.grew:
            one.ending = "whole" if has_length(path, self._known[path]) else one.ending
        elif one.ending != "open" and not (one.was_open or one.flush_s):
            # A few seconds with a true header may be all that a recorder has saved so far.
            with suppress(UnreadableError):
                header = read_header(path)
                if (seconds := header.samples / header.rate) <= _FIRST_FLUSH_S:
                    one.flush_s = seconds / 2

    def _is_being_filled(self, path: Path, one: _File) -> bool:
        """Look inside a file of fixed size, whose time stamp may not move until it is closed."""
        if one.ending not in ("open", "blank"):
            return False
        before = one.filled
        with suppress(OSError):
            one.filled = filled_bytes(path)
        if before is None or before == one.filled:
            one.ending = ending_of(path) if before is not None else one.ending
            return False
        return True

    def _has_rested(self, one: _File) -> bool:
        if not one.ending:
            return False
        quiet_s = QUIET_S[one.ending]
        empty = one.ending == "blank" and one.filled is not None and one.filled < _HEADER_BYTES
        if empty and any(
            other.ending == "whole" and other.state[0] == one.state[0]
            for other in self._files.values()
        ):
            quiet_s = QUIET_S["whole"]  # An input with nothing plugged in.
        flush_s = max(one.flush_s, self._flush_s)
        return one.rested_s >= max(quiet_s, 2 * flush_s + 1 if flush_s else 0)


def _goes_with(one: _File, other: _File) -> bool:
    """Tell whether an unfinished file may be another microphone, or the next part, of a take."""
    # A backup that is left rolling, or the next take, goes on growing and holds nothing up.
    together = (
        one.grew
        and abs(other.first_s - one.first_s) <= _TOGETHER_S
        and other.changed_s <= one.changed_s + _CLOSING_S
    )
    follows = one.state[0] > _SPLIT_BYTES and abs(other.first_s - one.changed_s) <= _TOGETHER_S
    return one.take == other.take or together or (one.grew and follows)
