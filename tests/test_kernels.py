"""The compiled loops, each against the plain numpy that it stands for."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
from numpy.lib.stride_tricks import sliding_window_view

from takealign.align.lattice import band_around
from takealign.audio.cache import Cache
from takealign.audio.read import Reader
from takealign.audio.spectra import band_levels, pitch_bank, spectrogram
from takealign.util.arrays import moving_mean
from takealign.util.halves import narrow, widen

PITCHES = np.arange(20.0, 125)  # The highest lie beyond the last bin.


def noise(*shape):
    return np.random.default_rng(0).normal(0, 0.1, shape).astype(np.float32)


@pytest.mark.parametrize("size", [42, 384, 640, 1000, 1280, 2048])
@pytest.mark.parametrize(("hop", "first", "count"), [(12, -40, 1100), (600, 3, 13), (3000, 1, 1)])
def test_band_levels_are_the_pooled_spectrogram(size, hop, first, count):
    signal, bank = noise(9000).astype(np.float16), pitch_bank(size, PITCHES)
    frames = {"hop": hop, "first": first, "count": count}
    spectra = np.vstack([*spectrogram(signal.astype(np.float32), size, **frames)])
    levels = band_levels(signal, bank, **frames)
    np.testing.assert_allclose(levels, np.sqrt(spectra**2 @ bank), atol=1e-6)


def test_a_frame_is_the_same_whichever_others_are_asked_for():
    signal, bank = noise(30_000), pitch_bank(1280, PITCHES)
    signal[10_000:15_000] = 0
    whole = band_levels(signal, bank, hop=120, first=0, count=250)
    assert np.array_equal(band_levels(signal, bank, hop=120, first=77, count=30), whole[77:107])
    assert not whole[100].any()


def test_every_finite_half_is_widened_and_rounded_as_numpy_does():
    halves = np.arange(1 << 16, dtype=np.uint16).view(np.float16)
    halves = np.sort(halves[np.isfinite(halves)])
    widen(halves, singles := np.empty(len(halves), np.float32))
    assert singles.tobytes() == halves.astype(np.float32).tobytes()
    ties = (singles[1:] + singles[:-1]) / 2
    values = np.concatenate([singles, ties, np.nextafter(ties, 0), np.nextafter(ties, 1e6)])
    narrow(values, rounded := np.empty(len(values), np.float16))
    assert rounded.tobytes() == values.astype(np.float16).tobytes()


@pytest.mark.parametrize("channels", [1, 2, 5])
@pytest.mark.parametrize("second", ["PCM_24", "PCM_16"])
def test_a_mix_across_two_files_is_that_of_their_samples(tmp_path, channels, second):
    paths = [tmp_path / "a.wav", tmp_path / "b.wav"]
    for path, subtype in zip(paths, ("PCM_24", second), strict=True):
        soundfile.write(path, np.clip(5 * noise(501, channels), -1, 0.999), 48_000, subtype)
    audio = np.vstack([soundfile.read(path, always_2d=True)[0] for path in paths])
    gain, mixed = np.linspace(-1, 0.5, channels, dtype=np.float32), np.ones(1100, np.float32)
    with Reader(paths) as reader:
        reader.add_to(mixed, -50, gain)
    np.testing.assert_allclose(mixed, 1 + np.pad(audio @ gain, (50, 48)), atol=1e-6)


@pytest.mark.parametrize(("size", "radius"), [(80, 5), (13, 1), (160, 40)])
def test_a_band_holds_the_dot_products_of_its_cells(size, radius):
    rows, columns = np.split(noise(100, size), [30])
    band = band_around(rows, columns, np.linspace(0, 69, 30), radius)
    windows = sliding_window_view(rows @ columns.T, band.similarity.shape[1], axis=1)
    np.testing.assert_allclose(band.similarity, windows[np.arange(30), band.offsets], atol=1e-6)


@pytest.mark.parametrize(("count", "radius"), [(0, 2), (1, 0), (3, 5), (20, 4)])
def test_a_moving_mean_has_fewer_values_at_the_ends(count, radius):
    values = noise(count)
    means = [values[max(n - radius, 0) : n + radius + 1].mean() for n in range(count)]
    np.testing.assert_allclose(moving_mean(values, radius), means, atol=1e-6)


def test_threads_that_want_the_same_arrays_make_them_once(tmp_path):
    made, again = [], threading.Event()

    def make():
        made.append(1)
        if len(made) > 1:
            again.set()
        again.wait(0.2)  # Long enough for the others to begin too, if nothing stopped them.
        return {"values": np.arange(3)}

    with ThreadPoolExecutor(3) as pool:
        found = [*pool.map(lambda _: Cache(tmp_path).arrays("key", make), range(3))]
    assert len(made) == 1
    assert [one["values"].tolist() for one in found] == [[0, 1, 2]] * 3


def test_the_program_gives_blas_one_thread(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    code = (
        "import atexit, runpy, threadpoolctl; pools = threadpoolctl.threadpool_info;"
        "atexit.register(lambda: print([pool['num_threads'] for pool in pools()"
        " if pool['internal_api'] == 'openblas']));"
        "runpy.run_module('takealign', run_name='__main__')"
    )
    said = subprocess.check_output([sys.executable, "-c", code, "--version"], text=True)
    assert said.splitlines()[-1] in ("[1]", "[]")  # numpy on a Mac may use Apple's own.
