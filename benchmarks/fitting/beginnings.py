"""Fit the network that hears where each pitch begins, and store it in takealign/comping.

    python -m benchmarks.fitting.beginnings

The music is invented at random, and rendered on many instruments in many rooms. So the network has
heard none of the pieces on which fitting/cuts.py learns how far to trust it. Run that afterwards.
"""

from collections.abc import Iterator

import numpy as np
import pretty_midi
import soxr
from scipy.signal import lfilter, oaconvolve

from benchmarks.fitting.networks import Recipe, fitted_uncorrelated
from benchmarks.making import sessions as make_sessions
from takealign.audio.spectra import RATE
from takealign.comping import beginnings, network
from takealign.comping.beginnings import LOWEST, PITCHES, STEP_S

FONTS = [f"/usr/share/sounds/sf2/{name}.sf2" for name in ("FluidR3_GM", "FluidR3_GM", "TimGM6mb")]
# General MIDI programs. Pianos and string sections are the commonest, and so come most often.
PROGRAMS = (0, 48, 0, 40, 0, 48, 73, 0, 52, 48, 24, 0, 71, 42, 48, 0, 68, 53, 60, 6)
PIECES, PIECE_S, ROOMS = 180, 40, 2
KEPT = 0.05  # Of the cells in which no note begins.
RECIPE = Recipe(hidden=(128, 48), epochs=10, step=4e-3, decay=0.03)
SCALE = np.array([12 * octave + step for octave in range(11) for step in (0, 2, 4, 5, 7, 9, 11)])


def phrase(rng: np.random.Generator, start_s: float, stop_s: float) -> Iterator[pretty_midi.Note]:
    """Invent up to three voices on one pulse: runs, broken chords, repeated notes and chords."""
    scale = SCALE + rng.integers(12)
    scale = scale[(scale >= LOWEST - 2) & (scale <= LOWEST + PITCHES)]
    pulse_s, loudness = np.exp(rng.uniform(np.log(0.065), np.log(0.4))), rng.uniform(35, 95)
    pulses_s = start_s + np.cumsum(pulse_s * rng.lognormal(0, 0.12, 80))
    for voice in range(rng.choice([1, 2, 2, 3, 3])):
        every = rng.choice([1, 2, 3, 4, 6]) if voice else 1
        steps = [(1, 1, 1, -1), (-1, -1, -1, 1), (2, -2, 3, -3, 4, -4), (0, 0, 0, 1, -1)]
        moves, degree = steps[rng.integers(4)], int(len(scale) * rng.beta(2.2, 2.2))
        most = rng.choice([1, 2, 4]) if every * pulse_s > 0.14 else 1
        spread_s, softer = rng.choice([0.006, 0.012, 0.03]), rng.uniform(0, 22) * (voice > 0)
        length_s = every * pulse_s * rng.uniform(0.4, 1.2)
        for at_s in pulses_s[pulses_s < stop_s][::every]:
            degree = int(np.clip(degree + rng.choice(moves), 0, len(scale) - 1))
            below = [0, *rng.choice([2, 4, 5, 7], rng.integers(most), replace=False)]
            for pitch in {int(scale[max(degree - down, 0)]) for down in below}:
                begins_s = max(at_s + rng.normal(0, spread_s), 0)
                velocity = int(np.clip(rng.normal(loudness - softer, 9), 12, 120))
                yield pretty_midi.Note(velocity, pitch, begins_s, begins_s + length_s)


def invented(rng: np.random.Generator, program: int) -> pretty_midi.Instrument:
    part, start_s = pretty_midi.Instrument(program), 0.5
    while start_s < PIECE_S - 1:
        stop_s = min(start_s + rng.uniform(1, 3), PIECE_S - 0.5)
        part.notes += phrase(rng, start_s, stop_s)
        if program == 0 and rng.random() < 0.6:
            pedal = (127, start_s + 0.1), (0, stop_s)
            part.control_changes += [pretty_midi.ControlChange(64, *move) for move in pedal]
        start_s = stop_s
    return part


def in_a_room(dry: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Add a room, a microphone's colour and hiss."""
    room = make_sessions.impulse_response(rng.uniform(0.6, 2.6), rng.uniform(0.2, 1.2), rng)
    room = soxr.resample(np.pad(room, ((400, 0), (0, 0))), make_sessions.RATE, RATE)
    heard = oaconvolve(dry, room, axes=0)[400 * RATE // make_sessions.RATE :].mean(axis=1)
    heard = lfilter([1, rng.uniform(-0.7, 0.7)], [1], heard)
    hiss = lfilter([1], [1, -0.9], rng.normal(size=len(heard)))
    heard = make_sessions.at_level(heard, -25) + make_sessions.at_level(hiss, rng.uniform(-80, -52))
    return heard.astype("float32")


def cells(number: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Give the cells of one piece in which a note begins, and a sample of the others."""
    rng, count = np.random.default_rng(number), round(PIECE_S / STEP_S)
    part = invented(rng, PROGRAMS[number % len(PROGRAMS)])
    dry = make_sessions.synthesise(part, FONTS[number % len(FONTS)])
    for _ in range(ROOMS):
        # Playing it off pitch makes other samples of the same notes, as vibrato and players do.
        cents = rng.uniform(-40, 40)
        speed = 2 ** (cents / 1200)
        signal = in_a_room(soxr.resample(dry, make_sessions.RATE * speed, RATE), rng)
        begun = np.zeros((2 * count, PITCHES), "float32")
        for note in part.notes:
            if 0 <= note.pitch - LOWEST < PITCHES:
                frame, share = divmod(note.start / speed / STEP_S, 1)
                begun[int(frame) :][:2, note.pitch - LOWEST] += 1 - share, share
        wanted = begun[:count].clip(0, 1)
        kept = np.nonzero((wanted > 0) | (rng.random(wanted.shape) < KEPT))
        seen = beginnings.views(signal, 0, count, cents + rng.normal(0, 6))
        yield np.stack([view[kept] for view in seen], axis=1).astype("float16"), wanted[kept]


if __name__ == "__main__":
    x, y = zip(*(one for number in range(PIECES) for one in cells(number)), strict=True)
    print(f"{sum(map(len, y))} cells", flush=True)
    weights = fitted_uncorrelated(np.vstack(x), np.concatenate(y), RECIPE)
    weights["bias2"] += np.log(KEPT)  # Makes up for the cells that were left out.
    np.savez(network.path_of("beginnings"), **weights)
