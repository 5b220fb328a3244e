"""takealign.toml, and the choice of the reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import takealign
from conftest import FIRST, SECOND
from music import PIECE, Tape, assert_placed, run_through, shifted, write_bwf
from readers import read_rpp
from takealign.tables.config import read_config
from takealign.util.text import clock, parse_time

pytestmark = pytest.mark.usefixtures("shared_analysis")
TEXT = """# Fauré, Monday
reference = ["one.wav", "two.wav"]
ignore = "soundcheck*"
align_on = ["Main", 3]

[groups]
"Prise é" = ["a.wav", "b.wav"]

[hints]
take_7.wav = "near 4:10"
"Take 8" = [185, "1:03:05.5"]
"""


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_it_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    (path := tmp_path / "takealign.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    config = read_config(path)
    assert (config.reference, config.ignore, config.align_on) == (
        ["one.wav", "two.wav"],
        ["soundcheck*"],
        ["Main", "3"],
    )
    assert config.groups == {"Prise é": ["a.wav", "b.wav"]}
    assert config.hints == {"take_7.wav": [250], "Take 8": [185, 3785.5]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b'refrence = "a.wav"', '"refrence" is not a key. Did you mean "reference"?'),
        (b'[hint]\ntake1 = "4:10"', 'Did you mean "hints"?'),
        (b'[hints]\ntake1 = "soon"', 'is "soon", which is not a time'),
        (b"[hints]\ntake1 = 04:10:00", "the reference ends at 1:06"),
        (b"[hints]\ntake1 = 4:10", "line 2"),
        (b'[hints]\ntake11 = "0:10"', 'no take or file is named "take11"'),
        (b'[hints]\nignore = "x"', "Move it to the top"),
        (b'[groups]\nx = ["nothing.wav"]', 'no file matches "nothing.wav"'),
        (b"reference = true", "must be a name"),
        (b'reference = "take*"', 'could be "take1" or "take2"'),
        (b'\nreference = "Faur\xe9.wav"', "line 2: is in an old encoding"),
    ],
)
def test_mistakes_are_named(day, out, cli, text, words):
    (day / "takealign.toml").write_bytes(text)
    result = cli("prepare", day, "-o", out)
    assert result.exit_code == 1
    assert "takealign.toml" in result.output
    assert words in result.output


@given(st.text(st.sampled_from('[]="\n,.{}1:a hints groups reference\\'), max_size=60))
def test_any_text_is_read_or_refused(tmp_path, text):
    (path := tmp_path / "takealign.toml").write_text(text)
    try:
        assert read_config(path).path == path
    except takealign.TakealignError as error:
        assert str(path) in str(error)


@given(st.floats(0, 50_000))
def test_times_read_back(seconds):
    assert parse_time(clock(seconds)) == pytest.approx(seconds, abs=0.051)


def test_movements_groups_ignores_and_hints_together(tmp_path, out):
    day = tmp_path / "day"
    notes = shifted(PIECE, 0, 40, 0) + shifted(PIECE, 0, 24, 40) + shifted(PIECE, 64, 80, 64)
    one = Tape(1).pause().play(0, 40, notes=notes)
    two = Tape(2).pause().play(40, 80, notes=notes)
    first, second = one.write(day / "allegro.wav", 48_000), two.write(day / "adagio.flac", 44_100)
    take = Tape(3).pause().play(0, 20, notes=notes)
    write_bwf(day / "near.wav", take.audio(), take.rate)
    write_bwf(day / "far.wav", take.audio()[:-500], take.rate)
    (day / "Soundcheck 1.wav").touch()
    (day / "takealign.toml").write_text(
        f'reference = ["{first.name}", "{second.stem.upper()}"]\nignore = ["soundcheck*"]\n'
        '[groups]\nPatch = ["near.wav", "far.wav"]\n[hints]\npatch = "near 0:25"\n'
    )
    session = takealign.prepare(day, out)
    (patch,) = session.takes
    assert (patch.name, [m.name for m in patch.microphones]) == ("Patch", ["near", "far"])
    assert patch.passes[0].verdict == "confident"
    assert patch.passes[0].ref_start_s == pytest.approx(len(one.audio()) / one.rate + 1, abs=0.1)
    top = [clip for clip in read_rpp(out / "session.rpp") if not clip.muted]
    assert [clip.name for clip in top] == ["allegro", "adagio"]
    assert top[1].start == top[0].length


@pytest.mark.parametrize("name", ["REF.wav", "Run-Through 1.wav", "day1_runthrough.wav"])
def test_the_reference_is_known_by_its_name(day, out, name):
    (day / "reference.wav").rename(day / name)
    (day / "take1.wav").rename(day / "refrain.wav")
    reference = takealign.prepare(day, out, to=["otio"]).reference
    assert (reference.files, reference.chosen_by) == ([f"../day/{name}"], "name")


def test_with_no_such_name_it_is_the_take_that_the_others_fit_not_the_longest(day, out, cli):
    (day / "reference.wav").rename(day / "take0.wav")
    Tape(5).talk(50).play(0, 40).talk(30).write(day / "take4.wav")
    assert (
        "Reference: take0 (1:06), chosen because the other takes fit it best"
        in cli("prepare", day, "-o", out).output
    )


def test_the_option_overrules_the_name_and_may_lie_outside_the_input(day, out, tmp_path):
    outside = (day / "take2.wav").rename(tmp_path / "elsewhere.wav")
    session = takealign.prepare(day, out, reference=outside, to=["otio"])
    assert (session.reference.name, session.reference.chosen_by) == ("elsewhere", "user")
    (found,) = next(take for take in session.takes if take.name == "reference").passes
    assert np.interp(run_through().time_of(30), *np.transpose(found.map)) == pytest.approx(
        SECOND.time_of(30), abs=0.03
    )


def test_a_reference_of_several_files(day, out):
    audio = run_through().audio()
    (day / "reference.wav").unlink()
    for name in ("Main_ref.L", "Main_ref.R"):
        write_bwf(day / f"{name}.wav", audio, run_through().rate)
    session = takealign.prepare(day, out, reference=day / "Main_ref.R.wav", to=["otio"])
    assert len(session.reference.files) == 2
    assert_placed(session.takes[0].passes, FIRST)


def test_curled_quotes_and_hard_spaces_are_read_as_plain_ones(tmp_path):
    (path := tmp_path / "takealign.toml").write_text("reference =\xa0“Take 1”", encoding="utf-8")
    assert read_config(path).reference == ["Take 1"]
