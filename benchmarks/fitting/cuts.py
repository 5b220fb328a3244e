"""Fit the two networks that give a cut its risk, to sessions with known notes.

    python -m benchmarks.fitting.cuts SESSIONS RESULTS SCORES [--write]

SESSIONS are those of cuts.toml, RESULTS holds what `prepare` wrote for each, and SCORES what
making/scores.py wrote. Every way between a confident pass and the reference is an example, with the
score and without. The first network learns whether one pitch slips there, by the rule of cuts.py.
The second learns the risk of the best ways, from how many notes the first expects to slip and from
the join as rendered. In real playing the marked onsets stand for the notes. They have no pitches,
so only the second learns from them.

Each piece is heard through a first network that was fitted without it, so the second learns how far
to trust the first on new music. The tables hold each piece out of the second too, and give how
often the least risky way in a window of 3 s is bad. --write stores networks fitted to all pieces.
"""

import argparse
import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import msgspec
import numpy as np
from scipy.special import ndtr

from benchmarks.fitting.networks import Recipe, fitted
from benchmarks.measuring.cuts import is_bad, paired, pass_at
from takealign.audio.cache import Cache
from takealign.comping import network
from takealign.comping.beginnings import LOWEST
from takealign.comping.cuts import CHECKED
from takealign.comping.pair import Pair, Way
from takealign.comping.playing import playings
from takealign.comping.risk import signs
from takealign.comping.sides import Side
from takealign.comping.slips import Suspects, slipping
from takealign.comping.written import written_notes
from takealign.labelling.performance import Given, label_performance
from takealign.model.session import Session
from takealign.score.read import read_score
from takealign.util.parallel import Workers

WINDOW_S = 3.0
SHAKE_S = 0.01  # A way that is right only by luck is no example to follow.
STRAYS, STRAY_S = 6, 0.1  # Ways in each window that miss the match, as a user's cut may.
KEPT = 0.12  # Of the pitches that do not slip.
MISREAD = 0.1  # Of the windows, in which the score is made to say nothing true.
SLIPS = Recipe(hidden=(64, 32), epochs=2, networks=4, decay=0.2)
RISK = Recipe(hidden=(8, 8), epochs=6, networks=5, decay=0.5)


@dataclass(frozen=True)
class Day:
    folder: Path
    out: Path

    @cached_property
    def truth(self) -> dict:
        return json.loads((self.folder / "truth.json").read_text())

    @property
    def piece(self) -> str:
        return next(iter(self.truth["pieces"]))

    def sides(self) -> list[Side]:
        """The reference, and then each confident pass that is not a copy."""
        session = msgspec.json.decode((self.out / "session.json").read_bytes(), type=Session)
        cache = Cache(self.out)
        return [Side(p, cache.recording(p.source)) for p in playings(session) if p.is_witness]


@dataclass(frozen=True)
class Window:
    day: Day
    name: str  # Of the take.
    sides: tuple[int, int]  # The one that is left and the one that is entered, among the day's.
    ways: list[Way]  # The last `STRAYS` are not on offer.
    step_db: float
    suspects: Suspects
    slipped: np.ndarray  # For each suspect, from 0 to 1.
    spoilt: np.ndarray  # For each way, from 0 to 1.

    def is_bad(self, way: int) -> bool:
        order = 1 if self.sides[0] else -1
        return is_bad(self.day.truth, self.name, *self.ways[way][:2][::order])


def with_score(sides: list[Side], score: Path) -> list[Side]:
    """Find a score's notes in the reference, as `prepare --score` does."""
    written, reference = read_score(score), sides[0]
    given = Given(score, written, {0: tuple(range(len(written.parts)))})
    sources, workers = [reference.playing.source], Workers(1, None)
    labels = label_performance(given, sources, [reference.recording], workers).labels
    return [replace(side, written=written_notes(labels)) for side in sides]


def unscored(found: Suspects) -> Suspects:
    return found._replace(written=np.zeros_like(found.written))


def crossings(truth: dict, name: str, cuts_s: np.ndarray) -> np.ndarray:
    """Give the chance that each MIDI pitch slips at each cut (take_s, ref_s), if it is shaken."""
    true, found = pass_at(truth, name, cuts_s[0, 0]), np.zeros((len(cuts_s), 128))
    ours, theirs = (
        [note for note in notes if at_s.min() - 1 < note[0] < at_s.max() + 1]
        for notes, at_s in zip((true["notes"], truth["reference_notes"]), cuts_s.T, strict=True)
    )
    marks = [(*times_s, 0) for times_s in zip(true["take_s"], true["ref_s"], strict=True)]
    for row, (take_s, ref_s) in zip(found, cuts_s, strict=True):
        near = {**true, "notes": ours}
        notes = np.reshape(paired(near, theirs, take_s, ref_s) if true["notes"] else marks, (-1, 3))
        a, b = ndtr(((take_s, ref_s) - notes[:, :2]) / SHAKE_S).T
        np.maximum.at(row, notes[:, 2].astype(int), a * (1 - b) + b * (1 - a))
    return found


