"""One timeline into the files that were asked for."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import opentimelineio as otio

from takealign.deliveries.clips_table import write_clips
from takealign.model.formats import USUAL_FRAME_RATE, parse_media_root, parse_start
from takealign.model.layout import MADE_AUDIO
from takealign.model.options import DeliveryOptions
from takealign.project.folder import OutFolder
from takealign.render import conform, copy_jobs, for_aaf, mixdown, wav
from takealign.render.copies import Copies
from takealign.render.excerpts import Played
from takealign.render.faders import with_faders
from takealign.util import atomic
from takealign.util.errors import TakealignError
from takealign.util.parallel import Workers
from takealign.util.text import size_words
from takealign_adapters import aaf, bundle, dawproject, midi, rpp
from takealign_adapters.arrangement import Arrangement
from takealign_adapters.from_otio import arrange
from takealign_adapters.settings import ExportError, Fader
from takealign_adapters.to_otio import timeline_of
from takealign_adapters.urls import Locator, url_of

_log = logging.getLogger(__name__)
_CARRYING = ("otioz", "dawproject")
_FADE_RENDERERS = {
    "aaf": for_aaf.with_rendered_fades,
    "dawproject": conform.with_rendered_crossfades,
}


def write_timeline(
    timeline: Any,
    folder: OutFolder,
    name: str,
    formats: Sequence[str],
    options: DeliveryOptions,
    workers: Workers,
    made_from: Mapping[str, str] | None = None,
    played: Played | None = None,
    faders: Mapping[str, Fader] | None = None,
) -> dict[str, Path | None]:
    """Write an OTIO timeline as `name` in each format, with the copies of audio that those need.

    `made_from` has the ledger's key for each format. `faders` are the mix, if any.
    """
    try:
        arrangement = arrange(timeline)
    except ExportError as error:
        raise TakealignError(f"The {name} cannot be written. {error}") from error
    arrangement = replace(
        arrangement,
        tracks=with_faders(arrangement.tracks, faders or {}),
        start_s=parse_start(options.start, options.frame_rate),
        frame_rate=options.frame_rate or USUAL_FRAME_RATE,
    )
    copies = Copies(folder.root, arrangement.rate, folder.cache, played or {})
    locate = _locator(arrangement, folder.root, parse_media_root(options.media_root))

    def write_copies(suffix: str) -> None:
        if jobs := copies.jobs():
            size_bytes = sum(job.size_bytes for job in jobs)
            atomic.require_space(folder.root / MADE_AUDIO, size_bytes)
            _log.info("%s.%s needs %s in %s.", name, suffix, size_words(size_bytes), MADE_AUDIO)
            workers.map("Writing audio files", lambda job: copy_jobs.write(job, folder.cache), jobs)

    written = {}
    for suffix in formats:
        fitted = _conformed(arrangement, suffix, copies, folder.root)
        write_copies(suffix)
        if options.rendered_fades and suffix in _FADE_RENDERERS:
            fitted = _FADE_RENDERERS[suffix](fitted, copies)
            write_copies(suffix)
        atomic.require_space(folder.root, size_bytes := _size_bytes(fitted, suffix))
        if suffix in _CARRYING:
            _log.info("%s.%s holds a copy of its audio: %s.", name, suffix, size_words(size_bytes))
        uses = {
            c.media.path for c in fitted.clips() if c.media.path.parent == folder.root / MADE_AUDIO
        }
        write = partial(_write, fitted, suffix, options, locate)
        key = made_from[suffix] if made_from else ""
        try:
            written[suffix] = folder.deliver(f"{name}.{suffix}", write, key, uses)
        except ExportError as error:
            raise TakealignError(f"{name}.{suffix}: {error}") from error
    return written


def _conformed(arrangement: Arrangement, suffix: str, copies: Copies, out: Path) -> Arrangement:
    match suffix:
        case "aaf":
            return for_aaf.for_pro_tools(arrangement, copies)
        case "rpp":
            return conform.for_reaper(arrangement, copies, out)
        case "dawproject":
            return conform.for_dawproject(arrangement, copies)
        case "wav" | "csv" | "mid":
            return arrangement
    return conform.for_otio(arrangement, copies)


def _write(
    arrangement: Arrangement, suffix: str, options: DeliveryOptions, locate: Locator, path: Path
) -> None:
    match suffix:
        case "aaf":
            aaf.write(arrangement, path, locate=locate, mute_clips=options.mute_clips)
        case "rpp":
            rpp.write(arrangement, path, lanes=options.lanes)
        case "dawproject":
            dawproject.write(arrangement, path)
        case "otioz":
            bundle.write_otioz(arrangement, path)
        case "wav":
            mixdown.write_wav(arrangement, path)
        case "mid":
            midi.write(arrangement, path)
        case "csv":
            write_clips(arrangement, path, path.parent)
        case "otio":
            path.write_bytes(
                otio.core.serialize_json_to_string(timeline_of(arrangement, locate)).encode()
            )


def _size_bytes(arrangement: Arrangement, suffix: str) -> int:
    if suffix == "wav":
        return wav.size_bytes(mixdown.channel_count(arrangement), arrangement.length, wav.FLOAT)
    carried = {clip.media.path for clip in arrangement.clips()} if suffix in _CARRYING else ()
    return sum(path.stat().st_size for path in carried)


def _locator(arrangement: Arrangement, out: Path, media_root: PurePath | None) -> Locator:
    if media_root is None:
        return url_of
    try:
        here = Path(
            os.path.commonpath([out, *{clip.media.path.parent for clip in arrangement.clips()}])
        )
    except ValueError as error:
        raise TakealignError(
            "The audio lies on several drives, so it has no one root. Add --collect."
        ) from error
    _log.warning(
        "The links expect what is in %s to be in %s on the other computer.", here, media_root
    )
    return lambda path: url_of(media_root.joinpath(*path.relative_to(here).parts))
