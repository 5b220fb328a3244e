"""The weighted rules, summed into one tempo for everyone, and a level and a gap for each note."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from takealign.model.bars import bar_and_beat
from takealign.score import harmony
from takealign.score.table import Score
from takealign.shaping import phrases, rules
from takealign.shaping.catalogue import RULES
from takealign.shaping.rules import Effect
from takealign.shaping.voice import Voice, voice_of
from takealign.util.arrays import Floats

Rule = Callable[[Voice, float], Effect]
ONLY_POSITIVE = ("final-ritardando", "score-legato", "score-staccato")
# The other rules go by each part's own notes.
_FOR_EVERYONE = ("phrase", "final", "harmonic", "inegales")
_NARROWEST, _WIDEST = 0.25, 5.0


@dataclass(frozen=True)
class Combined:
    """The sum of the rules: a time for each position, and a level and a gap for each note."""

    positions: Floats  # Of every onset, and of the end.
    times_s: Floats  # From 0.
    onsets: dict[int, Floats]  # The positions of each part's notes.
    levels_db: Mapping[int, Floats]  # By part, at those positions.
    gaps_s: Mapping[int, Floats]
    idle: dict[str, str]  # Why a rule does nothing, by its name.
    assumed_bars: dict[str, int]  # The length of the phrases that a rule had to assume.

    @property
    def notices(self) -> list[str]:
        """What the user should know of the rules, in sentences."""
        first_with = {bars: name for name, bars in reversed(self.assumed_bars.items())}
        return [
            *(
                f"{name}: no slur, rest or fermata marks such phrases, so each is taken to last "
                f"{bars} bar(s). --phrases FILE gives your own."
                for name, bars in self.assumed_bars.items()
                if first_with[bars] == name
            ),
            *(f"{name} {why}, so it does nothing." for name, why in self.idle.items()),
        ]


class Rulebook:
    """A score as the rules read it. It is read once, so that other weights are quick to apply."""

    def __init__(self, score: Score, starts: phrases.Starts | None) -> None:
        self._score, self._tutti = score, voice_of(score.notes, score.seconds)
        self._voices = {
            part: voice_of(score.notes_of([part]), score.seconds)
            for part in sorted({n.part for n in score.notes})
        }
        self._lead = max(self._voices, key=lambda part: self._voices[part].pitches.mean())
        self._starts = starts or phrases.marked_starts(self._voices[self._lead])
        self._marked = {
            "score-legato": any(n.slurred for n in score.notes),
            "score-staccato": any(n.staccato for n in score.notes),
        }

    @cached_property
    def _chords(self) -> list[harmony.Chord]:
        return harmony.chords(self._score)

    @cached_property
    def _key(self) -> int:
        return harmony.key_note(self._score)

    @cached_property
    def _beats(self) -> Floats:
        return np.array([bar_and_beat(self._score.bars, p)[1] for p in self._tutti.positions])

    def combine(
        self, seconds: Callable[[Floats], Floats], weights: Mapping[str, float]
    ) -> Combined:
        """Apply the weighted rules, and sum their effects.

        `seconds` gives the timing that the rules go on top of.
        """
        tutti = self._tutti.timed(seconds)
        voices = {part: voice.timed(seconds) for part, voice in self._voices.items()}
        among = {p: np.searchsorted(tutti.positions, v.positions) for p, v in voices.items()}
        under = np.searchsorted(voices[self._lead].positions, tutti.positions, "right") - 1
        ms, starts, idle, assumed_bars = tutti.ms.copy(), dict(self._starts), {}, {}
        levels_db, gaps_s = (
            {part: np.zeros(len(voice.ms)) for part, voice in voices.items()} for _ in range(2)
        )
        for name, k in weights.items():
            if lack := self._lack(name, k):
                idle[name] = lack
                continue
            if (level := _level_of(name)) in phrases.ASSUMED_BARS and level not in self._starts:
                assumed_bars[name] = phrases.ASSUMED_BARS[level]
                starts[level] = phrases.assumed_starts(level, self._score.bars, tutti.positions[0])
            rule = self._rule(name, starts)
            shared = rule(tutti, k) if name.startswith(_FOR_EVERYONE) else None
            added_ms = shared.ms if shared else np.zeros(len(ms))
            moved = False
            for part, voice in voices.items():
                effect = Effect(*(one[among[part]] for one in shared)) if shared else rule(voice, k)
                levels_db[part] += effect.db - (shared or effect).db.mean()
                gaps_s[part] += effect.gap_ms / 1000
                moved |= bool(np.any(effect))
                if part == self._lead and not shared:  # The others keep in step with the melody.
                    added_ms = tutti.ms * (effect.ms / voice.ms)[under] * (under >= 0)
            if not moved:
                idle[name] = "finds no notes of its kind in the score"
            if "T" in RULES[name].changes:
                # As in pDM, a rule keeps the length. The final ritardando adds to it, as in DM.
                kept = tutti.ms.sum() / (tutti.ms + added_ms).sum()
                ms += (tutti.ms + added_ms) * (1 if name == "final-ritardando" else kept) - tutti.ms
        times_s = np.r_[0, np.cumsum(ms.clip(_NARROWEST * tutti.ms, _WIDEST * tutti.ms))] / 1000
        onsets = {part: voice.positions for part, voice in voices.items()}
        return Combined(tutti.edges, times_s, onsets, levels_db, gaps_s, idle, assumed_bars)

    def _lack(self, name: str, k: float) -> str:
        """Say why a rule cannot be applied, if it cannot."""
        if name in ONLY_POSITIVE and k < 0:
            return "has no meaning for a weight below 0"
        if name.endswith("charge") and not self._chords:
            return "needs chords, and the score is a single line"
        if not self._marked.get(name, True):
            marks = "slurs" if name == "score-legato" else "staccato marks"
            return f"needs {marks}, and the score has none (try overall-articulation)"
        return ""

    def _rule(self, name: str, starts: phrases.Starts) -> Rule:
        """Give a rule what it needs of the score."""
        if level := _level_of(name):
            found = phrases.phrases_of(self._tutti, starts, level)
            if name.startswith("phrase-arch"):
                return partial(rules.phrase_arch, phrases=found, level=level)
            return partial(rules.phrase_ritardando, phrases=found)
        rule: Callable[..., Effect] = getattr(rules, name.replace("-", "_"))
        match name:
            case "melodic-charge" | "punctuation":
                return partial(rule, chords=self._chords)
            case "harmonic-charge":
                return partial(rule, chords=self._chords, key=self._key)
            case "inegales":
                return partial(rule, beats=self._beats)
        return rule


def _level_of(name: str) -> int:
    """Give the level of the phrases that a rule goes by, or 0."""
    return int(name[-1]) if name.startswith("phrase") else 0
