"""A retuned note keeps its formants, and all else that it had."""

import numpy as np
import pytest
import soundfile
from scipy.signal import butter, hilbert, sosfiltfilt

from takealign.editing.pieces import pieces_of
from takealign.model.edit import Proposal
from takealign.model.labels import Label, LabelledTrack
from takealign.render import mixdown
from takealign.render.formants import keeping_formants
from takealign.render.marks import pitch_marks
from takealign.timeline.microphones import media_of
from takealign.timeline.notes import edited_clips
from takealign.util.arrays import excerpt
from takealign_adapters.arrangement import Arrangement, Clip, Track
from vowels import RATE, VOWELS, formants_for, formants_of, sung

REST = np.zeros(RATE // 4)
MIDDLE = slice(len(REST) + RATE // 10, len(REST) + RATE)


def pitch_of(hz):
    return 69 + 12 * np.log2(hz / 440)


def retuned(path, vowel, hz, cents, method="auto"):
    """One note between rests, edited as an accepted proposal is."""
    rest = np.zeros((len(REST), *vowel.shape[1:]))
    soundfile.write(path, np.concatenate([rest, vowel, rest]), RATE, "FLOAT")
    media, onset_s = media_of(path), len(REST) / RATE
    where = {"bar": "1", "beat": 1, "position": 0, "onset_s": onset_s, "due_s": onset_s}
    end_s = onset_s + len(vowel) / RATE
    note = Label(**where, end_s=end_s, pitch=pitch_of(hz), status="played", confidence=1)
    fix = Proposal(id="", kind="pitch", track="", note=0, size=cents, confidence=1, reason="")
    track = LabelledTrack(name="", file="", notes=[note])
    pieces = pieces_of(track, [fix], [], media.samples / RATE, method)
    clips = edited_clips([Clip("", media, 0, media.samples, 0)], pieces, RATE)
    arrangement = Arrangement("", RATE, [Track("", clips)])
    return np.concatenate([*mixdown.blocks(arrangement, 0, media.samples)])


def curve_cents(audio, hz):
    band = butter(4, [0.6 * hz, 1.4 * hz], "band", fs=RATE, output="sos")
    phase = np.unwrap(np.angle(hilbert(sosfiltfilt(band, audio))))[MIDDLE]
    return 1200 * np.log2(phase[400:] - phase[:-400])


def shaped(audio, notes, start=0, count=None):
    read = keeping_formants(
        lambda first, size: excerpt(audio, first, first + size)[:, None], np.array(notes), RATE
    )
    return read(start, count or len(audio))[:, 0]


@pytest.mark.parametrize(("hz", "vibrato_cents"), [(98, 0), (147, 50), (220, 0), (330, 50)])
@pytest.mark.parametrize("vowel", VOWELS)
def test_a_vowel_moved_by_a_semitone_keeps_its_formants(tmp_path, vowel, hz, vibrato_cents):
    formants_hz = formants_for(vowel, hz)
    source = sung(formants_hz, hz, vibrato_cents)
    for cents in (-100, 100):
        speed, audio = 2 ** (cents / 1200), retuned(tmp_path / "a.wav", source, hz, cents)[:, 0]
        # The measure starts halfway to where resampling would put them.
        found_hz, right_hz = (
            formants_of(sound, hz * speed, formants_hz * speed**0.5)[:3]
            for sound in (audio[MIDDLE], sung(formants_hz, hz * speed, vibrato_cents)[2000:])
        )
        # The same vowel, sung at the new pitch, takes out the measure's own error.
        assert found_hz == pytest.approx(right_hz, rel=0.02)
        assert found_hz == pytest.approx(formants_hz[:3], rel=0.025)
        assert 20 * np.log10(audio[MIDDLE].std() / source.std()) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize(("vowel", "hz", "cents"), [("a", 98, 100), ("i", 330, -100)])
def test_resampling_takes_the_formants_along(tmp_path, vowel, hz, cents):
    formants_hz, speed = formants_for(vowel, hz), 2 ** (cents / 1200)
    audio = retuned(tmp_path / "a.wav", sung(formants_hz, hz, 50), hz, cents, "resample")[:, 0]
    found_hz = formants_of(audio[MIDDLE], hz * speed, formants_hz * speed**0.5)
    assert found_hz[:3] == pytest.approx(speed * formants_hz[:3], rel=0.015)


def test_pitch_and_vibrato_are_as_asked_with_no_click_and_a_pair_stays_in_phase(tmp_path):
    source = sung(VOWELS["e"], 196, 60) * np.hanning(round(1.2 * RATE)) ** 0.25
    audio = retuned(tmp_path / "a.wav", source[:, None] * [1, -1], 196, 200)
    assert np.abs(audio.sum(axis=1)).max() < 1e-9
    before, after = curve_cents(np.r_[REST, source, REST], 196), curve_cents(audio[:, 0], 220)
    assert np.mean(after - before) == pytest.approx(200, abs=2)
    assert after.std() == pytest.approx(before.std(), rel=0.05)
    assert formants_of(audio[MIDDLE, 0], 220, VOWELS["e"]) == pytest.approx(VOWELS["e"], rel=0.03)
    assert np.abs(np.diff(audio[:, 0], 6)).max() < 2 * np.abs(np.diff(source, 6)).max()


def test_only_the_notes_that_move_are_shaped_and_a_long_one_has_no_seam():
    source = sung(VOWELS["a"], 210, length_s=5.5).astype(np.float32)  # A period is 105 samples.
    notes = [(at_s, pitch_of(210), by) for at_s, by in ((0, 0), (0.4, 1), (5, 0.1))]
    audio = shaped(source, notes)
    differs_s = np.flatnonzero(audio != source) / RATE
    assert differs_s[[0, -1]] == pytest.approx([0.4, 5], abs=0.001)
    periods = audio[RATE // 2 :][: 900 * 105].reshape(-1, 105)
    assert (periods - periods.mean(axis=0)).std(axis=1).max() < 0.25 * (audio - source).std()
    assert np.array_equal(shaped(source, notes, 53_000, 999), audio[53_000:53_999])


@pytest.mark.parametrize("pitch", [0, 21, 60, 100, 127])
@pytest.mark.parametrize("length_s", [0.001, 0.02, 0.3])
def test_any_note_can_be_shaped(pitch, length_s):
    rng, notes = np.random.default_rng(0), [(0.1, pitch, -2), (0.1 + length_s, 60, 0)]
    hz = 440 * 2 ** ((np.clip(pitch, 21, 120) - 69) / 12)
    tone = np.sin(2 * np.pi * hz * np.arange(RATE) / RATE)
    for source in (np.zeros(RATE), np.ones(RATE), tone, tone * (np.arange(RATE) > RATE / 5)):
        assert np.abs(shaped(source, notes) - source).max() < 0.5
    breath = rng.standard_normal(RATE, np.float32)
    assert pitch > 60 or np.array_equal(shaped(breath, notes), breath)


def test_marks_follow_the_vibrato():
    t = np.arange(RATE) / RATE
    turns = 200 * t + 2 * np.sin(2 * np.pi * 5 * t) / 5  # Up to 6% either way.
    marks, alike = pitch_marks(sum(np.sin(2 * np.pi * k * turns) for k in (1, 2, 5)), 110, RATE)
    assert np.diff(np.interp(marks[3:-5], t * RATE, turns)) == pytest.approx(1, abs=0.003)
    assert alike[3:-5].min() > 0.95
