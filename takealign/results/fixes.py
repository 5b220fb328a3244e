"""The checks on the fixes that would be applied unasked: a second measure, and then a trial."""

from collections.abc import Sequence

import numpy as np
import soxr
from msgspec.structs import replace

from takealign.audio.spectra import RATE
from takealign.editing.audition import fault_of
from takealign.editing.confirm import SecondOpinion, Voice
from takealign.editing.pieces import map_of, pieces_of
from takealign.model.edit import Piece, Proposal
from takealign.model.options import Method
from takealign.project.workspace import Workspace
from takealign.render import mixdown
from takealign.results.labels import Performance
from takealign.timeline.notes import edited_clips
from takealign.util import maps
from takealign.util.arrays import Floats
from takealign.util.digests import key_of
from takealign_adapters.arrangement import Arrangement, Track

_UNASKED = ("timing", "pitch", "level")  # Every other kind is only proposed for an option.
_MARGIN_S = 0.35  # Around a note: all that its measures look at.


def doubts_about(
    work: Workspace, performance: Performance, proposals: Sequence[Proposal], master: int | None
) -> dict[str, str]:
    """Check the confident fixes, and say by id why any should not be applied unasked.

    The user's answers play no part, so that one answer never changes what else is applied.
    """
    fixes = [p for p in proposals if p.kind in _UNASKED and p.confident]
    if not fixes:
        return {}
    labels, cache, options = performance.labels, work.folder.cache, work.project.edit_options
    key = key_of("fixes", labels, fixes, replace(options, accept="none"))
    if (known := cache.get(key, dict[str, str])) is not None:
        return known
    voices = [
        Voice(
            track, cache.recording(source).signal if track.notes else np.zeros(0), labels.semitones
        )
        for track, source in zip(labels.tracks, performance.sources, strict=True)
    ]
    second = SecondOpinion(labels, performance.score, voices, master, options.tight)

    def check(n: int) -> dict[str, str]:
        own = [fix for fix in fixes if fix.track == labels.tracks[n].name]
        found = {fix.id: doubt for fix in own if (doubt := second.doubt(n, fix))}
        agreed = [fix for fix in own if fix.id not in found]
        return found | _withdrawn(performance, n, agreed, options.method)

    checked = work.workers.map("Checking fixes", check, range(len(voices)))
    cache.put(key, doubts := {name: doubt for found in checked for name, doubt in found.items()})
    return doubts


def _withdrawn(
    performance: Performance, n: int, fixes: Sequence[Proposal], method: Method
) -> dict[str, str]:
    """Render track `n` around its fixes, and say by id why any is withdrawn."""
    if not fixes:
        return {}
    labels, source = performance.labels, performance.sources[n]
    base, rate = performance.tracks.unedited(source, source.sample_rate), source.sample_rate
    chords = labels.tracks[n].by_chords(min)  # As the edit itself is cut.

    def render(
        accepted: Sequence[Proposal], around: Sequence[Proposal]
    ) -> tuple[Floats, list[Piece]]:
        pieces = pieces_of(chords, accepted, [], source.duration_s, method)
        spans_s = maps.through(
            np.array([(fix.start_s, fix.end_s) for fix in around]), *np.transpose(map_of(pieces))
        )
        return _heard(Track("", edited_clips(base.clips, pieces, rate)), rate, spans_s), pieces

    before = Voice(labels.tracks[n], render([], fixes)[0], labels.semitones)
    faults: dict[str, str] = {}
    trying = fixes
    while trying:
        after, pieces = render(fixes, trying)
        edited, failed = map_of(pieces), []
        for fix in trying:
            kinds: set[str] = {other.kind for other in fixes if other.note == fix.note}
            if fault := fault_of(fix, kinds, before, after, edited):
                faults[fix.id] = fault
                failed += [fix.note or 0, *(k for k, _ in fix.carries)]
        fixes = [fix for fix in fixes if fix.id not in faults]
        # A note is stretched to meet the next, so it sounds otherwise once that stays put.
        trying = [fix for fix in fixes if any(abs((fix.note or 0) - k) <= 1 for k in failed)]
    return faults


def _heard(track: Track, rate: int, spans_s: Floats) -> Floats:
    """Render a track as an analysis signal, which is silent except around `spans_s`."""
    arrangement = Arrangement("", rate, [track])
    signal = np.zeros(round((spans_s.max() + 2 * _MARGIN_S) * RATE), np.float32)
    for start_s, end_s in spans_s + np.array([-_MARGIN_S, _MARGIN_S]):
        first = max(round(start_s * RATE), 0)
        blocks = mixdown.blocks(arrangement, round(first / RATE * rate), round(end_s * rate))
        audio = np.concatenate(list(blocks))
        # The louder side by itself, since those of a pair can cancel.
        heard = soxr.resample(audio[:, audio.std(axis=0).argmax()], rate, RATE)
        signal[first : first + len(heard)] = heard
    return signal
