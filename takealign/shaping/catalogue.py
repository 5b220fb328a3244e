"""The rules by name, and the moods that weigh them."""

import difflib
from collections.abc import Mapping
from typing import NamedTuple

from takealign.util.errors import TakealignError


class About(NamedTuple):
    """A rule in the user's words."""

    group: str
    title: str
    changes: str  # T for tempo, L for level, A for articulation.
    words: str  # How, at a weight of 1.


RULES = {
    "phrase-arch-4": About(
        "Phrasing",
        "Arch over sections",
        "TL",
        "Each section starts slow and soft, swells, and ends slow and soft.",
    ),
    "phrase-arch-5": About("Phrasing", "Arch over phrases", "TL", "The same for each phrase."),
    "phrase-arch-6": About(
        "Phrasing", "Arch over half phrases", "TL", "The same for each half phrase."
    ),
    "phrase-arch-7": About("Phrasing", "Arch over slurs", "TL", "The same for each slur."),
    "phrase-ritardando-4": About(
        "Phrasing",
        "Ease into section ends",
        "TL",
        "The last 2.5 s of each section slow by 20% and fall 2 dB.",
    ),
    "phrase-ritardando-5": About(
        "Phrasing", "Ease into phrase ends", "TL", "The same for each phrase."
    ),
    "phrase-ritardando-6": About(
        "Phrasing", "Ease into half-phrase ends", "TL", "The same for each half phrase."
    ),
    "final-ritardando": About(
        "Phrasing",
        "Final ritardando",
        "T",
        "Over the last 1.3 s or more, the tempo falls to a quarter.",
    ),
    "punctuation": About(
        "Articulation",
        "Breathe between figures",
        "TA",
        "A short breath after each small group of notes.",
    ),
    "high-loud": About("Emphasis", "Higher is louder", "L", "3 dB louder for each octave up."),
    "melodic-charge": About(
        "Emphasis", "Lean on dissonances", "TL", "Leans on notes that are foreign to their chord."
    ),
    "harmonic-charge": About(
        "Emphasis",
        "Lean on remote chords",
        "TL",
        "Louder and slower on chords that are far from the key.",
    ),
    "duration-contrast": About(
        "Rhythm", "Lighten short notes", "TL", "Short notes become shorter and softer."
    ),
    "inegales": About(
        "Rhythm",
        "Notes inégales, or swing",
        "T",
        "Even pairs of notes become long and short, 61 to 39.",
    ),
    "double-duration": About(
        "Rhythm", "Soften long-short pairs", "T", "Softens long-short rhythms of 2 to 1."
    ),
    "repetition-articulation": About(
        "Articulation", "Separate repeated notes", "A", "A gap of 35 ms before a repeated note."
    ),
    "score-legato": About("Articulation", "Legato under slurs", "A", "Slurred notes overlap."),
    "score-staccato": About(
        "Articulation",
        "Staccato where marked",
        "A",
        "Notes marked staccato keep a third of their length.",
    ),
    "overall-articulation": About(
        "Articulation",
        "Detach every note",
        "A",
        "A gap of a quarter of each note; below 0, an overlap.",
    ),
}

# The corners are our own choice, not KTH's. `tempo` is a ratio and `level` is in dB.
CORNERS = {"happy": (1, 1), "angry": (1, -1), "tender": (-1, 1), "sad": (-1, -1)}
MOODS = {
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
    if isinstance(mood, str) and mood.lower() not in CORNERS:
        raise TakealignError(
            f'"{mood}" is not a mood. Choose among {", ".join(CORNERS)}, or give activity and '
            f"valence from -1 to 1, as in 0.5,-0.2."
        )
    if mood is not None:
        activity, valence = CORNERS[mood.lower()] if isinstance(mood, str) else mood
        shares = [(1 + a * activity) * (1 + v * valence) / 4 for a, v in CORNERS.values()]
        weights = {
            name: round(sum(s * k for s, k in zip(shares, row, strict=True)), 4)
            for name, row in MOODS.items()
        }
    weights |= {rule_named(written): weight for written, weight in rules.items()}
    return (
        {name: weights[name] for name in RULES if weights.get(name)},
        weights["tempo"],
        weights["level"],
    )


def rule_named(written: str) -> str:
    """Give a rule's own name, however it was typed."""
    name = "-".join(written.lower().replace("_", " ").split())
    if name not in RULES:
        close = difflib.get_close_matches(name, RULES, 1)
        raise TakealignError(
            f'"{written}" is not a rule. '
            + (f'Did you mean "{close[0]}"?' if close else "--list-rules names them.")
        )
    return name
