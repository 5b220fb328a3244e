"""Each result's timeline, written in those of its formats that are stale."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

from takealign.deliveries import losses
from takealign.deliveries.daw_files import write_timeline
from takealign.model.decisions import Level
from takealign.model.formats import DEFAULT_FORMATS, MIXED_FORMATS, SUFFIXES, parse_formats
from takealign.model.mix import Strip, strips
from takealign.project import stale
from takealign.project.workspace import Workspace
from takealign.render.excerpts import played_in
from takealign.render.faders import faders_of
from takealign.results.current import Current
from takealign.util.text import folded
from takealign_adapters.settings import Fader

_log = logging.getLogger(__name__)


def asked_formats(work: Workspace, name: str) -> list[str]:
    """Give the formats that a result was last asked for in. A new one follows the session."""
    formats = work.project.formats
    return formats.get(name) or formats.get("session") or parse_formats(DEFAULT_FORMATS)


class Timelines:
    """The writer of one command's DAW files, which remembers what their formats have lost."""

    def __init__(self, work: Workspace, now: Current) -> None:
        self._work, self._now = work, now
        levels = work.project.decided(Level)
        # Until the user has set something, the mixing is left to them and their DAW.
        self._mix: list[Strip] = strips(now.session, levels) if now.session and levels else []
        self._losses: list[str] = []

    def renew(self, name: str, timeline: Callable[[], Any], result: object) -> list[Path]:
        """Write a result in the formats last asked for, and in those that lie in the folder."""
        work, now, faders = self._work, self._now, self._faders(name)
        folder, asked, options = work.folder, asked_formats(work, name), work.project.delivery
        wanted = [s for s in SUFFIXES if s in asked or folder.has(f"{name}.{s}")]
        if name == "comp":
            wanted = list(dict.fromkeys(["csv", *wanted]))
        if name in ("edit", "shape"):  # Their audio is a file for each track.
            wanted = [suffix for suffix in wanted if suffix != "wav"]
        mix, plain = self._mix if faders else [], stale.delivery_key(work, result)
        keys = {s: stale.mixed_key(plain, mix) if s in MIXED_FORMATS else plain for s in wanted}
        paths = {suffix: folder.current(f"{name}.{suffix}", key) for suffix, key in keys.items()}
        if due := [suffix for suffix in wanted if not paths[suffix]]:
            played = played_in(now.session, work.root) if now.session else {}
            paths |= write_timeline(
                timeline(), folder, name, due, options, work.workers, keys, played, faders
            )
            self._losses += losses.of_mix(mix, due)
            if name == "comp" and now.comp and now.comp.cuts:
                self._losses += losses.of_curves(due, options)
        return [path for suffix, path in paths.items() if path and suffix in asked]

    def say_losses(self) -> None:
        """Tell the user, once each, what the files just written may not bring to a DAW."""
        for words in dict.fromkeys(self._losses):
            _log.warning("%s", words)

    def _faders(self, name: str) -> dict[str, Fader]:
        """Give the mix by the names that a result's tracks have. Only a comp's notes have one."""
        faders = faders_of(self._mix)
        if not (performance := self._now.performances.get(name)):
            return faders
        return {
            folded(stem): fader
            for stem, track in performance.tracks.clips.items()
            if (fader := faders.get(folded(track.settings.microphone)))
        }
