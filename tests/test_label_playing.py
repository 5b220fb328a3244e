"""Labels of playing that is not tidy: singers, fast bows, spread chords, and the wrong score."""

import numpy as np
import pytest
import soundfile
from scipy.ndimage import uniform_filter1d

import takealign
from ensemble import in_room, tone
from music import SCALE
from scores import musicxml, note
from takealign.audio.spectra import RATE
from takealign.labelling import track
from takealign.labelling.events import events_of
from takealign.labelling.spectra import hear
from takealign.model.pitches import hertz, note_name

LEAD_S = 0.6


def tune(seed, count, low=33):
    """Pitches in C major, of which none repeats the one before."""
    steps = np.random.default_rng(seed).choice([1, 2, 3, 5, 6, 7], count)
    octaves, degrees = np.divmod(low + np.cumsum(steps) % 8, 7)
    return 12 * octaves + np.take(SCALE, degrees)


def write_score(path, chords, quarters=1):
    """One part, of notes or chords that are all as long."""
    written = [
        "".join(
            note(note_name(pitch), quarters, "<chord/>" * (n > 0))
            for n, pitch in enumerate(np.atleast_1d(chord))
        )
        for chord in chords
    ]
    in_bar = round(4 / quarters)
    bars = ["".join(written[n : n + in_bar]) for n in range(0, len(written), in_bar)]
    path.write_text(musicxml({"Solo": bars}))
    return path


def mixed(sounds, starts_s, length_s=None):
    audio = np.zeros(round((length_s or max(starts_s) + 2) * RATE))
    for sound, at in zip(sounds, np.rint(np.multiply(starts_s, RATE)).astype(int), strict=True):
        audio[at : at + len(sound)] += 0.1 * sound
    audio = in_room(audio[:, None], RATE, wet=0.15, decay_s=0.6)[:, 0]
    return audio + np.random.default_rng(0).normal(0, 1e-4, len(audio))


def write_track(path, sounds, starts_s, length_s=None):
    path.parent.mkdir(exist_ok=True)
    soundfile.write(path, mixed(sounds, starts_s, length_s), RATE)
    return path


def blown(pitches, seconds, part="Clarinet"):
    rng = np.random.default_rng(0)
    return [tone(part, pitch, seconds, RATE, rng) for pitch in pitches]


