"""Fit the weights that say whether two takes overlap, and write takealign/joining/weights.py.

    python -m benchmarks.fitting.joins DATA [CACHE]

Two sections are cut from two playings of a piece, real or rendered. In half the pairs they overlap
by 2 to 9 s, or by much of their length. In the rest they lie apart, which is the hard case: the
players, the key and often the theme are the same. Each figure holds out whole pieces.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from benchmarks.making.sessions import RATE, Studio, at_level, read_marks
from takealign.audio.features import FRAME_S, analyse
from takealign.audio.mix import mixed_down
from takealign.joining import weights
from takealign.joining.chains import Chain, Link, Sound, frames_in
from takealign.joining.overlaps import overlaps_near

SOUNDFONT = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
RENDERED = ("chopin", "liszt", "beethoven")
FAMILIES = ("violin", "piano-goldberg", "flute", "choir")  # Each is held out together.
PAIRS = {True: 70, False: 16}  # For a rendered piece, and for a real one.
RIGHT_S = 0.6


def section(studio, path, marks, first, last):
    """Play from one mark to another, as a take that starts and stops there."""
    played = studio.play(path, max(marks[first] - 0.04, 0), marks[last] + 0.15)
    audio = studio.with_hiss(np.pad(at_level(played, -24), ((RATE, RATE), (0, 0))))
    take = analyse(mixed_down(audio, RATE))
    stop = frames_in(1.04 + marks[last] - marks[first] + (0.9 if path.suffix == ".mid" else 0.15))
    return Chain((Link(Sound.of(0, take), frames_in(1), stop),))


def examples(data, piece, rng):
    """Yield the measures of each pair's overlaps, each with whether it is right."""
    studio = Studio({"soundfont": SOUNDFONT, "program": 0}, data, rng)
    paths = studio.performances(piece)
    for _ in range(PAIRS[piece.startswith(RENDERED)]):
        chosen = [paths[n] for n in rng.permutation(len(paths))[:2]]
        theirs, ours = map(read_marks, chosen)
        shared = np.array(sorted(theirs.keys() & ours.keys()))
        their_s, our_s = (np.array([marks[n] for n in shared]) for marks in (theirs, ours))

        def mark(at_s, times_s=their_s):
            return int(np.abs(times_s - at_s).argmin())

        start_s = rng.uniform(their_s[0], max(their_s[-1] - 14, their_s[0]))
        end_s = min(start_s + rng.uniform(10, 18), their_s[-1])
        near_s = end_s - rng.uniform(2, 9) if rng.random() < 0.75 else rng.uniform(start_s, end_s)
        apart = [t for t in their_s[:-8] if t > end_s + 0.5 or t < start_s - 12]
        apart = sorted(apart, key=lambda t: abs(t - end_s))[:400]
        earlier = section(studio, chosen[0], theirs, *shared[[mark(start_s), mark(end_s)]])
        for at_s in [near_s, *rng.choice(apart, 1 if apart else 0)]:
            first, last = mark(at_s), mark(at_s + rng.uniform(5, 12))
            if last <= first:
                continue
            later = section(studio, chosen[1], ours, *shared[[first, last]])
            rows = []
            for found in overlaps_near(later, earlier):
                true_s = np.interp(our_s[first] + found.our_frames * FRAME_S, our_s, their_s)
                given_s = their_s[mark(start_s)] + found.their_frames * FRAME_S
                rows.append((found.features, np.median(np.abs(true_s - given_s)) < RIGHT_S))
            yield at_s == near_s, rows


def long_examples(data, piece, rng):
    """Yield the same for sections of up to a minute, along which chance adds up."""
    studio = Studio({"soundfont": SOUNDFONT, "program": 0}, data, rng)
    paths = studio.performances(piece)
    for _ in range(2 if piece.startswith(RENDERED) else 1):
        chosen = [paths[n] for n in rng.permutation(len(paths))[:2]]
        both = [read_marks(path) for path in chosen]
        shared = sorted(both[0].keys() & both[1].keys())
        first_s = rng.uniform(0, max(both[0][shared[-1]] - 180, 0))
        shared = [n for n in shared if first_s <= both[0][n] <= first_s + 180]
        theirs, ours = (
            section(studio, path, marks, shared[0], shared[-1])
            for path, marks in zip(chosen, both, strict=True)
        )
        at = [np.array([marks[n] - marks[shared[0]] for n in shared]) / FRAME_S for marks in both]
        for _ in range(16 if piece.startswith(RENDERED) else 4):
            length = min(frames_in(rng.uniform(25, 60)), int(at[0][-1] * rng.uniform(0.4, 0.5)))
            start, other = sorted(rng.integers(int(at[0][-1]) - 2 * length, size=2))
            near = start + rng.uniform(0, 0.5) * length
            for begins in (near, other + length + frames_in(1)):
                first = int(np.interp(begins, *at))
                later, earlier = (
                    ours.between(first, first + length),
                    theirs.between(start, start + length),
                )
                rows = []
                for found in overlaps_near(later, earlier):
                    apart = (
                        np.interp(first + found.our_frames, *at[::-1]) - start - found.their_frames
                    )
                    rows.append((found.features, np.median(np.abs(apart)) * FRAME_S < RIGHT_S))
                yield begins == near, rows


def fitted(pairs):
    rows = [row for _, found in pairs for row in found]
    x = np.array([[*features.values(), 1] for features, _ in rows])
    sign = np.array([1 if right else -1 for _, right in rows])

    def cost(w):  # A literal repeat is wrong however well it fits, so some errors are forgiven.
        return -np.logaddexp(log_expit(sign * (x @ w)), np.log(0.01)).sum() + 0.01 * w @ w

    return minimize(cost, np.zeros(x.shape[1])).x


def main(data, cache=None):
    data, rng = Path(data), np.random.default_rng(0)
    if cache and Path(cache).exists():
        by_piece = pickle.loads(Path(cache).read_bytes())
    else:
        pieces = sorted(path.name for path in (data / "performances").iterdir())
        by_piece = {p: [*examples(data, p, rng), *long_examples(data, p, rng)] for p in pieces}
        if cache:
            Path(cache).write_bytes(pickle.dumps(by_piece))
    family = {p: next((f for f in FAMILIES if p.startswith(f)), p) for p in by_piece}
    best = []
    for held in sorted(set(family.values())):
        w = fitted([pair for p in by_piece if family[p] != held for pair in by_piece[p]])
        for overlap, rows in (pair for p in by_piece if family[p] == held for pair in by_piece[p]):
            chances = [
                (expit(np.dot([*features.values(), 1], w)), right) for features, right in rows
            ]
            best.append((overlap, *max(chances, default=(0, False))))
    overlap, chance, right = np.array(best).T
    print(f"{overlap.sum():.0f} pairs overlap, and {(1 - overlap).sum():.0f} do not")
    for low, high in ((0.99, 1.01), (0.9, 0.99), (0.5, 0.9), (0.1, 0.5), (0, 0.1)):
        rows = (chance >= low) & (chance < high)
        print(f"chance from {low}: {rows.sum()} pairs, {right[rows].sum():.0f} right")
    w = fitted([pair for pairs in by_piece.values() for pair in pairs]).round(2).tolist()
    lines = [f'    "{name}": {weight},' for name, weight in zip(weights.JOIN, w, strict=False)]
    text = [f'"""{weights.__doc__}"""', "", "JOIN = {", *lines, "}", f"BIAS = {w[-1]}", ""]
    Path(weights.__file__).write_text("\n".join(text))


if __name__ == "__main__":
    main(*sys.argv[1:])
