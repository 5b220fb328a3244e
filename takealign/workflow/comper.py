"""A comp worked out from a session, through the cache."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from takealign.align.reference import IndexedReference
from takealign.audio.cache import Cache, key_of
from takealign.audio.features import Recording, end_to_end
from takealign.comping import flaws as flawed
from takealign.comping.assemble import Made, assemble, cut_id
from takealign.comping.crossfade import Join, settle
from takealign.comping.cuts import CutPoint, Side, ranked
from takealign.comping.overrule import overruled
from takealign.comping.plan import Change, plan
from takealign.comping.playing import Playing, playings
from takealign.comping.ranges import warn_of_shortfalls, wishes_of
from takealign.comping.repeats import borrowed
from takealign.comping.usable import usable
from takealign.model.comp import Comp, Edit, Flaw
from takealign.model.decision_log import Cut, Decisions, Use
from takealign.model.session import Session, Source
from takealign.util.parallel import Workers

_KEPT_RECORDINGS = 16
_OFFERED, _APART_S = 8, 0.12


class Comper:
    def __init__(self, session: Session, out: Path, workers: Workers) -> None:
        self._session, self._out, self._workers = session, out, workers
        self._cache = Cache(out, session.align_on)
        self._rate = session.reference.parts[0].sample_rate
        self._everyone = playings(session)
        sources = {playing.source.name: playing.source for playing in self._everyone}
        self._recording = lru_cache(_KEPT_RECORDINGS)(lambda n: self._cache.recording(sources[n]))
        self._lock = threading.Lock()
        self._reference = end_to_end([self._listen(part) for part in session.reference.parts])

    def comp(self, edits: Sequence[Edit], auto: bool, listed_in: str, decisions: Decisions) -> Comp:
        """`listed_in` begins each message about an edit."""
        spans = {playing: usable(playing, self._reference) for playing in self._everyone}

        def borrow(passes: Sequence[Playing], *range_s: float) -> tuple[Playing, float] | None:
            return borrowed(passes, range_s[0], range_s[1], self._searchable, self._listen)

        found = self._workers.map("Listening for flaws", self._flaws_of, self._everyone)
        flaws = flawed.without_echoes([flaw for own in found for flaw in own])
        wishes = wishes_of(
            overruled(edits, decisions.of(Use), self._session), spans, flaws, borrow, listed_in
        )
        spans |= {w.playing: usable(w.playing, self._reference) for w in wishes}
        opening, changes = plan(spans, wishes, flaws, auto)
        # A clip's gain depends on the cuts at both its ends, and the best cut on that gain.
        rough = self._workers.map(
            "Matching levels", lambda c: self._make(c, flaws, [], None), changes
        )
        gains_db = [segment.gain_db for segment in assemble(opening, rough, self._rate)[0]]
        made = self._workers.map(
            "Finding cut points",
            lambda n: self._make(changes[n], flaws, decisions.of(Cut), gains_db[n : n + 2]),
            range(len(changes)),
        )
        segments, cuts, pairs = assemble(opening, made, self._rate)
        warn_of_shortfalls(wishes, segments, listed_in)
        return Comp(
            session=self._session.fingerprint,
            auto=auto,
            edits=list(edits),
            segments=segments,
            cuts=cuts,
            flaws=flawed.with_verdicts(flaws, self._everyone, segments),
            map=pairs,
        )

    @cached_property
    def _searchable(self) -> IndexedReference:
        return IndexedReference(self._reference)

    def _listen(self, source: Source) -> Recording:
        with self._lock:
            return self._recording(source.name)

    def _flaws_of(self, playing: Playing) -> list[Flaw]:
        others = flawed.rivals(playing, self._everyone) if playing.trusted else []
        key = key_of(
            "flaws",
            [
                (p.name, self._cache.source_key(p.source), p.take_s.tobytes(), p.ref_s.tobytes())
                for p in (playing, *others)
            ],
        )
        if (flaws := self._cache.get(key, list[Flaw])) is None:
            self._cache.put(key, flaws := flawed.flaws_of(playing, others, self._listen, self._out))
        return flaws

    def _make(
        self,
        change: Change,
        flaws: Sequence[Flaw],
        decided: Sequence[Cut],
        gains_db: Sequence[float] | None,
    ) -> Made:
        a, b = change.leaves, change.enters
        if a.is_reference and b.is_reference:
            return Made(change, Join(a.source.samples * self._rate // a.source.sample_rate, 0, 0))
        sides = [
            Side(p, self._listen(p.source), flawed.faults_in(p, flaws), gain_db)
            for p, gain_db in zip((a, b), gains_db or (None, None), strict=True)
        ]
        points = ranked(
            sides[0], sides[1], change.low_s, change.high_s, change.wanted_s, quick=not gains_db
        )
        offered: list[CutPoint] = []
        for point in points:
            if len(offered) < _OFFERED and all(
                abs(point.ref_s - o.ref_s) > _APART_S for o in offered
            ):
                offered.append(point)
        point, own = points[0], [cut for cut in decided if cut.cut == cut_id(change)]
        for ref_s in [cut.ref_s for cut in own if cut.ref_s is not None][-1:]:
            point = points[int(np.argmin([abs(other.ref_s - ref_s) for other in points]))]
        for fade_s in [cut.fade_s for cut in own if cut.fade_s][-1:]:
            point = replace(point, fade_s=fade_s)
        return Made(
            change, settle(a.source, b.source, point, self._out, self._rate), point, offered
        )