def syllable(pitch, hum_s, vowel_s, rng):
    """A hummed consonant that scoops up into a vowel, with vibrato."""
    t = np.arange(round((hum_s + vowel_s) * RATE)) / RATE
    curve = pitch - 1.2 * np.exp(-t / hum_s) + 0.35 * np.sin(35 * t + rng.uniform(0, 6))
    phase = 2 * np.pi * np.cumsum(hertz(69) * 2 ** ((curve - 69) / 12)) / RATE
    open_mouth = uniform_filter1d((t > hum_s).astype(float), RATE // 50)
    vowel = sum(np.sin(k * phase) * level for k, level in enumerate([0.6, 1, 0.8, 0.4, 0.3], 1))
    edges = np.minimum(np.minimum(t, t[::-1]) / 0.02, 1)
    return edges * (0.25 * np.sin(phase) + 0.6 * open_mouth * vowel)


def bowed(pitch, seconds, rng):
    """A scratch, out of which a sawtooth swells."""
    t = np.arange(round(seconds * RATE)) / RATE
    wave = sum(np.sin(2 * np.pi * k * hertz(pitch) * t) / k for k in range(1, 7))
    scratch = rng.normal(0, 0.15, len(t)) * np.exp(-t / 0.02)
    return (wave * np.minimum(t / 0.04, 1) + scratch) * np.minimum(t[::-1] / 0.02, 1)


def struck(pitch, rng):
    """A string whose higher partials die sooner, with the knock of its hammer."""
    t = np.arange(round(0.55 * RATE)) / RATE
    wave = sum(
        np.sin(2 * np.pi * k * hertz(pitch) * t + rng.uniform(0, 6)) * np.exp(-(2 + k) * t) / k
        for k in range(1, 8)
    )
    knock = rng.normal(0, 0.1, len(t)) * np.exp(-t / 0.005)
    return (wave * np.minimum(t / 0.003, 1) + knock) * np.minimum(t[::-1] / 0.05, 1)


def onsets_s(labelled):
    return np.array([label.onset_s for label in labelled.notes], float)


@pytest.mark.parametrize(("sharp", "tuning"), [(0.25, 0.25), (1.0, 0.5), (-1.0, -0.5)])
def test_a_track_stays_within_a_quarter_tone_of_the_ensembles_tuning(sharp, tuning):
    pitches, starts_s = tune(0, 12), LEAD_S + 0.3 * np.arange(12)
    heard = hear(mixed(blown(pitches + sharp, 0.25), starts_s).astype("f4"), 50, 80)
    events = events_of(starts_s, starts_s + 0.3, pitches.tolist())
    moved = [event.begun[0] for event in track.tuned(heard, events, starts_s, 0)]
    assert moved == pytest.approx(pitches + tuning, abs=0.05)


def test_a_singer_off_pitch_is_labelled_at_the_vowels(tmp_path, out):
    rng, pitches = np.random.default_rng(0), tune(1, 24)
    vowels_s, hums_s = LEAD_S + 0.5 * np.arange(24), rng.uniform(0.07, 0.12, 24)
    sung = pitches - 0.7 + rng.normal(0, 0.3, 24)
    sounds = [syllable(pitch, hum_s, 0.36, rng) for pitch, hum_s in zip(sung, hums_s, strict=True)]
    voice = write_track(tmp_path / "voice.wav", sounds, vowels_s - hums_s)
    (labelled,) = takealign.label(write_score(tmp_path / "s.xml", pitches), voice, out).tracks
    right = np.abs(onsets_s(labelled) - vowels_s) < 0.05
    assert right.mean() > 0.85 and right[[not label.unsure for label in labelled.notes]].all()


def test_an_excerpt_of_fast_bowing_is_labelled_note_for_note(tmp_path, out):
    rng, pitches = np.random.default_rng(0), tune(2, 160, low=40)
    starts_s = LEAD_S + 0.095 * np.arange(64) + rng.normal(0, 0.006, 64)
    sounds = [bowed(pitch + 0.1, 0.09, rng) for pitch in pitches[48:112]]
    violin = write_track(tmp_path / "violin.wav", sounds, starts_s)
    labels = takealign.label(write_score(tmp_path / "s.xml", pitches, 0.25), violin, out)
    statuses = [label.status for label in labels.tracks[0].notes]
    assert statuses == ["unrecorded"] * 48 + ["played"] * 64 + ["unrecorded"] * 48
    assert onsets_s(labels.tracks[0])[48:112] == pytest.approx(starts_s, abs=0.03)
    assert [int(bar.number) for bar in labels.bars] == [4, 5, 6, 7]
    assert labels.a4_hz == pytest.approx(442.5, abs=1.5)


@pytest.fixture
def twice(tmp_path):
    """A score that has one phrase in two places, and a recording of the phrase."""
    phrase = tune(3, 16)
    score = write_score(tmp_path / "s.xml", np.r_[tune(4, 12), phrase, tune(5, 12), phrase, 60])
    starts_s = LEAD_S + 0.5 * np.arange(16)
    return score, write_track(tmp_path / "day/reference.wav", blown(phrase, 0.42), starts_s)


def test_a_doubtful_score_is_a_warning_and_another_piece_a_refusal(twice, tmp_path, out, cli):
    result = cli("label", *twice, "-o", out)
    assert result.exit_code == 0 and "fits as well from bar" in result.output
    with pytest.raises(takealign.TakealignError, match="does not match"):
        takealign.label(write_score(tmp_path / "other.xml", tune(6, 16)), twice[1], tmp_path / "o")


def test_a_poor_fit_is_a_warning(tmp_path, out):
    pitches, starts_s = tune(7, 24), LEAD_S + 0.5 * np.arange(24)
    drone = sum(blown([49, 54, 56, 63], 12, "Bassoon"))
    solo = write_track(tmp_path / "a.wav", [*blown(pitches, 0.42), drone], [*starts_s, LEAD_S])
    labels = takealign.label(write_score(tmp_path / "s.xml", pitches), solo, out)
    assert labels.doubts == ["The score fits the playing poorly. Check that it is this piece's."]
    assert np.nanmedian(np.abs(onsets_s(labels.tracks[0]) - starts_s)) < 0.02


def test_prepare_warns_of_a_doubtful_score_every_time(twice, out, cli):
    score, reference = twice
    write_track(reference.with_name("take.wav"), blown(tune(3, 12), 0.4), 1 + 0.48 * np.arange(12))
    for _ in range(2):
        result = cli("prepare", reference.parent, "-o", out, "--score", score, "--to", "otio")
        assert result.output.count("fits as well from bar") == 1


def test_equally_long_takes_are_refused_but_not_players_in_unison(tmp_path, out):
    rng, pitches = np.random.default_rng(0), tune(8, 24)
    score, starts_s = write_score(tmp_path / "s.xml", pitches), LEAD_S + 0.45 * np.arange(24)
    first, second, again = (
        write_track(tmp_path / f"{name}.wav", blown(pitches + sharp, 0.38, part), times_s, 14)
        for name, part, sharp, times_s in (
            ("a", "Clarinet", 0, starts_s),
            ("b", "Flute", 0.07, starts_s + rng.normal(0.03, 0.03, 24)),
            ("c", "Clarinet", 0.05, 1.08 * starts_s),
        )
    )
    assert [t.part for t in takealign.label(score, [first, second], out).tracks] == ["Solo"] * 2
    with pytest.raises(takealign.TakealignError, match="a and c: are different takes"):
        takealign.label(score, [first, again], tmp_path / "o")


@pytest.fixture
def spread(tmp_path):
    """Chords whose top note is 60 ms early or late: their score, track, and each note's onset."""
    rng = np.random.default_rng(0)
    chords = np.column_stack([tune(9, 20, 26), tune(10, 20, 34), tune(11, 20, 42)])
    true_s = LEAD_S + 0.6 * np.arange(20)[:, None] + np.outer(np.resize([-1, 1], 20), [0, 0, 0.06])
    sounds = [struck(pitch, rng) for pitch in chords.ravel()]
    piano = write_track(tmp_path / "piano.wav", sounds, true_s.ravel())
    return write_score(tmp_path / "s.xml", chords), piano, true_s.ravel()


def test_a_chords_notes_have_their_own_onsets_and_are_corrected_alone(spread, out):
    score, piano, true_s = spread
    (before,) = takealign.label(score, piano, out).tracks
    right, sure = np.abs(onsets_s(before) - true_s) < 0.025, [not n.unsure for n in before.notes]
    assert right[2::3].mean() > 0.8 and np.mean(sure) > 0.7 and right[sure].mean() > 0.95

    path = out / "labels/piano.txt"
    old_s = before.notes[13].onset_s
    rows = [line.split("\t") for line in path.read_text().splitlines()]
    next(row for row in rows if row[2].startswith("14 "))[0] = str(
        moved_s := round(old_s + 0.03, 4)
    )
    path.write_text("\n".join(map("\t".join, rows)))
    (after,) = takealign.label(score, piano, out, corrected=path).tracks
    assert after.notes[13].onset_s == moved_s
    assert onsets_s(after)[[12, 14]] == pytest.approx(true_s[[12, 14]], abs=0.02)


def test_a_spread_chord_is_moved_whole(spread, out):
    score, piano, true_s = spread
    audio, _ = soundfile.read(piano)
    late = round((LEAD_S + 0.6 * 10 - 0.1) * RATE)  # The eleventh chord comes 0.12 s late.
    pause, chord = np.zeros(round(0.12 * RATE)), audio[late : late + round(0.48 * RATE)]
    audio[late : late + round(0.6 * RATE)] = np.r_[pause, chord]
    soundfile.write(piano, audio, RATE)
    edit = takealign.edit(score, piano, out, to=["otio"])
    assert [(p.kind, p.size) for p in edit.proposals if p.accepted] == [
        ("timing", pytest.approx(-120, abs=25))
    ]
    played_s = true_s + 0.12 * (np.arange(60) // 3 == 10)
    moves_s = np.interp(played_s, *np.transpose(edit.tracks[0].map)) - played_s
    assert np.ptp(moves_s[30:33]) < 0.01
    assert np.abs(np.delete(moves_s, [30, 31, 32])).max() < 0.01
