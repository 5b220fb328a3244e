"""From a day's takes to its stretches of unbroken music: every stage of the joining, in order."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from takealign.audio.features import FRAME_S, Recording
from takealign.joining.assemble import SURE, Wishes, assemble
from takealign.joining.chains import Chain, Link, Seam, Sound, frames_in
from takealign.joining.leftovers import without_leftovers
from takealign.joining.overlaps import overlap_at
from takealign.joining.search import SharedIndex
from takealign.joining.strands import strands_of
from takealign.model.session import SUREST
from takealign.model.works import Excerpt, Join, Stretch
from takealign.util.parallel import Workers, one_blas_thread

_LEAD_IN, _RING = frames_in(0.3), frames_in(0.5)
_AROUND_A_SEAM, _PULL = frames_in(3), 0.15
_AS_GOOD = 0.7  # Of a seam's evidence: another place with so much may be the true one.
_LONGEST_DOUBT, _SAME_PLACE = frames_in(60), frames_in(1)


def stretches_of(
    names: Sequence[str],
    listen: Callable[[int], Recording | None],
    wishes: Wishes,
    workers: Workers,
) -> list[Stretch]:
    """Join some takes, which are in the order recorded. `listen` gives each by its number."""
    with one_blas_thread():  # On matrices this small, BLAS's threads only wait for each other.
        return _stretches(names, listen, wishes, workers)


def _stretches(
    names: Sequence[str],
    listen: Callable[[int], Recording | None],
    wishes: Wishes,
    workers: Workers,
) -> list[Stretch]:
    def strands_in(number: int) -> list[Link]:
        take = listen(number)
        return strands_of(Sound.of(number, take), take) if take else []

    strands = [s for own in workers.map("Listening", strands_in, range(len(names))) for s in own]
    found = assemble(strands, wishes, workers)
    chains = without_leftovers(found.chains)
    index = SharedIndex([(one, 0, one.length) for one in chains]) if chains else None

    def described(chain: Chain) -> Stretch:
        assert index
        played_s = dict[str, float]()
        for strand in (strands[n] for n in sorted(chain.strands)):
            name = names[strand.sound.number]
            played_s[name] = round(played_s.get(name, 0) + strand.length * FRAME_S, 2)
        excerpts = list(_excerpts(chain, names))
        joins = [
            Join(
                leaves=before.take,
                enters=after.take,
                ref_s=after.ref_start_s,
                overlap_s=round((seam.before + seam.after) * FRAME_S, 1),
                confidence=_confidence(chain, at, seam, index),
            )
            for (before, after), at, link in zip(
                pairwise(excerpts), chain.starts[1:], chain.links[1:], strict=True
            )
            if (seam := link.seam)
        ]
        joins += [
            Join(
                leaves=excerpts[-1].take,
                enters=names[overlap.ours.links[0].sound.number],
                ref_s=excerpts[-1].ref_end_s,
                overlap_s=round(overlap.duration_s, 1),
                confidence=round(chance, 3),
                made=False,
            )
            for overlap, chance in found.unmade
            if overlap.theirs is chain and overlap.ours in chains
        ]
        return Stretch(excerpts=excerpts, joins=joins, played_s=played_s)

    return workers.map("Checking the joins", described, chains)


def _excerpts(chain: Chain, names: Sequence[str]) -> Iterator[Excerpt]:
    at, gains_db = 0, _gains_db(chain)
    for n, link in enumerate(chain.links):
        start = link.start if n else max(link.start - _LEAD_IN, 0)
        stop = link.stop + _RING * (n == len(chain.links) - 1)
        stop = min(stop, len(link.sound.level_db) - 1)
        start_s, end_s, ref_s = (round(frame * FRAME_S, 2) for frame in (start, stop, at))
        yield Excerpt(
            take=names[link.sound.number],
            start_s=start_s,
            end_s=end_s,
            ref_start_s=ref_s,
            gain_db=gains_db[n],
        )
        at += stop - start


def _gains_db(chain: Chain) -> list[float]:
    """Give each link the gain that evens out its seams, without drifting far from none."""
    steps_db = []
    for ours, theirs in pairwise(chain.links):
        seam = theirs.seam or Seam(0, 0, 0)
        before = min(seam.before, _AROUND_A_SEAM, ours.stop, theirs.start)
        after = min(seam.after, _AROUND_A_SEAM)
        a_db, b_db = (
            np.percentile(link.sound.level_db[at - before : at + after + 1], 75)
            for link, at in ((ours, ours.stop), (theirs, theirs.start))
        )
        steps_db.append(a_db - b_db)
    steps = np.diff(np.eye(len(chain.links)), axis=0)
    pulled = steps.T @ steps + _PULL * np.eye(len(chain.links))
    return [round(db, 1) + 0.0 for db in np.linalg.solve(pulled, steps.T @ steps_db).tolist()]


def _confidence(chain: Chain, at: int, seam: Seam, index: SharedIndex) -> float:
    """Share a seam's chance among the places that have the same music, unless the order decides."""
    places = 1
    if not seam.in_order and seam.before + seam.after < _LONGEST_DOUBT:
        start = max(at - seam.before, 0)
        shared = chain.between(start, at + seam.after)
        for lead in index.leads(shared, 4):
            if (other := overlap_at(shared, lead)) and other.chance() > SURE:
                lag = other.their_frames[0] - other.our_frames[0] - start
                elsewhere = lead.chain is not chain or abs(lag) > _SAME_PLACE
                places += bool(elsewhere and other.evidence > _AS_GOOD * seam.evidence)
    return min(round(seam.confidence / places, 3), SUREST)
