"""The microphones that each pass lacks: those with no file, and those that give no sound."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from takealign.audio.cache import Cache
from takealign.audio.dead import balance_db, dead_runs
from takealign.audio.read import UnreadableError
from takealign.comping.playing import Playing, of_pass, playings
from takealign.model.microphones import is_for_music, missing, track_names
from takealign.model.session import Pass, Session, Silence, Take
from takealign.util.digests import key_of
from takealign.util.parallel import Workers

_Both = tuple[list[Silence], list[Silence]]  # In a pass, and in the reference.
_APART_S, _FEWEST, _MOST = 1.5, 3, 24


def with_lacks(session: Session, cache: Cache, out: Path, workers: Workers) -> Session:
    """Note in each pass which of the reference's microphones it lacks, and where those are dead."""
    everyone, rig = playings(session), session.rig
    parts = [playing for playing in everyone if playing.is_reference]
    passes = [(take, one) for take in session.takes for one in take.all_passes]

    def listen(pair: tuple[Take, Pass]) -> _Both:
        playing = of_pass(pair[0], pair[1].number, pair[1])
        # With no run-through, the pass that shares the most with it stands in.
        part = max(
            parts or [p for p in everyone if p.source is not playing.source],
            key=lambda p: min(p.last, playing.last) - max(p.first, playing.first),
            default=None,
        )
        if not part or part.last < playing.first or part.first > playing.last:
            return [], []
        with suppress(UnreadableError):
            heard = [cache.source_key(one.source) for one in (playing, part)]
            key = key_of("dead", heard, pair[1].map, part.ref_s.tobytes())
            if (found := cache.get(key, tuple[list[Silence], list[Silence]])) is None:
                cache.put(key, found := _dead(playing, part, out))
            return found
        return [], []

    dead = Workers(workers.jobs).map("", listen, passes)
    own = {(take.name, one.number): both[0] for (take, one), both in zip(passes, dead, strict=True)}

    def marked(take: Take, one: Pass) -> Pass:
        silences = own[take.name, one.number]
        names = [*missing(take, rig, one.end_s), *(s.microphone for s in silences)]
        return replace(one, lacks=list(dict.fromkeys(names)), silences=silences)

    takes = [
        replace(
            take,
            passes=[marked(take, one) for one in take.passes],
            rejected=[marked(take, one) for one in take.rejected],
        )
        for take in session.takes
    ]
    silences = merged([one for _, in_reference in dead for one in in_reference if parts])
    return replace(session, takes=takes, reference=replace(session.reference, silences=silences))


def _dead(playing: Playing, part: Playing, out: Path) -> _Both:
    """Compare each microphone of a pass with the same one of the reference, at the same places."""
    names = track_names(playing.source, part.source)
    theirs = {microphone.name: n for n, microphone in enumerate(part.source.microphones)}
    shared = [(n, name) for n, name in enumerate(names) if name in theirs and is_for_music(name)]
    found: _Both = [], []
    if not shared or all(_channels(one) < 2 for one in (playing, part)):
        return found
    low_s, high_s = max(playing.first, part.first), min(playing.last, part.last)
    count = int(np.clip((high_s - low_s) / _APART_S, _FEWEST, _MOST))
    ref_s = np.linspace(low_s, high_s, count)
    ours_db, theirs_db = (balance_db(one.source, out, one.at(ref_s)) for one in (playing, part))
    for n, name in shared:
        pair = ours_db[n], theirs_db[theirs[name]]
        for silences, levels in zip(found, (pair, pair[::-1]), strict=True):
            silences += [
                Silence(name, round(float(ref_s[first]), 1), round(float(ref_s[last]), 1))
                for first, last in dead_runs(*levels)
            ]
    return found


def _channels(playing: Playing) -> int:
    return sum(microphone.width for microphone in playing.source.microphones)


def merged(silences: Sequence[Silence]) -> list[Silence]:
    """Join the silences of one microphone that touch."""
    found: list[Silence] = []
    for one in sorted(silences, key=lambda one: (one.microphone, one.from_s)):
        if found and found[-1].microphone == one.microphone and one.from_s <= found[-1].to_s + 0.5:
            found[-1] = replace(found[-1], to_s=max(found[-1].to_s, one.to_s))
        else:
            found.append(one)
    return found
