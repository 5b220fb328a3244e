"""The score's notes around a cut. They tell of soft notes that the audio alone leaves in doubt."""

import numpy as np

from takealign.comping.beginnings import LOWEST, PITCHES
from takealign.model.labels import Labels
from takealign.util.arrays import Floats, Ints

_CENTRES_S = np.array([-0.3, -0.18, -0.1, -0.05, -0.02, 0.02, 0.05, 0.1, 0.18, 0.3])
_WIDTHS_S = np.array([0.08, 0.05, 0.035, 0.02, 0.015, 0.015, 0.02, 0.035, 0.05, 0.08])
_REACH_S = 0.7


def written_notes(labels: Labels) -> Floats:
    """Give a row for each note of a labelled reference: (ref_s, sounding pitch, confidence)."""
    rows = [
        (note.due_s, round(note.written + 12 * track.octaves + labels.semitones), note.confidence)
        for track in labels.tracks
        for note in track.notes
        if note.written is not None and note.status != "unrecorded"
    ]
    return np.array(rows, float).reshape(-1, 3)


def written_around(notes: Floats | None, ref_s: Floats, cut: Ints, pitch: Ints) -> Floats:
    """Tell where notes are due around some cuts, in a row for each of `cut` and `pitch`.

    It counts those of that pitch, those again by their confidence, and those of any pitch. Without
    a score, every row is zeros.
    """
    if notes is None:
        return np.zeros((len(cut), 3 * len(_CENTRES_S) + 1))
    due_s, pitches, confidence = notes[
        (notes[:, 0] > ref_s.min() - _REACH_S) & (notes[:, 0] < ref_s.max() + _REACH_S)
    ].T
    off_s = due_s - (ref_s[:, None] + _CENTRES_S)[..., None]
    near = np.exp(-0.5 * np.minimum((off_s / _WIDTHS_S[:, None]) ** 2, 50))
    which = pitches[:, None] == LOWEST + np.arange(PITCHES)
    own = [(weights @ which)[cut, :, pitch].clip(0, 1.5) for weights in (near, near * confidence)]
    return np.hstack([*own, np.sqrt(near.sum(axis=2))[cut], np.ones((len(cut), 1))])
