"""What the Shape view asks and does. Only `keep` changes the project."""

import threading
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import msgspec
from starlette.responses import Response

from takealign.model.decisions import Answer, Onset
from takealign.model.options import Inputs, ShapeOptions
from takealign.project.workspace import Workspace
from takealign.reviewing.keeper import Keeper
from takealign.reviewing.queries import json_of, stretch_in
from takealign.reviewing.shown import Shown
from takealign.shaping.catalogue import rule_named
from takealign.util.digests import key_of
from takealign.util.errors import TakealignError
from takealign.util.paths import stored_path

if TYPE_CHECKING:
    from takealign.reviewing.shape_analysis import Analysis
    from takealign.reviewing.shape_sound import Playing

ROUTES = ("shape", "shape-outline", "shape-audio")
_PAUSED = 4  # How many playings wait to be read on from.
_NO_SCORE = "Shaping needs one score for the whole recording. Add it under Project."
_NO_COMP = "Shaping works on the comp, and there is none yet. Use a range in the Timeline."


class Shaping:
    """Has the performance analysed when the view is first opened, and again when it changes."""

    def __init__(self, keeper: Keeper) -> None:
        self._keeper, self._lock = keeper, threading.Lock()
        self._asked, self._count, self._fault = "", 0, ""
        self._analysis: Analysis | None = None
        self._paused: dict[tuple[str, int], Playing] = {}  # By sound and sample, oldest first.

    def answer(self, name: str, query: Mapping[str, str]) -> Response:
        """Answer one of `ROUTES`. An empty setting is the playing as it was."""
        shown = self._keeper.shown
        if name == "shape":
            with self._lock:
                return json_of(self._state(shown, query))
        if not (analysis := self._analysis):
            raise TakealignError("The performance has changed, and is being listened to again.")
        text = query["setting"]
        setting = msgspec.json.decode(text, type=ShapeOptions) if text else None
        if name == "shape-outline":
            return json_of(analysis.outline(setting or ShapeOptions()))
        start, count = stretch_in(query, analysis.rate)
        sound = key_of(self._count, setting, shown.mix)
        playing = self._paused.pop((sound, start), None)
        playing = playing or analysis.audition(setting).playing(start, shown.mix)
        audio = playing.read(count)
        with self._lock:
            self._paused[sound, start + count] = playing
            for old in [*self._paused][:-_PAUSED]:
                self._paused.pop(old, None)
        return Response(audio.astype("<f4").tobytes(), media_type="application/octet-stream")

    def keep(self, body: bytes) -> str:
        """Run `shape` with a setting, and say what it has done."""
        from takealign.commands.shape import shape  # Slow to load.

        setting, shown = msgspec.json.decode(body, type=ShapeOptions), self._keeper.shown
        inputs, out = _inputs(shown), shown.out
        given = msgspec.structs.asdict(setting)
        del given["phrases"], given["timing"]  # The page never names a file.
        tracks = [stored_path(out, name) for name in inputs.tracks] or [out]
        with self._keeper.turn() as progress:
            shape(stored_path(out, inputs.score), tracks, out, **given, progress=progress)
        replaced = _plain(shown.project.shape_options) not in (setting, ShapeOptions())
        words = f"Kept. The shaped files are in {out}."
        return words + " The setting that it replaces is under Earlier settings." * replaced

    def _state(self, shown: Shown, query: Mapping[str, str]) -> dict[str, object]:
        """Say how far the analysis is. Its facts are left out if the page `has` them."""
        project = shown.project
        try:
            inputs = _inputs(shown)
        except TakealignError as error:
            return {"needs": str(error)}
        edits = project.comp, project.edit_options, project.decided(Answer)
        tables = project.shape_options.phrases, project.shape_options.timing
        key = key_of(inputs, tables, project.decided(Onset), None if inputs.tracks else edits)
        analysis = self._analysis
        if key != self._asked or "again" in query or (analysis and not analysis.is_current()):
            self._asked, self._count, self._fault = key, self._count + 1, ""
            analysis = self._analysis = None
            self._keeper.in_background(partial(self._analyse, inputs, self._count))
        if not analysis:
            waiting = self._keeper.working or "Listening to the notes"
            return {"fault": self._fault} if self._fault else {"working": waiting}
        return {
            "key": self._count,
            "kept": _plain(project.shape_options) if "shape" in project.performances else None,
            "earlier": [_plain(one) for one in reversed(project.earlier_shapes)],
            **({} if query.get("has") == str(self._count) else {"facts": analysis.facts}),
        }

    def _analyse(self, inputs: Inputs, count: int, work: Workspace) -> None:
        from takealign.reviewing.shape_analysis import Analysis  # Slow to load.

        if count != self._count:
            return
        analysis, fault = None, ""
        try:
            analysis = Analysis(work, inputs)
        except (TakealignError, OSError, MemoryError) as error:
            fault = str(error) or "There is not enough memory."
        with self._lock:
            if count == self._count:
                self._analysis, self._fault = analysis, fault


def _inputs(shown: Shown) -> Inputs:
    """Choose what to shape: what was shaped before, or edited, or else the comp."""
    project = shown.project
    given, score = project.performances, project.day_options.score
    of_comp = Inputs(score=score, tracks=[]) if score and project.day else None
    if not (inputs := given.get("shape") or given.get("edit") or of_comp or given.get("label")):
        raise TakealignError(_NO_SCORE)
    if not (inputs.tracks or shown.now.comp):
        raise TakealignError(_NO_COMP)
    return inputs


def _plain(options: ShapeOptions) -> ShapeOptions:
    """Give options as the page has them: without tables, and with each name in its own spelling."""
    mood = options.mood.lower() if isinstance(options.mood, str) else options.mood
    rules = {rule_named(name): weight for name, weight in options.rules.items()}
    return msgspec.structs.replace(options, mood=mood, rules=rules, phrases=None, timing=None)
