"""Intruding noises are flagged, and the players' own sounds are not."""

import numpy as np
import pytest
import soundfile

import takealign
from ensemble import cough
from music import PIECE, Tape
from takealign.comping.hiss import BANDS, FLOOR, SIDE, TOP, hiss_of

RATE = 32_000


def bowed(seed):
    """A playing in which every note of the tune begins with a scratch, of any strength."""
    tape = Tape(seed, RATE).pause().play(0, 40)
    audio, rng = tape.audio(), np.random.default_rng(seed)
    for note in (note for note in PIECE if note.part == "Flute" and note.beat < 40):
        scratch = rng.normal(size=RATE // 25) * np.hanning(RATE // 25) * rng.uniform(0.1, 0.3)
        audio[round(tape.time_of(note.beat) * RATE) :][: len(scratch)] += scratch * audio.std()
    return audio


@pytest.mark.parametrize("microphone", [None, 0, 1])
def test_a_cough_in_any_microphone_is_flagged_and_bow_attacks_are_not(tmp_path, out, microphone):
    (day := tmp_path / "day").mkdir()
    for seed, name in enumerate(["reference", "take1"]):
        audio = bowed(seed)
        for n, player in enumerate(["Violin", "Cello"]):
            heard = np.roll(audio, 40 * n)
            if name == "reference" and n == microphone:
                sound = cough(RATE, np.random.default_rng(0))
                heard[12 * RATE :][: len(sound)] += sound / sound.std() * audio.std() / 3
            soundfile.write(day / f"{name}_{player}.wav", heard, RATE)
    takealign.prepare(day, out, to=["otio"])
    comp = takealign.comp(out, auto=True, to=["otio"])
    flagged = [(flaw.take, flaw.kind, round(flaw.start_s)) for flaw in comp.flaws]
    assert flagged == ([] if microphone is None else [("reference", "noise", 12)])
    assert bool(comp.cuts) == bool(flagged) and not any(flaw.in_comp for flaw in comp.flaws)


def test_a_tone_raises_the_top_of_its_band_and_only_a_pair_has_a_side():
    tone = 0.1 * np.sin(2 * np.pi * 10_000 * np.arange(RATE) / RATE, dtype="float32")
    mono, pair = hiss_of(tone[:, None], RATE), hiss_of(np.c_[tone, 0 * tone], RATE)
    assert mono.shape == (4, 50, BANDS) and not mono[SIDE].any()
    band = mono[TOP, 25].argmax()
    assert mono[TOP, 25, band] / 2 - 127.5 == pytest.approx(-20, abs=1.5)
    assert mono[FLOOR, 25, band] < mono[TOP, 25, band] - 40
    assert (pair[SIDE] == pair[FLOOR]).all()
