"""A timeline made fit for one format, by pointing clips at new files where it must."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

from takealign.audio.read import read_header
from takealign.render.copies import Copies
from takealign_adapters import rpp
from takealign_adapters.arrangement import Arrangement, Clip, Track

# A DAW chooses its decoder by the suffix.
_WAV_SUFFIXES = (".wav", ".wave", ".bwf", ".rf64")
_SUFFIXES = {
    "WAV": _WAV_SUFFIXES,
    "WAVEX": _WAV_SUFFIXES,
    "RF64": _WAV_SUFFIXES,
    "W64": (".w64",),
    "AIFF": (".aif", ".aiff", ".aifc"),
    "CAF": (".caf",),
    "FLAC": (".flac",),
}


def can_link(path: Path) -> bool:
    """Tell whether any DAW that opens a file will find the samples where we do.

    It would believe an unfinished header, and play little or nothing. A compressed file it would
    decode with a delay of its own, or not at all.
    """
    if not path.exists():
        return True  # One of our copies, still to be written.
    header = read_header(path)
    named = path.suffix.lower() in _SUFFIXES.get(header.container, ())
    return named and not (header.unfinished or header.sequential)


def _copied_unless(
    fit: Callable[[Clip], bool], arrangement: Arrangement, copies: Copies
) -> Arrangement:
    linkable = cache(can_link)
    return arrangement.with_clips(
        lambda c: c if fit(c) and linkable(c.media.path) else copies.plain(c)
    )


def for_reaper(arrangement: Arrangement, copies: Copies, out: Path) -> Arrangement:
    """Point clips at copies where no DAW could link the file, or REAPER cannot name it."""
    return _copied_unless(
        lambda c: rpp.can_name(rpp.linked_name(c.media.path, out)), arrangement, copies
    )


def for_otio(arrangement: Arrangement, copies: Copies) -> Arrangement:
    """Point clips at copies where no DAW could link the file."""
    return _copied_unless(lambda _: True, arrangement, copies)


def for_dawproject(arrangement: Arrangement, copies: Copies) -> Arrangement:
    """Point clips at copies where no DAW could link the file, or they play only some channels."""
    return _copied_unless(lambda c: c.width == c.media.channels, arrangement, copies)


def with_rendered_crossfades(arrangement: Arrangement, copies: Copies) -> Arrangement:
    """Render crossfades as short clips, for a format that cannot state their curves.

    One beside a stretched or retuned clip stays: our render would not meet the DAW's in phase.
    """
    return replace(arrangement, tracks=[_crossfaded(t, copies) for t in arrangement.tracks])


def _crossfaded(track: Track, copies: Copies) -> Track:
    clips = track.clips[:1]
    for leaving, entering in pairwise(track.clips):
        start, end = entering.start, leaving.end
        if end <= start or any(clip.processed or clip.muted for clip in (leaving, entering)):
            clips.append(entering)
        else:
            before, fade = clips.pop(), copies.fade([leaving, entering], start, end)
            clips += [
                before.trimmed(before.start, start),
                fade,
                entering.trimmed(end, entering.end),
            ]
    return replace(track, clips=[clip for clip in clips if clip.length > 0])
