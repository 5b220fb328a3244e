"""Recordings with known answers: random trios, played with rubato."""

import struct
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import soundfile
import soxr

from ensemble import Note, in_room, play, rubato, talk
from takealign.align.place import place_take
from takealign.align.reference import IndexedReference
from takealign.audio.features import analyse
from takealign.audio.spectra import RATE
from takealign.model.options import SearchOptions

BEAT_S = 0.5
SCALE = [0, 2, 4, 5, 7, 9, 11]


def compose(seed, beats):
    """Notes in C major that never repeat themselves."""
    rng, notes = np.random.default_rng(seed), []
    for part, low, lengths in (
        ("Flute", 42, [0.5, 0.5, 1]),
        ("Clarinet", 33, [1, 2]),
        ("Bassoon", 24, [1, 2]),
    ):
        for bar in range(0, beats, 4):
            beat = bar
            while beat < bar + 4:
                length = min(rng.choice(lengths), bar + 4 - beat)
                octave, degree = divmod(low + int(rng.integers(8)), 7)
                notes.append(Note(part, beat, length, 12 * octave + SCALE[degree]))
                beat += length
    return notes


def shifted(notes, first, last, to):
    """The notes of beats `first` to `last`, moved to begin at beat `to`."""
    return [replace(n, beat=n.beat - first + to) for n in notes if first <= n.beat < last]


PIECE = compose(1, 128)


@dataclass
class Tape:
    """A file being recorded. `passes` holds the beats of each, and when they fell."""

    seed: int = 0
    rate: int = RATE
    parts: list = field(default_factory=list)
    passes: list = field(default_factory=list)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)

    @property
    def now_s(self):
        return sum(map(len, self.parts)) / self.rate

    def add(self, sound):
        self.parts.append(sound)
        return self

    def pause(self, seconds=1.0):
        return self.add(np.zeros(round(seconds * self.rate)))

    def talk(self, seconds):
        return self.add(talk(seconds, self.rate, self.rng))

    def play(self, first, last, pace=1.0, cents=0.0, notes=PIECE):
        beats = np.arange(first, last + 1.0)
        times = rubato(beats, BEAT_S / pace, self.rng)
        self.passes.append((beats, times + self.now_s))
        chosen = [n for n in notes if first <= n.beat < last]
        return self.add(play(chosen, beats, times, self.rate, self.rng, cents=cents).sum(axis=1))

    def time_of(self, beat, index=0):
        return np.interp(beat, *self.passes[index])

    def audio(self):
        sound = in_room(np.concatenate(self.parts)[:, None], self.rate)[:, 0]
        return (sound + np.random.default_rng(self.seed).normal(0, 1e-4, len(sound))).astype(
            "float32"
        )

    def write(self, path, rate=None, subtype=None, change=lambda audio: audio, **options):
        audio = soxr.resample(self.audio(), self.rate, rate or self.rate)
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, change(audio), rate or self.rate, subtype, **options)
        return path


@cache
def run_through():
    return Tape(100).pause().play(0, 128)


def heard(sound):
    return analyse(sound.audio() if isinstance(sound, Tape) else sound)


def reference_of(sound):
    return IndexedReference(heard(sound))


@cache
def usual_reference():
    return reference_of(run_through())


def place(sound, reference=None, hints=(), **settings):
    return place_take(
        heard(sound), reference or usual_reference(), SearchOptions(**settings), hints
    )


def errors_s(found, take, index=0, reference=None, reference_index=0):
    """How far the map misses each beat of the take's pass."""
    beats, times = (values[:-1] for values in take.passes[index])
    expected = (reference or run_through()).time_of(beats, reference_index)
    return np.abs(np.interp(times, *np.transpose(found.map)) - expected)


def assert_placed(passes, take, reference=None, within_s=0.03):
    """Every pass is found once, confidently, from its first note, and nothing else is."""
    assert len(passes) == len(take.passes)
    for index, found in enumerate(passes):
        beats, times = take.passes[index]
        assert found.verdict == "confident"
        assert abs(found.map[0][0] - times[0]) < 0.15
        assert abs(found.ref_start_s - (reference or run_through()).time_of(beats[0])) < 0.15
        assert abs(found.map[-1][0] - times[-1]) < 1
        assert np.percentile(errors_s(found, take, index, reference), 85) < within_s


def write_bwf(
    path,
    audio=None,
    rate=48_000,
    *,
    samples=4800,
    channels=1,
    time=0,
    clock="",
    ixml="",
    description="",
):
    """A 16-bit WAV with the chunks that a field recorder adds."""
    audio = np.zeros((samples, channels)) if audio is None else audio.reshape(len(audio), -1)
    frame = 2 * audio.shape[1]
    bext = struct.pack("<256s64x18sQ256x", description.encode(), clock.encode(), time)
    chunks = [
        (b"bext", bext),
        (b"iXML", f"<?xml version='1.0'?><BWFXML>{ixml}</BWFXML>".encode()),
        (b"fmt ", struct.pack("<HHIIHH", 1, audio.shape[1], rate, rate * frame, frame, 16)),
        (b"data", np.rint(audio * 32767).astype("<i2").tobytes()),
    ]
    body = b"".join(
        name + struct.pack("<I", len(data)) + data + b"\0" * (len(data) % 2)
        for name, data in chunks
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body)
    return path
