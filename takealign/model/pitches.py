"""Pitches, which are MIDI numbers at A440, as names and as frequencies."""

_STEPS = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B"]


def note_name(pitch: float) -> str:
    """Name the note nearest to `pitch`, as in "C#4"."""
    octave, step = divmod(round(pitch), 12)
    return f"{_STEPS[step]}{octave - 1}"


def hertz(pitch: float) -> float:
    """Give the frequency of `pitch`."""
    return float(440 * 2 ** ((pitch - 69) / 12))
