"""Between moments in recordings, which the project keeps, and times on the present timeline."""

from collections.abc import Iterator, Mapping

import numpy as np

from takealign.model.comp import Edit
from takealign.model.decisions import Moment, Place, Use
from takealign.model.project import KnownRecording
from takealign.model.session import Pass, Session, Source, Take
from takealign.util import maps

THE_REFERENCE = "reference"  # Stands for any reference, in decisions that came with no session.
_WITNESSES = 3  # Passes that a place is also held in, for when the reference is gone.
_BESIDE_S = (0.5, 3.0, np.inf)  # How far outside a pass a moment may lie: the nearer, the surer.


class Places:
    """The timeline of one session. Only this class knows which recordings it is made of."""

    def __init__(self, session: Session, known: Mapping[str, KnownRecording]) -> None:
        self._session, self._known = session, known
        self.duration_s = session.reference.duration_s
        self.sources: dict[str, Source] = {
            take.audio: take for take in session.takes if take.status != "unreadable"
        }
        self.guide = session.reference.name if session.reference.kind == "guide" else None
        self._layout = session.reference.layout
        self._starts_s = {THE_REFERENCE: 0.0}  # Of the recordings that are a part of it as a whole.
        for part, excerpt in self._layout if session.reference.kind != "joined" else ():
            self._starts_s[part.audio] = excerpt.ref_start_s
            if session.reference.kind != "guide":
                self.sources[part.audio] = part

    def name(self, recording: str) -> str:
        """Give a recording's name, or its last one if it is gone."""
        if recording in self.sources:
            return self.sources[recording].name
        if recording not in self._known:
            return "an unknown take"
        name = self._known[recording].name
        return f"the earlier {name}" if any(s.name == name for s in self.sources.values()) else name

    def pass_name(self, recording: str, at_s: float | None) -> str:
        """Name the pass that holds a moment, even if it is gone, or else only its take."""
        passes = self._known[recording].passes if recording in self._known else []
        found = None if at_s is None else self.pass_at(recording, at_s)
        numbers = (
            [found.number]
            if found
            else [p.number for p in passes if at_s is not None and p.from_s <= at_s <= p.to_s]
        )
        if numbers:
            return f"{self.name(recording)} pass {numbers[0]}"
        return self.name(recording) if at_s is None else f"a pass of {self.name(recording)}"

    def beside(self, moment: Moment, later_s: float) -> Moment:
        """Give the moment of the same recording that lies `later_s` further on in the music."""
        if not (found := self.pass_at(moment.recording, moment.at_s)):
            return Moment(moment.recording, round(moment.at_s + later_s, 9))
        take_s, ref_s = np.transpose(found.map)
        at_s = maps.through(self.take_s(moment.recording, moment.at_s), take_s, ref_s) + later_s
        return self.moment(self.sources[moment.recording], float(maps.through(at_s, ref_s, take_s)))

    def between_s(self, moment: Moment, other: Moment) -> float:
        """Measure how much further on in the music a nearby moment of the same recording lies."""
        ends_s = np.array([self.take_s(one.recording, one.at_s) for one in (moment, other)])
        passes = self._passes(moment.recording)
        if found := min(passes, key=lambda one: _outside_s(one, ends_s[0]), default=None):
            ends_s = maps.through(ends_s, *np.transpose(found.map))
        return float(ends_s[1] - ends_s[0])

    def is_reference(self, recording: str) -> bool:
        return recording in self._starts_s

    def moment(self, source: Source, take_s: float) -> Moment:
        """Hold a time in a source's present files as a moment."""
        return Moment(source.audio, round(float(take_s) - self._offset_s(source.audio), 9))

    def take_s(self, recording: str, at_s: float) -> float:
        """Give the time of a moment in its recording's present files."""
        return at_s + self._offset_s(recording)

    def in_reference(self, ref_s: float) -> Moment:
        """Hold a time on the timeline as a moment in the recording that gives it."""
        # A gap between two works is shared between them.
        part, excerpt = min(
            reversed(self._layout),
            key=lambda pair: max(pair[1].ref_start_s - ref_s, ref_s - pair[1].ref_end_s, 0),
        )
        return self.moment(part, excerpt.start_s + ref_s - excerpt.ref_start_s)

    def place(self, ref_s: float, first: Source | None = None, besides: str = "") -> Place:
        """Hold a time on the timeline in the reference and in some passes that play it.

        The passes of the take `first` are preferred, and those of the recording `besides` left out.
        """
        there = [
            (take, found)
            for take in self._session.takes
            for found in take.passes
            if take.audio != besides
            and found.ref_start_s - _BESIDE_S[1] <= ref_s <= found.ref_end_s + _BESIDE_S[1]
        ]
        there.sort(key=lambda pair: (pair[0] != first, -pair[1].confidence))
        return [self.in_reference(ref_s)] + [
            self.moment(take, round(float(maps.through(ref_s, *np.transpose(found.map)[::-1])), 4))
            for take, found in there[:_WITNESSES]
        ]

    def ref_s(self, place: Place) -> float | None:
        """Find a place on the timeline. None if no recording that holds it is placed."""
        for moment in place:
            if self.is_reference(moment.recording):
                at_s = self.take_s(moment.recording, moment.at_s)
                return round(self._starts_s[moment.recording] + at_s, 9)
        for moment in place[:1]:
            take_s = self.take_s(moment.recording, moment.at_s)
            for part, one in self._layout:
                if part.audio == moment.recording and one.start_s <= take_s <= one.end_s:
                    return round(one.ref_start_s + take_s - one.start_s, 9)
        for beside_s in _BESIDE_S:
            for moment in place:
                take_s = self.take_s(moment.recording, moment.at_s)
                passes = list(self._passes(moment.recording))
                found = min(passes, key=lambda one: _outside_s(one, take_s), default=None)
                if found and _outside_s(found, take_s) <= beside_s:
                    return float(maps.through(take_s, *np.transpose(found.map)))
        return None

    def pass_at(self, recording: str, at_s: float) -> Pass | None:
        """Find the pass, rejected or not, that is playing at a moment."""
        take_s = self.take_s(recording, at_s)
        return next((found for found in self._passes(recording) if found.holds(take_s)), None)

    def is_rejected(self, recording: str, at_s: float) -> bool:
        """Tell whether a moment lies in a pass that the user has rejected, or in its ring-out."""
        source, take_s = self.sources.get(recording), self.take_s(recording, at_s)
        return isinstance(source, Take) and any(
            found.start_s <= take_s <= found.end_s for found in source.rejected
        )

    def _passes(self, recording: str) -> Iterator[Pass]:
        if isinstance(source := self.sources.get(recording), Take):
            yield from (*source.passes, *source.rejected)

    def _offset_s(self, recording: str) -> float:
        return self._known[recording].offset_s if recording in self._known else 0.0


def _outside_s(found: Pass, take_s: float) -> float:
    return max(found.map[0][0] - take_s, take_s - found.map[-1][0], 0)


def edit_of(use: Use, places: Places) -> Edit | None:
    """Put a kept range into today's names and times. None if its place cannot be found."""
    from_s, to_s = places.ref_s(use.start), places.ref_s(use.end)
    if from_s is None or to_s is None:
        return None
    found = None if use.pass_s is None else places.pass_at(use.recording, use.pass_s)
    return Edit(
        from_s=from_s,
        to_s=to_s,
        take=places.name(use.recording),
        pass_number=found.number if found else None,
        origin=use.row or "your choice",
        decision=use.number,
    )
