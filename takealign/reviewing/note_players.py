"""Every player's notes, as the page is told them. `page/notes/types.js` describes the fields."""

from typing import TYPE_CHECKING, Any

import numpy as np

from takealign.editing.amounts import BOUNDS, Voice
from takealign.model.bars import bar_label
from takealign.model.labels import Label
from takealign.model.pitches import note_name
from takealign.results.amounts import Amounts
from takealign.reviewing.note_waves import FINEST_S, LEVELS, TILE
from takealign.util.digests import key_of

if TYPE_CHECKING:
    from takealign.results.edit import Edited

_UNPLAYED_S = 0.2  # The length that a note is drawn with, if it has none.


def stamp_of(edited: "Edited") -> str:
    """Give a digest of all that `players` tells. No answer to a proposal changes it."""
    return key_of(edited.performance.labels.made_from, edited.made.a4_hz, edited.made.moved)


def players(edited: "Edited", audio: str) -> dict[str, Any]:
    """Gather the bars and the notes of every track. `audio` is a digest of the tracks' sound."""
    performance, labels = edited.performance, edited.performance.labels
    amounts, tuning = Amounts(performance), 12 * float(np.log2(edited.made.a4_hz / 440))
    bars = labels.bars_by_position()

    def told(note: Label) -> dict[str, Any]:
        pitch = note.pitch - tuning if note.pitch else note.written or 0
        return {
            "name": note_name(pitch),
            "pitch": round(pitch, 3),
            "start_s": note.due_s,
            "end_s": note.end_s or note.due_s + _UNPLAYED_S,
            "status": note.status,
            "bar": bar_label(bars[note.position]) if note.position in bars else note.bar,
            "beat": round(note.beat, 2),
            "position": note.position,
        }

    def changeable(voice: Voice, n: int) -> dict[str, Any]:
        refusals = {aspect: why for aspect in BOUNDS if (why := voice.refusal(n, aspect))}
        return {"first": voice.first_of_chord(n), "refusals": refusals}

    return {
        "stamp": stamp_of(edited),
        "audio": audio,
        "duration_s": max(source.duration_s for source in performance.sources),
        "waves": {"finest_s": FINEST_S, "columns": TILE, "levels": LEVELS},
        "bounds": BOUNDS,
        "moved": edited.made.moved,
        "bars": [
            {"name": bar_label(bar), "mark": bar.mark, "start_s": bar.start_s}
            for bar in labels.bars
        ],
        "tracks": [
            {
                "name": track.name,
                "part": track.part,
                "lead": labels.tracks[performance.lead_of(row)].name,
                "notes": [
                    told(note) | changeable(amounts.voice(row), n)
                    for n, note in enumerate(track.notes)
                ],
                "extra": [told(note) for note in track.extra],
            }
            for row, track in enumerate(labels.tracks)
        ],
    }
