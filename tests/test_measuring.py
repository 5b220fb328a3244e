"""The quick loops that listen for flaws give what the plain formulas give."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from takealign.audio.cache import Cache
from takealign.audio.features import LOWEST_PITCH, analyse
from takealign.audio.read import Reader
from takealign.audio.spectra import RATE, pitch_bank, spectrogram
from takealign.comping import hiss, intruders
from takealign.comping.decibels import decibels
from takealign.comping.filters import highest, weighted_sums
from takealign.comping.measured import measured
from takealign.comping.outliers import partial_levels, profile
from takealign.comping.playing import of_reference
from takealign.comping.rates import resampled
from takealign.model.session import AudioFile, Microphone, Source
from takealign.results import flaws
from takealign.util.parallel import Workers
from takealign.util.recent import Recent


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(0, 0.1, shape).astype(np.float32)


def spectra(signal, size, hop, first, count):
    return np.vstack([*spectrogram(signal, size, hop=hop, first=first, count=count)])


@given(st.integers(1, 30), st.integers(-40, 40), st.integers(0, 40))
def test_a_running_maximum_goes_on_with_the_end_rows(rows, first, more):
    values = noise(rows, 2)
    near = (np.arange(rows)[:, None] + np.arange(first, first + more + 1)).clip(0, rows - 1)
    assert (highest(values, first, first + more) == values[near].max(axis=1)).all()


@given(st.integers(1, 20), st.integers(1, 3), st.integers(1, 9))
def test_weighted_sums_are_a_matrix_product(places, groups, count):
    rng, values, weights = np.random.default_rng(0), noise(100), noise(groups, count, 8)
    starts, taps = rng.integers(0, 50, places), rng.integers(0, 50, (groups, count))
    plain = np.einsum("pgk,gkl->pgl", values[starts[:, None, None] + taps], weights)
    found = weighted_sums(values, starts, taps, weights)
    assert found == pytest.approx(plain.reshape(places, -1), abs=1e-6)


@given(st.floats(-12, 8))
def test_decibels_are_exact_to_single_precision(exponent):
    assert decibels(np.float32(10**exponent)) == pytest.approx(20 * exponent, abs=1e-4)


@pytest.mark.parametrize("rate", [8000, 22_050, 32_000, 44_100, 47_952, 48_000, 96_000, 192_000])
def test_resampling_is_that_of_soxr(rate):
    signal = noise(rate // 10 + 1)
    plain = signal if rate == 32_000 else soxr.resample(signal, rate, 32_000, "LQ")
    found = resampled(signal, rate, 32_000)
    assert len(found) == len(plain) and np.abs(found - plain)[50:-50].max() < 2e-6


def test_hiss_is_the_top_and_the_mean_of_each_bands_decibels():
    audio, edges = noise(75 * 640, 2), hiss._EDGES

    def level(signal, size, hop, first, count):  # In the units of `Hiss`.
        found = spectra(signal, size, hop, first, count)[:, : edges[-1] * size // 2048]
        return 2 * (20 * np.log10(found + 10 ** (-127.5 / 20)) + 127.5)

    middle = level(audio.mean(axis=1), 2048, 640, 0, 75)
    side = level((audio[:, 0] - audio[:, 1]) / 2, 2048, 640, 0, 75)
    brief = level(audio.mean(axis=1), 512, 160, -2, 300)
    found = hiss.hiss_of(audio, 32_000)
    for band in (0, 18, 60, 95):
        bins = slice(edges[band], edges[band + 1])
        few = slice(bins.start // 4, max(bins.stop // 4, bins.start // 4 + 1))
        plain = [
            middle[:, bins].max(axis=1),
            middle[:, bins].mean(axis=1),
            brief[:, few].mean(axis=1).reshape(-1, 4).max(axis=1),
            side[:, bins].mean(axis=1),
        ]
        assert np.abs(found[:, :, band] - plain).max() < 0.51


def test_partials_are_those_of_the_whole_spectrum_against_the_octave_either_side():
    seconds = np.arange(3 * RATE) / RATE
    # At the lower rate, the loud tone would alias onto the soft one.
    tones = np.sin(2 * np.pi * 1390 * seconds) + 0.01 * np.sin(2 * np.pi * 110 * seconds)
    recording = analyse((tones + noise(len(tones)) / 10).astype(np.float32))
    playing = replace(of_reference(Source(name="", files=[]), 3), cents=30)
    pitches = LOWEST_PITCH + np.arange(237) / 3 + 0.3
    bands = [
        spectra(recording.signal, size, 240, 0, 150) ** 2 @ pitch_bank(size, own, 1 / 3)
        for size, own in ((4096, pitches[:75]), (2048, pitches[75:]))
    ]
    plain = np.sqrt(np.hstack(bands)) + recording.noise_at(pitches)
    levels = partial_levels(playing, recording, 0)
    assert np.abs(levels[:150] / plain - 1).max() < 0.001

    loudest = ndimage.uniform_filter1d(ndimage.maximum_filter1d(plain.max(axis=1), 25), 25)
    above = ndimage.maximum_filter1d(plain, 3, axis=1) / loudest[:, None]
    above = 20 * np.log10(above + 10 ** (-52 / 20))
    above = ndimage.uniform_filter1d(above - ndimage.uniform_filter1d(above, 73, axis=1), 5, axis=0)
    assert np.abs(profile(playing, lambda *_: levels, 0, 3).partials - above).max() < 0.01


def test_the_network_hears_no_further_than_its_reach():
    pictures = (300 * noise(120, hiss.BANDS, 12)).clip(-100, 100).astype(np.int8)
    near = pictures[2 * (30 - intruders.REACH) : 2 * (31 + intruders.REACH)]
    whole, part = intruders.judged(pictures)[0][30], intruders.judged(near)[0][intruders.REACH]
    assert part == pytest.approx(whole, abs=1e-4)


def recorded(folder, audio, rate):
    """Save three channels as a pair and a spot microphone in one file, and give its playing."""
    soundfile.write(folder / "take.wav", audio, rate, "PCM_24")
    files = [AudioFile(path="take.wav", samples=len(audio))]
    microphones = [
        Microphone(name=name, channel=channel, width=width, files=files)
        for name, channel, width in (("Main", 0, 2), ("Spot", 2, 1))
    ]
    source = Source(name="take", files=["take.wav"], sample_rate=rate, microphones=microphones)
    return of_reference(source, len(audio) / rate)


@pytest.mark.parametrize(("rate", "start_s"), [(8000, 0), (44_100, 2)])
def test_the_blocks_of_a_playing_leave_no_trace(tmp_path, rate, start_s):
    tone = 0.1 * np.sin(2 * np.pi * 220 * np.arange(15 * rate) / rate)
    audio, edge = tone[:, None] + noise(len(tone), 3) / 100, round((start_s + 10.16) * rate)
    audio[edge, 1] = 0.9
    audio[edge - rate // 10 : edge + rate // 10, 2] = 0
    pair, spot = measured(
        replace(recorded(tmp_path, audio, rate), start_s=start_s), [0, 1], tmp_path
    )
    found = [(f.detail, f.kind, f.start_s - start_s) for f in pair.faults + spot.faults]
    assert found == [
        ("Main", "click", pytest.approx(10.16, abs=0.003)),
        ("Spot", "dropout", pytest.approx(10.06, abs=0.003)),
    ]
    with Reader([tmp_path / "take.wav"]) as reader:
        whole = hiss.hiss_of(reader.read(0, len(audio))[:, :2], rate)[:, 50 * start_s :]
    # Bands above what the file can hold have only rounding errors.
    assert np.abs(pair.hiss.astype(int) - whole)[:, 2:-2, :65].max() <= 1


def test_a_file_is_read_once_for_the_faults_and_noises_of_all_its_microphones(
    tmp_path, monkeypatch
):
    playing, counts, read = recorded(tmp_path, noise(12 * 8000, 3), 8000), [], Reader.read_apart
    monkeypatch.setattr(Reader, "read_apart", lambda *a: counts.append(a[2]) or read(*a))
    monkeypatch.setattr(flaws, "playings", lambda _: [playing])
    monkeypatch.setattr(flaws, "note_flaws", lambda *_: None)
    session = SimpleNamespace(sources=[playing.source])
    assert flaws.FlawFinder(session, Cache(tmp_path), tmp_path).found(Workers(2)) == []
    assert 12 <= sum(counts) / 8000 < 12.5


def test_threads_share_an_array_until_it_is_crowded_out():
    shared, made, together = Recent(16, lambda array: array.nbytes), [], threading.Barrier(4)

    def get(key):
        return shared.get(key, lambda: made.append(key) or noise(100_000)[:2].copy())

    def at_once(key):
        together.wait()
        return get(key)

    with ThreadPoolExecutor(4) as pool:
        assert len({id(array) for array in list(pool.map(at_once, "aaaa"))}) == 1
    for key in "bacab":
        get(key)
    assert made == list("abcb")
