"""Whether a fix has done what it was for, by measuring its note before and after."""

from dataclasses import dataclass

import numpy as np

from takealign.audio.spectra import RATE
from takealign.editing.confirm import Voice, span_s
from takealign.labelling import partials
from takealign.labelling.pitch import periodic_pitch
from takealign.model.edit import Proposal
from takealign.util import maps
from takealign.util.arrays import Floats, excerpt
from takealign.util.maps import Pairs

_MISS = 0.5  # Of a fix's size: the most by which the result may be off.
_HARM_CENTS, _HARM_DB = 4.0, 2.0  # Of a change that no fix was meant to make.
_OWN_DB = -3.0  # Below this, a note is less than half of what sounds in its time.


@dataclass(frozen=True)
class _Reading:
    """One note as it sounds. Its pitch is NaN if it has none."""

    onset_ms: float
    cents: Floats  # By its partials, and by its period.
    level_db: float  # Of its partials.


def fault_of(fix: Proposal, kinds: set[str], before: Voice, after: Floats, edited: Pairs) -> str:
    """Say why a fix should be withdrawn, or return "" if its note is the better for it.

    `after` is the edited track's sound and `edited` its map. `kinds` are those of all the fixes
    that were made to this note.
    """
    assert fix.note is not None
    note, reach_s = before.track.notes[fix.note], before.reach_s(fix.note)
    pitch, old_s = before.pitch_of(note), span_s(note)
    start_s, end_s = maps.through(np.array(old_s), *np.transpose(edited)).tolist()
    old = _read(before.signal, old_s, pitch, reach_s)
    new = _read(after, (start_s, end_s), pitch + fix.size / 100 * (fix.kind == "pitch"), reach_s)
    cents, gain_db = new.cents - old.cents, new.level_db - old.level_db
    change = {"timing": new.onset_ms - old.onset_ms, "pitch": cents[0], "level": gain_db}[fix.kind]
    if not abs(change - fix.size) <= _MISS * abs(fix.size):
        return "the edited note is no better"
    if "pitch" not in kinds and note.pitch and (np.abs(cents) > _HARM_CENTS).any():
        return "the edit would detune it"
    if "level" not in kinds and abs(gain_db) > _HARM_DB:
        return "the edit would change its level"
    # An edit takes along the ring and the bleed under the note, which had no fault.
    if note.pitch and old.level_db - _whole_level_db(before.signal, *old_s) < _OWN_DB:
        return "what rings under it is louder, and would be edited too"
    return ""


def _read(
    signal: Floats, between_s: tuple[float, float], near: float, reach_s: tuple[float, float]
) -> _Reading:
    found = [how(signal, *between_s, near) for how in (partials.own_pitch, periodic_pitch)]
    pitch = found[0][0] if found[0] else near
    within_s = between_s[0] - reach_s[0], between_s[0] + reach_s[1]
    return _Reading(
        1000 * partials.own_onset_s(signal, between_s, pitch, within_s)[0],
        np.array([100 * one[0] if one else np.nan for one in found]),
        partials.own_level_db(signal, *between_s, pitch),
    )


def _whole_level_db(signal: Floats, start_s: float, end_s: float) -> float:
    audio = excerpt(signal, round(start_s * RATE), round(end_s * RATE) + 1)
    return float(10 * np.log10(np.mean(audio**2) + 1e-20))
