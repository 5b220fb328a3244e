"""Fit the network that tells intruding noises from the players' own, and write its weights.

    python -m benchmarks.fitting.noises DATA [CACHE]

It needs PyTorch, and takes some 20 minutes of one core. making/intruders.py makes the examples.

The figures come from two folds, each of which holds out half the pieces and half of DATA's kinds
of noise. Those are planted in the playing as it was recorded, from 12 dB under the music to level
with it. The threshold is where the held-out playing, with nothing planted, gets one flag in two
minutes against another by the same players.
"""

import pickle
import sys
from collections import Counter, defaultdict, deque
from pathlib import Path

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from benchmarks.making.intruders import (
    NO_NOISE_DB,
    PROGRAMS,
    clean_trials,
    playings,
    recorded_noises,
    trials,
)
from takealign.comping.hiss import BANDS, STEP_S
from takealign.comping.intruders import DB, DILATIONS, FRAMES_A_STEP, SCALE, WEIGHTS, judged
from takealign.comping.novelty import HEARD, PICTURES
from takealign.util.arrays import peaks

# The same recordings stand in several folders, and are held out together.
FAMILIES = ("violin", "piano-goldberg", "flute", "choir")
OTHER_PLAYERS = "flute", "orchestra-brahms", "voice-goodbye", "voice-how", "voice-poem"
FOLDS, FLAGS_A_MINUTE = 2, 1 / 2
STRETCHES = {"real": 10, "rendered": 4, "few players": 5}  # Of each piece.
WRONG_LABELS = 0.004
DEPTHS, WIDTH = (24, 32, 32), 64
UPDATES, BATCH, CROP = 6000, 24, 40  # The crop is in steps.


class Network(nn.Module):
    """The same as takealign.comping.intruders.judged."""

    def __init__(self):
        super().__init__()
        sizes = zip((PICTURES, *DEPTHS), DEPTHS, (FRAMES_A_STEP, 1, 1), strict=False)
        self.planes = nn.ModuleList(
            nn.Conv2d(depth, count, (2 + frames, 3), (frames, 2), 1, bias=False)
            for depth, count, frames in sizes
        )
        self.bands = nn.ParameterList(
            torch.zeros(count, 1, BANDS >> n) for n, count in enumerate(DEPTHS, 1)
        )
        self.gather = nn.Linear(DEPTHS[-1] * BANDS >> len(DEPTHS), WIDTH)
        self.times = nn.ModuleList(nn.Conv1d(WIDTH, WIDTH, 3, 1, n, n) for n in DILATIONS)
        self.out = nn.Linear(WIDTH, 2)
        self.out.bias.data[0] = -3

    def forward(self, pictures):
        layer = pictures.permute(0, 3, 1, 2) * SCALE
        for plane, band in zip(self.planes, self.bands, strict=True):
            layer = (plane(layer) + band.to(layer.dtype)).relu()
        layer = functional.dropout(layer.permute(0, 2, 3, 1).flatten(2), 0.25, self.training)
        layer = self.gather(layer).relu().transpose(1, 2)
        for time in self.times:
            layer = layer + time(layer).relu()
        return self.out(layer.transpose(1, 2)).float().unbind(2)

    def weights(self):
        found = {"gather": self.gather.weight.T, "gathered": self.gather.bias}
        found |= {"out": self.out.weight.T, "offset": self.out.bias}
        for n, (plane, band) in enumerate(zip(self.planes, self.bands, strict=True)):
            found |= {f"plane{n}": plane.weight.permute(2, 3, 1, 0), f"band{n}": band[:, 0].T}
        for n, time in enumerate(self.times):
            found[f"time{n}"] = time.weight.permute(2, 1, 0).flatten(0, 1)
            found[f"timed{n}"] = time.bias
        return {name: one.detach().numpy().copy() for name, one in found.items()}