def windows(day: Day, scores: Path) -> Iterator[Window]:
    """Give the ways between each pass and the reference, and what slips, window by window."""
    sides, rng = day.sides(), np.random.default_rng(0)
    if (score := scores / f"{day.piece}.mid").exists():
        sides = with_score(sides, score)
    for number, take in enumerate(sides[1:], 1):
        name = Path(take.playing.source.files[0]).name
        starts_s = np.arange(take.playing.first + 1, take.playing.last - WINDOW_S - 1, WINDOW_S)
        for n, low_s in enumerate(starts_s):
            order = 1 if n % 2 else -1  # Into the take and out of it, by turns.
            a, b = (number, 0)[::order]
            pair = Pair(sides[a], sides[b], low_s, low_s + WINDOW_S)
            ways = pair.ways()
            for way in [ways[k] for k in rng.integers(len(ways), size=STRAYS)]:
                out_s, in_s = way[:2] + rng.uniform(-STRAY_S, STRAY_S, 2)
                ways.append(way._replace(out_s=out_s, in_s=in_s))
            found = pair.suspects(ways)
            found = Suspects(*found[:2], *(part.astype("float16") for part in found[2:]))
            crossed = crossings(day.truth, name, np.array([way[:2][::order] for way in ways]))
            slipped, spoilt = crossed[found.cut, found.pitch + LOWEST], crossed.max(axis=1)
            yield Window(day, name, (a, b), ways, pair.step_db, found, slipped, spoilt)


def fit_slips(every: Sequence[Window], without: str = "") -> network.Weights:
    x, y, rng = [], [], np.random.default_rng(0)
    for window in every:
        if window.day.piece != without and window.day.truth["reference_notes"]:
            own = window.suspects
            if rng.random() < MISREAD:
                own = own._replace(written=rng.permutation(own.written))
            # The same note slips if the cut is made the other way.
            back = own._replace(leaves=own.enters, enters=own.leaves, late=-own.late)
            for one in (own, back, unscored(own), unscored(back)):
                kept = (window.slipped > 0.02) | (rng.random(len(own.cut)) < KEPT)
                x.append(Suspects(*(part[kept] for part in one)).inputs)
                y.append(window.slipped[kept])
    weights = fitted(np.vstack(x, dtype="float32"), np.concatenate(y), SLIPS)
    weights["bias2"] += np.log(KEPT)  # Makes up for the pitches that were left out.
    return weights


@dataclass(frozen=True)
class Checked:
    window: Window
    scored: bool
    ways: np.ndarray  # Which: the best, and then the strays.
    signs: np.ndarray


def checked(day: Day, every: Sequence[Window], weights: network.Weights) -> Iterator[Checked]:
    """Render and check the best ways in each of a day's windows, and its strays."""
    sides = day.sides()
    for window in (one for one in every if one.day == day):
        count, (a, b) = len(window.ways), window.sides
        for scored, found in ((False, unscored(window.suspects)), (True, window.suspects)):
            slips = slipping(weights, found, count)
            best = np.r_[np.argsort(slips[:-STRAYS])[:CHECKED], count - STRAYS : count]
            ways = [window.ways[n] for n in best]
            heard = signs(sides[a], sides[b], ways, window.step_db, slips[best])
            yield Checked(window, scored, best, heard)


def fit_risk(every: Sequence[Checked], without: str = "") -> network.Weights:
    kept = [one for one in every if one.window.day.piece != without]
    y = np.concatenate([one.window.spoilt[one.ways] for one in kept])
    return fitted(np.vstack([one.signs for one in kept]), y, RISK)


def report(every: Sequence[Checked], weights: dict[str, network.Weights]) -> None:
    """Judge the least risky way in each window, by the `weights` that never heard its piece."""
    risks = [network.chance(weights[one.window.day.piece], one.signs[:-STRAYS]) for one in every]
    least = np.array([found.min() for found in risks])
    bad = np.array([c.window.is_bad(c.ways[r.argmin()]) for c, r in zip(every, risks, strict=True)])
    names = np.array([one.window.day.folder.name for one in every])
    for name in [*dict.fromkeys(names), "all"]:
        own = (names == name) | (name == "all")
        print(f"{name:14}{bad[own].sum():3} bad of {own.sum():4}; {least[own].sum():.1f} foretold")
    print(f"The riskiest tenth holds {bad[least >= np.quantile(least, 0.9)].sum()}.")
    for low, high in ((0, 0.005), (0.005, 0.01), (0.01, 0.02), (0.02, 0.05), (0.05, 1.01)):
        own = (least >= low) & (least < high)
        print(f"Risk from {low:.1%}: {bad[own].sum()} bad of {own.sum()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fit the risk of a cut.")
    parser.add_argument("sessions", type=Path)
    parser.add_argument("results", type=Path)
    parser.add_argument("scores", type=Path)
    parser.add_argument("--write", action="store_true")
    given = parser.parse_args()
    folders = sorted(path.parent for path in given.sessions.glob("*/truth.json"))
    days = [Day(folder, given.results / folder.name) for folder in folders]
    found = [window for day in days for window in windows(day, given.scores)]
    pieces = {day.piece for day in days if day.truth["reference_notes"]}
    first, whole = {piece: fit_slips(found, piece) for piece in pieces}, fit_slips(found)
    best = [one for day in days for one in checked(day, found, first.get(day.piece, whole))]
    second = {piece: fit_risk(best, piece) for piece in {day.piece for day in days}}
    for scored in (False, True):
        print("With the score" if scored else "Without the score")
        report([one for one in best if one.scored == scored], second)
    if given.write:
        np.savez(network.path_of("slips"), **whole)
        np.savez(network.path_of("risk"), **fit_risk(best))
