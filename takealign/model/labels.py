"""The records of labels.json. Times are seconds into the tracks."""

import math
from collections import defaultdict
from collections.abc import Callable
from statistics import median
from typing import Literal

import msgspec
from msgspec.structs import replace

from takealign.model.bars import bar_and_beat
from takealign.model.pitches import note_name
from takealign.model.session import Bar
from takealign.util.digests import fingerprint

SURE = 0.8  # A label below this is never edited unasked.
USABLE = 0.4  # One below this says nothing about the tempo.


class Label(msgspec.Struct, frozen=True, kw_only=True):
    """One note of a part, with ties joined."""

    onset_s: float | None  # None where it was not played.
    end_s: float | None = None
    pitch: float | None = None  # Sounding, in MIDI numbers at A440. None within a chord.
    level_db: float | None = None
    waver: float = 0.0  # Semitones between the quartiles of its pitch curve.
    # An unrecorded note lies before or after the part of the score that the tracks hold.
    status: Literal["played", "wrong", "missing", "extra", "unrecorded"]
    confidence: float  # That the onset is right to about 30 ms.
    due_s: float  # Its onset, or where that should have been.
    written: float | None = None  # The score's sounding pitch.
    bar: str
    beat: float
    position: float  # In quarter notes from the start, as played.
    quarters: float = 0.0
    coincident: bool = False  # Whether a note of another track begins with it.
    corrected: bool = False  # By the user.

    @property
    def unsure(self) -> bool:
        return self.confidence < SURE

    @property
    def slipped(self) -> bool:
        return self.status in ("wrong", "missing", "extra")

    def slip(self, tuning_semitones: float) -> str:
        """Say what was played against the score."""
        heard = note_name(self.pitch - tuning_semitones) if self.pitch else "another note"
        if self.status == "extra":
            return f"{heard} is not in the score"
        written = note_name(self.written or 0)
        return f"{written} is missing" if self.status == "missing" else f"{heard} for {written}"


class LabelledTrack(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    file: str
    channel: int = 0  # Its first within the file.
    width: int = 1
    part: str | None = None  # Several are joined by " + ". None if it is passed through.
    octaves: int = 0  # Above the score.
    polyphonic: bool = False
    bleed_db: dict[str, float] = {}  # How loud its player is in other tracks, against here.
    notes: list[Label] = []
    extra: list[Label] = []  # Played, but not in the score.

    def by_chords(self, pick: Callable[[list[float]], float] = median) -> "LabelledTrack":
        """Give the notes of each chord one onset and confidence, since they can only move as one.

        `pick` chooses the onset from those of the chord's usable notes.
        """
        chords, notes = defaultdict(list), [*self.notes]
        for n, note in enumerate(self.notes if self.polyphonic else []):
            if note.onset_s is not None:
                chords[note.position].append(n)
        for chord in chords.values():
            usable = [n for n in chord if notes[n].confidence > USABLE] or chord
            onset_s = pick([notes[n].due_s for n in usable])
            confidence = median(notes[n].confidence for n in chord)
            for n in chord:
                end_s = max(notes[n].end_s or 0, onset_s)
                notes[n] = replace(
                    notes[n], onset_s=onset_s, due_s=onset_s, end_s=end_s, confidence=confidence
                )
        return replace(self, notes=notes)


class Labels(msgspec.Struct, frozen=True, kw_only=True):
    """Where every note of a score was played."""

    format: Literal["takealign.labels"] = "takealign.labels"
    version: int = 1
    made_from: str = ""
    score: str
    a4_hz: float  # The ensemble's own tuning.
    bars: list[Bar]
    tracks: list[LabelledTrack]
    unreadable: list[str] = []  # What is wrong with each file that was left out.
    doubts: list[str] = []  # Why they may be of other music. Then nothing is edited unasked.

    @property
    def semitones(self) -> float:
        """How far the ensemble's tuning lies above A440."""
        return 12 * math.log2(self.a4_hz / 440)

    @property
    def fingerprint(self) -> str:
        return fingerprint([(track.name, track.notes) for track in self.tracks])

    def bars_by_position(self) -> dict[float, Bar]:
        """Give the bar of every note's position, within the bars that were played."""
        end = self.bars[-1].position + self.bars[-1].quarters
        positions = {n.position for t in self.tracks for n in (*t.notes, *t.extra)}
        return {
            p: bar_and_beat(self.bars, p)[0]
            for p in positions
            if self.bars[0].position - 0.5 < p < end
        }


class Correction(msgspec.Struct, frozen=True):
    """The user's onset for one note of a track. None says that it was not played."""

    track: str
    position: float
    written: float
    onset_s: float | None


class Labelled(msgspec.Struct, frozen=True):
    """Labels, with how the score was read to make them. Only the cache stores this."""

    labels: Labels
    departures: frozenset[int]  # From the usual route through the repeats.
    parts: list[tuple[int, ...]]  # For each track.
