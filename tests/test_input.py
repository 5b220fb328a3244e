"""The same music gives the same answer, however it was recorded or saved."""

import struct
import unicodedata

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

import takealign
from conftest import FIRST, SECOND
from ensemble import talk
from music import RATE, assert_placed, write_bwf
from readers import read_aaf, read_otio, read_rpp
from takealign.audio.read import Reader, UnreadableError, read_header
from takealign.model import limits


def prepared(day, out, **options):
    return {take.name: take for take in takealign.prepare(day, out, to=["otio"], **options).takes}


def assert_same_place(found, clean, within_s=0.01):
    (ours,), (theirs,) = found.passes, clean.passes
    beats = FIRST.passes[0][1][1:-1]
    apart = np.interp(beats, *np.transpose(ours.map)) - np.interp(beats, *np.transpose(theirs.map))
    assert np.abs(apart).max() < within_s, found.name
    assert ours.verdict == "confident"


def test_formats_depths_rates_and_channels_mixed_in_one_session(day, out):
    kinds = {
        "a.wav": (22_050, "PCM_16", {}),
        "b.wav": (192_000, "PCM_32", {"format": "WAVEX"}),
        "c.wav": (96_000, "FLOAT", {"format": "RF64"}),
        "d.bwf": (48_000, "PCM_24", {"format": "WAV"}),
        "e.w64": (88_200, "DOUBLE", {}),
        "f.aif": (44_100, "PCM_24", {"format": "AIFF"}),
        "g.caf": (48_000, "PCM_24", {}),
        "h.flac": (32_000, "PCM_24", {}),
        "i.ogg": (44_100, "VORBIS", {}),
        "j.opus": (48_000, "OPUS", {"format": "OGG"}),
        "k.mp3": (44_100, "MPEG_LAYER_III", {}),
        "l.wav": (22_050, "PCM_16", {"change": lambda x: np.tile(x[:, None], 64)}),
    }
    for name, (rate, subtype, options) in kinds.items():
        FIRST.write(day / name, rate, subtype, **options)
    takes = prepared(day, out)
    assert_placed(takes["take1"].passes, FIRST)
    for name in kinds:
        assert_same_place(takes[name[0]], takes["take1"])
    assert len(takes["l"].microphones) == 64


def with_channels(*makers):
    return lambda x: np.stack([make(x) for make in makers], axis=1)


def hiss(x):
    return np.random.default_rng(0).normal(0, 0.2, len(x))


def chatter(x):
    return 25 * np.resize(talk(20, RATE, np.random.default_rng(0)), len(x))


def test_the_mix_survives_dead_reversed_and_talking_channels(day, out):
    same, dead, backward = np.positive, np.zeros_like, np.negative

    def practising(audio):
        return 2 * np.resize(SECOND.audio(), len(audio))

    mixes = {
        "dead": (dead, same),
        "reversed": (same, backward),
        "half reversed": (same, backward, backward, same),
        "hissing": (hiss, same),
        "talkback": (chatter, same),
        "another room": (same, same, same, practising),
        "all at once": (dead, chatter, same, backward, hiss),
    }
    for name, makers in mixes.items():
        FIRST.write(day / f"{name}.wav", subtype="FLOAT", change=with_channels(*makers))
    takes = prepared(day, out)
    for name in mixes:
        assert_same_place(takes[name], takes["take1"])
        assert takes[name].passes[0].level_db == pytest.approx(
            takes["take1"].passes[0].level_db, abs=0.5
        )


def test_align_on_chooses_the_microphones(day, out):
    length = len(FIRST.audio())
    write_bwf(day / "take9_Main.L.wav", FIRST.audio(), RATE)
    write_bwf(day / "take9_Other.wav", SECOND.audio()[:length], RATE)
    assert prepared(day, out, align_on=["main"])["take9"].passes[0].ref_start_s == pytest.approx(
        5, abs=0.3
    )
    assert prepared(day, out, align_on=["OTHER"])["take9"].passes[0].ref_start_s == pytest.approx(
        11, abs=0.3
    )
    with pytest.raises(takealign.TakealignError, match=r'No microphone is named "Mian".*Main\.L'):
        prepared(day, out, align_on=["Mian"])


def test_samples_that_are_not_numbers(day, out):
    def spoil(audio):
        audio[::5000], audio[7], audio[60_000:60_100], audio[9] = np.nan, np.inf, np.nan, 1e30
        return audio

    FIRST.write(day / "nan.wav", subtype="FLOAT", change=spoil)
    takes = {take.name: take for take in takealign.prepare(day, out).takes}
    assert_same_place(takes["nan"], takes["take1"])
    (copy,) = (out / "Audio Files").glob("nan*")
    assert 0.1 < np.abs(soundfile.read(copy)[0]).max() < 0.9


def test_a_take_split_by_the_recorder_is_placed_as_one(day, out):
    audio = soxr.resample(FIRST.audio(), RATE, 48_000)
    write_bwf(day / "T05.wav", audio[:400_001], time=100)
    write_bwf(day / "T05-0001.wav", audio[400_001:], time=400_101)
    takes = prepared(day, out)
    assert_same_place(takes["T05"], takes["take1"])


