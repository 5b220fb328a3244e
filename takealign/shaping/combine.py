"""The weighted rules, summed into one tempo for everyone, and a level and a gap for each note."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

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
# The other rules go by each part's own notes.
_FOR_EVERYONE = ("phrase", "final", "harmonic", "inegales")
_ONLY_POSITIVE = ("final-ritardando", "score-legato", "score-staccato")
_NARROWEST, _WIDEST = 0.25, 5.0


@dataclass(frozen=True)
class Combined:
    """The sum of the rules: a time for each position, and a level and a gap for each note."""

    positions: Floats  # Of every onset, and of the end.
    times_s: Floats  # From 0.
    levels_db: dict[tuple[int, float], float]  # By part and position.
    gaps_s: dict[tuple[int, float], float]
    notices: list[str]


class _Reader:
    """The rules, each given what it needs of the score. What is lacking goes into `notices`."""

    def __init__(
        self, score: Score, tutti: Voice, melody: Voice, starts: phrases.Starts | None
    ) -> None:
        self._score, self._tutti = score, tutti
        self._starts = dict(starts) if starts else phrases.marked_starts(melody)
        self.notices: list[str] = []

    def rule(self, name: str, k: float) -> Rule | None:
        score, (kind, _, level) = self._score, name.rpartition("-")
        if name in _ONLY_POSITIVE and k < 0:
            return self._lacks(name, "has no meaning for a weight below 0")
        if level.isdigit():
            if int(level) not in self._starts and level != "4":
                self._starts[int(level)] = phrases.assumed_starts(
                    int(level), score.bars, self._tutti.positions[0]
                )
                self.notices.append(
                    f"{name}: no slur, rest or fermata marks such phrases, so each is taken to "
                    f"last "
                    f"{phrases.ASSUMED_BARS[int(level)]} bar(s). --phrases FILE gives your own."
                )
            found = phrases.phrases_of(self._tutti, self._starts, int(level))
            if kind == "phrase-arch":
                return partial(rules.phrase_arch, phrases=found, level=int(level))
            return partial(rules.phrase_ritardando, phrases=found)
        if level == "charge":
            if not (chords := harmony.chords(score)):
                return self._lacks(name, "needs chords, and the score is a single line")
            if kind == "melodic":
                return partial(rules.melodic_charge, chords=chords)
            return partial(rules.harmonic_charge, chords=chords, key=harmony.key_note(score))
        if name == "inegales":
            return partial(
                rules.inegales,
                beats=np.array([bar_and_beat(score.bars, p)[1] for p in self._tutti.positions]),
            )
        if kind == "score" and not any(
            n.slurred if level == "legato" else n.staccato for n in score.notes
        ):
            marks = "slurs" if level == "legato" else "staccato marks"
            return self._lacks(
                name, f"needs {marks}, and the score has none (try overall-articulation)"
            )
        rule: Rule = getattr(rules, name.replace("-", "_"))
        return rule

    def _lacks(self, name: str, what: str) -> Rule | None:
        self.notices.append(f"{name} {what}, so it does nothing.")
        return None


def combine(
    score: Score,
    seconds: Callable[[Floats], Floats],
    weights: Mapping[str, float],
    starts: phrases.Starts | None,
) -> Combined:
    """Apply the weighted rules to a score, and sum their effects.

    `seconds` gives the timing that the rules go on top of.
    """
    tutti = voice_of(score.notes, seconds)
    voices = {
        part: voice_of(score.notes_of([part]), seconds)
        for part in sorted({n.part for n in score.notes})
    }
    lead = max(voices, key=lambda part: voices[part].pitches.mean())
    reader = _Reader(score, tutti, voices[lead], starts)
    ms = tutti.ms.copy()
    levels_db, gaps_ms = (
        {part: np.zeros(len(voice.ms)) for part, voice in voices.items()} for _ in range(2)
    )
    for name, k in weights.items():
        if not (rule := reader.rule(name, k)):
            continue
        shared = rule(tutti, k) if name.startswith(_FOR_EVERYONE) else None
        added_ms = shared.ms if shared else np.zeros(len(ms))
        moved = False
        for part, voice in voices.items():
            at = np.searchsorted(tutti.positions, voice.positions)
            effect = Effect(*(values[at] for values in shared)) if shared else rule(voice, k)
            levels_db[part] += effect.db - (shared or effect).db.mean()
            gaps_ms[part] += effect.gap_ms
            moved |= bool(np.any(effect))
            if part == lead and not shared:  # The others keep in step with the melody.
                under = np.searchsorted(voice.positions, tutti.positions, "right") - 1
                added_ms = tutti.ms * (effect.ms / voice.ms)[under] * (under >= 0)
        if not moved:
            reader.notices.append(
                f"{name} finds no notes of its kind in the score, so it does nothing."
            )
        if "T" in RULES[name][0]:
            # As in pDM, a rule keeps the whole length. The final ritardando adds to it, as in DM.
            scale = (
                1 if name == "final-ritardando" else tutti.ms.sum() / (tutti.ms + added_ms).sum()
            )
            ms += (tutti.ms + added_ms) * scale - tutti.ms

    def by_note(values: Mapping[int, Floats], scale: float) -> dict[tuple[int, float], float]:
        return {
            (part, position): scale * value
            for part, voice in voices.items()
            for position, value in zip(voice.positions.tolist(), values[part].tolist(), strict=True)
        }

    times_s = np.r_[0, np.cumsum(ms.clip(_NARROWEST * tutti.ms, _WIDEST * tutti.ms))] / 1000
    positions = np.r_[tutti.positions, tutti.positions[-1] + tutti.quarters[-1]]
    return Combined(
        positions, times_s, by_note(levels_db, 1), by_note(gaps_ms, 0.001), reader.notices
    )
