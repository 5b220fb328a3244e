"""Stage 1: a particle filter over position and speed (Montecchio and Cont 2011, section 4.1).

Positions are in reference frames, and speeds in reference frames for each frame of the take.
Beyond the paper, each particle also carries a pitch shift, and some are redrawn as the filter
runs, so that it finds the music again after talk or a restart.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from takealign.align.index import NO_LEADS, POOL, Index, Leads
from takealign.audio.features import SHIFTS, Recording
from takealign.util.arrays import Floats, Ints
from takealign.util.jit import compiled
from takealign.util.simd import LANES, load, spread, total

_SHARPNESS = 6.0  # Log likelihood for each unit of cosine similarity.
_POSITION_NOISE = 0.45  # Frames, for each frame.
_SPEED_NOISE = 0.02
_SPEED_PULL = 0.01  # Toward the reference's tempo, or a long chord leaves any speed standing.
_SLOWEST, _FASTEST = 0.35, 2.2  # Wider than any pass as a whole, to leave room for rubato.
_RESAMPLE_BELOW = 0.5  # Effective sample size, as a share of the particles.
_REDRAWN_SHARE = 0.25
_REDRAWN_WEIGHT = 1e-3  # A newcomer must earn its place, or the filter hops between like themes.
_UNIFORM_SHARE = 0.1  # Of the redrawn particles; the others follow the index.
_MODE_FRAMES = 12
_CHUNK_FRAMES = 2400
# Heavy tails follow a breath or a fermata. A table read from seeded offsets is several times
# quicker than drawing afresh for every particle.
_NOISE = np.random.default_rng(0).standard_t(3, 1 << 15).clip(-25, 25).astype(np.float32)


class Cloud(NamedTuple):
    """The particles. The filter updates these arrays in place."""

    position: Floats
    speed: Floats
    shift: Ints  # Which of the shifted copies of the take the particle listens to.
    weight: Floats


@dataclass(frozen=True)
class Trace:
    """The filter's estimate at each frame of the take."""

    position: Floats
    shift: Floats  # Semitones.
    similarity: Floats  # Of the pitches alone: 0 in silence.


def uniform_cloud(count: int, reference_frames: int, rng: np.random.Generator) -> Cloud:
    """Draw `count` particles from all over the reference, at every pitch shift."""
    return Cloud(
        rng.uniform(0, reference_frames - 1, count),
        rng.uniform(0.5, 1.4, count),
        rng.integers(len(SHIFTS), size=count),
        np.full(count, 1 / count),
    )


def narrow_cloud(count: int, position: float, rng: np.random.Generator) -> Cloud:
    """Draw `count` particles close to `position`, all at one pitch shift."""
    return Cloud(
        rng.normal(position, POOL, count),
        rng.uniform(0.5, 1.4, count),
        np.zeros(count, np.int64),
        np.full(count, 1 / count),
    )


def search(
    take: Recording, reference: Floats, index: Index | None, count: int, rng: np.random.Generator
) -> Trace:
    """Filter a whole take from a uniform prior. With no index, redraws are uniform as well."""
    cloud = uniform_cloud(count, len(reference), rng)
    traces = []
    for start in range(0, len(take.bands), _CHUNK_FRAMES):
        stop = min(start + _CHUNK_FRAMES, len(take.bands))
        frames = np.stack([take.frames(shift, start, stop) for shift in SHIFTS], axis=1)
        leads = index.leads(take, start, stop) if index else NO_LEADS
        traces.append(_run(cloud, frames, reference, 1, True, leads, rng))
    position, shift, similarity = np.concatenate(traces).T
    return Trace(position, SHIFTS[shift.astype(int)], similarity)


def follow(
    cloud: Cloud, frames: Floats, reference: Floats, direction: int, rng: np.random.Generator
) -> Floats:
    """Filter `frames` with no redraws, and return a reference position for each.

    Direction -1 walks back through the reference.
    """
    frames = np.ascontiguousarray(frames)[:, None]
    return _run(cloud, frames, reference, direction, False, NO_LEADS, rng)[:, 0]


