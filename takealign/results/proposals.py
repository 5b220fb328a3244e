"""What is proposed for a performance, through the cache. The user's answers play no part."""

from collections.abc import Sequence
from functools import cache

import msgspec

from takealign.model.comp import Comp
from takealign.model.edit import Proposal
from takealign.model.session import Session
from takealign.project.track_files import named_tracks
from takealign.project.workspace import Workspace
from takealign.results.labels import Performance
from takealign.util.arrays import Floats
from takealign.util.digests import encoded, key_of
from takealign.util.errors import TakealignError
from takealign.util.maps import Pairs
from takealign.util.text import folded

_TARGETS = ("ensemble", "tempo", "grid", "off")
_Proposed = tuple[list[Proposal], Pairs]


def proposed(
    work: Workspace, performance: Performance, of: tuple[Session, Comp] | None
) -> _Proposed:
    """Give every proposal in order of time, and the map that the `tempo` one stands for."""
    kept, options = work.folder.cache, work.project.edit_options
    leads = [performance.lead_of(n) for n in range(len(performance.sources))]
    asked = msgspec.structs.replace(options, accept="none")
    key = key_of("proposals", performance.labels.made_from, leads, asked)
    if not (made := kept.get(key, tuple[list[Proposal], Pairs])):
        made = msgspec.json.decode(encoded(_fixes(work, performance)), type=_Proposed)
        kept.put(key, made)
    found, moved = made
    if not (of and (slips := [proposal for proposal in found if proposal.kind == "slip"])):
        return made
    key = key_of("patches", key, of[1].made_from)
    if (patches := kept.get(key, list[Proposal])) is None:
        fresh = encoded(_patches(slips, performance, *of))
        kept.put(key, patches := msgspec.json.decode(fresh, type=list[Proposal]))
    return sorted(found + patches, key=lambda proposal: proposal.start_s), moved


def _fixes(work: Workspace, performance: Performance) -> _Proposed:
    from takealign.editing.propose import doubted, propose  # Slow to load.
    from takealign.results.fixes import doubts_about

    labels, options = performance.labels, work.project.edit_options
    sources, balance_db = performance.sources, None
    master = None if options.timing in _TARGETS else _master(options.timing, performance)
    if options.balance is not None:
        balance_db = {
            performance.lead_of(n): db
            for name, db in options.balance.items()
            for n in _named(name, performance)
        }
    lengths_s = [source.duration_s for source in sources]
    chords = msgspec.structs.replace(labels, tracks=[track.by_chords() for track in labels.tracks])
    found, moved = propose(chords, performance.score, options, master, balance_db, lengths_s)
    following = {source.name for n, source in enumerate(sources) if performance.lead_of(n) != n}
    found = [proposal for proposal in found if proposal.track not in following]
    return doubted(found, doubts_about(work, performance, found, master)), moved


def _named(name: str, performance: Performance) -> list[int]:
    """Find the tracks that a user means by a track's name, its file's, or its part's."""
    try:
        return named_tracks(name, performance.sources)
    except TakealignError:
        tracks = performance.labels.tracks
        if found := [n for n, t in enumerate(tracks) if t.part and folded(t.part) == folded(name)]:
            return found
        raise


def _master(name: str, performance: Performance) -> int:
    try:
        n = _named(name, performance)[0]
    except TakealignError as error:
        raise TakealignError(
            f"{error} The timing can also follow {', '.join(_TARGETS)}."
        ) from error
    if not performance.labels.tracks[n].notes:
        raise TakealignError(
            f"{name}: has no part in the score, so it cannot lead. Choose another."
        )
    return n


def _patches(
    slips: Sequence[Proposal], performance: Performance, session: Session, comp: Comp
) -> list[Proposal]:
    """Propose other takes for the slips in a comp, by listening to each one's own microphone."""
    from takealign.audio.mix import mono_signal
    from takealign.comping.playing import Playing, playings
    from takealign.editing.patches import patch_proposals

    tracks = performance.tracks

    @cache
    def listen(playing: Playing, track: str) -> Floats | None:
        name = folded(tracks.clips[track].settings.microphone)
        if not (own := [m for m in playing.source.microphones if folded(m.name) == name]):
            return None
        return mono_signal(msgspec.structs.replace(playing.source, microphones=own), tracks.root)

    return list(patch_proposals(slips, performance.labels, comp, playings(session), listen))
