"""The rules by name, and the moods that weigh them."""

import difflib
from collections.abc import Mapping

from takealign.util.errors import TakealignError

# What each changes (tempo, level, articulation), and how, at a weight of 1.
RULES = {
    "phrase-arch-4": ("TL", "Each section starts slow and soft, swells, and ends slow and soft."),
    "phrase-arch-5": ("TL", "The same for each phrase."),
    "phrase-arch-6": ("TL", "The same for each half phrase."),
    "phrase-arch-7": ("TL", "The same for each slur."),
    "phrase-ritardando-4": ("TL", "The last 2.5 s of each section slow by 20% and fall 2 dB."),
    "phrase-ritardando-5": ("TL", "The same for each phrase."),
    "phrase-ritardando-6": ("TL", "The same for each half phrase."),
    "final-ritardando": ("T", "Over the last 1.3 s or more, the tempo falls to a quarter."),
    "punctuation": ("TA", "A short breath after each small group of notes."),
    "high-loud": ("L", "3 dB louder for each octave up."),
    "melodic-charge": ("TL", "Leans on notes that are foreign to their chord."),
    "harmonic-charge": ("TL", "Louder and slower on chords that are far from the key."),
    "duration-contrast": ("TL", "Short notes become shorter and softer."),
    "inegales": ("T", "Even pairs of notes become long and short, 61 to 39."),
    "double-duration": ("T", "Softens long-short rhythms of 2 to 1."),
    "repetition-articulation": ("A", "A gap of 35 ms before a repeated note."),
    "score-legato": ("A", "Slurred notes overlap."),
    "score-staccato": ("A", "Notes marked staccato keep a third of their length."),
    "overall-articulation": ("A", "A gap of a quarter of each note; below 0, an overlap."),
}

# The corners are our own choice, not KTH's. `tempo` is a ratio and `level` is in dB.
_CORNERS = {"happy": (1, 1), "angry": (1, -1), "tender": (-1, 1), "sad": (-1, -1)}
_MOODS = {
    "tempo": (1.12, 1.15, 0.88, 0.78),
    "level": (1.5, 3, -3, -4),
    "phrase-arch-5": (0, -0.7, 1.2, 1.8),
    "phrase-arch-6": (0, 0, 0.7, 1),
    "final-ritardando": (0.3, 0, 0.7, 1),
    "punctuation": (1.5, 1.5, 1, 0.5),
    "high-loud": (1, 0, 0.5, 0),
    "duration-contrast": (1.5, 2, -1, -1.5),
    "overall-articulation": (1, 0.7, -0.2, -0.3),
}


def weights_of(
    rules: Mapping[str, float], mood: str | tuple[float, float] | None
) -> tuple[dict[str, float], float, float]:
    """Return the rules' weights, the tempo and the level in dB. `rules` overrule the mood."""
    weights = {"tempo": 1.0, "level": 0.0}
    if isinstance(mood, str) and mood.lower() not in _CORNERS:
        raise TakealignError(
            f'"{mood}" is not a mood. Choose among {", ".join(_CORNERS)}, or give activity and '
            f"valence from -1 to 1, as in 0.5,-0.2."
        )
    if mood is not None:
        activity, valence = _CORNERS[mood.lower()] if isinstance(mood, str) else mood
        shares = [(1 + a * activity) * (1 + v * valence) / 4 for a, v in _CORNERS.values()]
        weights = {
            name: round(sum(s * k for s, k in zip(shares, row, strict=True)), 4)
            for name, row in _MOODS.items()
        }
    for written, weight in rules.items():
        name = "-".join(written.lower().replace("_", " ").split())
        if name not in RULES:
            close = difflib.get_close_matches(name, RULES, 1)
            raise TakealignError(
                f'"{written}" is not a rule. '
                + (f'Did you mean "{close[0]}"?' if close else "--list-rules names them.")
            )
        weights[name] = weight
    return (
        {name: weights[name] for name in RULES if weights.get(name)},
        weights["tempo"],
        weights["level"],
    )