def crop(trial, unheard, rng, near=None):
    """Cut out some steps: where they lie, pictures, levels, and which are noise or clean."""
    steps = min(len(trial.level_db), len(trial.pictures) // FRAMES_A_STEP)
    start = rng.integers(steps) if near is None else near - rng.integers(8, CROP - 14)
    start = int(np.clip(start, 0, steps - CROP))
    noise, clean = np.zeros(steps + 50, bool), trial.level_db < NO_NOISE_DB + 5
    for first, last, kind, _ in trial.planted:
        if kind in unheard and first - CROP < start < last + 25:
            return None
        clean[max(first - 3, 0) : last + 4] = False
        if start + 3 <= first < start + CROP - 10:
            noise[first : last + 1] = True
    rows = slice(start, start + CROP)
    pictures = trial.pictures[start * FRAMES_A_STEP : (start + CROP) * FRAMES_A_STEP]
    # A few bands higher or lower, the same sounds are those of other instruments.
    moved = pictures.take(np.arange(BANDS) + rng.integers(-4, 5), axis=1, mode="clip")
    return (trial, start), moved, trial.level_db[rows], noise[rows], clean[rows]


def batch(examples, hard, unheard, rng):
    """Draw crops around noises, around the `hard` steps and at random, and disguise the players."""
    rows = []
    while len(rows) < BATCH:
        trial, near = examples[rng.integers(len(examples))], None
        if len(rows) >= BATCH - BATCH // 4 and hard:
            trial, near = hard[rng.integers(len(hard))]
        elif len(rows) < BATCH * 3 // 8 and trial.planted:
            near = trial.planted[rng.integers(len(trial.planted))][0]
        if (found := crop(trial, unheard, rng, near)) is not None:
            rows.append(found)
    origins, *columns = zip(*rows, strict=True)
    pictures, *rest = (torch.from_numpy(np.stack(column)) for column in columns)
    # Each picture takes another contrast, the plain levels another colour, and some are left out.
    gains = np.exp(rng.normal(0, 0.15, (BATCH, 1, 1, PICTURES)))
    gains *= rng.random(gains.shape) > 0.08
    gains[..., HEARD] = 1
    colour = torch.from_numpy(np.float32(rng.normal(0, 10, (BATCH, 1, 6))))
    offsets = torch.zeros(BATCH, 1, BANDS, PICTURES)
    offsets[..., :3] = functional.interpolate(colour, BANDS, mode="linear")[..., None]
    pictures = torch.addcmul(offsets, pictures.float(), torch.from_numpy(np.float32(gains)))
    return origins, pictures, *rest


def surprise(odds):
    """Give the cross-entropy of a label that is now and then wrong.

    Some planted noises cannot be heard, and the players make a few real ones.
    """
    return -torch.log(WRONG_LABELS + torch.sigmoid(odds)) - WRONG_LABELS * functional.logsigmoid(
        -odds
    )


def fitted(examples, unheard=()):
    """Fit a network to the trials, without the `unheard` kinds of noise."""
    torch.manual_seed(0)
    network, rng = Network().to(memory_format=torch.channels_last), np.random.default_rng(0)
    adam = torch.optim.AdamW(network.parameters(), weight_decay=0.2, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(adam, 4e-3, total_steps=UPDATES, pct_start=0.1)
    hard = deque(maxlen=2000)  # Where it has lately taken the players' own sounds for noises.
    for _ in range(UPDATES):
        origins, pictures, level_db, noise, clean = batch(examples, hard, unheard, rng)
        with torch.autocast("cpu", torch.bfloat16):
            odds, level = network(pictures.to(torch.bfloat16))
        # A noise is found if any of its steps is, and a crop is spoiled by any false step.
        has_noise = noise.any(dim=1)
        best = odds.masked_fill(~noise, -30).logsumexp(dim=1)[has_noise]
        worst = odds.masked_fill(~clean, -30).logsumexp(dim=1)
        highest, steps = odds.detach().masked_fill(~clean, -30).max(dim=1)
        for n in np.flatnonzero(highest[: BATCH - BATCH // 4] > -1.5):
            hard.append((origins[n][0], origins[n][1] + int(steps[n])))
        heard = level_db > NO_NOISE_DB + 5
        wrong = functional.smooth_l1_loss(level, level_db.float() / DB, reduction="none", beta=0.3)
        loss = (surprise(best).sum() + 2 * surprise(-worst).sum()) / BATCH
        loss = loss + (wrong * (0.2 + heard)).mean()
        adam.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 2)
        adam.step()
        schedule.step()
    return network.weights()


def examples_of(data, cache):
    """Give each piece's trials to learn from, and those to be tested on."""
    if cache and Path(cache).exists():
        return pickle.loads(Path(cache).read_bytes())
    rng, found = np.random.default_rng(0), {}
    real, others = recorded_noises(data)
    for piece in sorted(path.name for path in (data / "performances").iterdir()):
        lessons, tests = found[piece] = [], []
        kind = "few players" if piece.startswith(("violin", "flute")) else "real"
        for program in PROGRAMS.get(piece, [0]):
            if (played := playings(data, piece, program, rng)) is None:
                continue
            for _ in range(STRETCHES["rendered" if piece in PROGRAMS else kind]):
                lessons += trials(*played, real | others, rng)
            if piece not in PROGRAMS:
                tests += [*clean_trials(*played, rng), *trials(*played, real, rng, varied=False)]
                tests += trials(*played, real, rng, varied=False)
    if cache:
        Path(cache).write_bytes(pickle.dumps(found))
    return found


def held_out(by_piece, kinds):
    """Print how the network does on what it has not heard, and give the threshold."""
    family = {p: next((f for f in FAMILIES if p.startswith(f)), p) for p in by_piece}
    fold = {p: sorted(set(family.values())).index(family[p]) % FOLDS for p in by_piece}
    false, best, minutes = defaultdict(list), defaultdict(list), Counter()
    for n in range(FOLDS):
        unheard = kinds[n::FOLDS]
        lessons = [one for piece in by_piece if fold[piece] != n for one in by_piece[piece][0]]
        weights = fitted(lessons, unheard)
        for piece, trial in ((p, one) for p in by_piece if fold[p] == n for one in by_piece[p][1]):
            odds, _ = judged(trial.pictures, weights)
            against = "other players" if piece.startswith(OTHER_PLAYERS) else "the same players"
            against = "nobody" if trial.alone else against
            if not trial.planted:
                false[against] += [odds[at] for at in peaks(odds, 15, -8)]
                minutes[against] += len(trial.pictures) * STEP_S / 60
            best[against] += [
                (odds[max(first - 4, 0) : last + 5].max(), piece, kind)
                for first, last, kind, _ in trial.planted
                if kind in unheard
            ]
    usual = "the same players"
    limit = sorted(false[usual])[-1 - round(FLAGS_A_MINUTE * minutes[usual])]
    for against, noises in best.items():
        missed = [one for one in noises if one[0] <= limit]
        print(
            f"against {against}: {1 - len(missed) / len(noises):.0%} of {len(noises)} noises, "
            f"{sum(odds > limit for odds in false[against])} other flags in "
            f"{minutes[against]:.0f} minutes"
        )
        for column in (1, 2):
            print("  missed most:", Counter(one[column] for one in missed).most_common(4))
    print(f"threshold {limit:.2f}")
    return limit


def main(data, cache=None):
    by_piece = examples_of(Path(data), cache)
    limit = held_out(by_piece, list(recorded_noises(Path(data))[0]))
    weights = fitted([one for lessons, _ in by_piece.values() for one in lessons])
    weights["offset"][0] -= limit  # So that even odds are the threshold.
    np.savez_compressed(WEIGHTS, **weights)


if __name__ == "__main__":
    main(*sys.argv[1:])