@compiled
def _run(
    cloud: Cloud,
    frames: Floats,
    reference: Floats,
    direction: int,
    redraw: bool,
    leads: Leads,
    rng: np.random.Generator,
) -> Floats:
    """Run the filter, and return (position, shift, similarity) for each of `frames`.

    `frames` is (frames, shifts, features), and the features fill whole packs.
    """
    count = len(cloud.position)
    estimates = np.empty((len(frames), 3))
    seen = np.full(len(reference) * frames.shape[1], -1, np.int32)
    mass = np.zeros(len(reference) // _MODE_FRAMES + 1)
    for k in range(len(frames)):
        if redraw and k % POOL == 0:
            _resample(cloud, count - int(_REDRAWN_SHARE * count), rng)
            row = slice(k // POOL, k // POOL + 1)
            _redraw(
                cloud, len(reference), leads.position[row], leads.shift[row], leads.score[row], rng
            )
        _move(cloud, direction, len(reference) - 1, rng)
        effective = _weigh(cloud, frames[k], reference, seen)
        position, shift = _mode(cloud, mass)
        estimates[k, 0], estimates[k, 1] = position, shift
        estimates[k, 2] = _dot(frames[k, shift, :-1], reference[int(position + 0.5), :-1])
        if effective < _RESAMPLE_BELOW * count:
            _resample(cloud, count, rng)
    return estimates


@compiled
def _dot(a: Floats, b: Floats) -> float:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total)


@compiled
def _move(cloud: Cloud, direction: int, last: int, rng: np.random.Generator) -> None:
    position, speed = cloud.position, cloud.speed
    block = len(_NOISE) // 2
    for first in range(0, len(position), block):
        wander = _NOISE[int(rng.random() * block) :]
        drift = _NOISE[int(rng.random() * block) :]
        places, speeds = position[first : first + block], speed[first : first + block]
        for i in range(len(places)):
            moved = places[i] + direction * speeds[i] + _POSITION_NOISE * wander[i]
            places[i] = min(max(moved, 0), last)
            change = _SPEED_NOISE * drift[i] + _SPEED_PULL * (1 - speeds[i])
            speeds[i] = min(max(speeds[i] + change, _SLOWEST), _FASTEST)


@compiled
def _weigh(cloud: Cloud, frame: Floats, reference: Floats, seen: Ints) -> float:
    """Update the weights with one frame, and return the effective sample size.

    Particles crowd into few cells, so each cell's likelihood is worked out once, by the last
    particle in it. `seen` is room to note that one, for each position and shift.
    """
    position, _, shift, weight = cloud
    count, size = len(weight), reference.shape[1]
    cells, owners = np.empty(count, np.uint32), np.empty(count, np.uint32)
    for i in range(count):
        cells[i] = int(position[i] + 0.5) * len(frame) + shift[i]
        seen[cells[i]] = i
    found = np.uint64(0)
    for i in range(count):  # With no branch, which could not be predicted.
        owners[found] = i
        found += np.uint64(seen[cells[i]] == i)
    likelihood = np.empty(count, np.float32)
    for n in range(found):
        one, products = owners[n], spread(0)
        ours, theirs = shift[one] * size, int(position[one] + 0.5) * size
        for k in range(0, size, LANES):
            products += load(frame, ours + k) * load(reference, theirs + k)
        likelihood[one] = total(products)
    for n in range(found):
        likelihood[owners[n]] = np.exp(np.float32(_SHARPNESS) * likelihood[owners[n]])
    for i in range(count):
        weight[i] *= likelihood[np.uint32(seen[cells[i]])]
    summed = squares = 0.0
    for i in range(count):
        summed, squares = summed + weight[i], squares + weight[i] ** 2
    for i in range(count):
        weight[i] *= 1 / summed
    return summed**2 / squares


@compiled
def _mode(cloud: Cloud, mass: Floats) -> tuple[float, int]:
    """Return the mean position and the shift of the heaviest cluster of particles.

    The mean of all would fall between rival places.
    """
    position, _, shift, weight = cloud
    heaviest = 0.0
    for i in range(len(weight)):
        cell = np.uint32(position[i] * (1 / _MODE_FRAMES))
        mass[cell] += weight[i]
        heaviest = max(heaviest, mass[cell])
    leader = len(weight) - 1
    while leader and mass[np.uint32(position[leader] * (1 / _MODE_FRAMES))] < heaviest:
        leader -= 1
    mass[:] = 0
    summed, moment, centre = 0.0, 0.0, position[leader]
    for i in range(len(weight)):
        near = weight[i] if abs(position[i] - centre) <= _MODE_FRAMES else 0.0
        summed += near
        moment += near * position[i]
    return moment / summed, shift[leader]


@compiled
def _resample(cloud: Cloud, count: int, rng: np.random.Generator) -> None:
    """Resample systematically into the first `count` particles."""
    position, speed, shift = cloud.position.copy(), cloud.speed.copy(), cloud.shift.copy()
    # Each particle notes where its copies begin. One that gets none is written over by the next.
    begins, reached = np.zeros(count + 1, np.uint32), 1 - rng.random()
    for n in range(1, len(position)):
        reached += cloud.weight[n - 1] * count
        begins[np.uint32(min(reached, count))] = n
    source = np.uint32(0)
    for i in range(count):
        source = max(source, begins[i])
        cloud.position[i] = position[source]
        cloud.speed[i] = speed[source]
        cloud.shift[i] = shift[source]
    cloud.weight[:] = 1 / count


@compiled
def _redraw(
    cloud: Cloud,
    length: int,
    positions: Floats,
    shifts: Ints,
    scores: Floats,
    rng: np.random.Generator,
) -> None:
    """Replace the last particles with newcomers, from one row of leads if there is one."""
    count = len(cloud.position)
    shares = np.ones(scores.shape[1])
    for lead in range(scores.size):
        shares[lead] = np.exp(30 * (scores[0, lead] - scores.max()))
    for i in range(count - int(_REDRAWN_SHARE * count), count):
        if len(scores) and rng.random() > _UNIFORM_SHARE:
            lead = i % scores.shape[1]
            cloud.position[i] = positions[0, lead] + (rng.random() - 0.5) * 2 * POOL
            cloud.shift[i] = shifts[0, lead]
            cloud.weight[i] *= _REDRAWN_WEIGHT * shares[lead]
        else:
            cloud.position[i] = rng.random() * length
            cloud.shift[i] = int(rng.random() * len(SHIFTS))
            cloud.weight[i] *= _REDRAWN_WEIGHT**2
        cloud.speed[i] = 0.5 + 0.9 * rng.random()
