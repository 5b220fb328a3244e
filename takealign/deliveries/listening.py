"""The stereo listening copy of the comp, and one for each work of an album."""

import logging
from functools import partial
from pathlib import Path

from takealign.deliveries.works import work_folders
from takealign.model.formats import parse_start
from takealign.model.layout import LISTENING_COPY
from takealign.project.workspace import Workspace
from takealign.render import wav
from takealign.results.current import Current
from takealign.results.listening import Listening, listening
from takealign.util import atomic
from takealign.util.digests import key_of

_log = logging.getLogger(__name__)
_BITS = 24


def write_listening_copies(work: Workspace, now: Current) -> list[Path]:
    """Write those that are stale, and list them all."""
    assert now.session and now.comp
    mixed, options = listening(work, now), work.project.delivery
    stamp = round(parse_start(options.start, options.frame_rate) * mixed.rate)
    wanted = {LISTENING_COPY: (range(mixed.samples), stamp)}
    for folder, span_s in work_folders(now.session, now.comp).items():
        if span := range(*map(mixed.sample_at, span_s)):
            wanted[f"{folder}/{LISTENING_COPY}"] = span, 0
    paths, written = [], False
    for name, (span, stamp) in wanted.items():
        key = key_of(mixed.key(work, span.start, span.stop), stamp)
        if not (path := work.folder.current(name, key)):
            atomic.require_space(work.root, wav.size_bytes(2, len(span), _BITS))
            path, written = (
                work.folder.deliver(name, partial(_write, mixed, span, stamp), key),
                True,
            )
        paths.append(path)
    if written:
        _say_how_it_sounds(work, now, mixed)
    return [path for path in paths if path]


def _write(mixed: Listening, span: range, stamp: int, path: Path) -> None:
    with path.open("wb") as file:
        file.write(wav.header(mixed.rate, 2, len(span), _BITS, wav.Stamps(stamp)))
        for block in mixed.blocks(span.start, span.stop):
            file.write(wav.encode(block, _BITS))
        wav.finish(file)


def _say_how_it_sounds(work: Workspace, now: Current, mixed: Listening) -> None:
    if mixed.gain_db:
        _log.warning(
            "%s is %.1f dB below your mix, so that it does not clip.",
            LISTENING_COPY,
            -mixed.gain_db,
        )
    if not mixed.tracks:
        _log.warning(
            "%s is silent, since every microphone is muted. `takealign decide OUT --unmute "
            "MICROPHONE` brings one back.",
            LISTENING_COPY,
        )
    given = work.project.performances.get("edit")
    if given and not given.tracks and not now.edited:
        _log.warning("%s lacks the note edits, which could not be made.", LISTENING_COPY)