@pytest.mark.parametrize(
    ("riff_size", "data_size"),
    [(0, 0), (36, 0), (2**32 - 1, 2**32 - 1), (100_036, 100_000), (10**9, 10**9)],
)
def test_a_header_that_was_never_finished(day, out, riff_size, data_size):
    data = bytearray((day / "take1.wav").read_bytes() + b"\1")  # Cut off within a sample.
    struct.pack_into("<I", data, 4, riff_size)
    struct.pack_into("<I", data, 40, data_size)
    (day / "cut.wav").write_bytes(data)
    takes = {take.name: take for take in takealign.prepare(day, out, to=["rpp"]).takes}
    assert takes["cut"].passes == takes["take1"].passes
    assert "never finished" in takes["cut"].warnings[0]
    assert (day / "cut.wav").read_bytes() == data
    (copy,) = (out / "Audio Files").iterdir()  # The DAW gets a file that it can believe.
    assert copy.name in (out / "session.rpp").read_text()
    assert np.array_equal(soundfile.read(copy)[0], soundfile.read(day / "take1.wav")[0])


@pytest.mark.parametrize("tail", [b"LIST\4\0\0\0INFO", b"ID3\3" + b"\0" * 900, b"\0" * 100])
def test_what_follows_the_audio_is_not_taken_for_audio(tmp_path, tail):
    path = write_bwf(tmp_path / "a.wav", samples=1000)
    path.write_bytes(path.read_bytes() + tail)
    header = read_header(path)
    assert (header.samples, header.unfinished) == (1000, False)


@given(
    st.lists(st.tuples(st.integers(0, 760), st.binary(min_size=1, max_size=4)), max_size=4),
    st.integers(0, 1200),
)
def test_any_damage_to_a_header_is_read_or_refused(tmp_path, changes, length):
    path = write_bwf(tmp_path / "a.wav", samples=200, ixml="<TAKE>1</TAKE>")
    data = bytearray(path.read_bytes())
    for at, change in changes:
        data[at : at + len(change)] = change
    path.write_bytes(data[: 1200 - length])
    try:
        header = read_header(path)
        with Reader([path]) as reader:
            assert np.isfinite(reader.read(0, header.samples)).all()
        assert header.samples <= len(data)
    except UnreadableError as error:
        assert "a.wav" in str(error)


def test_unreadable_files_are_named_and_the_rest_is_done(day, out, cli):
    (day / "empty.wav").touch()
    (day / "text.wav").write_text("Bring the spare cables.")
    (day / "phone.m4a").write_bytes(b"\0\0\0\x20ftypM4A " + bytes(100))
    (day / "gone.wav").symlink_to(day / "nowhere")
    whole = FIRST.write(day / "torn.flac").read_bytes()
    (day / "torn.flac").write_bytes(whole[:20_000] + bytes(range(256)) * 200 + whole[80_000:])
    result = cli("prepare", day, "-o", out)
    assert result.exit_code == 3
    for words in (
        "empty.wav: is empty",
        "text.wav: is not audio",
        "phone.m4a: is not audio",
        "gone.wav: cannot be opened",
        "torn.flac: is damaged",
    ):
        assert words in result.output
    assert "2 placed, 1 discarded, 5 unreadable" in result.output
    assert (out / "session.aaf").exists()


def test_names_in_any_script_stay_text(day, out, cli):
    names = [
        "Дубль №1",
        "テイク 2",
        'it\'s "good" `so`',
        "#3 at 100% %20",
        unicodedata.normalize("NFD", "Fauré"),
        "[bold]x[/] :smile:",
        "a\nb",
    ]
    for name in names:
        (day / f"{name.replace('/', '')}.wav").write_bytes((day / "take1.wav").read_bytes())
    result = cli("prepare", day, "-o", out, "--to", "rpp,aaf,otio,otioz,dawproject")
    assert result.exit_code == 0
    for shown in [*names[:4], "Faur\u00e9", "[bold]x[] :smile:", "a\ufffdb"]:
        assert shown in result.output
    for clips in (
        read_rpp(out / "session.rpp"),
        read_aaf(out / "session.aaf"),
        read_otio(out / "session.otio"),
    ):
        assert len(clips) == 10
        assert all(clip.path.is_file() for clip in clips)


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [("FILES", 3, "more than 3 audio files"), ("REFERENCE_HOURS", 0.01, "the reference lasts")],
)
def test_limits_refuse_before_any_work(day, out, monkeypatch, limit, value, words):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(takealign.TakealignError, match=words):
        takealign.prepare(day, out)
    assert not out.exists()


def test_a_take_past_the_limit_is_refused_by_its_header_alone(day, out):
    with write_bwf(day / "left on.wav", rate=8000).open("r+b") as file:
        file.truncate(13 * 3600 * 8000 * 2)
    take = prepared(day, out)["left on"]
    assert (take.status, "limit of 12 hours" in take.reason) == ("unreadable", True)


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_24_bit_samples_are_those_that_libsndfile_reads(tmp_path, kind, dtype):
    audio = np.vstack([[-1, 1, 0], np.random.default_rng(0).uniform(-1, 1, (999, 3))])
    soundfile.write(path := tmp_path / "a.wav", audio, 48_000, "PCM_24", format=kind)
    expected = soundfile.read(path, dtype=dtype)[0]
    with Reader([path, path]) as reader:
        assert np.array_equal(reader.read(997, 1003, dtype), np.vstack([expected[997:], expected]))
