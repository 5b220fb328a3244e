"""Compressed files and videos give the samples of one straight decode, and the DAW gets a WAV."""

import json
import subprocess
import sys
import tracemalloc
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given, settings
from hypothesis import strategies as st

import takealign
from conftest import FIRST
from encoders import encode, straight
from music import RATE, assert_placed, run_through
from readers import read_aaf, read_otio, read_rpp
from takealign.audio import spool, streams
from takealign.audio.read import Reader, UnreadableError, read_header

HZ = 48_000
# Each is (codec, container, options).
KINDS = {
    "phone.m4a": ("aac", "ipod", {}),
    "index first.m4a": ("aac", "ipod", {"movflags": "faststart"}),
    "memo.qta": ("aac", "mov", {}),
    "raw.aac": ("aac", "adts", {}),
    "lossless.m4a": ("alac", "ipod", {}),
    "camera.mov": ("pcm_s24le", "mov", {"video": True}),
    "camera.mp4": ("aac", "mp4", {"video": True}),
    "fragments.mp4": ("aac", "mp4", {"movflags": "empty_moov", "frag_duration": "500000"}),
    "browser.webm": ("libopus", "webm", {"piped": True}),
    "steady.mp3": ("libmp3lame", "mp3", {}),
    "thin.mp3": ("libmp3lame", "mp3", {"quality": 7}),
    "no header.mp3": ("libmp3lame", "mp3", {"quality": 4, "write_xing": "0"}),
    "piped.flac": ("flac", "flac", {"piped": True}),
    "really m4a.wav": ("aac", "ipod", {}),
    "really m4a.mp3": ("aac", "ipod", {}),
}
OGG = {"vorbis.ogg": "VORBIS", "opus.opus": "OPUS"}
# These state the encoder's delay, so their audio begins where the original does.
ON_TIME = ["phone.m4a", "camera.mp4", "browser.webm", "steady.mp3", "thin.mp3", *OGG]


def sound(seconds=5, rate=HZ, channels=2):
    """A rising tone in noise, which AAC replaces with noise of its own."""
    time = np.arange(round(seconds * rate) + 17)[:, None] / rate
    tone = 0.3 * np.sin(2 * np.pi * (300 + 40 * time + 90 * np.arange(channels)) * time)
    return tone + np.random.default_rng(0).normal(0, 0.01, tone.shape) * (1 + np.sin(5 * time))


def write(path, kind, audio, rate=HZ, **more):
    codec, container, options = KINDS[kind]
    return encode(path, audio, rate, codec, container, **options, **more)


