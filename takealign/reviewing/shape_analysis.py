"""What the Shape view works on, and all that it needs to know of that before any setting."""

from pathlib import Path

import numpy as np

from takealign.commands.remember import remember_performance
from takealign.deliveries.shape import partials_of
from takealign.model.bars import bar_label
from takealign.model.options import AS_BEFORE, Inputs, ShapeOptions
from takealign.project.workspace import Workspace
from takealign.render.notes import Fits
from takealign.results.current import bring_up_to_date
from takealign.results.shape import Shaper
from takealign.reviewing.shape_sound import Audition
from takealign.shaping.catalogue import CORNERS, MOODS, RULES
from takealign.shaping.combine import ONLY_POSITIVE
from takealign.shaping.plan import curves
from takealign.util.digests import key_of
from takealign.util.paths import state_of, stored_path
from takealign.util.recent import Recent

_Facts = dict[str, object]
_FITTED_BLOCKS = 16


class Analysis:
    """A performance whose notes and partials are known. Threads may share it."""

    def __init__(self, work: Workspace, inputs: Inputs) -> None:
        """Listen to a performance as `shape` would. The workspace's project must not be saved."""
        tracks = [stored_path(work.root, name) for name in inputs.tracks]
        score = stored_path(work.root, inputs.score)
        remember_performance(work, "shape", score, tracks, AS_BEFORE, AS_BEFORE)
        shaped = bring_up_to_date(work, needed=["shape"]).shaped
        assert shaped
        self._shaper = shaper = shaped.shaper
        self.rate = shaper.performance.rate
        self._partials = work.workers.map(
            "Following the notes' partials",
            lambda n: partials_of(work.folder.cache, shaper, n) if shaper.notes[n].labels else None,
            range(len(shaper.notes)),
        )
        options, performance = shaped.made.options, shaper.performance
        tables = (inputs.score, inputs.beats, options.phrases, options.timing)
        files = [stored_path(work.root, name) for name in tables if name]
        files += map(performance.tracks.path_of, performance.sources)
        self._files = {path: state_of(path) for path in files}
        self.facts = _facts(shaper, options)
        # A new setting begins within what the old one has rendered ahead.
        self._fits = [Fits(_FITTED_BLOCKS) for _ in self._partials]
        self._auditions: Recent[Audition] = Recent(4)
        # What is slow the first time is better done while the user is told to wait.
        self.audition(ShapeOptions(mood="tender")).playing(self.rate, ()).read(1)

    def is_current(self) -> bool:
        """Tell whether the files that were read are still the same."""
        return all(state_of(path) == state for path, state in self._files.items())

    def audition(self, setting: ShapeOptions | None) -> Audition:
        """Give the performance under a setting, or with None as it was played."""

        def made() -> Audition:
            plan = self._shaper.plan(setting) if setting else self._shaper.unshaped()
            return Audition(self._shaper.performance, self._partials, self._fits, plan)

        return self._auditions.get(key_of(setting), made)

    def outline(self, setting: ShapeOptions) -> _Facts:
        """Give a setting's map, and its curves over the time as played."""
        shaper, plan = self._shaper, self.audition(setting).plan
        found = curves(plan.notes, shaper.performance.labels, plan.played_s, plan.wanted_s)
        return {
            "map": np.column_stack([plan.played_s, plan.wanted_s]).round(4).tolist(),
            "length_s": plan.map[-1][1],
            "idle": dict.fromkeys(plan.weights, "") | plan.combined.idle,
            "curves": [
                {
                    "title": title,
                    "times_s": shaper.played_s(positions).round(2).tolist(),
                    "before": before.round(1).tolist(),
                    "after": after.round(1).tolist(),
                }
                for title, (positions, before, after) in found.items()
            ],
        }


def _facts(shaper: Shaper, options: ShapeOptions) -> _Facts:
    """Describe the performance, and what each rule can do with it."""
    performance = shaper.performance
    tried = shaper.plan(ShapeOptions(rules=dict.fromkeys(RULES, 1))).combined
    rules = [
        {
            **about._asdict(),
            "name": name,
            "lowest": 0 if name in ONLY_POSITIVE else -5,
            "idle": tried.idle.get(name, ""),
            "assumed_bars": tried.assumed_bars.get(name, 0),
        }
        for name, about in RULES.items()
    ]
    return {
        "rate": performance.rate,
        "length_s": max(source.duration_s for source in performance.sources),
        "tracks": [source.name for source in performance.sources],
        "of_comp": bool(performance.tracks.clips),
        "bars": [(bar.start_s, bar_label(bar)) for bar in performance.labels.bars],
        "doubts": [*performance.labels.doubts, *performance.labels.unreadable],
        "tables": [Path(name).name for name in (options.timing, options.phrases) if name],
        "timed": bool(options.timing),
        "rules": rules,
        "corners": CORNERS,
        "moods": MOODS,
    }
