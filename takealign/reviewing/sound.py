"""What the page can play, as timelines for `render`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from takealign.audio.cache import Cache
from takealign.model.mix import Strip
from takealign.render import mixdown
from takealign.render.stereo import sounding
from takealign.results.current import Current
from takealign.reviewing import note_sounds
from takealign.timeline.comp import comp_tracks
from takealign.timeline.microphones import Stretch, TrackMaker
from takealign.timeline.takes import reference_stretches
from takealign.util.errors import TakealignError
from takealign_adapters.arrangement import Arrangement, Track
from takealign_adapters.settings import TrackSettings

if TYPE_CHECKING:
    from takealign.results.edit import Edited


class Sounds:
    """Plays one state of the results. Sounds are named by numbers, and never by a path."""

    def __init__(self, now: Current, out: Path, mix: Sequence[Strip] = ()) -> None:
        self._results, self._out, self._mix = now, out, mix
        self._made: dict[str, Arrangement] = {}
        self.cache = Cache(out)

    @property
    def rate(self) -> int:
        if session := self._results.session:
            return session.rig.sample_rate
        return self._results.edited.performance.rate if self._results.edited else 48_000

    @property
    def edited(self) -> "Edited":
        if not self._results.edited:
            raise LookupError("edit")
        return self._results.edited

    def samples(self, name: str, start: int, count: int) -> bytes:
        """Render a stretch of a sound in stereo, as little-endian floats."""
        if name not in self._made:
            tracks = self._tracks(*name.split(":"))
            # One stereo bus, at a level that many microphones cannot overload.
            down_db = -10 * float(np.log10(max(len(tracks), 1)))
            tracks = [
                replace(
                    t,
                    muted=False,
                    settings=TrackSettings(
                        gain_db=t.settings.gain_db + down_db, pan=t.settings.pan
                    ),
                )
                for t in tracks
            ]
            self._made[name] = Arrangement("", self.rate, tracks)
        audio = np.concatenate([*mixdown.blocks(self._made[name], start, start + count)])
        return np.ascontiguousarray(audio[:, [0, min(1, audio.shape[1] - 1)]], "<f4").tobytes()

    def _tracks(self, kind: str, *parts: str) -> list[Track]:
        if kind in note_sounds.KINDS:
            tracks = note_sounds.tracks(kind, *parts, edited=self.edited, rate=self.rate)
            return sounding(tracks, self._mix) if "mix" in parts else tracks
        if not (session := self._results.session):
            raise LookupError(kind)
        maker = TrackMaker(self._out, self.rate, session.rig)
        if kind == "comp" and self._results.comp:
            return comp_tracks(session, self._results.comp, maker)
        if kind not in ("take", "reference", "comp"):
            raise LookupError(kind)
        if kind != "take":
            return maker.folder("", reference_stretches(session.reference, self.rate))
        take = session.takes[int(parts[0]) if parts else 0]
        if not take.microphones:
            raise TakealignError(f"{take.name} cannot be read, so it cannot be played.")
        length = take.samples * self.rate // take.sample_rate
        return maker.folder("", [Stretch(take, "", 0, length, 0)])