def whole(path):
    with Reader([path]) as reader:
        return reader.read(0, reader.samples)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Each kind of file, with its samples."""
    folder, found = tmp_path_factory.mktemp("formats"), {}
    for name in KINDS:
        found[name] = write(folder / name, name, sound()), straight(folder / name)
    for name, subtype in OGG.items():
        soundfile.write(folder / name, sound(), HZ, subtype, format="OGG")
        found[name] = folder / name, soundfile.read(folder / name, dtype="float32")[0]
    return found


@pytest.fixture
def small_spool(monkeypatch):
    """A spool with room for two blocks, so that going back starts the decoder again."""
    monkeypatch.setattr(spool, "_MOST_BYTES", 0)
    monkeypatch.setattr(spool, "_FEWEST_SLOTS", 2)
    monkeypatch.setattr(spool, "_spools", {})


@pytest.mark.parametrize("name", [*KINDS, *OGG])
def test_length_and_samples_are_those_of_a_straight_decode(files, name):
    path, expected = files[name]
    header = read_header(path)
    assert (header.rate, header.channels, header.samples) == (HZ, 2, len(expected))
    assert (header.unfinished, header.warnings) == (False, ())
    with Reader([path]) as reader:
        blocks = [reader.read(start, 4000) for start in range(0, len(expected), 4000)]
    assert np.array_equal(np.vstack(blocks)[: len(expected)], expected)


@pytest.mark.parametrize("name", ON_TIME)
def test_the_encoders_delay_is_dropped(files, name):
    original = sound()[HZ : 2 * HZ]
    audio = whole(files[name][0])
    errors = [np.std(audio[HZ + late : 2 * HZ + late] - original) for late in (-1, 0, 1)]
    assert errors[1] == min(errors) < 0.03


@pytest.mark.parametrize("name", ["lossless.m4a", "camera.mov", "piped.flac"])
def test_lossless_files_give_the_original(files, name):
    assert np.abs(whole(files[name][0]) - sound()).max() < 2**-15
    assert read_header(files[name][0]).subtype.startswith("PCM")


@settings(max_examples=40)
@given(
    st.sampled_from([*KINDS, *OGG]),
    st.lists(st.tuples(st.integers(-5000, 5 * HZ + 5000), st.integers(0, 50_000)), max_size=4),
)
def test_reads_from_any_start_in_any_order(files, small_spool, name, reads):
    path, expected = files[name]
    padded = np.pad(expected, ((5000, 60_000), (0, 0)))
    with Reader([path]) as reader:
        for start, count in reads:
            assert np.array_equal(reader.read(start, count), padded[start + 5000 :][:count])


def test_threads_share_a_file(files, small_spool):
    path, expected = files["phone.m4a"]

    def read(start):
        with Reader([path]) as reader:
            return np.array_equal(reader.read(start, 9000), expected[start : start + 9000])

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(read, np.random.default_rng(0).integers(0, 4 * HZ, 24).tolist()))


def test_a_long_file_is_measured_without_decoding_it_and_read_in_little_memory(
    files, tmp_path, monkeypatch
):
    short, expected = files["raw.aac"]
    (path := tmp_path / "long.aac").write_bytes(short.read_bytes() * 24)
    decoded, piece = [], streams._piece
    with monkeypatch.context() as patch:
        patch.setattr(streams, "_piece", lambda f: decoded.append(f.samples) or piece(f))
        assert read_header(path).samples == 24 * len(expected)
        first_time = sum(decoded)
        read_header(path)
    assert sum(decoded) == first_time < len(expected)
    tracemalloc.start()
    with Reader([path]) as reader:
        assert reader.read(reader.samples - HZ, 1000).any()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2 * expected.nbytes


def test_a_file_that_is_replaced_is_read_anew(tmp_path):
    path = write(tmp_path / "a.m4a", "phone.m4a", sound(1))
    assert whole(path).any()
    write(path, "phone.m4a", 0 * sound(2))
    assert not whole(path).any()


def test_a_cameras_mono_streams_are_its_channels(tmp_path):
    audio = sound(1, channels=4)
    path = write(tmp_path / "a.mov", "camera.mov", np.hsplit(audio, 4))
    assert np.abs(whole(path) - audio).max() < 1e-6
    assert not read_header(path).warnings


def test_a_stream_that_cannot_be_decoded_is_named_and_the_other_is_used(tmp_path):
    audio = sound(1)
    path = encode(tmp_path / "a.qta", [0 * audio, audio], HZ, ["pcm_s16be", "alac"], "mov")
    path.write_bytes(path.read_bytes().replace(b"twos", b"apac"))
    assert np.abs(whole(path) - audio).max() < 2**-15
    (warning,) = read_header(path).warnings
    assert "a.qta" in warning and "1 other sound track" in warning


@pytest.mark.parametrize("kind", ["raw.aac", "no header.mp3"])
def test_a_change_of_rate_and_channels_keeps_the_time(tmp_path, kind):
    bare = {"id3v2_version": "0"} if kind.endswith("mp3") else {}
    parts = [
        write(tmp_path / "1", kind, sound(2, 32_000, 1), 32_000, **bare),
        write(tmp_path / "2", kind, sound(3), **bare),
    ]
    (path := tmp_path / kind).write_bytes(b"".join(part.read_bytes() for part in parts))
    first, second = soxr.resample(straight(parts[0]), 32_000, HZ), straight(parts[1])
    audio = whole(path)
    # FFmpeg gives an MP3's first frame after the change the old rate.
    assert audio.shape == (pytest.approx(len(first) + len(second), abs=576), 2)
    assert np.abs(audio[:HZ] - first[:HZ]).max() < 1e-3
    assert np.std(audio[-HZ:] - second[-HZ:]) < 0.02


def test_tags_and_a_cover_are_passed_over(files, tmp_path):
    plain, expected = files["steady.mp3"]
    cover = np.random.default_rng(0).bytes(1 << 21)
    tags = b"ID3\3\0\0\1\0\0\0" + cover, b"TAG" + bytes(125)
    (path := tmp_path / "a.mp3").write_bytes(tags[0] + plain.read_bytes() + tags[1])
    assert np.array_equal(whole(path), expected)


def test_an_m4a_that_has_lost_its_index_is_refused(files, tmp_path):
    (path := tmp_path / "half.m4a").write_bytes(files["phone.m4a"][0].read_bytes()[:9000])
    with pytest.raises(UnreadableError, match=r"half\.m4a.*cut short"):
        read_header(path)


@pytest.mark.parametrize("kind", ["index first.m4a", "steady.mp3"])
def test_a_file_that_was_cut_short_gives_what_it_holds(tmp_path, kind):
    path = write(tmp_path / kind, kind, sound())
    expected = straight(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 11 // 20])
    audio = whole(path)
    assert 2 * HZ < len(audio) < 3 * HZ
    assert np.array_equal(audio[: 2 * HZ], expected[: 2 * HZ])
    assert read_header(path).unfinished


@pytest.mark.parametrize("name", ["phone.m4a", "browser.webm", "piped.flac"])
def test_damage_is_named_and_what_follows_keeps_its_time(files, tmp_path, caplog, name):
    clean, expected = files[name]
    data = bytearray(clean.read_bytes())
    at = len(data) // 2
    data[at : at + 900] = np.random.default_rng(0).bytes(900)
    (path := tmp_path / name).write_bytes(data)
    audio = whole(path)
    assert np.array_equal(whole(tmp_path / ".." / tmp_path.name / name), audio)
    assert audio.shape == expected.shape
    assert np.std(audio[-HZ // 2 :] - expected[-HZ // 2 :]) < 0.02
    (warning,) = [*read_header(path).warnings, *caplog.messages]
    assert warning.startswith(f"{name}: is damaged at 0:0")


def test_a_video_with_no_sound_is_refused(tmp_path):
    with pytest.raises(UnreadableError, match=r"a\.mp4: is a video with no sound"):
        read_header(write(tmp_path / "a.mp4", "camera.mp4", []))


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile real.aac\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nreal.aac\n#EXT-X-ENDLIST\n",
    ],
)
def test_a_playlist_is_not_followed(tmp_path, monkeypatch, text):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "real.aac", "raw.aac", sound(1))
    (tmp_path / "list.mp4").write_text(text)
    with pytest.raises(UnreadableError, match="is not audio"):
        read_header(tmp_path / "list.mp4")


@pytest.mark.skipif(sys.platform == "win32", reason="A name cannot hold a colon.")
def test_a_name_is_never_taken_for_an_address(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.aac", "raw.aac", 0 * sound(1))
    path = write(tmp_path / "concat:a.aac", "raw.aac", sound(1))
    assert np.array_equal(whole(path.relative_to(tmp_path)), straight(path))


def test_a_day_of_wavs_does_not_load_pyav(day):
    code = (
        "import sys, pathlib, takealign.cli, takealign.commands.prepare;"
        "from takealign.audio.read import Reader;"
        "Reader([pathlib.Path(sys.argv[1])]).read(0, 9); sys.exit('av' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, day / "take1.wav"]).returncode == 0


def test_commands_start_without_scipy_or_numba():
    code = (
        "import sys, takealign.cli, takealign.commands.prepare, takealign.commands.decide;"
        "sys.exit('scipy' in sys.modules or 'numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def at_48k(tape):
    return soxr.resample(tape.audio(), RATE, HZ)[:, None]


def test_every_daw_format_gets_the_samples_that_were_placed(tmp_path, out):
    day = tmp_path / "day"
    run_through().write(day / "reference.flac", HZ)
    kinds = ["phone.m4a", "camera.mov", "no header.mp3", "piped.flac"]
    paths = [write(day / name, name, at_48k(FIRST)) for name in kinds]
    paths.append(FIRST.write(day / "misnamed.m4a", HZ, "PCM_16", format="WAV"))
    formats = ["rpp", "aaf", "otio", "otioz", "dawproject"]
    takes = takealign.prepare(day, out, to=formats).takes
    assert len(takes) == len(paths)
    for take in takes:
        assert_placed(take.passes, FIRST, within_s=0.08)
    sessions = [
        read_rpp(out / "session.rpp"),
        read_otio(out / "session.otio"),
        read_aaf(out / "session.aaf"),
    ]
    assert sessions[0][0].path.name == sessions[1][0].path.name == "reference.flac"
    for path in paths:
        (copy,) = (out / "Audio Files").glob(f"{path.stem}-*.wav")
        assert np.abs(soundfile.read(copy, always_2d=True)[0] - straight(path)).max() < 1e-6
        timings = [c.timing for clips in sessions for c in clips if c.path.name == copy.name]
        assert len(timings) == 3 and len(set(timings)) == 1
        for bundle in ("session.otioz", "session.dawproject"):
            with zipfile.ZipFile(out / bundle) as archive:
                assert any(name.endswith(copy.name) for name in archive.namelist())


def test_an_older_project_with_mp3s_keeps_its_edit(tmp_path, out):
    day = tmp_path / "day"
    reference = write(day / "reference.mp3", "thin.mp3", at_48k(run_through()))
    take = write(day / "take.mp3", "no header.mp3", at_48k(FIRST))
    takealign.prepare(day, out, to=["otio"])
    (edits := tmp_path / "edits.csv").write_text("from,to,take\n8,12,take\n")
    before = takealign.comp(out, edits=edits, to=["otio"])
    samples, estimate = read_header(take).samples, soundfile.info(take).frames
    assert estimate != samples
    stored = out / "project.json"
    stored.write_text(stored.read_text().replace(str(samples), str(estimate)))
    assert takealign.comp(out, to=["wav"]).segments == before.segments
    session = json.loads((out / "session.json").read_text())
    assert session["takes"][0]["microphones"][0]["files"][0]["samples"] == samples
    rendered = soundfile.read(out / "comp.wav", always_2d=True)[0]
    uncut = round((before.cuts[0].timeline_s - 0.1) * HZ)
    assert uncut > 4 * HZ
    assert np.abs(rendered[:uncut] - straight(reference)[:uncut]).max() < 1e-6
