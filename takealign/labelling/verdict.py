"""Whether the tracks play the score: surely, doubtfully, or not at all."""

from collections.abc import Sequence
from pathlib import Path

from takealign.labelling.reading import Reading
from takealign.model.labels import LabelledTrack
from takealign.model.session import Source
from takealign.util.errors import TakealignError

SURE_FIT, FAIR_FIT, _ABOVE_CHANCE = 0.65, 0.4, 0.08
_LEAST_RIGHT = 0.7


def doubts(
    score: Path, sources: Sequence[Source], reading: Reading, tracks: Sequence[LabelledTrack]
) -> list[str]:
    """Say why the labels may be of other music, or refuse a score that is hopeless."""
    single = [track for track in tracks if not track.polyphonic]
    played = [n for t in single or tracks for n in t.notes if n.onset_s is not None]
    right = sum(note.status == "played" for note in played) - sum(len(t.extra) for t in single)
    lead = reading.fit - reading.chance
    fair = reading.fit > SURE_FIT or (reading.fit > FAIR_FIT and lead > _ABOVE_CHANCE)
    # Fast chords under the pedal blur the chroma, but a whole score still fits better than chance.
    hopeful = lead > 0 if single else lead > _ABOVE_CHANCE and not reading.stretch_s
    # Warping finds some of any tune in any other, but not most of it. Chords give no such count.
    if right <= _LEAST_RIGHT * len(played) or not (fair or hopeful):
        plays = "and the other tracks play" if len(sources) > 1 else "plays"
        raise TakealignError(
            f"{score}: does not match what {sources[0].name} {plays}. Check that it is the score "
            "of this piece and movement, at sounding pitch, and that the tracks are of one "
            "performance and start together."
        )
    found = []
    # The best of many stretches fits better by luck than one whole score does.
    if not fair or (reading.stretch_s and reading.fit <= SURE_FIT):
        found.append("The score fits the playing poorly. Check that it is this piece's.")
    if reading.rival:
        found.append(f"The excerpt fits as well from bar {reading.rival}. Check the bar numbers.")
    return found
